import { Command } from 'commander';
import { command, connected, done, report, type Flags } from '../command.ts';
import { ask } from '../connection.ts';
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
  await connected(flags, (connection) => ask(connection, '_system', query, variables));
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

const PASSWORD_SOURCE = 'it is asked for, or taken from VARVE_NEW_PASSWORD or standard input';
const ISSUER = ['--issuer <iss>', 'the iss of the tokens that sign them in'] as const;
const SUBJECT = ['--subject <sub>', 'the sub of those tokens'] as const;

type BindingFlags = Flags & { issuer?: string; subject?: string };

const add = () =>
  command('add', `add a user with an issuer and a subject, or else a password; ${PASSWORD_SOURCE}`)
    .argument('<name>')
    .option(...ISSUER)
    .option(...SUBJECT)
    .action(async (name: string, flags: BindingFlags) => {
      const { issuer, subject } = flags;
      const given =
        (issuer ?? subject) === undefined
          ? { password: await readPassword('VARVE_NEW_PASSWORD', name) }
          : { issuer, subject };
      // Only the arguments in use are named, so that an older server still takes a password.
      const keys = Object.keys(given);
      const declared = keys.map((key) => `$${key}: String`).join(', ');
      const passed = keys.map((key) => `${key}: $${key}`).join(', ');
      const query = `mutation ($name: String!, ${declared}) { _createUser(name: $name, ${passed}) { name } }`;
      await change(flags, query, { name, ...given }, `Added ${name}.`);
    });

const setPassword = () =>
  command('password', `change a password; ${PASSWORD_SOURCE}`)
    .argument('<name>')
    .action(async (name: string, flags: Flags) =>
      change(
        flags,
        'mutation ($name: String!, $password: String!) { _setPassword(name: $name, password: $password) }',
        { name, password: await readPassword('VARVE_NEW_PASSWORD', name) },
        `Changed the password of ${name}.`,
      ),
    );

const bind = () =>
  command('bind', 'let the tokens of one issuer and subject sign a user in, and no others')
    .argument('<name>')
    .requiredOption(...ISSUER)
    .requiredOption(...SUBJECT)
    .action((name: string, flags: BindingFlags) =>
      change(
        flags,
        'mutation ($name: String!, $issuer: String!, $subject: String!) { _bindUser(name: $name, issuer: $issuer, subject: $subject) }',
        { name, issuer: flags.issuer, subject: flags.subject },
        `Bound ${name}.`,
      ),
    );

const unbind = () =>
  command('unbind', "remove a user's issuer and subject")
    .argument('<name>')
    .action((name: string, flags: Flags) =>
      change(
        flags,
        'mutation ($name: String!) { _unbindUser(name: $name) }',
        { name },
        `Unbound ${name}.`,
      ),
    );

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
    .addCommand(add())
    .addCommand(setPassword())
    .addCommand(bind())
    .addCommand(unbind())
    .addCommand(remove())
    .addCommand(roles('grant'))
    .addCommand(roles('revoke'));
