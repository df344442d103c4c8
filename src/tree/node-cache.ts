/** The nodes that a process keeps in memory, and the values that were lately read out of them. */
import { LRUCache } from 'lru-cache';
import type { Node, Slot } from './node.ts';

const NODE_OVERHEAD_BYTES = 300;
/** An inner node also keeps its entries decoded. */
const INNER_NODE_FACTOR = 6;
const VALUE_OVERHEAD_BYTES = 200;
const VALUE_FACTOR = 2;
/** The part of the memory that holds decoded values. */
const VALUE_SHARE = 0.12;
/**
 * A node in use is marked as recent only after this share of the cache has been replaced, which
 * spares most reads an update of the LRU list.
 */
const TOUCH_EVERY_SHARE = 1 / 16;
/**
 * The latest superseded nodes are still wanted: by reads under way, by indexes that catch up, and by
 * the other branches that share them. As many are spared as fill about a sixteenth of the cache.
 */
const CACHE_BYTES_PER_SPARED = 128 * 1024;
const MIN_SPARED = 128;

const memoryOf = (node: Node) =>
  NODE_OVERHEAD_BYTES + node.bytes.length * (node.isInner ? INNER_NODE_FACTOR : 1);

export class NodeCache {
  readonly #slots: LRUCache<string, Slot>;
  /**
   * Inner nodes that an edit has replaced, oldest first. They are evicted first, because each
   * commit leaves several, and a few thousand commits would otherwise evict the nodes in use.
   */
  readonly #superseded = new Set<Slot>();
  /**
   * This iterator is kept, because a new one would have to skip every deleted entry. It never
   * reaches the end, since some entries are always spared.
   */
  readonly #oldestSuperseded = this.#superseded.values();
  readonly #spared: number;
  readonly #touchEvery: number;
  readonly #maxValueBytes: number;
  #addedBytes = 0;
  /** Decoded values, by the root of their tree and then by key. */
  #values = new WeakMap<Node, Map<string, unknown>>();
  #valueBytes = 0;

  constructor(bytes: number) {
    this.#slots = new LRUCache<string, Slot>({
      maxSize: Math.ceil(bytes * (1 - VALUE_SHARE)),
      dispose: (slot) => {
        if (slot.node!.isInner) this.#superseded.delete(slot);
        slot.node = undefined;
      },
    });
    this.#spared = Math.max(MIN_SPARED, bytes / CACHE_BYTES_PER_SPARED);
    this.#touchEvery = bytes * TOUCH_EVERY_SHARE;
    this.#maxValueBytes = bytes * VALUE_SHARE;
  }

  get bytes(): number {
    return this.#slots.calculatedSize;
  }

  get(scope: string, hash: string): Slot | undefined {
    return this.#slots.get(hash + scope);
  }

  use(slot: Slot): Node | undefined {
    if (this.#addedBytes - slot.touchedAt > this.#touchEvery && slot.node) {
      slot.touchedAt = this.#addedBytes;
      this.#slots.get(slot.key);
    }
    return slot.node;
  }

  /** A `transient` leaf is cached only if there is room, so that it evicts nothing. */
  add(scope: string, node: Node, transient: boolean): void {
    const [slots, size, key] = [this.#slots, memoryOf(node), node.hash + scope];
    // A merge makes the other side's leaves again. Replacing one would cut its parents off from it.
    if (!node.isInner && slots.get(key)) return;
    if (transient && !node.isInner && slots.calculatedSize + size > slots.maxSize) return;
    const superseded = node.predecessor && slots.peek(node.predecessor + scope);
    if (superseded) {
      superseded.node!.forgetDecoded();
      this.#superseded.add(superseded);
    }
    this.#dropSuperseded(size);
    slots.set(key, { key, scope, node, touchedAt: (this.#addedBytes += size) }, { size });
  }

  getValue(root: Node, key: string): unknown {
    return this.#values.get(root)?.get(key);
  }

  /**
   * When the decoded values pass their share, all are dropped. That is cheaper than an LRU list.
   */
  addValue(root: Node, key: string, value: unknown, encodedBytes: number): void {
    if (
      (this.#valueBytes += VALUE_OVERHEAD_BYTES + encodedBytes * VALUE_FACTOR) > this.#maxValueBytes
    ) {
      this.#values = new WeakMap();
      this.#valueBytes = 0;
    }
    let values = this.#values.get(root);
    if (!values) this.#values.set(root, (values = new Map<string, unknown>()));
    values.set(key, value);
  }

  /** Evicts superseded nodes until there is room for `size` more bytes. */
  #dropSuperseded(size: number): void {
    const slots = this.#slots;
    while (this.#superseded.size > this.#spared && slots.calculatedSize + size > slots.maxSize) {
      slots.delete(this.#oldestSuperseded.next().value!.key);
    }
  }
}
