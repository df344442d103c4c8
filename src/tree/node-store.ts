/** Reads nodes through a shared cache, and checks each against its hash on the way in. */
import { VarveError } from '../common/errors.ts';
import { fromBuffer, toBuffer } from '../store/bytes.ts';
import { hashOf, type Hash } from '../store/hash.ts';
import { DamagedNodeError } from '../store/node-encoding.ts';
import type { KnownNodes, NodeRecords, StoredNode } from '../store/contract/nodes.ts';
import type { NodeCache } from './node-cache.ts';
import { EMPTY_NODE, Node, type Difference } from './node.ts';

/**
 * The differences that a small edit made. A write needs them several times, and this spares it a
 * diff of the trees.
 */
export interface KnownEdit {
  readonly from: Hash;
  readonly to: Hash;
  readonly differences: readonly Difference[];
}

/** An out-of-line value is held as a `Node` too; only its `bytes` have a meaning. */
export interface NodeReader {
  readonly cache: NodeCache;
  readonly lastEdit?: KnownEdit;
  /** The node, if it is in memory. */
  peek(hash: Hash): Node | undefined;
  /** As `peek`, for a child of `parent`. It avoids a lookup by hash. */
  peekChild(parent: Node, index: number): Node | undefined;
  /** Leaves that are loaded as `transient`, as by a long scan, evict nothing from the cache. */
  load(hashes: readonly Hash[], transient?: boolean): Promise<Node[]>;
}

export type NodeLoader = Pick<NodeReader, 'load'>;

export async function loadNode(nodes: NodeLoader, hash: Hash): Promise<Node> {
  return (await nodes.load([hash]))[0]!;
}

export class UnreadableNodeError extends VarveError {
  readonly source: NodeStore;
  readonly hash: Hash;
  readonly fault: 'missing' | 'damaged';

  constructor(source: NodeStore, hash: Hash, fault: 'missing' | 'damaged') {
    super('STORAGE_FAILURE', `Node ${hash} is ${fault}`);
    this.source = source;
    this.hash = hash;
    this.fault = fault;
  }
}

export class NodeStore implements NodeReader {
  readonly cache: NodeCache;
  readonly #records: NodeRecords;
  readonly #scope: string;
  readonly #cached: KnownNodes = {
    get: (hash) => {
      const node = this.peek(hash);
      return node && toBuffer(node.bytes);
    },
  };

  /** `scope` keeps this store's nodes apart from others' in the cache. */
  constructor(records: NodeRecords, cache: NodeCache, scope: string) {
    this.#records = records;
    this.cache = cache;
    this.#scope = scope;
  }

  peek(hash: Hash): Node | undefined {
    return hash === EMPTY_NODE.hash ? EMPTY_NODE : this.cache.get(this.#scope, hash)?.node;
  }

  peekChild(parent: Node, index: number): Node | undefined {
    const slots = parent.childSlots();
    const slot = slots[index];
    const known = slot?.scope === this.#scope ? this.cache.use(slot) : undefined;
    return known ?? (slots[index] = this.cache.get(this.#scope, parent.child(index)))?.node;
  }

  async load(hashes: readonly Hash[], transient = false): Promise<Node[]> {
    const cached = hashes.map((hash) => this.peek(hash));
    const missing = [...new Set(hashes.filter((_, index) => !cached[index]))];
    if (missing.length === 0) return cached as Node[];

    const stored = await this.#records.readNodes(missing, this.#cached).catch((error: unknown) => {
      if (!(error instanceof DamagedNodeError)) throw error;
      throw new UnreadableNodeError(this, error.hash, 'damaged');
    });
    const loaded = new Map<Hash, Node>();
    missing.forEach((hash, index) => {
      const bytes = stored[index];
      if (!bytes) throw new UnreadableNodeError(this, hash, 'missing');
      if (hashOf(bytes) !== hash) throw new UnreadableNodeError(this, hash, 'damaged');
      const node = new Node(hash, fromBuffer(bytes));
      loaded.set(hash, node);
      this.remember(node, transient);
    });
    return hashes.map((hash, index) => cached[index] ?? loaded.get(hash)!);
  }

  stage(nodes: readonly StoredNode[]): Promise<void> {
    return this.#records.stageNodes(nodes);
  }

  /** Caches a node that the store is known to hold. */
  remember(node: Node, transient = false): void {
    this.cache.add(this.#scope, node, transient);
  }
}
