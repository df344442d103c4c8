/** Runs the examples of a page as a reader would. */
import { execFile } from 'node:child_process';
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { temporaryFolder } from './folder.ts';
import { COMPILE_CACHE } from './process.ts';

export const fileAt = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** The text of all of a page's blocks in one language. */
export const blocksOf = (page, language) =>
  Array.from(
    readFileSync(fileAt(page), 'utf8').matchAll(
      new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms'),
    ),
    ([, text]) => text,
  ).join('');

/** Puts a `varve` command that runs the source in the folder `bin`. */
export function writeCommand(bin) {
  const command = [process.execPath, fileAt('src/cli/main.ts')].map((word) => `'${word}'`);
  writeFileSync(join(bin, 'varve'), `#!/bin/sh\nexec ${command.join(' ')} "$@"\n`);
  chmodSync(join(bin, 'varve'), 0o755);
}

/** In a shell that has the `varve` command. Returns what it prints. */
export async function runScript(script, cwd) {
  const bin = temporaryFolder();
  writeCommand(bin);
  const env = { PATH: bin + delimiter + process.env.PATH, ...COMPILE_CACHE };
  return (await promisify(execFile)('sh', ['-ec', script], { cwd, env })).stdout;
}
