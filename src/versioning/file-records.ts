/**
 * Which files a database has, and who uploaded them: one entry for each file.
 *
 * Invariant: a file with a record has all its nodes, and a file that a commit holds has a record. So
 * a write need not store a file's nodes again, as it does with those of a value. It stamps the record
 * with the epoch that it claims, and a collection removes only records under its floor.
 */
import { VarveError } from '../common/errors.ts';
import type { FileId } from '../model/files.ts';
import type { Entry, EntryChange, EntryRecords } from '../store/contract/entries.ts';
import type { DatabaseStore } from '../store/store.ts';

export const FILE_ENTRIES = 'file';
const UNUSED_UPLOAD_MS = 24 * 60 * 60 * 1000;
/** Many users may upload one file, and each needs to be remembered only until they have used it. */
const RECENT_UPLOADERS = 100;
const FILES_PER_WRITE = 500;

export interface FileRecord {
  /** The latest epoch in which a write relied on it. */
  readonly stamp: number;
  readonly uploaders: readonly string[];
  /** Whether a commit or a proposal has held it. */
  readonly isUsed: boolean;
  /** Until this time it stays although nothing holds it. In milliseconds; 0 once its upload is used. */
  readonly keptUntil: number;
}

/** Returns the new record, or undefined to leave things as they are. */
type Revise = (record: FileRecord | undefined, id: FileId) => FileRecord | undefined;

export const recordOf = ({ value }: Pick<Entry, 'value'>) => JSON.parse(value) as FileRecord;

/** An unused upload counts as gone after its day, even before a collection has removed it. */
const isAvailable = (record: FileRecord | undefined): record is FileRecord =>
  !!record && (record.isUsed || record.keptUntil > Date.now());

export async function readFileRecords(
  store: EntryRecords,
  ids: readonly FileId[],
): Promise<(FileRecord | undefined)[]> {
  const entries = await store.readEntries(FILE_ENTRIES, ids);
  return entries
    .map((entry) => entry && recordOf(entry))
    .map((record) => (isAvailable(record) ? record : undefined));
}

/** For a file whose nodes were all staged since the epoch `stamp`. One from a pack has no uploader. */
export function addFileRecord(
  store: DatabaseStore,
  id: FileId,
  stamp: number,
  uploader: string | undefined,
): Promise<void> {
  const add: Revise = (old = { stamp, uploaders: [], isUsed: false, keptUntil: 0 }) => {
    const record = { ...old, stamp: Math.max(stamp, old.stamp) };
    if (uploader === undefined) return { ...record, isUsed: true };
    const uploaders = [...old.uploaders.filter((name) => name !== uploader), uploader];
    const keptUntil = Date.now() + UNUSED_UPLOAD_MS;
    return { ...record, uploaders: uploaders.slice(-RECENT_UPLOADERS), keptUntil };
  };
  return revise(store, [id], add, stamp);
}

/** Keeps files from collection while the epoch `stamp` is claimed. Returns those that are gone. */
export async function stampFileRecords(
  store: DatabaseStore,
  ids: readonly FileId[],
  stamp: number,
): Promise<Set<FileId>> {
  const gone = new Set<FileId>();
  await revise(store, ids, (record, id) => {
    if (!record) gone.add(id);
    return record && record.stamp < stamp ? { ...record, stamp } : undefined;
  });
  return gone;
}

/** From then on the files go with what holds them, and no longer wait for their day to end. */
export function markFilesUsed(store: DatabaseStore, ids: readonly FileId[]): Promise<void> {
  return revise(store, ids, (record) =>
    record?.keptUntil ? { ...record, isUsed: true, keptUntil: 0 } : undefined,
  );
}

/** A restored database starts at its first epoch again. */
export const withoutStamp = (entry: Entry): Entry =>
  entry.kind === FILE_ENTRIES
    ? { ...entry, value: JSON.stringify({ ...recordOf(entry), stamp: 0 }) }
    : entry;

/** Compares and swaps, until no other writer comes between. */
async function revise(
  store: DatabaseStore,
  ids: readonly FileId[],
  change: Revise,
  stagedSince?: number,
): Promise<void> {
  const contents = { nodes: [], commits: [], ledgerRows: [], needs: [], stagedSince };
  for (let start = 0; start < ids.length;) {
    const keys = ids.slice(start, start + FILES_PER_WRITE);
    const found = await store.readEntries(FILE_ENTRIES, keys);
    const entries = keys.flatMap((key, at): EntryChange[] => {
      const record = change(found[at] && recordOf(found[at]), key);
      const revision = found[at]?.revision ?? 0;
      return record ? [{ kind: FILE_ENTRIES, key, revision, value: JSON.stringify(record) }] : [];
    });
    if (entries.length === 0 || (await store.storeCommits({ ...contents, entries }))) {
      start += keys.length;
    } else if (!(await store.storeCommits(contents))) {
      const message = 'A garbage collection has taken a part of the file. Send it again';
      throw new VarveError('HEAD_MOVED', message);
    }
  }
}
