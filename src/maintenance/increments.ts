/**
 * What an increment leaves out, and how a backup and its increments become one store again.
 *
 * Only history is left out: the commits that the earlier backup stands for, with their nodes and
 * ledger rows, and its files. All else can change, so each increment has it whole. A database that has lost a commit
 * since is written whole too, so that a restore never brings back what was removed for good.
 */
import { createHash, type Hash as Digest } from 'node:crypto';
import type { Hash } from '../store/hash.ts';
import { Spool } from '../store/spool.ts';
import type { DatabaseId, DatabaseStore, StorePart } from '../store/store.ts';
import type { Chunks } from '../sync/pack/blocks.ts';
import { storedAmong } from '../sync/walk.ts';
import { CommitList } from '../versioning/collect/commit-list.ts';
import { readCommit, referencesOf } from '../versioning/commit.ts';
import { FILE_ENTRIES } from '../versioning/file-records.ts';
import { BACKUP, EARLIER_BACKUP, readParts } from './backup-file.ts';

const [TIP, ANCESTOR] = ['tip', 'ancestor'];
const HISTORY = new Set<StorePart['kind']>(['nodes', 'commits', 'ledgerRows']);

/** What a backup stands for, together with those that it continues. */
export class EarlierBackup implements Disposable {
  /** For each database, the commits that no other refers to. */
  readonly #tips = new Map<DatabaseId, Hash[]>();
  readonly #files = new Spool();
  readonly #digest = createHash('sha256');

  /** It reads all of the backup, so a damaged one gets no increment. */
  async read(chunks: Chunks, signal?: AbortSignal): Promise<void> {
    const commits = new Spool();
    try {
      for await (const part of readParts(digested(chunks, this.#digest), EARLIER_BACKUP)) {
        signal?.throwIfAborted();
        if (part.kind === 'entries') {
          for (const { kind, key } of part.rows)
            if (kind === FILE_ENTRIES) this.#files.set(`${part.database} ${key}`, '');
          await this.#files.settle();
        }
        if (part.kind !== 'commits' && part.kind !== 'earlierTips') continue;
        const keyOf = (id: Hash) => `${part.database} ${id}`;
        for (const row of part.rows) {
          if (commits.get(keyOf(row.id)) === undefined) commits.set(keyOf(row.id), TIP);
          if (!('record' in row)) continue;
          for (const id of referencesOf(readCommit(row))) commits.set(keyOf(id), ANCESTOR);
        }
        await commits.settle();
      }
      for await (const batch of commits.sorted()) {
        for (const [key] of batch.filter(([, mark]) => mark === TIP)) {
          const [database, id] = key.split(' ');
          this.#tips.getOrInsert(Number(database) as DatabaseId, []).push(id as Hash);
        }
      }
    } finally {
      commits.clear();
    }
  }

  /** The SHA-256 of its file, by which an increment names it. */
  get digest(): string {
    return this.#digest.copy().digest('hex');
  }

  /** None if the database must be written whole. */
  async tipsIn(database: DatabaseId, store: DatabaseStore): Promise<Hash[]> {
    const tips = this.#tips.get(database) ?? [];
    return (await storedAmong(store, tips)).length === tips.length ? tips : [];
  }

  hasFile(database: DatabaseId, id: string): boolean {
    return this.#files.get(`${database} ${id}`) !== undefined;
  }

  [Symbol.dispose](): void {
    this.#files.clear();
  }
}

/** Adds these commits and all their ancestors to `found`. */
export async function findAncestors(
  store: DatabaseStore,
  tips: readonly Hash[],
  found: Spool,
): Promise<void> {
  for (const id of tips) found.set(id, '');
  await CommitList.read(store, new AbortController().signal, async (list) => {
    for await (const batch of list.batches()) {
      for (const { id, references } of batch)
        if (found.get(id) !== undefined) for (const one of references) found.set(one, '');
      await found.settle();
    }
  });
}

/**
 * Joins a backup and its increments, which are given oldest first. They are read newest first: the
 * newest says which databases there are, and the others add only history. Each file has the bases of
 * its own deltas, and a later file never turns a stored node into a delta, so no deltas can form a circle.
 */
export async function* joinedParts(files: readonly Chunks[]): AsyncGenerator<StorePart> {
  let unfinished = new Set<DatabaseId>();
  let wanted: string | undefined;
  for (let place = files.length; place > 0; place--) {
    const digest = createHash('sha256');
    const continued = new Set<DatabaseId>();
    const isNewest = place === files.length;
    const misplaced = (later: number) =>
      BACKUP.refuse(
        `file ${later} is not an increment of file ${later - 1}. Give them oldest first`,
      );
    let since: string | undefined;
    for await (const part of readParts(digested(files[place - 1]!, digest))) {
      if (part.kind === 'store') {
        since = part.since;
        if (since && place === 1)
          throw BACKUP.refuse('it is an increment. Give the backups that it continues before it');
        if (!since && place > 1) throw misplaced(place);
      }
      const isWanted = isNewest || ('database' in part && unfinished.has(part.database));
      if (!isWanted) continue;
      if (part.kind === 'earlierTips') continued.add(part.database);
      else if (isNewest || HISTORY.has(part.kind)) yield part;
    }
    if (!isNewest && digest.digest('hex') !== wanted) throw misplaced(place + 1);
    [unfinished, wanted] = [continued, since];
  }
}

async function* digested(chunks: Chunks, digest: Digest): AsyncGenerator<Uint8Array> {
  for await (const chunk of chunks) {
    // `readParts` refuses anything else, with a better message.
    if (chunk instanceof Uint8Array) digest.update(chunk);
    yield chunk;
  }
}
