/**
 * How a node's logical bytes are stored. No identifier depends on this, but it is part of the format.
 *
 *   delta = hash-of-base uint32(start) uint32(end) middle
 *
 * A delta stands for the first `start` bytes of its base, its own middle, and the last `end` bytes
 * of its base. A deflated middle has as its dictionary what comes before that end in the base.
 */
import { promisify } from 'node:util';
import { deflateRaw, deflateRawSync, inflateRawSync, type ZlibOptions } from 'node:zlib';
import { VarveError } from '../common/errors.ts';
import { HASH_BYTES, KIND, type Hash } from './hash.ts';
import type { EncodedNode, KnownNodes, NewNode, StoredNode } from './contract/nodes.ts';

const PLAIN = 0;
const DEFLATED = 1;
const DELTA = 2;
const DEFLATED_DELTA = 3;
/** For SQL: the encodings from this one on are deltas. */
export const FIRST_DELTA = DELTA;

/** Tree nodes are smaller, and on the path of every commit: only large values pay for compression. */
const COMPRESS_FROM_BYTES = 24 * 1024;
const MAX_INFLATED_BYTES = 64 * 1024 * 1024;
/** Inflating takes time, so a node is compressed only if that saves at least this share. */
const LEAST_SAVING = 1 / 8;
const SAMPLE_BYTES = 1024;
const SAMPLING = { level: 1, windowBits: 10, memLevel: 4, chunkSize: 2 * SAMPLE_BYTES };
const DEFLATE_MIDDLE_FROM_BYTES = 48;
const DICTIONARY_BYTES = 32 * 1024;
const OFF_THREAD_FROM_BYTES = 64 * 1024;
const [START_AT, END_AT, MIDDLE_AT] = [HASH_BYTES, HASH_BYTES + 4, HASH_BYTES + 8];
const MAX_READ_ATTEMPTS = 3;
/** A delta is slower to read, so it must be this much smaller than the whole node. */
export const DELTA_SHARE = 3 / 4;

export class DamagedNodeError extends VarveError {
  readonly hash: Hash;

  constructor(hash: Hash, why: string, cause?: unknown) {
    super('STORAGE_FAILURE', `Node ${hash} is damaged: ${why}`, { cause });
    this.hash = hash;
  }
}

/** Most large files are compressed already, and deflating all of such a chunk would be slow and in vain. */
function mayShrink(bytes: Buffer): boolean {
  if (bytes[0] !== KIND.chunk.charCodeAt(0)) return true;
  const sample = bytes.subarray(-SAMPLE_BYTES);
  return deflateRawSync(sample, SAMPLING).length <= sample.length * (1 - LEAST_SAVING);
}

/** Encodes a node for a write. It favours speed, since a collection compacts it later. */
export function encodeNode(bytes: Buffer): EncodedNode {
  if (bytes.length >= COMPRESS_FROM_BYTES && mayShrink(bytes)) {
    const deflated = deflateRawSync(bytes, { level: 1 });
    if (deflated.length < bytes.length) return { encoding: DEFLATED, bytes: deflated };
  }
  return { encoding: PLAIN, bytes };
}

/** One node in 16 stays whole, so that a chain of deltas is that long on average. */
export const staysWhole = (hash: Hash): boolean => hash.startsWith('0');

/** Encodes a node for a write as a delta against the one that it replaces, if that pays. */
export function encodeReplacement({ hash, bytes, replaces }: NewNode): EncodedNode | undefined {
  if (!replaces || staysWhole(hash)) return undefined;
  const { header, middle } = compare(bytes, replaces);
  if (MIDDLE_AT + middle.length > bytes.length * DELTA_SHARE) return undefined;
  return { encoding: DELTA, bytes: Buffer.concat([header, middle]) };
}

export const isPlain = ({ encoding }: Pick<EncodedNode, 'encoding'>): boolean => encoding === PLAIN;

/** The hash of a delta's base. Undefined if the node is not a delta. */
export const baseOf = ({ encoding, bytes }: EncodedNode): Hash | undefined =>
  encoding === DELTA || encoding === DEFLATED_DELTA
    ? (bytes.toString('hex', 0, HASH_BYTES) as Hash)
    : undefined;

/** The smallest form that needs no other node. */
export async function encodeWhole(bytes: Buffer): Promise<EncodedNode> {
  const deflated = await deflate(bytes, {});
  return deflated ? { encoding: DEFLATED, bytes: deflated } : { encoding: PLAIN, bytes };
}

export async function encodeDelta(bytes: Buffer, base: StoredNode): Promise<EncodedNode> {
  const { header, middle, end } = compare(bytes, base);
  const deflated =
    middle.length >= DEFLATE_MIDDLE_FROM_BYTES &&
    (await deflate(middle, dictionaryOf(base.bytes, end)));
  return {
    encoding: deflated ? DEFLATED_DELTA : DELTA,
    bytes: Buffer.concat([header, deflated || middle]),
  };
}

