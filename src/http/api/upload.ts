/** A body of documents, which may be far larger than memory. */
import { randomUUID } from 'node:crypto';
import { open, rm, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { VarveError } from '../../common/errors.ts';
import type { Limiter } from '../../service/file-formats.ts';
import { bodyChunks, encodingOf, READ_BYTES, unpack } from './body.ts';
import type { Call } from './endpoint.ts';
import { countingAhead } from './upload-count.ts';

/** A larger upload goes to a temporary file. */
const MAX_UPLOAD_IN_MEMORY = 1024 * 1024;

/** A body that has arrived in full, so that no slow client can hold up the write that reads it. */
export interface Upload {
  readonly isEmpty: boolean;
  /** Whether the upload is so large that its write should take the lease rather than risk a retry. */
  readonly isLarge: boolean;
  /** Each call reads the body from its start. */
  chunks(): AsyncIterable<Buffer>;
  /** The share of the body that the latest call of `chunks` has read. */
  readonly shareRead: () => number;
  readonly limited: Limiter;
}

/** A packed body is kept packed, so that a fault near its start is found without unpacking the rest. */
export async function withUpload<T>(
  { request, settings, activity }: Call,
  use: (upload: Upload) => Promise<T>,
): Promise<T> {
  let file: FileHandle | undefined;
  let leave: (() => void) | undefined;
  try {
    const held: Buffer[] = [];
    let size = 0;
    for await (const chunk of bodyChunks(request, settings.limits.uploadBytes, false)) {
      held.push(chunk);
      if ((size += chunk.length) <= MAX_UPLOAD_IN_MEMORY) continue;
      if (size > settings.limits.apiBodyBytes) leave ??= activity.admitTransfer();
      file ??= await openNamelessFile().catch(cannotSpool);
      await file.appendFile(Buffer.concat(held.splice(0))).catch(cannotSpool);
    }
    const progress = { sent: size, read: 0 };
    async function* sent() {
      progress.read = 0;
      for await (const chunk of file ? readFile(file) : held) {
        progress.read += chunk.length;
        yield chunk;
      }
    }
    const encoding = size === 0 ? 'identity' : encodingOf(request);
    let chunks = sent;
    if (encoding !== 'identity') {
      // Errors after the reader has stopped are ignored, because the file may be closed by then.
      const source = () => Readable.from(sent(), { objectMode: false }).on('error', () => {});
      const freeBytes = Math.max(settings.limits.apiBodyBytes, MAX_UPLOAD_IN_MEMORY);
      chunks = () => unpack(source(), encoding, settings.limits.uploadBytes, freeBytes);
      size = await sizeUpTo(chunks(), freeBytes);
      if (size > settings.limits.apiBodyBytes) leave ??= activity.admitTransfer();
    }
    return await use({
      isEmpty: size === 0,
      isLarge: size > MAX_UPLOAD_IN_MEMORY,
      chunks,
      shareRead: () => Math.min(1, progress.read / progress.sent),
      limited: countingAhead(progress),
    });
  } finally {
    leave?.();
    await file?.close();
  }
}

/** The count stops once it has passed `most`. */
async function sizeUpTo(chunks: AsyncIterable<Buffer>, most: number): Promise<number> {
  let size = 0;
  for await (const chunk of chunks) if ((size += chunk.length) > most) break;
  return size;
}

/** The file is unlinked at once, so its space is freed even if the process is killed. */
async function openNamelessFile(): Promise<FileHandle> {
  const path = join(tmpdir(), `varve-upload-${randomUUID()}`);
  const file = await open(path, 'wx+', 0o600);
  await rm(path);
  return file;
}

async function* readFile(file: FileHandle): AsyncGenerator<Buffer> {
  for (let position = 0; ;) {
    const buffer = Buffer.allocUnsafe(READ_BYTES);
    const { bytesRead } = await file.read({ buffer, position }).catch(cannotSpool);
    if (bytesRead === 0) return;
    position += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}

function cannotSpool(cause: unknown): never {
  const { code } = cause as NodeJS.ErrnoException;
  const message = `The upload could not be kept in the server's temporary folder (${code})`;
  throw new VarveError('STORAGE_FAILURE', message, { cause });
}
