/**
 * Reads what a layer from outside changes against a stored one.
 *
 * This only makes the reading safe. It proves nothing about the layer: that is done by applying the
 * changes to the stored layer, and comparing the root that results.
 */
import { pace } from '../../common/pace.ts';
import { decodeText, encodeText, type Bytes } from '../../store/bytes.ts';
import type { Hash } from '../../store/hash.ts';
import { diffTrees } from '../../tree/diff.ts';
import { UnreadableNodeError, type NodeReader } from '../../tree/node-store.ts';
import { isWellFormed, Node, type Difference } from '../../tree/node.ts';
import { EMPTY_ROOT, Tree } from '../../tree/tree.ts';
import { badPack } from '../errors.ts';
import { isHash } from '../listing.ts';
import type { Quarantine } from '../pack/quarantine.ts';

/** A node from outside may have this size, which is several times that of any honest one. */
const MAX_NODE_BYTES = 64 * 1024;

export type Objects = Pick<Quarantine, 'getObject'>;

export interface ForeignChange extends Difference {
  readonly id: string;
}

/** Yields the changes in the order of their keys. Values are still packed. */
export async function* foreignChanges(
  pack: Objects,
  stored: NodeReader,
  base: Hash,
  root: Hash,
): AsyncGenerator<ForeignChange[]> {
  const nodes = foreignNodes(pack, stored, ({ hash, bytes }) => {
    if (!isWellFormed(bytes, MAX_NODE_BYTES)) throw badPack(`node ${hash} is malformed`);
  });
  // The empty node is valid only as a root, so it bypasses the check for well-formed nodes.
  const foreign = new Tree(root === EMPTY_ROOT ? stored : nodes, root);
  let previous: Bytes | undefined;
  for await (const differences of diffTrees(new Tree(stored, base), foreign)) {
    yield differences.map(({ key, before, after }) => {
      if (previous !== undefined && key <= previous) {
        throw badPack(`the keys of layer ${root} are out of order`);
      }
      previous = key;
      const id = decodeText(key);
      if (encodeText(id) !== key) throw badPack(`a key of layer ${root} is not UTF-8`);
      return { key, id, before, after };
    });
  }
}

/**
 * A reader that looks for a node in the pack and then in this database, but in no other database.
 */
export function foreignNodes(
  pack: Objects,
  stored: NodeReader,
  check?: (node: Node) => void,
): NodeReader {
  async function loadOne(hash: Hash): Promise<Node> {
    const bytes = pack.getObject(hash);
    if (bytes !== undefined) return new Node(hash, bytes);
    if (!isHash(hash)) throw badPack('a pointer is malformed');
    try {
      return (await stored.load([hash], true))[0]!;
    } catch (error) {
      const isMissing = error instanceof UnreadableNodeError && error.fault === 'missing';
      throw isMissing ? badPack(`node ${hash} is missing`, error) : error;
    }
  }
  return {
    cache: stored.cache,
    peek: () => undefined,
    peekChild: () => undefined,
    async load(hashes) {
      const nodes: Node[] = [];
      for (const hash of hashes) {
        const node = await loadOne(hash);
        check?.(node);
        nodes.push(node);
      }
      await pace();
      return nodes;
    },
  };
}