/** The parts of a delta. */
function compare(bytes: Buffer, base: StoredNode) {
  const [from, most] = [base.bytes, Math.min(bytes.length, base.bytes.length)];
  let start = 0;
  let end = 0;
  while (start < most && bytes[start] === from[start]) start++;
  while (start + end < most && bytes[bytes.length - 1 - end] === from[from.length - 1 - end]) end++;

  const header = Buffer.allocUnsafe(MIDDLE_AT);
  header.write(base.hash, 'hex');
  header.writeUInt32BE(start, START_AT);
  header.writeUInt32BE(end, END_AT);
  return { header, middle: bytes.subarray(start, bytes.length - end), end };
}

/** `base` has the logical bytes of a delta's base. The result is not checked against the hash. */
export function decodeNode(hash: Hash, { encoding, bytes }: EncodedNode, base?: Buffer): Buffer {
  if (encoding === PLAIN) return bytes;
  if (encoding !== DEFLATED && !base) {
    throw new DamagedNodeError(hash, `it has the unknown encoding ${encoding}`);
  }
  try {
    if (!base) return inflate(bytes, {});
    const [start, end] = [bytes.readUInt32BE(START_AT), bytes.readUInt32BE(END_AT)];
    const middle = bytes.subarray(MIDDLE_AT);
    return Buffer.concat([
      base.subarray(0, start),
      encoding === DELTA ? middle : inflate(middle, dictionaryOf(base, end)),
      base.subarray(base.length - end),
    ]);
  } catch (cause) {
    throw new DamagedNodeError(hash, 'it cannot be decompressed', cause);
  }
}

export type ReadEncoded = (hashes: readonly Hash[]) => Promise<(EncodedNode | undefined)[]>;

/**
 * `readNodes` for any engine, with one read per link of the longest chain of deltas. A collection
 * may turn a chain around or remove a base between two reads, so a broken chain is read again.
 */
export async function decodeNodes(
  hashes: readonly Hash[],
  read: ReadEncoded,
  known?: KnownNodes,
): Promise<(Buffer | undefined)[]> {
  for (let attempt = 1; ; attempt++) {
    const { rows, decoded } = await readWithBases(hashes, read, known);
    try {
      const nodes = hashes.map((hash) => rows.get(hash) && decodeChain(hash, rows, decoded));
      if (known?.set) for (const [hash, bytes] of decoded) known.set(hash, bytes);
      return nodes;
    } catch (error) {
      if (attempt === MAX_READ_ATTEMPTS) throw error;
    }
  }
}

/** As `decodeNodes`, within a transaction that reads without waiting. */
export function decodeNodeNow(hash: Hash, read: (hash: Hash) => EncodedNode | undefined): Buffer {
  const rows = new Map<Hash, EncodedNode | undefined>();
  for (let next: Hash | undefined = hash; next && !rows.has(next);) {
    const row = read(next);
    rows.set(next, row);
    next = row && baseOf(row);
  }
  return decodeChain(hash, rows, new Map());
}

async function readWithBases(hashes: readonly Hash[], read: ReadEncoded, known?: KnownNodes) {
  const rows = new Map<Hash, EncodedNode | undefined>();
  const decoded = new Map<Hash, Buffer>();
  for (let wanted = hashes; wanted.length > 0;) {
    const found = await read(wanted);
    wanted.forEach((hash, index) => rows.set(hash, found[index]));
    const bases = new Set(found.map((row) => row && baseOf(row)));
    wanted = [...bases].filter((base): base is Hash => {
      if (!base || rows.has(base)) return false;
      const bytes = known?.get(base);
      if (bytes) decoded.set(base, bytes);
      return !bytes;
    });
  }
  return { rows, decoded };
}

function decodeChain(
  hash: Hash,
  rows: ReadonlyMap<Hash, EncodedNode | undefined>,
  decoded: Map<Hash, Buffer>,
): Buffer {
  const chain: Hash[] = [];
  let next: Hash | undefined = hash;
  for (; next && !decoded.has(next); next = baseOf(rows.get(next)!)) {
    if (!rows.get(next)) throw new DamagedNodeError(hash, `its base ${next} is missing`);
    if (chain.push(next) > rows.size) throw new DamagedNodeError(hash, 'its bases form a circle');
  }
  let bytes = next && decoded.get(next);
  for (const link of chain.reverse()) {
    decoded.set(link, (bytes = decodeNode(link, rows.get(link)!, bytes)));
  }
  return bytes!;
}

function dictionaryOf(base: Buffer, end: number): ZlibOptions {
  const before = base.length - end;
  return before > 0
    ? { dictionary: base.subarray(Math.max(0, before - DICTIONARY_BYTES), before) }
    : {};
}

const deflateOffThread = promisify(deflateRaw);

/** Undefined if compression saves too little. */
async function deflate(bytes: Buffer, options: ZlibOptions): Promise<Buffer | undefined> {
  const deflated =
    bytes.length < OFF_THREAD_FROM_BYTES
      ? deflateRawSync(bytes, options)
      : await deflateOffThread(bytes, options);
  return deflated.length <= bytes.length * (1 - LEAST_SAVING) ? deflated : undefined;
}

const inflate = (bytes: Buffer, options: ZlibOptions) =>
  inflateRawSync(bytes, { ...options, maxOutputLength: MAX_INFLATED_BYTES });
