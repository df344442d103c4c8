/**
 * A pack's outer form: any number of frames, compressed in blocks. Changing it changes the format.
 *
 *   pack  = "VARVEPACK" version block*
 *   block = uint32(length) deflate(frame*) check
 *   frame = uint32(length) bytes
 *
 * A check is the start of the SHA-256 of the check before it and the block's compressed bytes, so
 * damage shows before a block is opened. The pack ends with the first frame of no bytes.
 *
 * A reader refuses a pack that expands too far. So that very repetitive data can still be sent, a
 * writer pads its blocks to stay within that ratio.
 */
import { createHash } from 'node:crypto';
import { promisify } from 'node:util';
import { deflateRaw, inflateRaw } from 'node:zlib';
import { VarveError } from '../../common/errors.ts';
import { MAX_EXPANSION, tooCompressed } from '../../common/expansion.ts';
import { badPack } from '../errors.ts';

export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** Version 2 adds files. A pack without them is written as version 1, which earlier releases read. */
export const PACK_VERSION = 2;
const MAX_FRAME_BYTES = 32 * 1024 * 1024;

/** A kind of file that is made of such blocks. */
export interface Container {
  readonly magic: string;
  /** The version that is written. All earlier ones are read too. */
  readonly version: number;
  readonly name: string;
  readonly refuse: (why: string, cause?: unknown) => Error;
  /** Whether it comes from strangers, so that its expansion is limited. */
  readonly isForeign?: boolean;
}

export const PACK: Container = {
  magic: 'VARVEPACK',
  version: PACK_VERSION,
  name: 'pack or bundle',
  refuse: badPack,
  isForeign: true,
};
const startOf = ({ magic, version }: Container) =>
  Buffer.concat([Buffer.from(magic), Buffer.of(version)]);

const LENGTH_BYTES = 4;
const CHECK_BYTES = 16;
/** A block ends with the frame that takes it past this. */
const BLOCK_BYTES = 256 * 1024;
const MAX_BLOCK_BYTES = MAX_FRAME_BYTES + 2 * BLOCK_BYTES;
/** A block also ends after this long, even an empty one, so that the reader does not time out. */
const BLOCK_MS = 1000;

/** Up to this size, a pack may expand as far as it likes. */
const FREE_BYTES = 32 * 1024 * 1024;
/** A frame takes work however short it is, so it counts as at least this long. */
const LEAST_FRAME_BYTES = 2048;
/** An empty stored block in the deflate format, which adds size but no content. */
const PADDING = Buffer.of(0, 0, 0, 0xff, 0xff);

/**
 * Returns a function that is given each block's frames in turn, and returns the smallest compressed
 * size that the pack may have so far.
 */
function leastSizes({ isForeign }: Container) {
  let expanded = 0;
  return (frames: readonly Buffer[]): number => {
    for (const { length } of frames) expanded += Math.max(length, LEAST_FRAME_BYTES);
    return isForeign && expanded > FREE_BYTES ? expanded / MAX_EXPANSION : 0;
  };
}

const paddingOf = (bytes: number) =>
  Buffer.alloc(Math.max(0, Math.ceil(bytes / PADDING.length)) * PADDING.length, PADDING);

const [compress, expand] = [promisify(deflateRaw), promisify(inflateRaw)];

const checkOf = (previous: Buffer, compressed: Buffer) =>
  createHash('sha256').update(previous).update(compressed).digest().subarray(0, CHECK_BYTES);

function lengthOf({ length }: Buffer): Buffer {
  const bytes = Buffer.alloc(LENGTH_BYTES);
  bytes.writeUInt32BE(length);
  return bytes;
}

/**
 * Takes frames in batches, which may be empty. Asks for more only as its own bytes are taken.
 * `versionOf` is called when the first block is ready.
 */
export async function* writeBlocks(
  batches: AsyncIterable<readonly Buffer[]> | Iterable<readonly Buffer[]>,
  container = PACK,
  versionOf = () => container.version,
): AsyncGenerator<Buffer> {
  let check: Buffer | undefined;
  let [held, heldBytes, startedAt] = [[] as Buffer[], 0, performance.now()];
  const leastSize = leastSizes(container);
  let size = 0;
  async function seal(): Promise<Buffer> {
    const framed = Buffer.concat(held.flatMap((frame) => [lengthOf(frame), frame]));
    const deflated = await compress(framed, { level: 3 });
    const missing = leastSize(held) - size - deflated.length;
    const compressed = Buffer.concat([paddingOf(missing), deflated]);
    size += compressed.length;
    const start = check ? [] : [startOf({ ...container, version: versionOf() })];
    check = checkOf(check ?? start[0]!, compressed);
    [held, heldBytes, startedAt] = [[], 0, performance.now()];
    return Buffer.concat([...start, lengthOf(compressed), compressed, check]);
  }

  for await (const frames of batches) {
    for (const frame of frames) {
      if (frame.length > MAX_FRAME_BYTES) {
        const message = `A commit's record may take ${MAX_FRAME_BYTES} bytes in a pack`;
        throw new VarveError('LIMIT_EXCEEDED', message);
      }
      held.push(frame);
      heldBytes += LENGTH_BYTES + frame.length;
      if (heldBytes >= BLOCK_BYTES) yield await seal();
    }
    if (performance.now() - startedAt > BLOCK_MS) yield await seal();
  }
  held.push(Buffer.alloc(0));
  yield await seal();
}

