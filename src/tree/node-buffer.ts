/** New nodes that are not stored yet, readable on top of those that are. */
import { toBuffer, type Bytes } from '../store/bytes.ts';
import { hashOf, type Hash } from '../store/hash.ts';
import type { NewNode, StoredNode } from '../store/contract/nodes.ts';
import type { NodeCache } from './node-cache.ts';
import type { KnownEdit, NodeReader, NodeStore } from './node-store.ts';
import { EMPTY_NODE, Node } from './node.ts';

/**
 * Once this many bytes are buffered, they are stored ahead of the commit, so that its own
 * transaction stays short.
 */
const STAGE_FROM_BYTES = 1024 * 1024;
/** A write of more nodes stores them whole, since making deltas would slow a merge down by a third. */
const SMALL_WRITE_NODES = 48;

interface Unstored {
  readonly node: Node;
  readonly bytes: Buffer;
  readonly serial: number;
  replaces?: StoredNode;
}

export class NodeBuffer implements NodeReader {
  readonly cache: NodeCache;
  lastEdit: KnownEdit | undefined;
  readonly #store: NodeStore;
  readonly #beforeStaging: (() => Promise<void>) | undefined;
  readonly #unstored = new Map<Hash, Unstored>();
  /**
   * Nodes that were rolled back. They stay readable, because the result of a dry run is made of
   * them.
   */
  readonly #abandoned = new Map<Hash, Node>();
  #unstoredBytes = 0;
  #added = 0;
  #lastSavepoint = 0;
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
    this.#unstored.set(hash, { node, bytes, serial: this.#added++, replaces: undefined });
    this.#unstoredBytes += bytes.length;
    this.#addedBytes += bytes.length;
    return node;
  }

  /** Returns a function that abandons the nodes added after this call. */
  savepoint(): () => void {
    const first = (this.#lastSavepoint = this.#added);
    return () => {
      for (const [hash, { node, serial }] of this.#unstored) {
        if (serial < first) continue;
        this.#abandoned.set(hash, node);
        this.#forget(hash);
      }
    };
  }

  /**
   * Notes for each new node of the tree `after` which node of `before` it replaces, as far as those are
   * in memory. A node from before the last savepoint is left alone, as it may outlast this commit.
   */
  noteReplacements(before: Hash, after: Hash): void {
    if (this.#added - this.#lastSavepoint > SMALL_WRITE_NODES) return;
    const visit = (old: Node | undefined, hash: Hash) => {
      const held = this.#unstored.get(hash);
      if (!held || held.serial < this.#lastSavepoint || old?.level !== held.node.level) return;
      const base = this.#unstored.get(old.hash);
      if (old === EMPTY_NODE || (base && base.serial >= held.serial)) return;
      held.replaces = { hash: old.hash, bytes: base?.bytes ?? toBuffer(old.bytes) };
      if (old.level === 0) return;
      const oldEntries = old.entries();
      held.node.entries().forEach((entry, index) => {
        if (entry === oldEntries[index]) return;
        const child = held.node.child(index);
        if (this.#unstored.has(child)) visit(this.peekChild(old, old.childFor(entry.key)), child);
      });
    };
    visit(this.peek(before), after);
  }

  /** Call between batches of `add`, to keep memory within the limit. */
  settle(): Promise<void> | undefined {
    return this.#unstoredBytes < STAGE_FROM_BYTES ? undefined : this.#stage();
  }

  unstored(): NewNode[] {
    return Array.from(this.#unstored, ([hash, { bytes, replaces }]) => ({ hash, bytes, replaces }));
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
