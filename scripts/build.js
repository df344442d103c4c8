// Compiles src/, with the console's bundle, into a clean dist/.
// With --if-changed, only if a source is newer than the last build.
import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { findPackageJSON } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import bundleConsole from './bundle-console.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const STAMP = 'dist/.built';
const modifiedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function isCurrent() {
  const sources = readdirSync('src', { recursive: true }).map((path) => join('src', path));
  const builtAt = modifiedAt(STAMP);
  return ['tsconfig.json', 'src', ...sources].every((path) => modifiedAt(path) < builtAt);
}

if (!(process.argv.includes('--if-changed') && isCurrent())) {
  rmSync('dist', { recursive: true, force: true });
  // `npm run typecheck` checks the types; an install should not wait for that.
  const tsc = join(findPackageJSON('@typescript/native', import.meta.url), '../bin/tsc');
  const { status } = spawnSync(process.execPath, [tsc, '--noCheck'], { stdio: 'inherit' });
  if (status !== 0) process.exit(1);
  bundleConsole();
  const isAsset = (path) => !path.endsWith('.ts') && path !== join('src', 'console');
  cpSync('src', 'dist', { recursive: true, filter: isAsset });
  chmodSync('dist/cli/main.js', 0o755);
  writeFileSync(STAMP, '');
}
