import { Command } from 'commander';
import { dataOption, withData } from '../options.ts';

export const sdlCommand = () =>
  new Command('sdl')
    .description('print the GraphQL schema of a database')
    .argument('<path>', 'org/db, or any other endpoint, such as org/db/local/branch/NAME')
    .addOption(dataOption())
    .action(async (path: string, { data }: { data: string }) => {
      console.log((await withData(data, (varve) => varve.sdl(path))).trimEnd());
    });
