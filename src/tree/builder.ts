/** Cuts entries, given in key order, into nodes, and those nodes into the levels above them. */
import type { Hash } from '../store/hash.ts';
import type { NodeBuffer } from './node-buffer.ts';
import { loadNode } from './node-store.ts';
import { childHash, EMPTY_NODE, encodeEntries, parentEntry, type Entry } from './node.ts';
import { endsNode, entrySize, type Shape } from './shape.ts';

export class Builder {
  readonly #buffer: NodeBuffer;
  readonly #shape: Shape;
  /** For each level, the entries that were added since its last cut. */
  readonly #open: { entries: Entry[]; size: number }[] = [];

  constructor(buffer: NodeBuffer, shape: Shape) {
    this.#buffer = buffer;
    this.#shape = shape;
  }

  /** Whether every level under `level` has just been cut, so that a whole subtree may come next. */
  isCutBelow(level: number): boolean {
    for (let below = 0; below < level; below++) if (this.#open[below]?.entries.length) return false;
    return true;
  }

  add(level: number, entry: Entry): void {
    const open = (this.#open[level] ??= { entries: [], size: 0 });
    open.entries.push(entry);
    open.size += entrySize(level, entry);
    if (endsNode(this.#shape, level, open.entries, open.size)) this.#cut(level);
  }

  /** Cuts the open nodes, and returns the hash of the root. */
  async finish(): Promise<Hash> {
    for (let level = 0; level < this.#open.length; level++) {
      const entries = this.#open[level]?.entries ?? [];
      if (level > 0 && level === this.#open.length - 1 && entries.length === 1) {
        return this.#skipSingleChildren(childHash(entries[0]!));
      }
      if (entries.length > 0) this.#cut(level);
    }
    return EMPTY_NODE.hash;
  }

  #cut(level: number): void {
    const { entries } = this.#open[level]!;
    this.#open[level] = { entries: [], size: 0 };
    const hash = this.#buffer.add(encodeEntries(level, entries));
    this.add(level + 1, parentEntry(hash, level, entries));
  }

  /** Deletions can leave a root with one child. That child then becomes the root. */
  async #skipSingleChildren(hash: Hash): Promise<Hash> {
    const node = await loadNode(this.#buffer, hash);
    const single = node.level > 0 && node.entries().length === 1;
    return single ? this.#skipSingleChildren(node.child(0)) : hash;
  }
}
