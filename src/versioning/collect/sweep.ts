/** Removes the nodes, ledger rows and states of indexes that belong to no commit. */
import type { Hash } from '../../store/hash.ts';
import { NodeStore, UnreadableNodeError } from '../../tree/node-store.ts';
import { markNodes } from '../../tree/structure.ts';
import { Tree } from '../../tree/tree.ts';
import type { CommitList } from './commit-list.ts';
import type { Sweep } from './commits.ts';
import type { NodeWalk } from './node-walk.ts';
import { ledgerPages, pagesOf } from './pages.ts';

const BATCH_NODES = 128;
const BATCH_BYTES = 4 * 1024 * 1024;

interface Listed {
  readonly hash: Hash;
  readonly size: number;
}

export async function sweepNodes({ store, collection, signal }: Sweep, walk: NodeWalk) {
  const removed = { nodes: 0, bytes: 0 };
  let [sizes, bytes] = [new Map<Hash, number>(), 0];
  async function flush(): Promise<void> {
    for (const hash of await collection.removeNodes([...sizes.keys()])) {
      removed.nodes++;
      removed.bytes += sizes.get(hash)!;
    }
    [sizes, bytes] = [new Map<Hash, number>(), 0];
  }

  for await (const page of pagesOf<Listed>((last, limit) => store.listNodes(last?.hash, limit))) {
    signal.throwIfAborted();
    for (const { hash, size } of page) {
      if (walk.noteOf(hash) !== undefined) continue;
      sizes.set(hash, size);
      if ((bytes += size) >= BATCH_BYTES || sizes.size >= BATCH_NODES) await flush();
    }
  }
  if (sizes.size > 0) await flush();
  return removed;
}

export async function sweepLedger({ store, collection, signal }: Sweep, list: CommitList) {
  for await (const rows of ledgerPages(store)) {
    signal.throwIfAborted();
    const garbage = rows.filter(({ commit }) => !list.has(commit));
    if (garbage.length > 0) await collection.removeLedgerRows(garbage);
  }
}

/**
 * An index holds copies of values, so it must forget removed states too. If a reader saves a new
 * root meanwhile, the index is left for the next collection.
 */
export async function sweepIndexes({ store, signal }: Sweep, walk: NodeWalk): Promise<void> {
  for (const name of await store.listIndexes()) {
    signal.throwIfAborted();
    const index = store.index(name);
    const roots = await index.listRoots();
    // An index of times goes by commit.
    const keys = roots.map(({ layer }) => layer);
    const [layers, commits] = [await store.readEncodedNodes(keys), await store.readCommits(keys)];
    const stored = keys.map((_, at) => layers[at] ?? commits[at]);
    const kept = roots.filter((_, at) => stored[at]);
    if (kept.length === roots.length) continue;

    const [all, reached] = [await index.listNodes(), new Set<Hash>()];
    const nodes = new NodeStore(index, walk.nodes.cache, 'index');
    try {
      for (const { root } of kept) await markNodes(new Tree(nodes, root), reached);
    } catch (error) {
      if (error instanceof UnreadableNodeError) continue;
      throw error;
    }
    await index.sweep({
      keep: kept.map(({ layer }) => layer),
      layers: roots.filter((_, at) => !stored[at]).map(({ layer }) => layer),
      nodes: all.filter((hash) => !reached.has(hash)),
    });
  }
}
