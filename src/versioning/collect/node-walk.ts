/**
 * Visits each node and out-of-line value of some commits once, read from the store and checked
 * against its hash. It takes nothing from the process's cache, and pushes nothing out of it.
 */
import { LRUCache } from 'lru-cache';
import { VarveError } from '../../common/errors.ts';
import { pace } from '../../common/pace.ts';
import type { FileId } from '../../model/files.ts';
import { fromBuffer, toBuffer, type Bytes } from '../../store/bytes.ts';
import { hashOf, KIND, type Hash } from '../../store/hash.ts';
import { baseOf, DamagedNodeError, decodeNode } from '../../store/node-encoding.ts';
import { Spool } from '../../store/spool.ts';
import type {
  EncodedNode,
  EncodedNodeRecords,
  NodeRecords,
  StoredNode,
} from '../../store/contract/nodes.ts';
import { NodeCache } from '../../tree/node-cache.ts';
import { loadNode, NodeStore, UnreadableNodeError } from '../../tree/node-store.ts';
import { Node } from '../../tree/node.ts';
import { hashOfFile, hasPointer, POINTER, pointersIn } from '../../tree/out-of-line.ts';
import { EMPTY_ROOT, Tree } from '../../tree/tree.ts';
import { SPOOL_BYTES } from './commit-list.ts';

const CACHE_BYTES = 16 * 1024 * 1024;
/** A walk that meets a delta before its base would otherwise decode the chain again for each link. */
const CHAIN_BYTES = 4 * 1024 * 1024;
/** A value may take megabytes. */
const VALUES_PER_READ = 4;

export interface Visit extends StoredNode {
  readonly stored: EncodedNode;
  /** The node in the same place of the newer tree, if one was given. It has been visited already. */
  readonly successor: () => Promise<Hash | undefined>;
}

/** A node that cannot be read. Nothing under it can be found. */
export interface Loss {
  readonly hash: Hash;
  readonly fault: 'missing' | 'damaged';
  /** The last key under a tree node other than the root, or the key of the entry that holds a value. */
  readonly key: Bytes | undefined;
}

interface Wanted {
  readonly hash: Hash;
  readonly key?: Bytes;
}

type Read = Omit<Visit, 'successor'> & { readonly node: Node };
type Counterpart = (hash: Hash) => Promise<Hash | undefined>;

export class NodeWalk {
  readonly nodes: NodeStore;
  readonly #store: EncodedNodeRecords;
  readonly #signal: AbortSignal | undefined;
  readonly #notes = new Spool(SPOOL_BYTES);
  readonly #readsChunks: boolean;

  /** Without `readsChunks`, the chunks of files count as reached, but are neither read nor yielded. */
  constructor(store: EncodedNodeRecords, signal?: AbortSignal, { readsChunks = true } = {}) {
    this.#readsChunks = readsChunks;
    const chains = new LRUCache<Hash, Buffer>({
      maxSize: CHAIN_BYTES,
      sizeCalculation: ({ length }) => Math.max(1, length),
    });
    const records: NodeRecords = {
      readNodes: (hashes) => store.readNodes(hashes, chains),
      stageNodes: (nodes) => store.stageNodes(nodes),
    };
    this.nodes = new NodeStore(records, new NodeCache(CACHE_BYTES), '');
    this.#store = store;
    this.#signal = signal;
  }

  /** What its visitor noted of a node; undefined if it has not been reached. */
  noteOf(hash: Hash): Bytes | undefined {
    return this.#notes.get(hash);
  }

  /** The walk waits at each node, so that the consumer can make a note of it first. */
  async *layer(root: Hash, newer?: Hash): AsyncGenerator<Visit | Loss, void, void> {
    if (root !== EMPTY_ROOT) yield* this.#trees([{ hash: root }], newer);
  }

  /** As `layer`, for a file. */
  file(id: FileId): AsyncGenerator<Visit | Loss, void, void> {
    return this.#values(id, POINTER + hashOfFile(id), () => Promise.resolve(undefined));
  }

  note(hash: Hash, note: Bytes): void {
    this.#notes.set(hash, note);
  }

  close(): void {
    this.#notes.clear();
  }

