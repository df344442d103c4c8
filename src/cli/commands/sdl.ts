import { command, connected, inOrganization, type Flags } from '../command.ts';

export const sdlCommand = () =>
  command('sdl', 'print the GraphQL schema of a database')
    .argument(
      '<path>',
      'org/db, or any other endpoint, such as org/db/local/branch/NAME',
      inOrganization,
    )
    .option('--lean', 'the lean schema, which has only the typed API')
    .action((path: string, flags: Flags & { lean?: boolean }) =>
      connected(flags, async (connection) =>
        console.log((await connection.sdl(path, { lean: flags.lean })).trimEnd()),
      ),
    );
