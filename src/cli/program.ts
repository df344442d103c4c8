import { createRequire } from 'node:module';
import { Command } from 'commander';
import { backupCommand } from './commands/backup.ts';
import { classesCommand } from './commands/classes.ts';
import { dbCommand } from './commands/db.ts';
import { diffCommand } from './commands/diff.ts';
import { eraseCommand, erasuresCommand } from './commands/erase.ts';
import { exportCommand } from './commands/export.ts';
import { fileCommand } from './commands/file.ts';
import { gcCommand } from './commands/gc.ts';
import { importCommand } from './commands/import.ts';
import { importTerminusDbCommand } from './commands/import-terminusdb.ts';
import { initCommand } from './commands/init.ts';
import { logCommand } from './commands/log.ts';
import { mergeCommand } from './commands/merge.ts';
import { queryCommand } from './commands/query.ts';
import { branchesCommand, tagsCommand } from './commands/refs.ts';
import { remoteCommand } from './commands/remote.ts';
import { rulesCommand } from './commands/rules.ts';
import { restoreCommand } from './commands/restore.ts';
import { schemaCommand } from './commands/schema.ts';
import { sdlCommand } from './commands/sdl.ts';
import { searchCommand } from './commands/search.ts';
import { serveCommand } from './commands/serve.ts';
import * as transfers from './commands/transfers.ts';
import { typesCommand } from './commands/types.ts';
import { userCommand } from './commands/user.ts';
import { verifyCommand } from './commands/verify.ts';
import { webhookCommand } from './commands/webhook.ts';
import { addVariables } from './variables.ts';

/** In the order of the help. */
const COMMANDS = [
  initCommand,
  serveCommand,
  dbCommand,
  classesCommand,
  typesCommand,
  schemaCommand,
  sdlCommand,
  importCommand,
  importTerminusDbCommand,
  exportCommand,
  fileCommand,
  queryCommand,
  searchCommand,
  logCommand,
  diffCommand,
  branchesCommand,
  tagsCommand,
  mergeCommand,
  remoteCommand,
  transfers.cloneCommand,
  transfers.fetchCommand,
  transfers.pullCommand,
  transfers.pushCommand,
  transfers.bundleCommand,
  transfers.unbundleCommand,
  webhookCommand,
  rulesCommand,
  userCommand,
  eraseCommand,
  erasuresCommand,
  gcCommand,
  verifyCommand,
  backupCommand,
  restoreCommand,
];

const EXAMPLES = `
Examples:
  varve import lakes lakes.csv --class Lake
  varve branch lakes survey
  varve query lakes -b survey '{ Lake(limit: 3) { _id } }'
  varve diff lakes main...survey
  varve clone https://hq.example.com/admin/lakes --remote-user ann`;

/** `onMisuse` takes the place of the message about a wrong flag or argument. */
export function createProgram(onMisuse?: (text: string) => void): Command {
  const manifest = createRequire(import.meta.url)('../../package.json') as {
    version: string;
    description: string;
  };
  const program = new Command('varve')
    .description(manifest.description)
    .version(manifest.version)
    .addHelpText('after', EXAMPLES)
    .showHelpAfterError('Add --help to see the usage.');
  if (onMisuse) program.configureOutput({ outputError: onMisuse });
  for (const create of COMMANDS) program.addCommand(create());
  passSettingsDown(program);
  addVariables(program);
  return program;
}

function passSettingsDown(parent: Command): void {
  for (const child of parent.commands) passSettingsDown(child.copyInheritedSettings(parent));
}
