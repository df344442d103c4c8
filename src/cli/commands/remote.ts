import { Command } from 'commander';
import { connected, databaseCommand, done, report, type Flags } from '../command.ts';
import { ask } from '../connection.ts';
import { plain } from '../terminal.ts';

interface Listed {
  readonly name: string;
  readonly remote_url: string | null;
  readonly remote_path: { readonly organization: string; readonly database: string } | null;
}

const list = () =>
  databaseCommand('list', 'list the remotes').action((database: string, flags: Flags) =>
    connected(flags, async (connection) => {
      const listed = await ask<Listed[]>(
        connection,
        `${database}/_meta`,
        '{ Remote { name remote_url remote_path { organization database } } }',
      );
      const remotes = listed.map(({ name, remote_url: url, remote_path: path }) => ({
        name,
        location: url ?? `${path!.organization}/${path!.database}`,
      }));
      report(
        flags,
        remotes,
        remotes.map(({ name, location }) => plain(`${name}  ${location}`)),
      );
    }),
  );

const locate = (verb: string, field: string, description: string) =>
  databaseCommand(verb, description)
    .argument('<name>')
    .argument('<location>', 'http(s)://host/org/db, or org/db beside this database')
    .action((database: string, name: string, location: string, flags: Flags) =>
      connected(flags, async (connection) => {
        const query = `mutation ($name: String!, $location: String!) { ${field}(name: $name, location: $location) { name } }`;
        await ask(connection, `${database}/_meta`, query, { name, location });
        done(flags, `${name} is at ${location}.`, { name, location });
      }),
    );

const remove = () =>
  databaseCommand('remove', 'remove a remote and its tracking branches')
    .argument('<name>')
    .action((database: string, name: string, flags: Flags) =>
      connected(flags, async (connection) => {
        await ask(
          connection,
          `${database}/_meta`,
          'mutation ($name: String!) { _removeRemote(name: $name) }',
          { name },
        );
        done(flags, `Removed ${name}.`, { name });
      }),
    );

export const remoteCommand = () =>
  new Command('remote')
    .description('list and change the remotes of a database')
    .addCommand(list(), { isDefault: true })
    .addCommand(locate('add', '_addRemote', 'add a remote'))
    .addCommand(locate('set-url', '_setRemote', "change a remote's location"))
    .addCommand(remove());
