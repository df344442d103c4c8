/** A project of a user's own, with this checkout's source in place of the installed package. */
import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { fileAt, writeCommand } from './manual.ts';

/**
 * Does what `npm install` would, without a registry: the checkout has every package that a project
 * needs. Returns the folder of their commands.
 */
export function linkPackages(folder) {
  const [modules, bin] = [join(folder, 'node_modules'), join(folder, 'node_modules/.bin')];
  for (const path of [join(modules, 'varve'), bin]) mkdirSync(path, { recursive: true });
  const packages = readdirSync(fileAt('node_modules')).filter((name) => name[0] !== '.');
  for (const name of [...packages, '.bin/tsc', '.bin/graphql-codegen'])
    symlinkSync(fileAt(`node_modules/${name}`), join(modules, name));
  writeCommand(bin);
  const entry = `export * from ${JSON.stringify(fileAt('src/index.ts'))};\n`;
  const manifest = { name: 'varve', type: 'module', exports: './index.js' };
  writeFileSync(join(modules, 'varve/package.json'), JSON.stringify(manifest));
  for (const file of ['index.js', 'index.d.ts']) writeFileSync(join(modules, 'varve', file), entry);
  return bin;
}

/** Returns what it prints, which is nothing if the files compile. */
export async function compile(cwd, files) {
  const flags =
    '--noEmit --strict --skipLibCheck --allowImportingTsExtensions --module nodenext --target esnext --types node';
  const run = promisify(execFile)(
    fileAt('node_modules/.bin/tsc'),
    [...flags.split(' '), ...files],
    { cwd },
  );
  return (await run.catch((error) => ({ stdout: error.stdout || error.message }))).stdout;
}
