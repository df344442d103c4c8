/** New nodes that are not stored yet, readable on top of those that are. */
import { toBuffer, type Bytes } from '../store/bytes.ts';
import { hashOf, type Hash } from '../store/hash.ts';
import type { StoredNode } from '../store/contract/nodes.ts';
import type { NodeCache } from './node-cache.ts';
import type { KnownEdit, NodeReader, NodeStore } from './node-store.ts';
import { Node } from './node.ts';

/**
 * Once this many bytes are buffered, they are stored ahead of the commit, so that its own
 * transaction stays short.
 */
const STAGE_FROM_BYTES = 1024 * 1024;

export class NodeBuffer implements NodeReader {
  readonly cache: NodeCache;
  lastEdit: KnownEdit | undefined;
  readonly #store: NodeStore;
  readonly #beforeStaging: (() => Promise<void>) | undefined;
  readonly #unstored = new Map<Hash, { node: Node; bytes: Buffer; serial: number }>();
  /**
   * Nodes that were rolled back. They stay readable, because the result of a dry run is made of
   * them.
   */
  readonly #abandoned = new Map<Hash, Node>();
  #unstoredBytes = 0;
  #added = 0;
  #addedBytes = 0;

  constructor(store: NodeStore, beforeStaging?: () => Promise<void>) {
    this.#beforeStaging = beforeStaging;
    this.#store = store;
    this.cache = store.cache;
  }

  get addedBytes(): number {
    return this.#addedBytes;
  }

  peek(hash: Hash): Node | undefined {
    return this.#own(hash) ?? this.#store.peek(hash);
  }

  peekChild(parent: Node, index: number): Node | undefined {
    const isCached = parent.childSlots()[index]?.node !== undefined;
    return (!isCached && this.#own(parent.child(index))) || this.#store.peekChild(parent, index);
  }

  async load(hashes: readonly Hash[], transient?: boolean): Promise<Node[]> {
    const own = hashes.map((hash) => this.#own(hash));
    const others = hashes.filter((_, index) => !own[index]);
    const stored = await this.#store.load(others, transient);
    let next = 0;
    return own.map((node) => node ?? stored[next++]!);
  }

  add(tagged: Bytes): Hash {
    return this.addNode(tagged).hash;
  }

  /** `count` is the number of entries in the leaves under the node, if the caller knows it. */
  addNode(tagged: Bytes, count?: number): Node {
    const bytes = toBuffer(tagged);
    const hash = hashOf(bytes);
    const known = this.#unstored.get(hash)?.node;
    if (known) return known;
    const node = new Node(hash, tagged, count);
    this.#unstored.set(hash, { node, bytes, serial: this.#added++ });
    this.#unstoredBytes += bytes.length;
    this.#addedBytes += bytes.length;
    return node;
  }

  /** Returns a function that abandons the nodes added after this call. */
  savepoint(): () => void {
    const first = this.#added;
    return () => {
      for (const [hash, { node, serial }] of this.#unstored) {
        if (serial < first) continue;
        this.#abandoned.set(hash, node);
        this.#forget(hash);
      }
    };
  }

  /** Call between batches of `add`, to keep memory within the limit. */
  settle(): Promise<void> | undefined {
    return this.#unstoredBytes < STAGE_FROM_BYTES ? undefined : this.#stage();
  }

  unstored(): StoredNode[] {
    return Array.from(this.#unstored, ([hash, { bytes }]) => ({ hash, bytes }));
  }

  markStored(nodes: readonly StoredNode[], transient = false): void {
    for (const { hash } of nodes) {
      const held = this.#unstored.get(hash);
      if (held) this.#store.remember(held.node, transient);
      this.#forget(hash);
    }
  }

  async #stage(): Promise<void> {
    await this.#beforeStaging?.();
    const nodes = this.unstored();
    await this.#store.stage(nodes);
    this.markStored(nodes, true);
  }

  #own(hash: Hash): Node | undefined {
    return this.#unstored.get(hash)?.node ?? this.#abandoned.get(hash);
  }

  #forget(hash: Hash): void {
    this.#unstoredBytes -= this.#unstored.get(hash)?.bytes.length ?? 0;
    this.#unstored.delete(hash);
  }
}
