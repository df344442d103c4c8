// Installs the packages if they are missing or differ from the lock file, so that `npm start` and
// `npm test` work on a fresh clone. Plain JavaScript, since nothing is installed yet.
import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const root = new URL('../', import.meta.url);
const readJson = (path) => JSON.parse(readFileSync(new URL(path, root), 'utf8'));

// npm writes this file last, so an interrupted install has none.
const INSTALLED = 'node_modules/.package-lock.json';

function isInstalled() {
  if (!existsSync(new URL(INSTALLED, root))) return false;
  const installed = readJson(INSTALLED).packages;
  return Object.entries(readJson('package-lock.json').packages).every(
    ([path, { version, optional, devOptional }]) =>
      path === '' || optional || devOptional || installed[path]?.version === version,
  );
}

if (!isInstalled()) {
  console.error('Installing packages.');
  const command = existsSync(new URL(INSTALLED, root)) ? 'install --no-save' : 'ci';
  try {
    execSync(`npm ${command} --include=dev --no-audit --no-fund`, { cwd: root, stdio: [0, 2, 2] });
  } catch {
    process.exitCode = 1;
  }
}
