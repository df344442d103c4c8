/** Makes a data folder and its files, which hold password hashes and are their owner's alone. */
import { closeSync, openSync } from 'node:fs';
import { mkdir, statfs } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';

/** The names of network file systems, by their type in Linux's statfs(2). */
const NETWORK_FILE_SYSTEMS = new Map([
  [0x6969, 'NFS'],
  [0x517b, 'SMB'],
  [0xfe534d42, 'SMB'],
  [0xff534d42, 'SMB'],
  [0x01021997, '9P'],
  [0x00c36400, 'Ceph'],
  [0x5346414f, 'AFS'],
  [0x6b414653, 'AFS'],
  [0x0bd00bd0, 'Lustre'],
  [0x47504653, 'GPFS'],
  [0x01161970, 'GFS2'],
  [0x7461636f, 'OCFS2'],
  [0x65735546, 'FUSE'],
]);

/** Creates the folder, and warns if it is on a network. A folder that exists keeps its mode. */
export async function prepareFolder(folder: string): Promise<void> {
  const path = resolve(folder);
  await mkdir(dirname(path), { recursive: true });
  await mkdir(path, { recursive: true, mode: 0o700 });
  const kind = await findNetworkFileSystem(path);
  if (!kind) return;
  // This is only a warning, because a single machine can use such a folder safely if its locks work.
  process.emitWarning(
    `The data folder ${path} seems to be on a network file system (${kind}). Commits can be lost ` +
      'if its locks fail, or if two machines open it. Move it to a local disk, or use PostgreSQL',
    { code: 'VARVE_NETWORK_FILE_SYSTEM' },
  );
}

async function findNetworkFileSystem(path: string): Promise<string | undefined> {
  if (process.platform !== 'linux') return undefined;
  const system = await statfs(path, { bigint: true }).catch(() => undefined);
  return system && NETWORK_FILE_SYSTEMS.get(Number(BigInt.asUintN(32, system.type)));
}

/**
 * Creates the file with mode 0600, since SQLite would use 0644. SQLite gives the log the file's
 * mode.
 */
export function createPrivately(path: string): void {
  try {
    closeSync(openSync(path, 'wx', 0o600));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  }
}
