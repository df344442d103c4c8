import { withClassFile } from '../class-file.ts';
import { branchCommand, connected, done, printSafeJson, type Flags } from '../command.ts';
import { ask, branchPath } from '../connection.ts';

const SET =
  'mutation ($classes: [JSONValue!], $sdl: String, $message: String) { _setSchema(classes: $classes, sdl: $sdl) _commit(message: $message) { identifier } }';

export const schemaCommand = () =>
  branchCommand('schema', 'print the classes, or replace them by those of a file')
    .argument('[file]', 'classes in SDL, JSON or RDF; - is standard input')
    .option('-m, --message <text>', "the commit's message", 'Set the schema')
    .action((database: string, file: string | undefined, flags: Flags & { message: string }) =>
      connected(flags, async (connection) => {
        const path = branchPath(database, flags.branch);
        if (file === undefined)
          return console.log(printSafeJson(await ask(connection, path, '{ _classes }')));
        const made = await withClassFile(file, (given) =>
          ask<{ identifier: string } | null>(connection, path, SET, {
            ...given,
            message: flags.message,
          }),
        );
        done(flags, made ? `Committed ${made.identifier.slice(0, 8)}.` : 'Nothing changed.', {
          commit: made?.identifier ?? null,
        });
      }),
    );
