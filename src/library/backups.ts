/** Backups as files. */
import { existsSync } from 'node:fs';
import { open } from 'node:fs/promises';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { VarveError } from '../common/errors.ts';

import { restoreStoreAt } from '../service/maintenance.ts';
import type { StoreLocation } from '../service/store-location.ts';
import {
  BACKUP,
  type BackupOptions,
  type BackupRequest,
  type BackupSize,
} from '../service/values.ts';
import { readBundle, type BundleSource } from './bundles.ts';
import { requireTarget, writeWhole } from './files.ts';
import { requireKnownKeys, requireText } from './values.ts';

/** Only its owner may read a backup, because it holds every database and the password hashes. */
const OWNER_ONLY = 0o600;

export interface WriteBackupOptions extends BackupOptions {
  /** An earlier backup or increment. Only the history that is newer is written. */
  readonly since?: BundleSource;
}

export type RestoreOptions = StoreLocation &
  BackupOptions & {
    /** Oldest first. Each must have been made `since` the one before it. */
    readonly increments?: readonly BundleSource[];
  };

/** Fills a new data folder from a backup: wholly, or not at all. It refuses one that has been used. */
export async function restore(
  source: BundleSource,
  options: string | RestoreOptions,
): Promise<BackupSize> {
  const settings: RestoreOptions = typeof options === 'object' ? options : { data: options };
  const { increments = [] } = settings;
  if (!(increments instanceof Array))
    throw new VarveError('BAD_INPUT', 'The increments must be an array');
  return restoreStoreAt(settings, [source, ...increments].map(readBundle), settings);
}

export async function writeBackup(
  backUp: (request: BackupRequest) => AsyncIterable<Buffer>,
  target: string | Writable,
  options: WriteBackupOptions,
): Promise<BackupSize> {
  requireKnownKeys('an option', options, ['onProgress', 'signal', 'since']);
  const since = options.since === undefined ? undefined : readBundle(options.since);
  let size!: BackupSize;
  const chunks = backUp({
    ...options,
    since,
    onProgress: (now) => ((size = now), options.onProgress?.(now)),
  });
  if (typeof target === 'object') {
    await pipeline(chunks, target);
  } else {
    await requireReplaceable(requireText('backup', target), since !== undefined);
    await writeWhole(target, chunks, OWNER_ONLY);
  }
  return size;
}

/** A backup may overwrite only an empty file or an earlier backup. An increment may need that backup. */
async function requireReplaceable(name: string, isIncrement: boolean): Promise<void> {
  // This comes before any open, because closing one of SQLite's files drops this process's locks on it.
  const path = await requireTarget(name);
  if (!existsSync(path)) return;
  const file = await open(path).catch(() => undefined);
  try {
    const start = await file?.read(Buffer.alloc(BACKUP.magic.length));
    if (start?.bytesRead === 0) return;
    if (!isIncrement && start?.buffer.toString() === BACKUP.magic) return;
  } finally {
    await file?.close();
  }
  const why = isIncrement ? 'an increment replaces no file' : 'is not a backup';
  throw new VarveError('ALREADY_EXISTS', `${name} exists, and ${why}. It was left as it is`);
}
