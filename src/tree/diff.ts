/** Walks two trees side by side and skips the subtrees they share, so it costs what changed. */
import { pace } from '../common/pace.ts';
import type { Bytes } from '../store/bytes.ts';
import { loadNode } from './node-store.ts';
import { childHash, withoutCommonEnds, type Difference, type Entry, type Node } from './node.ts';
import type { Tree } from './tree.ts';

export const DIFFERENCES_PER_BATCH = 500;

/** Yields the differences in key order, in batches that are never empty. */
export async function* diffTrees(
  before: Tree,
  after: Tree,
): AsyncGenerator<readonly Difference[], void, void> {
  if (before.root === after.root) return;
  const { lastEdit } = after.nodes;
  if (lastEdit?.from === before.root && lastEdit.to === after.root) {
    return yield lastEdit.differences;
  }
  const [left, right] = [new Walker(before), new Walker(after)];
  left.enter(before.peekRoot() ?? (await loadNode(before.nodes, before.root)));
  right.enter(after.peekRoot() ?? (await loadNode(after.nodes, after.root)));
  let batch: Difference[] = [];

  for (let a = left.entry, b = right.entry; a || b; a = left.entry, b = right.entry) {
    if (left.skipShared(right)) continue;
    const level = Math.max(left.level, right.level);
    if (level > 0) {
      const [opensLeft, opensRight] = [left.level === level, right.level === level];
      const one = opensLeft ? (left.peekChild() ?? (await left.loadChild(right))) : undefined;
      const other = opensRight ? (right.peekChild() ?? (await right.loadChild(left))) : undefined;
      // Two leaves with the same last key cover the same keys, so their equal ends can be skipped.
      const trimmed =
        one && other && level === 1 && a!.key === b!.key
          ? withoutCommonEnds(one, other)
          : undefined;
      if (one) left.open(one, trimmed?.[0]);
      if (other) right.open(other, trimmed?.[1]);
      const turn = level > 1 ? pace() : undefined;
      if (turn) await turn;
    } else {
      const key = !b || (a && a.key < b.key) ? a!.key : b.key;
      batch.push({ key, before: left.take(key), after: right.take(key) });
      if (batch.length === DIFFERENCES_PER_BATCH) {
        yield batch;
        batch = [];
      }
    }
  }
  if (batch.length > 0) yield batch;
}

interface Frame {
  readonly node: Node;
  readonly entries: readonly Entry[];
  position: number;
  /** Children that were read together, by their entry. */
  children?: Map<Entry, Node>;
}

/** A position in a tree: at an entry of a leaf, or at a subtree that is not opened yet. */
class Walker {
  readonly #tree: Tree;
  readonly #above: Frame[] = [];
  #frame: Frame | undefined;

  constructor(tree: Tree) {
    this.#tree = tree;
  }

  get entry(): Entry | undefined {
    return this.#frame?.entries[this.#frame.position];
  }

  get level(): number {
    return this.#frame?.node.level ?? 0;
  }

  skip(count = 1): void {
    const frame = this.#frame!;
    if ((frame.position += count) === frame.entries.length) this.#frame = this.#above.pop();
  }

  /** Moves both walkers past the equal entries ahead of them, within their current nodes. */
  skipShared(other: Walker): boolean {
    const [own, theirs] = [this.#frame, other.#frame];
    if (!own || own.node.level !== theirs?.node.level) return false;
    const most = Math.min(
      own.entries.length - own.position,
      theirs.entries.length - theirs.position,
    );
    let count = 0;
    for (; count < most; count++) {
      const a = own.entries[own.position + count]!;
      const b = theirs.entries[theirs.position + count]!;
      if (a !== b && (a.value !== b.value || a.key !== b.key)) break;
    }
    if (count === 0) return false;
    this.skip(count);
    other.skip(count);
    return true;
  }

  /** Passes the entry if it has this key, and returns its value. */
  take(key: Bytes): Bytes | undefined {
    const { entry } = this;
    if (entry?.key !== key) return undefined;
    this.skip();
    return entry.value;
  }

  peekChild(): Node | undefined {
    const { node, position, children } = this.#frame!;
    return children?.get(this.entry!) ?? this.#tree.nodes.peekChild(node, position);
  }

  /**
   * Loads the current child. The same read fetches the later children that the other side lacks,
   * since the diff will need them too.
   */
  async loadChild(other: Walker): Promise<Node> {
    const [frame, wanted] = [this.#frame!, this.entry!];
    const shared = new Set(other.#frame?.entries.map(({ value }) => value));
    const later = frame.children ? [] : frame.entries.slice(frame.position + 1);
    const own = [wanted, ...later.filter(({ value }) => !shared.has(value))];
    const nodes = await this.#tree.nodes.load(
      own.map(childHash),
      own.length === frame.entries.length,
    );
    frame.children ??= new Map(own.map((entry, index) => [entry, nodes[index]!]));
    return nodes[0]!;
  }

  open(child: Node, entries?: readonly Entry[]): void {
    this.skip();
    this.enter(child, entries);
  }

  enter(node: Node, entries = node.entries()): void {
    if (entries.length === 0) return;
    if (this.#frame) this.#above.push(this.#frame);
    this.#frame = { node, entries, position: 0 };
  }
}