export interface Block {
  readonly frames: readonly Buffer[];
  /** How much of the pack has been read. */
  readonly bytes: number;
}

/** Ends without an error only if the pack is whole. `maxBytes` bounds it, compressed or not. */
export async function* readBlocks(
  chunks: Chunks,
  maxBytes: number,
  container = PACK,
): AsyncGenerator<Block> {
  const { refuse } = container;
  const input = new Input(chunks, refuse);
  try {
    let check: Buffer = startOf({ ...container, version: await readStart(input, container) });
    const leastSize = leastSizes(container);
    for (let expandedBytes = 0, isLast = false; !isLast;) {
      const length = (await input.take(LENGTH_BYTES)).readUInt32BE();
      const damaged = (cause?: unknown) =>
        refuse(`it is damaged before byte ${input.taken}`, cause);
      if (length > MAX_BLOCK_BYTES) throw damaged();
      const compressed = await input.take(length);
      check = checkOf(check, compressed);
      if (!check.equals(await input.take(CHECK_BYTES))) throw damaged();

      const expanded = await expand(compressed, { maxOutputLength: MAX_BLOCK_BYTES }).catch(
        (cause: unknown) => Promise.reject(damaged(cause)),
      );
      expandedBytes += expanded.length;
      if (Math.max(expandedBytes, input.taken) > maxBytes) {
        throw new VarveError('LIMIT_EXCEEDED', `A pack may hold at most ${maxBytes} bytes`);
      }
      const frames = splitFrames(expanded, container);
      if (input.taken < leastSize(frames))
        throw tooCompressed('The pack', 'Varve writes none such');
      isLast = frames.at(-1)?.length === 0;
      yield { frames: isLast ? frames.slice(0, -1) : frames, bytes: input.taken };
    }
    if (await input.has(1)) throw refuse(`it goes on after its end, at byte ${input.taken}`);
  } finally {
    await input.close();
  }
}

/** Returns the version that the file has. */
async function readStart(input: Input, { magic, version, name, refuse }: Container) {
  if (
    !(await input.has(magic.length + 1)) ||
    !Buffer.from(magic).equals(await input.take(magic.length))
  ) {
    throw refuse(`it does not start as a Varve ${name} does`);
  }
  const [found] = await input.take(1);
  if (!found || found > version) {
    throw refuse(
      `it has version ${found}, but this Varve reads ${version > 1 ? 'up to ' : ''}version ${version}`,
    );
  }
  return found;
}

function splitFrames(block: Buffer, { refuse }: Container): Buffer[] {
  const frames: Buffer[] = [];
  for (let at = 0; at < block.length;) {
    const start = at + LENGTH_BYTES;
    const isInPlace = at <= BLOCK_BYTES && start <= block.length && frames.at(-1)?.length !== 0;
    at = isInPlace ? start + block.readUInt32BE(at) : Infinity;
    if (at > block.length) throw refuse('a frame does not fit its block');
    frames.push(block.subarray(start, at));
  }
  return frames;
}

/** Hands out exact numbers of bytes, however they were cut on their way. */
class Input {
  taken = 0;
  readonly #chunks: AsyncIterator<Uint8Array> | Iterator<Uint8Array>;
  readonly #refuse: Container['refuse'];
  #held: Uint8Array[] = [];
  #heldBytes = 0;

  constructor(chunks: Chunks, refuse: Container['refuse']) {
    this.#refuse = refuse;
    this.#chunks =
      Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
  }

  async has(count: number): Promise<boolean> {
    while (this.#heldBytes < count) {
      const next = await this.#chunks.next();
      if (next.done) return false;
      if (!(next.value instanceof Uint8Array)) throw this.#refuse('it must be given as bytes');
      this.#held.push(next.value);
      this.#heldBytes += next.value.length;
    }
    return true;
  }

  async take(count: number): Promise<Buffer> {
    if (!(await this.has(count))) {
      throw this.#refuse(`it is cut off after ${this.taken + this.#heldBytes} bytes`);
    }
    const [only] = this.#held;
    const all =
      only && this.#held.length === 1
        ? Buffer.from(only.buffer, only.byteOffset, only.length)
        : Buffer.concat(this.#held);
    this.#held = [all.subarray(count)];
    this.#heldBytes -= count;
    this.taken += count;
    return all.subarray(0, count);
  }

  async close(): Promise<void> {
    await this.#chunks.return?.();
  }
}
