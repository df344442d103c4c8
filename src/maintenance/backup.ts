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
import type { DatabaseId, DatabaseRecord, DatabaseStore, Store } from '../store/store.ts';
import type { Chunks } from '../sync/pack/blocks.ts';
import { NewNodes } from '../sync/pack/new-nodes.ts';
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
import { readCommit, referencesOf, type Commit } from '../versioning/commit.ts';
import { FILE_ENTRIES, withoutStamp } from '../versioning/file-records.ts';
import { writeParts, type BackupPart } from './backup-file.ts';
import { EarlierBackup, findAncestors, joinedParts } from './increments.ts';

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

export interface BackupRequest extends BackupOptions {
  /** An earlier backup or increment. The result is then an increment of it. */
  readonly since?: Chunks;
}

/** The backup holds the store as it is when the first chunk is requested, or once `since` is read. */
export async function* backUp(store: Store, request: BackupRequest): AsyncGenerator<Buffer> {
  const progress = new ProgressCounter(request);
  using earlier = request.since && new EarlierBackup();
  await earlier?.read(request.since!, request.signal);
  yield* progress.bytesOf(writeParts(progress.partsOf(storeParts(store, earlier))));
}

/** `files` are a backup and then its increments, oldest first. */
export async function restore(
  store: Store,
  files: readonly Chunks[],
  options: BackupOptions,
): Promise<BackupSize> {
  const progress = new ProgressCounter(options);
  const parts = joinedParts(files.map((chunks) => progress.bytesOf(chunks)));
  if (!(await store.restore(progress.partsOf(parts)))) {
    const message = 'The store is in use already, and was left as it is. Restore into a new one';
    throw new VarveError('ALREADY_EXISTS', message);
  }
  await store.shrink();
  return progress.size;
}

async function* storeParts(store: Store, earlier?: EarlierBackup): AsyncGenerator<BackupPart> {
  const snapshot = await store.openSnapshot();
  try {
    yield { kind: 'store', lastDatabaseId: snapshot.lastDatabaseId, since: earlier?.digest };
    for (const record of snapshot.databases) {
      try {
        yield* databaseParts(record, snapshot.database(record.id), earlier);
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
  earlier: EarlierBackup | undefined,
): AsyncGenerator<BackupPart> {
  const database = record.id;
  yield { kind: 'database', record };
  yield* historyParts(database, store, earlier);

  const refs = await store.listRefs();
  await requireStored(
    store,
    refs.map(({ commit }) => commit),
  );
  yield { kind: 'refs', database, rows: refs };
  yield { kind: 'remotes', database, rows: await store.listRemotes() };
  for await (const rows of entryPages(store))
    yield { kind: 'entries', database, rows: rows.map(withoutStamp) };
  for await (const rows of reflogPages(store)) yield { kind: 'reflog', database, rows };
  for (const id of (await proposalIds(store)).reverse()) {
    yield { kind: 'proposals', database, rows: [(await store.readProposal(id))!] };
  }
}

/** The commits, with their nodes and ledger rows, and the files, less what `earlier` stands for. */
async function* historyParts(
  database: DatabaseId,
  store: DatabaseStore,
  earlier: EarlierBackup | undefined,
): AsyncGenerator<BackupPart> {
  const tips = (await earlier?.tipsIn(database, store)) ?? [];
  using stack = new DisposableStack();
  const spool = () => stack.adopt(new Spool(SPOOL_BYTES), (one) => one.clear());
  const [copied, leftOut] = [spool(), spool()];
  const walk = stack.adopt(new NodeWalk(store), (one) => one.close());
  const isIncrement = tips.length > 0;
  if (isIncrement) {
    yield { kind: 'earlierTips', database, rows: tips.map((id) => ({ id })) };
    await findAncestors(store, tips, leftOut);
  }
  const isNew = (id: Hash) => leftOut.get(id) === undefined;

  // Commits go newest first, so that the base of a delta is copied before the delta.
  for await (const page of commitPages(store, true)) {
    const rows = page.filter(({ id }) => isNew(id));
    const commits = rows.map(readCommit);
    await requireStored(store, commits.flatMap(referencesOf));
    for (const commit of commits) {
      const nodes = isIncrement ? nodesAddedBy(commit, store, walk) : nodesOf(commit, walk);
      for await (const node of nodes)
        yield { kind: 'nodes', database, rows: await withBases(store, node, copied) };
    }
    yield { kind: 'commits', database, rows: rows.map(uncondemned) };
  }
  // New uploads, and the files of proposals, belong to no commit.
  for await (const entries of entryPages(store, FILE_ENTRIES)) {
    for (const { key } of entries) {
      if (isIncrement && earlier!.hasFile(database, key)) continue;
      for await (const found of walk.file(key as FileId)) {
        const { hash, stored } = requireVisit(found);
        yield {
          kind: 'nodes',
          database,
          rows: await withBases(store, { ...stored, hash }, copied),
        };
      }
    }
  }
  for await (const rows of ledgerPages(store))
    yield { kind: 'ledgerRows', database, rows: rows.filter(({ commit }) => isNew(commit)) };
}

async function* nodesOf({ schema, instance }: Commit, walk: NodeWalk): AsyncGenerator<HashedNode> {
  for (const root of [schema, instance]) {
    for await (const found of walk.layer(root)) {
      const { hash, stored } = requireVisit(found);
      yield { ...stored, hash };
    }
  }
}

/** The nodes of a commit that none of the commits it refers to has. */
async function* nodesAddedBy(
  commit: Commit,
  store: DatabaseStore,
  walk: NodeWalk,
): AsyncGenerator<HashedNode> {
  // Commits can share a `NewNodes` only if each comes after its ancestors, and these go by time.
  using stack = new DisposableStack();
  const newNodes = stack.adopt(new NewNodes(walk.nodes), (one) => one.close());
  const others = (await store.readCommits(referencesOf(commit))).filter((row) => row !== undefined);
  for (const layer of ['schema', 'instance'] as const) {
    for await (const nodes of newNodes.of(
      commit[layer],
      others.map((row) => row[layer]),
    )) {
      const rows = await store.readEncodedNodes(nodes.map(({ hash }) => hash));
      yield* nodes.map(({ hash }, at) => ({ ...rows[at]!, hash }));
    }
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

  async *partsOf<Part extends BackupPart>(parts: AsyncIterable<Part>): AsyncGenerator<Part> {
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
