/** Questions about a tree's nodes that its inner levels answer, without reading any leaf. */
import { pace } from '../common/pace.ts';
import type { Hash } from '../store/hash.ts';
import { loadNode } from './node-store.ts';
import type { Node } from './node.ts';
import type { Tree } from './tree.ts';

const childrenOf = (nodes: readonly Node[]) =>
  nodes.flatMap((node) => node.entries().map((_, index) => node.child(index)));

/** How many leaves only one of two trees has. Gives up with Infinity once it is past `limit`. */
export async function leavesApart(a: Tree, b: Tree, limit: number): Promise<number> {
  const side = async (tree: Tree) => {
    const { level } = await loadNode(tree.nodes, tree.root);
    return { tree, level, hashes: [tree.root] };
  };
  const [left, right] = [await side(a), await side(b)];
  for (;;) {
    const [inLeft, inRight] = [new Set(left.hashes), new Set(right.hashes)];
    left.hashes = left.hashes.filter((hash) => !inRight.has(hash));
    right.hashes = right.hashes.filter((hash) => !inLeft.has(hash));
    const apart = left.hashes.length + right.hashes.length;
    if (apart > limit) return Infinity;

    const level = Math.max(left.level, right.level);
    if (level === 0) return apart;
    for (const one of [left, right].filter((candidate) => candidate.level === level)) {
      one.hashes = childrenOf(await one.tree.nodes.load(one.hashes));
      one.level--;
    }
  }
}

/** Adds the hash of every node of `tree` to `reached`, skipping subtrees that are in it already. */
export async function markNodes(tree: Tree, reached: Set<Hash>): Promise<void> {
  async function visit(node: Node): Promise<void> {
    const fresh = childrenOf([node]).filter((hash) => !reached.has(hash));
    for (const hash of fresh) reached.add(hash);
    if (node.level === 1) return pace();
    for (const child of await tree.nodes.load(fresh)) await visit(child);
  }
  if (reached.has(tree.root)) return;
  reached.add(tree.root);
  const root = await loadNode(tree.nodes, tree.root);
  if (root.level > 0) await visit(root);
}
