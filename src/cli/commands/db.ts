import { Command } from 'commander';
import { command, connected, databaseCommand, done, report, type Flags } from '../command.ts';
import { createDatabase, deleteDatabase, listDatabases } from '../connection/connection.ts';
import { readClasses } from '../files.ts';
import { confirm, paint, plain } from '../terminal.ts';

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
        const classes = flags.schema === undefined ? undefined : await readClasses(flags.schema);
        await connected(
          flags,
          async (connection) =>
            void (await createDatabase(connection, database, {
              classes,
              label: flags.label,
              public: flags.public,
            })),
          true,
        );
        done(flags, `Created ${database}.`, { database });
      },
    );

const remove = () =>
  databaseCommand('delete', 'delete a database and all of its history')
    .option('-y, --yes', 'do not ask')
    .action(async (database: string, flags: Flags & { yes?: true }) => {
      if (!flags.yes) await confirm(`Delete ${database} for good`);
      await connected(
        flags,
        async (connection) => void (await deleteDatabase(connection, database)),
      );
      done(flags, `Deleted ${database}.`, { database });
    });

export const dbCommand = () =>
  new Command('db')
    .description('list, create and delete databases')
    .addCommand(list(), { isDefault: true })
    .addCommand(create())
    .addCommand(remove());
