/** `branch` and `tag`, which differ only in their words. */
import { VarveError } from '../../common/errors.ts';
import { connected, databaseCommand, done, report, type Flags } from '../command.ts';
import { ask } from '../connection.ts';
import { paint, plain } from '../terminal.ts';

interface Listed {
  readonly name: string;
  readonly commit: { readonly identifier: string; readonly message: string };
}

const KINDS = {
  branch: {
    list: '_branches { name commit: head',
    create: '_createBranch(name: $name, from: $from)',
    remove: '_deleteBranch',
  },
  tag: {
    list: '_tags { name commit',
    create: '_createTag(name: $name, ref: $from)',
    remove: '_deleteTag',
  },
};

const refCommand = (kind: keyof typeof KINDS, plural: string) =>
  databaseCommand(kind, `list, create or delete ${plural}`)
    .argument('[name]', `the ${kind} to create; without it they are listed`)
    .argument('[from]', 'a ref', 'main')
    .option('-d, --delete', `delete the ${kind}`)
    .action(
      (
        database: string,
        name: string | undefined,
        from: string,
        flags: Flags & { delete?: true },
      ) =>
        connected(flags, async (connection) => {
          const { list, create, remove } = KINDS[kind];
          if (name !== undefined) {
            const query = flags.delete
              ? `mutation ($name: String!) { ${remove}(name: $name) }`
              : `mutation ($name: String!, $from: String) { ${create} { name } }`;
            await ask(connection, database, query, { name, from });
            return done(flags, `${flags.delete ? 'Deleted' : 'Created'} the ${kind} ${name}.`, {
              name,
            });
          }
          if (flags.delete) throw new VarveError('BAD_INPUT', `Name the ${kind} to delete`);
          const refs = await ask<Listed[]>(
            connection,
            database,
            `{ ${list} { identifier message } } }`,
          );
          report(
            flags,
            refs,
            refs.map(
              ({ name, commit }) =>
                `${paint('green', name)} ${paint('yellow', commit.identifier.slice(0, 8))} ${plain(commit.message.split('\n', 1)[0]!)}`,
            ),
          );
        }),
    );

export const branchesCommand = () => refCommand('branch', 'branches');
export const tagsCommand = () => refCommand('tag', 'tags');
