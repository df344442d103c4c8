/** How a node's logical bytes are stored. No identifier depends on this. */
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { VarveError } from '../errors.ts';
import type { Hash } from './hash.ts';

/** Tag 2 is reserved for a delta, whose bytes start with the hash of its base. */
const PLAIN = 0;
const DEFLATED = 1;

/** Tree nodes are smaller, and on the path of every commit: only large values pay for compression. */
const COMPRESS_FROM_BYTES = 24 * 1024;
const MAX_INFLATED_BYTES = 64 * 1024 * 1024;

export interface EncodedNode {
  readonly encoding: number;
  readonly bytes: Buffer;
}

export function encodeNode(bytes: Buffer): EncodedNode {
  if (bytes.length >= COMPRESS_FROM_BYTES) {
    const deflated = deflateRawSync(bytes, { level: 1 });
    if (deflated.length < bytes.length) return { encoding: DEFLATED, bytes: deflated };
  }
  return { encoding: PLAIN, bytes };
}

export function decodeNode(hash: Hash, { encoding, bytes }: EncodedNode): Buffer {
  if (encoding === PLAIN) return bytes;
  if (encoding !== DEFLATED) {
    throw new VarveError('STORAGE_FAILURE', `Node ${hash} has the unknown encoding ${encoding}`);
  }
  try {
    return inflateRawSync(bytes, { maxOutputLength: MAX_INFLATED_BYTES });
  } catch (cause) {
    throw new VarveError('STORAGE_FAILURE', `Node ${hash} is damaged`, { cause });
  }
}
