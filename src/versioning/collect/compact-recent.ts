/**
 * Stores the nodes that recent commits have replaced as deltas against their successors. It removes
 * nothing, and costs what is new. On SQLite it finds little to do, since a write makes its own deltas.
 *
 * It keeps the invariant of collect.ts in the same way: it runs as a collection, and rewrites only
 * rows under the floor. A base is whole at the time that it is chosen, so no cycle can form.
 *
 * It records no progress. It takes each branch's commits oldest first, and a commit's root last, so
 * the newest root that is a delta marks where to go on.
 */
import { LRUCache } from 'lru-cache';
import { pace } from '../../common/pace.ts';
import { toBuffer } from '../../store/bytes.ts';
import type { Collection } from '../../store/contract/collection.ts';
import type { EncodedNode, HashedNode, NodeRecords } from '../../store/contract/nodes.ts';
import type { Hash } from '../../store/hash.ts';
import {
  baseOf,
  decodeNode,
  decodeNodes,
  DELTA_SHARE,
  encodeDelta,
  encodeWhole,
  staysWhole,
} from '../../store/node-encoding.ts';
import type { DatabaseStore } from '../../store/store.ts';
import { NodeCache } from '../../tree/node-cache.ts';
import { loadNode, NodeStore } from '../../tree/node-store.ts';
import type { Node } from '../../tree/node.ts';
import { EMPTY_ROOT } from '../../tree/tree.ts';
import { readCommit } from '../commit.ts';
import { kindOfRef } from '../refs.ts';
import type { Collecting } from './collect.ts';
import { BATCH_NODES } from './compact.ts';
import { inPlaceOf } from './node-walk.ts';

const CACHE_BYTES = 8 * 1024 * 1024;
const CACHED_FORMS = 2000;

/** Resolves with the number of nodes that it rewrote. */
export function compactRecent({
  id,
  store,
  heartbeat,
  signal,
}: Omit<Collecting, 'roots'>): Promise<number> {
  return heartbeat.exclusively(id, signal, async () => {
    const collection = await store.beginCollection();
    const refs = await store.listRefs();
    await collection.raiseFloor(await heartbeat.poll(id, collection.epoch, signal));
    const compaction = new RecentCompaction(store, collection, signal);
    for (const { name, commit } of refs)
      if (kindOfRef(name) === 'branch') await compaction.branch(commit);
    return compaction.rewritten;
  });
}

class RecentCompaction {
  rewritten = 0;
  readonly #store: DatabaseStore;
  readonly #collection: Collection;
  readonly #signal: AbortSignal;
  /** It checks each node against its hash, and pushes nothing out of the process's cache. */
  readonly #nodes: NodeStore;
  /** Stored forms, which only this compaction can make deltas of. */
  readonly #forms = new LRUCache<Hash, EncodedNode>({ max: CACHED_FORMS });
  readonly #waiting = new Map<Hash, HashedNode>();

  constructor(store: DatabaseStore, collection: Collection, signal: AbortSignal) {
    this.#store = store;
    this.#collection = collection;
    this.#signal = signal;
    const records: NodeRecords = {
      readNodes: (hashes, known) => decodeNodes(hashes, (some) => this.#readForms(some), known),
      stageNodes: (nodes) => store.stageNodes(nodes),
    };
    this.#nodes = new NodeStore(records, new NodeCache(CACHE_BYTES), '');
  }

  async branch(head: Hash): Promise<void> {
    const layers = await this.#recentLayers(head);
    for (let at = layers.length - 1; at > 0; at--) {
      const [before, after] = [layers[at]!, layers[at - 1]!];
      if (before !== after && after !== EMPTY_ROOT) await this.#replace(before, after, after);
    }
    await this.#flush();
  }

  /** The instance layers along first parents, newest first, back to the last that is compacted. */
  async #recentLayers(head: Hash): Promise<Hash[]> {
    const layers: Hash[] = [];
    for (let id = head; ; await pace()) {
      this.#signal.throwIfAborted();
      const [row] = await this.#store.readCommits([id]);
      if (!row) return layers;
      const { instance, parents } = readCommit(row);
      const [stored] = await this.#store.readEncodedNodes([instance]);
      if (!stored || baseOf(stored)) return layers;
      layers.push(instance);
      id = parents[0]!;
    }
  }

  /** `successor` has the place of `hash` in the tree whose root is `newer`. */
  async #replace(hash: Hash, successor: Hash, newer: Hash): Promise<void> {
    this.#signal.throwIfAborted();
    await pace();
    const [node, base] = (await this.#nodes.load([hash, successor])) as [Node, Node];
    if (node.level > 0) {
      const shared = new Set(base.entries().map(({ value }) => value));
      for (const [index, { value }] of node.entries().entries()) {
        if (shared.has(value)) continue;
        const child = await loadNode(this.#nodes, node.child(index));
        const next = await inPlaceOf(this.#nodes, child, newer);
        if (next !== child.hash) await this.#replace(child.hash, next, newer);
      }
    }
    await this.#rewrite(node, base);
  }

  async #rewrite({ hash, bytes: text }: Node, base: Node): Promise<void> {
    const [stored, storedBase] = await this.#readForms([hash, base.hash]);
    if (!stored || !storedBase || baseOf(stored) || baseOf(storedBase)) return;

    const [bytes, baseBytes] = [toBuffer(text), toBuffer(base.bytes)];
    const delta =
      !staysWhole(hash) && (await encodeDelta(bytes, { hash: base.hash, bytes: baseBytes }));
    const isSmall = delta && delta.bytes.length <= bytes.length * DELTA_SHARE;
    const form = isSmall ? delta : await encodeWhole(bytes);
    if (form.bytes.length >= stored.bytes.length) return;
    // The new form replaces the only copy of the node, so it is decoded and checked first.
    if (!decodeNode(hash, form, isSmall ? baseBytes : undefined).equals(bytes))
      throw new Error(`Node ${hash} does not come back from its new form`);
    if (this.#waiting.set(hash, { ...form, hash }).size >= BATCH_NODES) await this.#flush();
  }

  /** As they will be once those that wait are written. */
  async #readForms(hashes: readonly Hash[]): Promise<(EncodedNode | undefined)[]> {
    const forms = hashes.map((hash) => this.#waiting.get(hash) ?? this.#forms.get(hash));
    const missing = hashes.filter((_, at) => !forms[at]);
    const read = missing.length > 0 ? await this.#store.readEncodedNodes(missing) : [];
    missing.forEach((hash, at) => this.#forms.set(hash, read[at]));
    return forms.map((form) => form ?? read.shift());
  }

  async #flush(): Promise<void> {
    if (this.#waiting.size === 0) return;
    this.rewritten += (await this.#collection.rewriteNodes([...this.#waiting.values()])).length;
    for (const hash of this.#waiting.keys()) this.#forms.delete(hash);
    this.#waiting.clear();
  }
}
