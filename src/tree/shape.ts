/**
 * Decides where a tree node ends.
 *
 * Invariant: equal entries give an equal root hash, whatever the edit order. Diff relies on this
 * to skip shared subtrees, so a cut depends only on the level and the entries since the last cut,
 * through whole numbers that a double holds exactly. Changing it changes the format.
 */
import type { Bytes } from '../store/bytes.ts';
import type { Entry } from './node.ts';

export interface NodeSizes {
  readonly min: number;
  /** Nodes average about nine tenths of this. */
  readonly scale: number;
  readonly max: number;
}

export interface Shape {
  readonly leaf: NodeSizes;
  readonly inner: NodeSizes;
}

/** The shape of every stored tree. Tests use smaller ones to reach more levels. */
export const STORED_SHAPE: Shape = {
  leaf: { min: 1024, scale: 4096, max: 8192 },
  inner: { min: 512, scale: 1536, max: 4096 },
};

export const MAX_KEY_BYTES = 4096;

/** Fixed, so that a child's growing count never moves a cut. */
const INNER_VALUE_BYTES = 24;
const DRAWS = 0x10000;

export function entrySize(level: number, { key, value }: Entry): number {
  return key.length + (level === 0 ? value.length : INNER_VALUE_BYTES);
}

/** Whether a node ends with the last of `entries`, which together measure `size`. */
export function endsNode(
  shape: Shape,
  level: number,
  entries: readonly Entry[],
  size: number,
): boolean {
  const { min, scale, max } = level === 0 ? shape.leaf : shape.inner;
  // Nodes with one child would let the tree grow upward forever.
  if (size < min || (level > 0 && entries.length < 2)) return false;
  if (size >= max) return true;
  // The chance rises with the square of the size, which keeps sizes close to the scale.
  const last = entries[entries.length - 1]!;
  const before = size - entrySize(level, last);
  return draw(last.key, level) * cube(scale) < (cube(size) - cube(before)) * DRAWS;
}

const cube = (value: number) => value * value * value;

/** The top 16 bits of FNV-1a over the level and the key, mixed by MurmurHash3's finalizer. */
function draw(key: Bytes, level: number): number {
  let hash = Math.imul(0x811c9dc5 ^ level, 0x01000193);
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash >>> 16;
}
