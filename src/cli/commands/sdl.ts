import { command, connected, inOrganization, type Flags } from '../command.ts';
import { ask } from '../connection.ts';

export const sdlCommand = () =>
  command('sdl', 'print the GraphQL schema of a database')
    .argument(
      '<path>',
      'org/db, or any other endpoint, such as org/db/local/branch/NAME',
      inOrganization,
    )
    .option('--lean', 'the lean schema, which has only the typed API')
    .option('--policy <name...>', 'the schema of a user to whom exactly these policies apply')
    .action((path: string, flags: Flags & { lean?: boolean; policy?: string[] }) =>
      connected(flags, async (connection) => {
        const { policy: policies, lean } = flags;
        const query =
          'query ($policies: [String!]!, $lean: Boolean) { _rules { sdl(policies: $policies, lean: $lean) } }';
        const { sdl } = policies
          ? await ask<{ sdl: string }>(connection, path, query, { policies, lean })
          : { sdl: await connection.sdl(path, { lean }) };
        console.log(sdl.trimEnd());
      }),
    );
