import { execSync } from 'node:child_process';
import {
  constants,
  copyFileSync,
  globSync,
  lstatSync,
  mkdirSync,
  mkdtempDisposableSync,
  readdirSync,
  readFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { Command } from 'commander';
import { VarveError } from '../../common/errors.ts';
import { plain } from '../terminal.ts';

/** Its files end in `.txt`, so that neither the compiler nor npm takes them for Varve's own. */
const TEMPLATE = join(import.meta.dirname, '../template');
const PACKAGE = join(import.meta.dirname, '../../..');
const TARBALL = join('vendor', 'varve.tgz');

const exists = (path: string) => lstatSync(path, { throwIfNoEntry: false }) !== undefined;

/** Varve is on no registry, so a project gets a copy of the package that is running. */
function pack(destination: string): string {
  try {
    const env = { ...process.env, npm_config_pack_destination: destination };
    execSync('npm pack --ignore-scripts --silent', { cwd: PACKAGE, env, stdio: 'pipe' });
    return join(destination, globSync('*.tgz', { cwd: destination })[0]!);
  } catch (cause) {
    throw new VarveError(
      'BAD_INPUT',
      `Could not pack Varve for the project: ${(cause as Error).message}`,
      { cause },
    );
  }
}

function init(folder: string): void {
  const sources = new Map(
    readdirSync(TEMPLATE, { recursive: true, encoding: 'utf8' })
      .filter((name) => name.endsWith('.txt'))
      .sort()
      .map((name) => [name.slice(0, -'.txt'.length), join(TEMPLATE, name)]),
  );
  const hasManifest = exists(join(folder, 'package.json'));
  using scratch = mkdtempDisposableSync(join(tmpdir(), 'varve-'));
  if (!hasManifest) sources.set(TARBALL, pack(scratch.path));

  for (const name of sources.keys()) mkdirSync(dirname(join(folder, name)), { recursive: true });
  for (const [name, source] of sources) {
    const path = join(folder, name);
    const isKept = exists(path);
    if (!isKept) copyFileSync(source, path, constants.COPYFILE_EXCL);
    console.log(plain(isKept ? `Kept  ${path}, which was there` : `Wrote ${path}`));
  }

  if (hasManifest) {
    const { type, scripts, devDependencies } = JSON.parse(
      readFileSync(sources.get('package.json')!, 'utf8'),
    ) as Record<string, unknown>;
    console.log(
      `\nBeside varve, package.json needs:\n${JSON.stringify({ type, scripts, devDependencies }, null, 2)}`,
    );
  }
  const steps = [
    'npm install',
    'npm run apply',
    'npm run generate',
    'node src/seed.ts',
    'npm run dev',
  ];
  if (relative('.', folder) !== '') steps.unshift(`cd ${plain(folder)}`);
  console.log(`\nNext:\n  ${steps.join('\n  ')}`);
}

export const initCommand = () =>
  new Command('init')
    .description('write a small working project; it never overwrites a file')
    .argument('[folder]', 'created if it is missing', '.')
    .action((folder: string) => {
      try {
        init(folder);
      } catch (cause) {
        if (!(cause instanceof Error) || !('syscall' in cause)) throw cause;
        throw new VarveError('BAD_INPUT', `Cannot write the project: ${cause.message}`, { cause });
      }
    });
