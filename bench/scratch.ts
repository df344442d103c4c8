/** Folders and processes that go when the benchmark ends, however it ends. */
import { spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';

const children = new Set<ChildProcess>();
const folders = new Set<string>();

process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  folders.forEach(removeFolder);
});
// Left alone, a signal would end the process without the event above.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const)
  process.on(signal, () => process.exit(128 + constants.signals[signal]));

export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'varve-bench-'));
  folders.add(folder);
  return folder;
}

export function removeFolder(folder: string): void {
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  folders.delete(folder);
}

export function scratchProcess(command: string, args: string[], options: SpawnOptions) {
  const child = spawn(command, args, options);
  children.add(child);
  return child.once('exit', () => children.delete(child));
}
