/** An immutable ordered map of bytes, named by the hash of its root. This file reads one. */
import { pace } from '../common/pace.ts';
import type { Bytes } from '../store/bytes.ts';
import type { Hash } from '../store/hash.ts';
import { loadNode, type NodeReader } from './node-store.ts';
import { childCount, EMPTY_NODE, lowerBound, type Entry, type Node } from './node.ts';

export const EMPTY_ROOT = EMPTY_NODE.hash;

/** Keys with `from <= key < to`. */
export interface KeyRange {
  readonly from?: Bytes;
  readonly to?: Bytes;
}

/** A scan reads one leaf first and then twice as many each time, up to this. */
const MAX_LEAVES_PER_READ = 16;

export class Tree {
  readonly nodes: NodeReader;
  readonly root: Hash;
  #rootNode: Node | undefined;

  constructor(nodes: NodeReader, root: Hash) {
    this.nodes = nodes;
    this.root = root;
  }

  async size(): Promise<number> {
    return (await this.#readRoot()).count();
  }

  /** The root node, if it is in memory. */
  peekRoot(): Node | undefined {
    return (this.#rootNode ??= this.nodes.peek(this.root));
  }

  /**
   * Descends towards `key` through the nodes in memory, and returns the lowest one that it reaches.
   */
  descend(from: Node, key: Bytes): Node {
    let node = from;
    while (node.level > 0) {
      const child = this.nodes.peekChild(node, node.childFor(key));
      if (!child) break;
      node = child;
    }
    return node;
  }

  /** One read of the store per level, and none for what is cached. */
  async getMany(keys: readonly Bytes[]): Promise<(Bytes | undefined)[]> {
    if (keys.length === 0) return [];
    return (await this.leavesFor(keys)).map((leaf, index) => leaf.find(keys[index]!));
  }

  /** The leaf that holds each key, or would. */
  async leavesFor(keys: readonly Bytes[]): Promise<Node[]> {
    const root = await this.#readRoot();
    const nodes = keys.map((key) => this.descend(root, key));
    while (nodes.some(({ level }) => level > 0)) {
      const open = [...nodes.keys()].filter((at) => nodes[at]!.level > 0);
      const children = await this.nodes.load(
        open.map((at) => nodes[at]!.child(nodes[at]!.childFor(keys[at]!))),
      );
      open.forEach((at, index) => (nodes[at] = this.descend(children[index]!, keys[at]!)));
    }
    return nodes;
  }

  /** The number of entries in a range, from the counts in inner nodes. */
  async count({ from, to }: KeyRange): Promise<number> {
    const end = to === undefined ? await this.size() : await this.#countBefore(to);
    return Math.max(0, end - (from === undefined ? 0 : await this.#countBefore(from)));
  }

  /** The entries of a range, in batches that are never empty. */
  async *scan(range: KeyRange = {}, reverse = false): AsyncGenerator<readonly Entry[]> {
    const root = await loadNode(this.nodes, this.root);
    for await (const leaves of this.#leaves(root, range, reverse, { size: 1 })) {
      const entries = leaves.flatMap((leaf) => {
        const all = leaf.entries();
        const inRange = all.slice(...bounds(all, range));
        return reverse ? inRange.reverse() : inRange;
      });
      if (entries.length > 0) yield entries;
      await pace();
    }
  }

  /** The first `count` entries of a range. */
  async take(range: KeyRange, count: number): Promise<Entry[]> {
    const root = await this.#readRoot();
    const entries: Entry[] = [];
    for await (const leaves of this.#leaves(root, range, false, { size: 1 })) {
      for (const leaf of leaves)
        entries.push(...leaf.entriesFrom(range.from ?? '', count - entries.length));
      if (entries.length === count) break;
    }
    return range.to === undefined ? entries : entries.slice(0, lowerBound(entries, range.to));
  }

  #readRoot(): Node | Promise<Node> {
    return this.peekRoot() ?? loadNode(this.nodes, this.root);
  }

  async *#leaves(
    node: Node,
    range: KeyRange,
    reverse: boolean,
    window: { size: number },
  ): AsyncGenerator<Node[], void, void> {
    if (node.level === 0) return yield [node];
    const entries = node.entries();
    const [first, last] = bounds(entries, range);
    // The child whose last key is past the range may still begin inside it.
    const positions = [];
    for (let at = first; at <= last && at < entries.length; at++) positions.push(at);
    if (reverse) positions.reverse();

    while (positions.length > 0) {
      if (node.level > 1) {
        const at = positions.shift()!;
        const child =
          this.nodes.peekChild(node, at) ?? (await loadNode(this.nodes, node.child(at)));
        yield* this.#leaves(child, range, reverse, window);
      } else {
        const hashes = positions.splice(0, window.size).map((at) => node.child(at));
        yield await this.nodes.load(hashes, window.size === MAX_LEAVES_PER_READ);
        window.size = Math.min(2 * window.size, MAX_LEAVES_PER_READ);
      }
    }
  }

  async #countBefore(key: Bytes): Promise<number> {
    let count = 0;
    let node = await loadNode(this.nodes, this.root);
    while (node.level > 0) {
      const position = node.childFor(key);
      for (const entry of node.entries().slice(0, position)) count += childCount(entry);
      node = await loadNode(this.nodes, node.child(position));
    }
    return count + lowerBound(node.entries(), key);
  }
}

function bounds(entries: readonly Entry[], { from, to }: KeyRange): [number, number] {
  return [
    from === undefined ? 0 : lowerBound(entries, from),
    to === undefined ? entries.length : lowerBound(entries, to),
  ];
}
