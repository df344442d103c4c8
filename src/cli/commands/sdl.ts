import { command, connected, inOrganization, type Flags } from '../command.ts';

export const sdlCommand = () =>
  command('sdl', 'print the GraphQL schema of a database')
    .argument(
      '<path>',
      'org/db, or any other endpoint, such as org/db/local/branch/NAME',
      inOrganization,
    )
    .action((path: string, flags: Flags) =>
      connected(flags, async (connection) => console.log((await connection.sdl(path)).trimEnd())),
    );
