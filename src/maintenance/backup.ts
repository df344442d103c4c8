/**
 * Copies a whole store as it was at one moment, and fills an empty one from such a copy.
 *
 * Nodes keep their stored form, and those of no commit are left out. Each node and commit is checked
 * on its way out, so that a damaged store fails its backup instead of replacing a good one.
 */
import { VarveError } from '../common/errors.ts';
import type { FileId } from '../model/files.ts';
import type { Hash } from '../store/hash.ts';
import { baseOf } from '../store/node-encoding.ts';
import { Spool } from '../store/spool.ts';
import type { CommitRow } from '../store/contract/commits.ts';
import type { HashedNode } from '../store/contract/nodes.ts';
import type { DatabaseRecord, DatabaseStore, Store, StorePart } from '../store/store.ts';
import type { Chunks } from '../sync/pack/blocks.ts';
import { storedAmong } from '../sync/walk.ts';
import { damagedHistory, SPOOL_BYTES } from '../versioning/collect/commit-list.ts';
import { NodeWalk, requireVisit } from '../versioning/collect/node-walk.ts';
import {
  commitPages,
  entryPages,
  ledgerPages,
  pagesOf,
  reflogPages,
} from '../versioning/collect/pages.ts';
import { readCommit, referencesOf } from '../versioning/commit.ts';
import { FILE_ENTRIES, withoutStamp } from '../versioning/file-records.ts';
import { readParts, writeParts } from './backup-file.ts';

/** What a backup holds. Varve's own database, of users and rights, is counted too. */
export interface BackupSize {
  readonly databases: number;
  readonly commits: number;
  readonly bytes: number;
}

export interface BackupOptions {
  readonly signal?: AbortSignal;
  /** Is called with the size so far. The last call has the final size. */
  readonly onProgress?: (size: BackupSize) => void;
}

/** The backup holds the store as it is when the first chunk is requested. */
export async function* backUp(store: Store, options: BackupOptions): AsyncGenerator<Buffer> {
  const progress = new ProgressCounter(options);
  yield* progress.bytesOf(writeParts(progress.partsOf(storeParts(store))));
}

export async function restore(
  store: Store,
  chunks: Chunks,
  options: BackupOptions,
): Promise<BackupSize> {
  const progress = new ProgressCounter(options);
  if (!(await store.restore(progress.partsOf(readParts(progress.bytesOf(chunks)))))) {
    const message = 'The store is in use already, and was left as it is. Restore into a new one';
    throw new VarveError('ALREADY_EXISTS', message);
  }
  await store.shrink();
  return progress.size;
}

async function* storeParts(store: Store): AsyncGenerator<StorePart> {
  const snapshot = await store.openSnapshot();
  try {
    yield { kind: 'store', lastDatabaseId: snapshot.lastDatabaseId };
    for (const record of snapshot.databases) {
      try {
        yield* databaseParts(record, snapshot.database(record.id));
      } catch (cause) {
        if (!(cause instanceof VarveError)) throw cause;
        const message = `Cannot back up ${record.organization}/${record.name}: ${cause.message}`;
        throw new VarveError(cause.code, message, { cause });
      }
    }
  } finally {
    await snapshot.close();
  }
}

async function* databaseParts(
  record: DatabaseRecord,
  store: DatabaseStore,
): AsyncGenerator<StorePart> {
  const database = record.id;
  yield { kind: 'database', record };
  const [walk, copied] = [new NodeWalk(store), new Spool(SPOOL_BYTES)];
  try {
    // Commits go newest first, so that the base of a delta is copied before the delta.
    for await (const rows of commitPages(store, true)) {
      const commits = rows.map(readCommit);
      await requireStored(store, commits.flatMap(referencesOf));
      for (const root of commits.flatMap(({ schema, instance }) => [schema, instance])) {
        for await (const found of walk.layer(root)) {
          const { hash, stored } = requireVisit(found);
          yield {
            kind: 'nodes',
            database,
            rows: await withBases(store, { ...stored, hash }, copied),
          };
        }
      }
      yield { kind: 'commits', database, rows: rows.map(uncondemned) };
    }
    // New uploads, and the files of proposals, belong to no commit.
    for await (const entries of entryPages(store, FILE_ENTRIES)) {
      for (const { key } of entries) {
        for await (const found of walk.file(key as FileId)) {
          const { hash, stored } = requireVisit(found);
          yield { kind: 'nodes', database, rows: [{ ...stored, hash }] };
        }
      }
    }
  } finally {
    walk.close();
    copied.clear();
  }

  const refs = await store.listRefs();
  await requireStored(
    store,
    refs.map(({ commit }) => commit),
  );
  yield { kind: 'refs', database, rows: refs };
  yield { kind: 'remotes', database, rows: await store.listRemotes() };
  for await (const rows of entryPages(store))
    yield { kind: 'entries', database, rows: rows.map(withoutStamp) };
  for await (const rows of ledgerPages(store)) yield { kind: 'ledgerRows', database, rows };
  for await (const rows of reflogPages(store)) yield { kind: 'reflog', database, rows };
  for (const id of (await proposalIds(store)).reverse()) {
    yield { kind: 'proposals', database, rows: [(await store.readProposal(id))!] };
  }
}

const uncondemned = (row: CommitRow): CommitRow => ({ ...row, condemned: undefined });

/**
 * Returns a node and the bases of its delta, less those already copied. A base must be followed
 * explicitly, because after an interrupted collection it may belong to no commit.
 */
async function withBases(store: DatabaseStore, node: HashedNode, copied: Spool) {
  const nodes = copied.get(node.hash) === undefined ? [node] : [];
  for (const one of nodes) {
    copied.set(one.hash, '');
    const hash = baseOf(one);
    if (!hash || copied.get(hash) !== undefined) break;
    const [base] = await store.readEncodedNodes([hash]);
    if (!base) throw damagedHistory(`Node ${hash} is missing`);
    nodes.push({ ...base, hash });
  }
  await copied.settle();
  return nodes;
}

async function requireStored(store: DatabaseStore, ids: readonly Hash[]): Promise<void> {
  const stored = new Set(await storedAmong(store, ids));
  const missing = ids.find((id) => !stored.has(id));
  if (missing) throw damagedHistory(`Commit ${missing} is missing`);
}

/** Newest first. */
async function proposalIds(store: DatabaseStore): Promise<string[]> {
  const ids: string[] = [];
  const list = (_: unknown, limit: number) =>
    store.listProposals(undefined, { offset: ids.length, limit });
  for await (const rows of pagesOf(list)) ids.push(...rows.map(({ id }) => id));
  return ids;
}

class ProgressCounter {
  readonly size = { databases: 0, commits: 0, bytes: 0 };
  readonly #options: BackupOptions;

  constructor(options: BackupOptions) {
    this.#options = options;
  }

  async *partsOf(parts: AsyncIterable<StorePart>): AsyncGenerator<StorePart> {
    for await (const part of parts) {
      this.#options.signal?.throwIfAborted();
      if (part.kind === 'database') this.size.databases++;
      if (part.kind === 'commits') this.size.commits += part.rows.length;
      yield part;
    }
    this.#options.onProgress?.({ ...this.size });
  }

  async *bytesOf<Chunk extends Uint8Array>(chunks: AsyncIterable<Chunk> | Iterable<Chunk>) {
    for await (const chunk of chunks) {
      this.size.bytes += chunk.length;
      this.#options.onProgress?.({ ...this.size });
      yield chunk;
    }
  }
}
