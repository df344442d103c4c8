import { Command } from 'commander';
import { withClassFile } from '../class-file.ts';
import { command, connected, databaseCommand, done, report, type Flags } from '../command.ts';
import { ask, listDatabases, nameOf } from '../connection.ts';
import { confirm, paint, plain } from '../terminal.ts';

const CREATE = `mutation ($organization: String, $name: String!, $label: String, $public: Boolean, $classes: [JSONValue!], $sdl: String) {
  _createDatabase(organization: $organization, name: $name, label: $label, public: $public, classes: $classes, sdl: $sdl) { name } }`;
const DELETE =
  'mutation ($organization: String, $name: String!) { _deleteDatabase(organization: $organization, name: $name) }';

const list = () =>
  command('list', 'list the databases').action((flags: Flags) =>
    connected(flags, async (connection) => {
      const databases = await listDatabases(connection);
      report(
        flags,
        databases,
        databases.map(({ path, label }) => `${plain(path)}  ${paint('dim', label)}`),
      );
    }),
  );

const create = () =>
  databaseCommand('create', 'create a database')
    .option('--schema <file>', 'its classes')
    .option('--label <text>', 'a title for people')
    .option('--public', 'let everybody read it')
    .action(
      async (
        database: string,
        flags: Flags & { schema?: string; label?: string; public?: true },
      ) => {
        const settings = { ...nameOf(database), label: flags.label, public: flags.public };
        const create = (classes?: object) =>
          connected(
            flags,
            (connection) => ask(connection, '_system', CREATE, { ...settings, ...classes }),
            'nothing',
          );
        await (flags.schema === undefined ? create() : withClassFile(flags.schema, create));
        done(flags, `Created ${database}.`, { database });
      },
    );

const remove = () =>
  databaseCommand('delete', 'delete a database and all of its history')
    .option('-y, --yes', 'do not ask')
    .action(async (database: string, flags: Flags & { yes?: true }) => {
      if (!flags.yes) await confirm(`Delete ${database} for good`);
      await connected(flags, (connection) => ask(connection, '_system', DELETE, nameOf(database)));
      done(flags, `Deleted ${database}.`, { database });
    });

export const dbCommand = () =>
  new Command('db')
    .description('list, create and delete databases')
    .addCommand(list(), { isDefault: true })
    .addCommand(create())
    .addCommand(remove());
