/**
 * Reads what a layer from outside changes against a stored one.
 *
 * This only makes the reading safe. It proves nothing about the layer: that is done by applying the
 * changes to the stored layer, and comparing the root that results.
 */
import { requireParsable } from '../../json/footprint.ts';
import { parseJson } from '../../json/parse.ts';
import { MAX_JSON_DEPTH, type Json } from '../../json/value.ts';
import { pace } from '../../pace.ts';
import { decodeText, encodeText, type Bytes } from '../../store/bytes.ts';
import { KIND, type Hash } from '../../store/hash.ts';
import { diffTrees } from '../../tree/diff.ts';
import { UnreadableNodeError, type NodeReader } from '../../tree/node-store.ts';
import { isWellFormed, Node } from '../../tree/node.ts';
import {
  hasPointer,
  MAX_VALUE_BYTES,
  OversizedValueError,
  unpackValues,
} from '../../tree/out-of-line.ts';
import { EMPTY_ROOT, Tree } from '../../tree/tree.ts';
import { badPack } from '../errors.ts';
import { isHash } from '../listing.ts';
import type { Quarantine } from '../pack/quarantine.ts';

/** A stored body may nest deeper than the input that it was made from. */
export const MAX_STORED_DEPTH = 4 * MAX_JSON_DEPTH;
/** Several times what the cuts of a tree let a node reach. */
const MAX_NODE_BYTES = 64 * 1024;
const BATCH_BYTES = 1024 * 1024;

export type Objects = Pick<Quarantine, 'getObject'>;

export interface ForeignChange {
  readonly key: Bytes;
  readonly id: string;
  /** Undefined if it is removed. */
  readonly value: Json | undefined;
  /** The length of the value's text. */
  readonly size: number;
}

/** In the order of keys. */
export async function* foreignChanges(
  pack: Objects,
  stored: NodeReader,
  base: Hash,
  root: Hash,
): AsyncGenerator<ForeignChange[]> {
  const nodes = reader(pack, stored, ({ hash, bytes }) => {
    if (!isWellFormed(bytes, MAX_NODE_BYTES)) throw badPack(`node ${hash} is malformed`);
  });
  // The empty node is fit to be a root, but nothing else.
  const foreign = new Tree(root === EMPTY_ROOT ? stored : nodes, root);
  let previous: Bytes | undefined;
  for await (const differences of diffTrees(new Tree(stored, base), foreign)) {
    let [batch, batchBytes] = [[] as ForeignChange[], 0];
    for (const { key, after } of differences) {
      if (previous !== undefined && key <= previous) {
        throw badPack(`the keys of layer ${root} are out of order`);
      }
      previous = key;
      const id = decodeText(key);
      if (encodeText(id) !== key) throw badPack(`a key of layer ${root} is not UTF-8`);
      const text = after && hasPointer(after) ? await unpack(pack, stored, after) : after;
      const size = text?.length ?? 0;
      batch.push({ key, id, size, value: text === undefined ? undefined : parse(id, text) });
      if ((batchBytes += size) < BATCH_BYTES) continue;
      yield batch;
      [batch, batchBytes] = [[], 0];
    }
    yield batch;
  }
}

function parse(id: string, text: Bytes): Json {
  requireParsable(text, 'stored');
  try {
    return parseJson(decodeText(text), { maxDepth: MAX_STORED_DEPTH });
  } catch (cause) {
    throw badPack(`${JSON.stringify(id)} is not stored as JSON`, cause);
  }
}

/** A few pointers can stand for any amount of text, so both its size and their depth are bounded. */
async function unpack(pack: Objects, stored: NodeReader, packed: Bytes): Promise<Bytes> {
  const tooLarge = () => badPack(`a value passes ${MAX_VALUE_BYTES} bytes, or nests too deeply`);
  let [size, depth] = [0, 0];
  const values = reader(pack, stored, ({ hash, bytes }) => {
    if (!bytes.startsWith(KIND.value)) throw badPack(`${hash} is not a value`);
    if ((size += bytes.length) > 2 * MAX_VALUE_BYTES) throw tooLarge();
  });
  const load = (hashes: readonly Hash[]) =>
    ++depth > MAX_STORED_DEPTH ? Promise.reject(tooLarge()) : values.load(hashes);
  try {
    return (await unpackValues({ load }, [packed]))[0]!;
  } catch (error) {
    throw error instanceof OversizedValueError ? tooLarge() : error;
  }
}

/** Looks in the pack, then in this database, and nowhere else. */
function reader(pack: Objects, stored: NodeReader, check: (node: Node) => void): NodeReader {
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
        check(node);
        nodes.push(node);
      }
      await pace();
      return nodes;
    },
  };
}
