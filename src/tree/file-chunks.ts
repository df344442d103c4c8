/**
 * Cuts a file's bytes into chunks where the content says, with the gear hash of FastCDC (Xia et al.,
 * 2016).
 *
 * Invariant: equal bytes give equal chunks, however they arrive. A cut depends on the 32 bytes before
 * it and on the last cut, so an edit changes only the chunks near it. Changing this changes the format.
 */
import { hash } from 'node:crypto';

const MIN_CHUNK_BYTES = 16 * 1024;
const MAX_CHUNK_BYTES = 128 * 1024;
/** A chunk ends where this many top bits of the hash are zero, which makes the average 48 KB. */
const CUT_BITS = 15;

const GEAR = Int32Array.from({ length: 256 }, (_, byte) =>
  hash('sha256', Uint8Array.of(byte), 'buffer').readInt32BE(),
);

export type ByteSource = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** Each chunk is valid only until the next is asked for. */
export async function* cutChunks(source: ByteSource): AsyncGenerator<Buffer> {
  const window = Buffer.allocUnsafe(MAX_CHUNK_BYTES);
  let filled = 0;
  function* takeChunk() {
    const end = endOfChunk(window, filled);
    yield window.subarray(0, end);
    window.copyWithin(0, end, filled);
    filled -= end;
  }

  for await (const bytes of source) {
    for (let at = 0; at < bytes.length;) {
      const part = bytes.subarray(at, at + window.length - filled);
      window.set(part, filled);
      at += part.length;
      filled += part.length;
      if (filled === window.length) yield* takeChunk();
    }
  }
  while (filled > 0) yield* takeChunk();
}

function endOfChunk(bytes: Buffer, length: number): number {
  for (let at = MIN_CHUNK_BYTES, rolling = 0; at < length; at++) {
    rolling = ((rolling << 1) + GEAR[bytes[at]!]!) | 0;
    if (rolling >>> (32 - CUT_BITS) === 0) return at + 1;
  }
  return length;
}
