import { Command } from 'commander';
import { command, connected, done, report, type Flags } from '../command.ts';
import { ask } from '../connection/connection.ts';
import { confirm, plain, readPassword } from '../terminal.ts';

interface Listed {
  readonly name: string;
  readonly capability: readonly {
    readonly scope: { readonly name: string };
    readonly role: readonly { readonly name: string }[];
  }[];
}

async function change(
  flags: Flags,
  query: string,
  variables: { name: string } & Record<string, unknown>,
  message: string,
) {
  await connected(
    flags,
    async (connection) => void (await ask(connection, '_system', query, variables)),
  );
  done(flags, message, { name: variables.name });
}

const list = () =>
  command('list', 'list the users and their roles').action((flags: Flags) =>
    connected(flags, async (connection) => {
      const users = await ask<Listed[]>(
        connection,
        '_system',
        '{ User { name capability { scope { name } role { name } } } }',
      );
      const rolesOf = ({ capability }: Listed) =>
        capability.map(
          ({ scope, role }) => `${role.map(({ name }) => name).join(', ')} on ${scope.name}`,
        );
      report(
        flags,
        users,
        users.map((user) => plain(`${user.name}  ${rolesOf(user).join('; ')}`.trimEnd())),
      );
    }),
  );

const withPassword = (verb: string, description: string, field: string, said: string) =>
  command(
    verb,
    `${description}; it is asked for, or taken from VARVE_NEW_PASSWORD or standard input`,
  )
    .argument('<name>')
    .action(async (name: string, flags: Flags) => {
      const password = await readPassword('VARVE_NEW_PASSWORD', name);
      await change(
        flags,
        `mutation ($name: String!, $password: String!) { ${field} }`,
        { name, password },
        `${said} ${name}.`,
      );
    });

const remove = () =>
  command('delete', 'delete a user')
    .argument('<name>')
    .option('-y, --yes', 'do not ask')
    .action(async (name: string, flags: Flags & { yes?: true }) => {
      if (!flags.yes) await confirm(`Delete the user ${name}`);
      await change(
        flags,
        'mutation ($name: String!) { _deleteUser(name: $name) }',
        { name },
        `Deleted ${name}.`,
      );
    });

const roles = (verb: 'grant' | 'revoke') =>
  command(verb, `${verb} roles`)
    .argument('<name>')
    .argument('<scope>', 'an organization, org/db or _system')
    .argument('<role...>', 'such as "Consumer Role" or "Admin Role"')
    .action((name: string, scope: string, roles: string[], flags: Flags) => {
      const query = `mutation ($name: String!, $scope: String!, $roles: [String!]!) { _${verb}(user: $name, scope: $scope, roles: $roles) }`;
      return change(
        flags,
        query,
        { name, scope, roles },
        `Changed the roles of ${name} on ${scope}.`,
      );
    });

export const userCommand = () =>
  new Command('user')
    .description('manage users and their roles')
    .addCommand(list(), { isDefault: true })
    .addCommand(
      withPassword(
        'add',
        'add a user with a password',
        '_createUser(name: $name, password: $password) { name }',
        'Added',
      ),
    )
    .addCommand(
      withPassword(
        'password',
        'change a password',
        '_setPassword(name: $name, password: $password)',
        'Changed the password of',
      ),
    )
    .addCommand(remove())
    .addCommand(roles('grant'))
    .addCommand(roles('revoke'));
