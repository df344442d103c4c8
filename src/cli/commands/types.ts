import type { Json } from '../../json/value.ts';
import { DEFAULT_CONTEXT } from '../../model/context.ts';
import { compileSchema } from '../../model/definitions/compile.ts';
import { readDefinitions, withContext } from '../../model/definitions/read.ts';
import { branchCommand, connected, type Flags } from '../command.ts';
import { ask, branchPath } from '../connection.ts';
import { printTypes } from '../print-types.ts';
import { plain } from '../terminal.ts';

export const typesCommand = () =>
  branchCommand('types', 'print TypeScript types of the classes, for the library').action(
    (database: string, flags: Flags) =>
      connected(flags, async (connection) => {
        const classes = await ask<Json[]>(
          connection,
          branchPath(database, flags.branch),
          '{ _classes }',
        );
        const { definitions } = readDefinitions(classes, DEFAULT_CONTEXT);
        const schema = compileSchema(withContext(definitions, definitions.get('@context')!), {
          isStored: true,
        });
        console.log(printTypes(schema).split('\n').map(plain).join('\n'));
      }),
  );
