/** Reads the body of a request: unpacked, limited in size, and whole or not at all. */
import { isUtf8 } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import { open, rm, type FileHandle } from 'node:fs/promises';
import type { IncomingMessage } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { finished, PassThrough, Readable, type Transform } from 'node:stream';
import { createGunzip, createInflate } from 'node:zlib';
import { DetailedError, withDetail } from '../../detailed-error.ts';
import { VarveError } from '../../errors.ts';
import { requireParsable } from '../../json/footprint.ts';
import { parseJson } from '../../json/parse.ts';
import type { Json } from '../../json/value.ts';
import { hasBufferRoom, MemoryShortageError } from '../../memory.ts';
import { show } from '../../model/report.ts';
import type { Call } from './endpoint.ts';

/** A larger upload goes to a temporary file. */
const MAX_UPLOAD_IN_MEMORY = 1024 * 1024;
const READ_BYTES = 64 * 1024;

const UNPACKERS = new Map<string, (options: { chunkSize: number }) => Transform>([
  ['identity', () => new PassThrough()],
  ['gzip', createGunzip],
  ['x-gzip', createGunzip],
  ['deflate', createInflate],
]);

/** Lower case, without parameters such as `charset`. */
export const mediaTypeOf = ({ headers }: IncomingMessage): string | undefined =>
  headers['content-type']?.split(';', 1)[0]!.trim().toLowerCase() || undefined;

/** Chunks are read only as they are asked for. Throws if the body breaks off or passes `maxBytes`. */
export async function* bodyChunks(request: IncomingMessage, maxBytes: number, isUnpacked = true) {
  const { 'content-length': length, 'transfer-encoding': transfer } = request.headers;
  if (transfer === undefined && Number(length ?? 0) === 0) return;
  if (Number(length) > maxBytes) throw tooLarge(maxBytes);
  const encoding = encodingOf(request);
  try {
    yield* unpack(request, isUnpacked ? encoding : 'identity', maxBytes);
  } finally {
    // The rest is dropped, since many clients read no answer until they have sent everything.
    request.resume();
  }
}

function encodingOf({ headers }: IncomingMessage): string {
  const encoding = headers['content-encoding']?.trim().toLowerCase() || 'identity';
  if (UNPACKERS.has(encoding)) return encoding;
  const message = `The Content-Encoding ${show(encoding)} is not supported; use gzip or deflate`;
  throw new VarveError('BAD_INPUT', message);
}

async function* unpack(source: Readable, encoding: string, maxBytes: number) {
  const unpacked = UNPACKERS.get(encoding)!({ chunkSize: READ_BYTES });
  const unwatch = finished(source, (error) => {
    if (error instanceof VarveError) unpacked.destroy(error);
    else if (error) unpacked.destroy(new VarveError('BAD_INPUT', 'The request broke off'));
  });
  try {
    let size = 0;
    for await (const chunk of source.pipe(unpacked) as AsyncIterable<Buffer>) {
      if ((size += chunk.length) > maxBytes) throw tooLarge(maxBytes);
      if (!hasBufferRoom(size)) throw new MemoryShortageError();
      yield chunk;
    }
  } catch (cause) {
    if (cause instanceof VarveError) throw cause;
    throw new VarveError('BAD_INPUT', `The body is not valid ${encoding} data`, { cause });
  } finally {
    unwatch();
    source.unpipe(unpacked);
  }
}

function tooLarge(limit: number): VarveError {
  const message = `The body of this request may have ${limit} bytes, once unpacked`;
  return new DetailedError('LIMIT_EXCEEDED', message, { reason: 'body_too_large', limit });
}

export async function readBytes(request: IncomingMessage, maxBytes: number) {
  const chunks: Buffer[] = [];
  for await (const chunk of bodyChunks(request, maxBytes)) chunks.push(chunk);
  return Buffer.concat(chunks);
}

/** Undefined if there is no body. */
export async function readJson(
  request: IncomingMessage,
  maxBytes: number,
  parse: (text: string) => Json = parseJson,
): Promise<Json | undefined> {
  const bytes = await readBytes(request, maxBytes);
  if (bytes.length === 0) return undefined;
  requireJsonType(request);
  return parseJsonBytes(bytes, parse);
}

export function parseJsonBytes(bytes: Buffer, parse: (text: string) => Json = parseJson): Json {
  try {
    if (!isUtf8(bytes)) throw new VarveError('BAD_INPUT', 'The body is not UTF-8 text');
    const text = bytes.toString();
    requireParsable(text);
    return parse(text);
  } catch (error) {
    throw asInvalidJson(error);
  }
}

export const asInvalidJson = (error: unknown): unknown =>
  withDetail(error, 'BAD_INPUT', { reason: 'invalid_json' });

export function requireJsonType(request: IncomingMessage): void {
  const type = mediaTypeOf(request);
  // The JavaScript client labels some JSON as `form-data`.
  if (type === 'application/json' || type === 'application/form-data') return;
  // What `curl -d` sends. A web page can too, without asking first, but then there is an Origin.
  if (type === 'application/x-www-form-urlencoded' && request.headers.origin === undefined) return;
  const [reason, found] =
    type === undefined ? ['missing_content_type', 'none'] : ['bad_content_type', show(type)];
  const message = `The body needs the Content-Type application/json, but has ${found}`;
  throw new DetailedError('BAD_INPUT', message, { reason });
}

/** A body that has arrived in full, so that no slow client can hold up the write that reads it. */
export interface Upload {
  readonly isEmpty: boolean;
  /** Whether it is too large to be read twice lightly. */
  readonly isLarge: boolean;
  /** From the start, each time. */
  chunks(): AsyncIterable<Buffer> | Iterable<Buffer>;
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
    for await (const chunk of bodyChunks(request, settings.maxUploadBytes, false)) {
      held.push(chunk);
      if ((size += chunk.length) <= MAX_UPLOAD_IN_MEMORY) continue;
      if (size > settings.maxBodyBytes) leave ??= activity.admitTransfer();
      file ??= await openNamelessFile().catch(cannotSpool);
      await file.appendFile(Buffer.concat(held.splice(0))).catch(cannotSpool);
    }
    const sent = () => (file ? readFile(file) : held);
    const encoding = size === 0 ? 'identity' : encodingOf(request);
    let chunks = sent;
    if (encoding !== 'identity') {
      // Nobody listens once the reader has left, and by then the file may be closed.
      const source = () => Readable.from(sent(), { objectMode: false }).on('error', () => {});
      chunks = () => unpack(source(), encoding, settings.maxUploadBytes);
      size = await sizeUpTo(chunks(), Math.max(settings.maxBodyBytes, MAX_UPLOAD_IN_MEMORY));
      if (size > settings.maxBodyBytes) leave ??= activity.admitTransfer();
    }
    return await use({ isEmpty: size === 0, isLarge: size > MAX_UPLOAD_IN_MEMORY, chunks });
  } finally {
    leave?.();
    await file?.close();
  }
}

/** It stops counting once it is past `most`. */
async function sizeUpTo(chunks: ReturnType<Upload['chunks']>, most: number): Promise<number> {
  let size = 0;
  for await (const chunk of chunks) if ((size += chunk.length) > most) break;
  return size;
}

/** Its bytes go when it is closed, even if the process is killed. */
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
