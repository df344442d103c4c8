/** Finds the nodes and out-of-line values of a tree that some other trees lack. Costs what differs. */
import { pace } from '../../common/pace.ts';
import type { Bytes } from '../../store/bytes.ts';
import { KIND, type Hash } from '../../store/hash.ts';
import { Spool } from '../../store/spool.ts';
import { sizeOfFile } from '../../tree/file-nodes.ts';
import { loadNode, type NodeReader } from '../../tree/node-store.ts';
import { lowerBound, type Node } from '../../tree/node.ts';
import { hasPointer, pointersIn } from '../../tree/out-of-line.ts';
import { EMPTY_ROOT, Tree } from '../../tree/tree.ts';
import { KnownFiles } from './known-files.ts';

/** Few values are read at once, since each may take megabytes. */
const VALUES_PER_READ = 4;

export class NewNodes {
  readonly #nodes: NodeReader;
  /**
   * The hashes that were returned before, for any tree. Their descendants have been handled too.
   */
  readonly #returned = new Spool();

  readonly #knownFiles: KnownFiles;

  /** `theirs` are instance layers that the receiver has. */
  constructor(nodes: NodeReader, theirs: readonly Hash[] = []) {
    this.#nodes = nodes;
    this.#knownFiles = new KnownFiles(nodes, theirs, (pointers) =>
      this.#hold(pointers, (hash) => this.#claim(hash)),
    );
  }

  /** Yields the nodes of `root` that none of `others` has, in batches that may be empty. */
  async *of(root: Hash, others: readonly Hash[]): AsyncGenerator<Node[]> {
    if (root === EMPTY_ROOT || others.includes(root)) return;
    const bases = await this.#nodes.load([...new Set(others)].filter((one) => one !== EMPTY_ROOT));
    const node = await loadNode(this.#nodes, root);
    const isHeld = await this.#isHeld(bases, root, node.level, node.entries().at(-1)!.key);
    if (!isHeld && this.#claim(root)) yield* this.#from([node], bases);
  }

  close(): void {
    this.#returned.clear();
  }

  async *#from(nodes: Node[], bases: readonly Node[]): AsyncGenerator<Node[]> {
    yield nodes;
    for (const node of nodes) {
      if (node.level === 0) {
        yield* this.#valuesOf(node, bases);
        continue;
      }
      const fresh: Hash[] = [];
      for (const [index, { key }] of node.entries().entries()) {
        const child = node.child(index);
        if (await this.#isHeld(bases, child, node.level - 1, key)) continue;
        if (this.#claim(child)) fresh.push(child);
      }
      yield* this.#from(await this.#nodes.load(fresh, true), bases);
    }
    await this.#returned.settle();
    await pace();
  }

  /**
   * Whether one of the trees has this node. Only one place needs checking: the node at the same
   * level on the path to its last key.
   */
  async #isHeld(bases: readonly Node[], hash: Hash, level: number, key: Bytes): Promise<boolean> {
    for (let node of bases) {
      while (node.level > level) {
        const position = lowerBound(node.entries(), key);
        if (position === node.entries().length) break;
        const child = node.child(position);
        if (child === hash) return true;
        if (node.level === level + 1) break;
        node = this.#nodes.peek(child) ?? (await loadNode(this.#nodes, child));
      }
      if (node.hash === hash) return true;
    }
    return false;
  }

  /** Leaves out the parts that the same document has in another of the trees. */
  async *#valuesOf(leaf: Node, bases: readonly Node[]): AsyncGenerator<Node[]> {
    const entries = leaf.entries().filter(({ value }) => hasPointer(value));
    const keys = entries.map(({ key }) => key);
    const olds = await Promise.all(
      bases.map(({ hash }) => new Tree(this.#nodes, hash).getMany(keys)),
    );
    for (const [index, { value }] of entries.entries()) {
      const before = olds.map((values) => values[index] ?? '');
      if (before.includes(value)) continue;
      const held = new Set<Hash>();
      const hold = (hash: Hash) => held.size < held.add(hash).size;
      await this.#hold(before.flatMap(pointersIn), hold);
      yield* this.#parts(pointersIn(value), (hash) => !held.has(hash) && this.#claim(hash));
    }
  }

  async *#parts(pointers: Hash[], isWanted: (hash: Hash) => boolean): AsyncGenerator<Node[]> {
    const waiting = pointers.filter(isWanted);
    while (waiting.length > 0) {
      const parts = await this.#nodes.load(waiting.splice(-VALUES_PER_READ), true);
      for (const { bytes } of parts) {
        if (bytes.startsWith(KIND.file)) await this.#knownFiles.search(sizeOfFile(bytes));
        if (bytes.startsWith(KIND.chunk)) continue;
        for (const hash of pointersIn(bytes)) if (isWanted(hash)) waiting.push(hash);
      }
      await this.#returned.settle();
      yield parts;
    }
  }

  /** Offers `add` all that the pointers lead to, without reading chunks. Returns the bytes that it read. */
  async #hold(pointers: Hash[], add: (hash: Hash) => boolean): Promise<number> {
    let read = 0;
    for (const waiting = pointers.filter(add); waiting.length > 0; await pace()) {
      for (const { bytes } of await this.#nodes.load(waiting.splice(-VALUES_PER_READ), true)) {
        read += bytes.length;
        for (const hash of pointersIn(bytes))
          if (add(hash) && !bytes.startsWith(KIND.chunkList)) waiting.push(hash);
      }
    }
    return read;
  }

  #claim(hash: Hash): boolean {
    if (this.#returned.get(hash) !== undefined) return false;
    this.#returned.set(hash, '');
    return true;
  }
}
