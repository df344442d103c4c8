/** The peers are packages of this folder alone, and are installed on first use. */
import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const FOLDER = new URL('.', import.meta.url);
/** npm writes it last, so an interrupted install has none. */
const INSTALLED = new URL('node_modules/.package-lock.json', FOLDER);

const packagesIn = (lock: URL): Record<string, { version: string; optional?: boolean }> =>
  JSON.parse(readFileSync(lock, 'utf8')).packages;

function isInstalled(): boolean {
  if (!existsSync(INSTALLED)) return false;
  const installed = packagesIn(INSTALLED);
  return Object.entries(packagesIn(new URL('package-lock.json', FOLDER))).every(
    ([path, { version, optional }]) => !path || optional || installed[path]?.version === version,
  );
}

export function installPeers(): void {
  if (isInstalled()) return;
  console.error('Installing the peers into bench/node_modules.');
  // Their binaries come ready built.
  const flags = '--ignore-scripts --no-audit --no-fund';
  execSync(`npm ci ${flags}`, { cwd: FOLDER, stdio: [0, 2, 2] });
}

export const versionOf = (peer: string) => packagesIn(INSTALLED)[`node_modules/${peer}`]!.version;
