/** A file that is compressed with gzip is known by its first bytes, and unpacked as it is read. */
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { VarveError } from '../common/errors.ts';
import { limitExceeded, type Limits } from '../common/limits.ts';

const CHUNK_BYTES = 64 * 1024;

export const withoutGzipEnding = (path: string): string => path.replace(/\.gz$/i, '');

export async function* unzipped(content: AsyncIterable<Uint8Array>, limits: Limits) {
  await using chunks = (async function* () {
    yield* content;
  })();
  const { value: first } = await chunks.next();
  if (!first) return;
  async function* all() {
    yield first!;
    yield* chunks;
  }
  if (first[0] !== 0x1f || first[1] !== 0x8b) return yield* all();

  const gunzip = createGunzip({ chunkSize: CHUNK_BYTES });
  // A failure also ends the reading below.
  const fed = pipeline(all, gunzip).catch(() => {});
  let size = 0;
  try {
    for await (const chunk of gunzip as AsyncIterable<Buffer>) {
      if ((size += chunk.length) > limits.uploadBytes) throw limitExceeded(limits, 'uploadBytes');
      yield chunk;
    }
  } catch (cause) {
    if (cause instanceof VarveError) throw cause;
    const message = `The file is compressed with gzip, but is damaged: ${(cause as Error).message}`;
    throw new VarveError('BAD_INPUT', message, { cause });
  } finally {
    await fed;
  }
}
