/**
 * Applies sorted edits to a tree.
 *
 * The old tree is fed to a builder from left to right. A subtree with no edit in it goes in whole
 * when the builder stands at a cut, since it would be cut the same way again; otherwise its entries
 * go in one by one, until a new cut meets an old one. So the result equals a bulk build.
 */
import { VarveError } from '../errors.ts';
import { pace } from '../pace.ts';
import type { Bytes } from '../store/bytes.ts';
import type { Hash } from '../store/hash.ts';
import { Builder } from './builder.ts';
import type { NodeBuffer } from './node-buffer.ts';
import { loadNode } from './node-store.ts';
import type { Node } from './node.ts';
import { MAX_KEY_BYTES, STORED_SHAPE, type Shape } from './shape.ts';
import { EMPTY_ROOT, Tree } from './tree.ts';

/** An empty value removes the key, so no entry has one. */
export type Edit = readonly [key: Bytes, value: Bytes];
export const REMOVED: Bytes = '';

/** Keys must rise strictly, across batches too. */
export type Edits = AsyncIterable<readonly Edit[]> | Iterable<readonly Edit[]>;

export async function editTree(
  buffer: NodeBuffer,
  root: Hash,
  edits: Edits,
  shape: Shape = STORED_SHAPE,
): Promise<Hash> {
  const queue = new EditQueue(prepare(buffer, root, edits));
  await queue.refill();
  if (!queue.next) return root;
  const builder = new Builder(buffer, shape);

  async function feed(node: Node, isLast: boolean): Promise<void> {
    if (node.level === 0) return feedLeaf(node, isLast);
    const entries = node.entries();
    for (let index = 0; index < entries.length; index++) {
      const entry = entries[index]!;
      // Keys past the end of the tree go to its last leaf.
      const last = isLast && index === entries.length - 1;
      const edited = queue.next !== undefined && (last || queue.next[0] <= entry.key);
      if (!edited && builder.isCutBelow(node.level)) builder.add(node.level, entry);
      else
        await feed(
          buffer.peekChild(node, index) ?? (await loadNode(buffer, node.child(index))),
          last,
        );
    }
  }

  async function feedLeaf(leaf: Node, isLast: boolean): Promise<void> {
    const entries = leaf.entries();
    let kept = 0;
    while (queue.next && (isLast || queue.next[0] <= entries.at(-1)!.key)) {
      const [key, value] = queue.next;
      while (kept < entries.length && entries[kept]!.key < key) builder.add(0, entries[kept++]!);
      if (entries[kept]?.key === key) kept++;
      if (value !== REMOVED) builder.add(0, { key, value });
      if (!queue.advance()) await queue.refill();
    }
    while (kept < entries.length) builder.add(0, entries[kept++]!);
  }

  await feed(await loadNode(buffer, root), true);
  return builder.finish();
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
    await buffer.settle();
    await pace();
    if (batch.length > 1 && root !== EMPTY_ROOT) {
      await new Tree(buffer, root).getMany(batch.map(([key]) => key));
    }
    yield batch;
  }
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

  /** False when it is time to `refill`. */
  advance(): boolean {
    return ++this.#position < this.#batch.length;
  }

  async refill(): Promise<void> {
    this.#batch = (await this.#batches.next()).value ?? [];
    this.#position = 0;
  }
}
