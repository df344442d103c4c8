import { branchCommand, connected, done, printSafeJson, type Flags } from '../command.ts';
import { ask, branchPath } from '../connection.ts';
import { readClasses } from '../files.ts';

const SET =
  'mutation ($classes: [JSONValue!]!, $message: String) { _setSchema(classes: $classes) _commit(message: $message) { identifier } }';

export const schemaCommand = () =>
  branchCommand('schema', 'print the classes, or replace them by those of a file')
    .argument('[file]', 'definitions in JSON or RDF; - is standard input')
    .option('-m, --message <text>', "the commit's message", 'Set the schema')
    .action((database: string, file: string | undefined, flags: Flags & { message: string }) =>
      connected(flags, async (connection) => {
        const path = branchPath(database, flags.branch);
        if (file === undefined)
          return console.log(printSafeJson(await ask(connection, path, '{ _classes }')));
        const made = await ask<{ identifier: string } | null>(connection, path, SET, {
          classes: await readClasses(file),
          message: flags.message,
        });
        done(flags, made ? `Committed ${made.identifier.slice(0, 8)}.` : 'Nothing changed.', {
          commit: made?.identifier ?? null,
        });
      }),
    );
