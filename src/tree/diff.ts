/** Walks two trees side by side and skips the subtrees they share, so it costs what changed. */
import { pace } from '../pace.ts';
import type { Bytes } from '../store/bytes.ts';
import { loadNode } from './node-store.ts';
import { childHash, type Entry, type Node } from './node.ts';
import type { Tree } from './tree.ts';

export interface Difference {
  readonly key: Bytes;
  readonly before: Bytes | undefined;
  readonly after: Bytes | undefined;
}

const BATCH_SIZE = 500;

/** In key order, in batches that are never empty. */
export async function* diffTrees(before: Tree, after: Tree): AsyncGenerator<Difference[]> {
  if (before.root === after.root) return;
  const left = new Walker(before, await loadNode(before.nodes, before.root));
  const right = new Walker(after, await loadNode(after.nodes, after.root));
  let batch: Difference[] = [];
  let opened = true;

  while (left.entry || right.entry) {
    const [a, b] = [left.entry, right.entry];
    if (opened) {
      await Promise.all([left.readAhead(right), right.readAhead(left)]);
      await pace();
      opened = false;
    }
    if (left.level === right.level && a?.value === b?.value && a?.key === b?.key) {
      left.skip();
      right.skip();
    } else if (left.level > 0 || right.level > 0) {
      const level = Math.max(left.level, right.level);
      if (left.level === level) await left.open();
      if (right.level === level) await right.open();
      opened = level > 1;
    } else {
      const key = !b || (a && a.key < b.key) ? a!.key : b.key;
      batch.push({ key, before: left.take(key), after: right.take(key) });
      if (batch.length === BATCH_SIZE) {
        yield batch;
        batch = [];
      }
    }
  }
  if (batch.length > 0) yield batch;
}

interface Frame {
  readonly level: number;
  readonly entries: readonly Entry[];
  position: number;
  /** Children that were read together, by their entry. */
  children?: Map<Entry, Node>;
}

/** A position in a tree: at an entry of a leaf, or at a subtree that is not opened yet. */
class Walker {
  readonly #tree: Tree;
  readonly #frames: Frame[] = [];

  constructor(tree: Tree, root: Node) {
    this.#tree = tree;
    this.#enter(root);
  }

  get entry(): Entry | undefined {
    const frame = this.#frames.at(-1);
    return frame?.entries[frame.position];
  }

  get level(): number {
    return this.#frames.at(-1)?.level ?? 0;
  }

  skip(): void {
    const frame = this.#frames.at(-1)!;
    if (++frame.position === frame.entries.length) this.#frames.pop();
  }

  /** Passes the entry if it has this key, and returns its value. */
  take(key: Bytes): Bytes | undefined {
    const { entry } = this;
    if (entry?.key !== key) return undefined;
    this.skip();
    return entry.value;
  }

  async open(): Promise<void> {
    const entry = this.entry!;
    const child =
      this.#frames.at(-1)!.children?.get(entry) ??
      (await loadNode(this.#tree.nodes, childHash(entry)));
    this.skip();
    this.#enter(child);
  }

  /** Reads at once those children of a newly opened node that the other side does not show. */
  async readAhead(other: Walker): Promise<void> {
    const frame = this.#frames.at(-1);
    if (!frame || frame.level === 0 || frame.children || frame.level < other.level) return;
    const shared = new Set(other.#frames.at(-1)?.entries.map(({ value }) => value));
    const own = frame.entries.slice(frame.position).filter(({ value }) => !shared.has(value));
    const inPassing = own.length === frame.entries.length;
    const nodes = await this.#tree.nodes.load(own.map(childHash), inPassing);
    frame.children = new Map(own.map((entry, index) => [entry, nodes[index]!]));
  }

  #enter(node: Node): void {
    const entries = node.entries();
    if (entries.length > 0) this.#frames.push({ level: node.level, entries, position: 0 });
  }
}