  async *#trees(
    wanted: readonly Wanted[],
    newer: Hash | undefined,
  ): AsyncGenerator<Visit | Loss, void, void> {
    for await (const found of this.#read(wanted)) {
      if ('fault' in found) {
        yield found;
        continue;
      }
      const { node, ...visit } = found;
      const successor = async () =>
        newer && newer !== EMPTY_ROOT ? inPlaceOf(this.nodes, node, newer) : undefined;
      yield { ...visit, successor };
      const entries = node.entries();
      if (node.level > 0) {
        yield* this.#trees(
          entries.map(({ key }, index) => ({ hash: node.child(index), key })),
          newer,
        );
        continue;
      }
      for (const { key, value } of entries.filter((entry) => hasPointer(entry.value))) {
        const newerValue = async () =>
          newer && (await new Tree(this.nodes, newer).getMany([key]))[0];
        yield* this.#values(key, value, newerValue);
      }
    }
  }

  async *#values(
    key: Bytes,
    packed: Bytes,
    newerValue: () => Promise<Bytes | undefined>,
  ): AsyncGenerator<Visit | Loss, void, void> {
    const pointers = pointersIn(packed);
    const counterpart = pairUp(pointers, newerValue);
    for (let start = 0; start < pointers.length; start += VALUES_PER_READ) {
      const wanted = pointers.slice(start, start + VALUES_PER_READ).map((hash) => ({ hash, key }));
      for await (const found of this.#read(wanted)) {
        if ('fault' in found) {
          yield found;
          continue;
        }
        const { node, ...visit } = found;
        yield { ...visit, successor: () => counterpart(node.hash) };
        if (node.bytes.startsWith(KIND.chunk)) continue;
        if (node.bytes.startsWith(KIND.chunkList) && !this.#readsChunks) {
          for (const hash of pointersIn(node.bytes)) this.note(hash, '');
          continue;
        }
        yield* this.#values(key, node.bytes, async () => {
          const hash = await counterpart(node.hash);
          return hash && (await loadNode(this.nodes, hash)).bytes;
        });
      }
    }
  }

  /** Skips the nodes that the walk has reached before. */
  async *#read(wanted: readonly Wanted[]): AsyncGenerator<Read | Loss, void, void> {
    const fresh = wanted.filter(({ hash }) => this.noteOf(hash) === undefined);
    if (fresh.length === 0) return;
    const rows = await this.#store.readEncodedNodes(fresh.map(({ hash }) => hash));
    for (const [index, { hash, key }] of fresh.entries()) {
      // Visiting an earlier value may have reached this one too.
      if (this.noteOf(hash) !== undefined) continue;
      this.#signal?.throwIfAborted();
      await this.#notes.settle();
      await pace();
      this.note(hash, '');
      const stored = rows[index];
      const bytes = stored && (await this.#decode(hash, stored));
      if (!bytes) {
        yield { hash, key, fault: stored ? 'damaged' : 'missing' };
        continue;
      }
      const node = new Node(hash, fromBuffer(bytes));
      this.nodes.remember(node);
      yield { hash, bytes, stored, node };
    }
  }

  async #decode(hash: Hash, stored: EncodedNode): Promise<Buffer | undefined> {
    const baseHash = baseOf(stored);
    const base = baseHash && (await loadNode(this.nodes, baseHash).catch(unlessUnreadable));
    if (baseHash && !base) return undefined;
    try {
      const bytes = decodeNode(hash, stored, base && toBuffer(base.bytes));
      return hashOf(bytes) === hash ? bytes : undefined;
    } catch (error) {
      if (error instanceof DamagedNodeError) return undefined;
      throw error;
    }
  }
}

/** The node of the same level in the tree `newer` that has, or would have, the middle key. */
export async function inPlaceOf(nodes: NodeStore, node: Node, newer: Hash): Promise<Hash> {
  const entries = node.entries();
  const { key } = entries[entries.length >> 1]!;
  let [hash, above] = [newer, await loadNode(nodes, newer)];
  while (above.level > node.level) {
    hash = above.child(above.childFor(key));
    if (above.level === node.level + 1) break;
    above = await loadNode(nodes, hash);
  }
  return hash;
}

/** Throws at an unreadable node, for a visitor that needs them all. */
export function requireVisit(found: Visit | Loss): Visit {
  if (!('fault' in found)) return found;
  throw new VarveError('STORAGE_FAILURE', `Node ${found.hash} is ${found.fault}. Run varve verify`);
}

/** Pairs the parts that only the old value has with those that only the new one has, in order. */
function pairUp(own: readonly Hash[], newerValue: () => Promise<Bytes | undefined>): Counterpart {
  let pairs: Map<Hash, Hash | undefined> | undefined;
  return async (hash) => {
    if (!pairs) {
      const [ours, theirs] = [new Set(own), new Set(pointersIn((await newerValue()) ?? ''))];
      const added = [...theirs].filter((one) => !ours.has(one));
      const removed = [...ours].filter((one) => !theirs.has(one));
      pairs = new Map(removed.map((one, index) => [one, added[index]]));
    }
    return pairs.get(hash);
  };
}

function unlessUnreadable(error: unknown): undefined {
  if (!(error instanceof UnreadableNodeError)) throw error;
}
