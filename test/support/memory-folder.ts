/** Vitest's global set-up: temporary files stay in memory, since fsync takes a quarter of many tests' time. */
import {
  accessSync,
  chmodSync,
  constants,
  mkdtempSync,
  rmSync,
  statfsSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';

const MEMORY = '/dev/shm';
const NEEDED_BYTES = 2 ** 31;

export function setup() {
  // The long soak is meant to kill servers while they wait for a real disk.
  if (process.env.TMPDIR || process.env.npm_lifecycle_event === 'soak') return;
  let folder;
  try {
    const { bavail, bsize } = statfsSync(MEMORY);
    if (bavail * bsize < NEEDED_BYTES) return;
    folder = mkdtempSync(join(MEMORY, 'varve-'));
    // PostgreSQL may run as another user.
    chmodSync(folder, 0o1777);
    // Tests run scripts from their folders, which a mount with `noexec` forbids.
    writeFileSync(join(folder, 'probe'), '', { mode: 0o700 });
    accessSync(join(folder, 'probe'), constants.X_OK);
    process.env.TMPDIR = folder;
  } catch {
    // The system's usual folder will do.
  }
  return () => folder && rmSync(folder, { recursive: true, force: true });
}
