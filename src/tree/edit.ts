/**
 * Applies sorted edits to a tree.
 *
 * The old tree is fed to a builder from left to right. A subtree with no edit in it goes in whole
 * when the builder stands at a cut, since it would be cut the same way again; otherwise its entries
 * go in one by one, until a new cut meets an old one. So the result equals a bulk build.
 *
 * Most edits move no cut. So a node that starts at a cut holds its entries back from the builder,
 * and if it still ends where it did, its successor simply takes its place in the parent.
 */
import { VarveError } from '../common/errors.ts';
import { pace } from '../common/pace.ts';
import type { Bytes } from '../store/bytes.ts';
import type { Hash } from '../store/hash.ts';
import { Builder } from './builder.ts';
import { DIFFERENCES_PER_BATCH } from './diff.ts';
import type { NodeBuffer } from './node-buffer.ts';
import { loadNode } from './node-store.ts';
import { encodeEntries, type Difference, type Entry, type Node } from './node.ts';
import { endsNode, entrySize, MAX_KEY_BYTES, STORED_SHAPE, type Shape } from './shape.ts';
import { EMPTY_ROOT, Tree } from './tree.ts';

/** An edit with an empty value removes its key, so a tree holds no empty values. */
export type Edit = readonly [key: Bytes, value: Bytes];
export const REMOVED: Bytes = '';

/**
 * The event loop gets a turn after this many edits, since in a large tree each one may read,
 * rewrite and store a leaf of its own.
 */
const EDITS_PER_STEP = 128;

/** Keys must rise strictly, across batches too. */
export type Edits = AsyncIterable<readonly Edit[]> | Iterable<readonly Edit[]>;

export async function editTree(
  buffer: NodeBuffer,
  root: Hash,
  edits: Edits,
  shape: Shape = STORED_SHAPE,
  pack = (value: Bytes) => value,
): Promise<Hash> {
  const queue = new EditQueue(prepare(buffer, root, edits));
  await queue.refill();
  if (!queue.next) return root;
  const builder = new Builder(buffer, shape);
  let differences: Difference[] | undefined = [];

  /** Returns the node's successor, or else calls `release` and gives its entries to the builder. */
  async function feed(node: Node, isLast: boolean, release: () => void): Promise<Node | undefined> {
    if (node.level === 0) return feedLeaf(node, isLast, release);
    const entries = node.entries();
    let successors = builder.isCutBelow(node.level + 1) ? new Map<number, Node>() : undefined;
    let index = 0;
    const releaseOwn = () => {
      if (!successors) return;
      release();
      for (let at = 0; at < index; at++) {
        builder.add(node.level, successors.get(at)?.asEntry(entries[at]!.key) ?? entries[at]!);
      }
      successors = undefined;
    };

    for (; index < entries.length; index++) {
      const entry = entries[index]!;
      // Keys past the end of the tree go to its last leaf.
      const last = isLast && index === entries.length - 1;
      const edited = queue.next !== undefined && (last || queue.next[0] <= entry.key);
      if (!edited && builder.isCutBelow(node.level)) {
        if (!successors) builder.add(node.level, entry);
        continue;
      }
      const child = buffer.peekChild(node, index) ?? (await loadNode(buffer, node.child(index)));
      const successor = await feed(child, last, releaseOwn);
      if (!successor) continue;
      if (successors) successors.set(index, successor);
      else builder.add(node.level, successor.asEntry(entry.key));
    }
    return successors && node.withChildren(successors, (bytes) => buffer.addNode(bytes));
  }

  async function feedLeaf(leaf: Node, isLast: boolean, release: () => void) {
    const entries = leaf.entries();
    const lastKey = entries.at(-1)?.key;
    let held = builder.isCutBelow(1) ? ([] as Entry[]) : undefined;
    let [size, isEnded] = [0, false];
    const releaseOwn = () => {
      if (!held) return;
      release();
      for (const entry of held) builder.add(0, entry);
      held = undefined;
    };
    const add = (entry: Entry) => {
      if (isEnded) releaseOwn();
      if (!held) return builder.add(0, entry);
      held.push(entry);
      isEnded = endsNode(shape, 0, held, (size += entrySize(0, entry)));
    };

    let kept = 0;
    while (queue.next && (isLast || queue.next[0] <= lastKey!)) {
      const [key, value] = [queue.next[0], pack(queue.next[1])];
      while (kept < entries.length && entries[kept]!.key < key) add(entries[kept++]!);
      const before = entries[kept]?.key === key ? entries[kept++]!.value : undefined;
      const after = value === REMOVED ? undefined : value;
      if (after !== undefined) add({ key, value });
      if (differences && before !== after) {
        if (differences.push({ key, before, after }) > DIFFERENCES_PER_BATCH)
          differences = undefined;
      }
      if (!queue.advance()) await queue.refill();
    }
    while (kept < entries.length) add(entries[kept++]!);

    if (held?.length && held.at(-1)!.key === lastKey && (isEnded || isLast)) {
      return buffer.addNode(encodeEntries(0, held), held.length);
    }
    return void releaseOwn();
  }

  const successor = await feed(buffer.peek(root) ?? (await loadNode(buffer, root)), true, () => {});
  const edited = successor?.hash ?? (await builder.finish());
  buffer.lastEdit = differences && { from: root, to: edited, differences };
  return edited;
}

/** Checks each batch, makes room for it, and reads the nodes that it touches level by level. */
async function* prepare(buffer: NodeBuffer, root: Hash, edits: Edits) {
  let previous: Bytes | undefined;
  for await (const batch of edits) {
    if (batch.length === 0) continue;
    for (const [key] of batch) {
      if (previous !== undefined && key <= previous) throw new Error('Edits are out of order');
      if (key.length > MAX_KEY_BYTES) {
        throw new VarveError('LIMIT_EXCEEDED', `A key may have at most ${MAX_KEY_BYTES} bytes`);
      }
      previous = key;
    }
    const step = root === EMPTY_ROOT ? batch.length : EDITS_PER_STEP;
    for (let start = 0; start < batch.length; start += step) {
      const part = batch.slice(start, start + step);
      await (buffer.settle()?.then(pace) ?? pace());
      if (part.length > 1 && root !== EMPTY_ROOT) await readLeaves(new Tree(buffer, root), part);
      yield part;
    }
  }
  await buffer.settle();
}

async function readLeaves(tree: Tree, edits: readonly Edit[]): Promise<void> {
  const keys = edits.map(([key]) => key);
  const root = tree.peekRoot();
  // Appended keys all fall in one leaf, which the two ends show.
  const [first, last] = [keys[0]!, keys.at(-1)!].map((key) => root && tree.descend(root, key));
  if (first?.level !== 0 || first !== last) await tree.leavesFor(keys);
}

class EditQueue {
  readonly #batches: AsyncIterator<readonly Edit[], void>;
  #batch: readonly Edit[] = [];
  #position = 0;

  constructor(batches: AsyncIterator<readonly Edit[], void>) {
    this.#batches = batches;
  }

  get next(): Edit | undefined {
    return this.#batch[this.#position];
  }

  /**
   * Moves to the next edit. Returns false at the end of the batch, when `refill` must be called.
   */
  advance(): boolean {
    return ++this.#position < this.#batch.length;
  }

  async refill(): Promise<void> {
    this.#batch = (await this.#batches.next()).value ?? [];
    this.#position = 0;
  }
}
