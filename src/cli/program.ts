import { createRequire } from 'node:module';
import { Command } from 'commander';
import { sdlCommand } from './commands/sdl.ts';
import { serveCommand } from './commands/serve.ts';

/** In the order of the help. */
const COMMANDS = [serveCommand, sdlCommand];

export function createProgram(): Command {
  const manifest = createRequire(import.meta.url)('../../package.json') as {
    version: string;
    description: string;
  };
  const program = new Command('varve')
    .description(manifest.description)
    .version(manifest.version)
    .showHelpAfterError('Add --help to see the usage.');
  for (const create of COMMANDS) program.addCommand(create().copyInheritedSettings(program));
  return program;
}
