/** Reads the body of a request: unpacked, limited in size, and whole or not at all. */
import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import { finished, PassThrough, type Readable, type Transform } from 'node:stream';
import { createGunzip, createInflate, type Gunzip } from 'node:zlib';
import type { Budget } from '../../common/budget.ts';
import { DetailedError, withDetail } from '../../common/detailed-error.ts';
import { VarveError } from '../../common/errors.ts';
import { MAX_EXPANSION, tooCompressed } from '../../common/expansion.ts';
import { holdParsed } from '../../common/footprint.ts';
import { parseJson } from '../../json/parse.ts';
import type { Json } from '../../json/value.ts';
import { show } from '../../model/report.ts';

export const READ_BYTES = 64 * 1024;
export const SEND_PLAIN = 'If it is meant so, send it without compression';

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

export function encodingOf({ headers }: IncomingMessage): string {
  const encoding = headers['content-encoding']?.trim().toLowerCase() || 'identity';
  if (UNPACKERS.has(encoding)) return encoding;
  const message = `The Content-Encoding ${show(encoding)} is not supported; use gzip or deflate`;
  throw new VarveError('BAD_INPUT', message);
}

/** Once more than `freeBytes` are unpacked, a body that expands too much is refused. */
export async function* unpack(
  source: Readable,
  encoding: string,
  maxBytes: number,
  freeBytes = maxBytes,
) {
  const unpacked = UNPACKERS.get(encoding)!({ chunkSize: READ_BYTES });
  const unwatch = finished(source, (error) => {
    if (error instanceof VarveError) unpacked.destroy(error);
    else if (error) unpacked.destroy(new VarveError('BAD_INPUT', 'The request broke off'));
  });
  try {
    let size = 0;
    for await (const chunk of source.pipe(unpacked) as AsyncIterable<Buffer>) {
      if ((size += chunk.length) > maxBytes) throw tooLarge(maxBytes);
      if (size > freeBytes && size > MAX_EXPANSION * (unpacked as Gunzip).bytesWritten) {
        throw tooCompressed('The start of the body', SEND_PLAIN);
      }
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

export async function readBytes(request: IncomingMessage, budget: Budget) {
  const chunks: Buffer[] = [];
  for await (const chunk of bodyChunks(request, budget.limits.apiBodyBytes)) {
    budget.hold(chunk.length);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Undefined if there is no body. */
export async function readJson(
  request: IncomingMessage,
  budget: Budget,
  parse: (text: string) => Json = parseJson,
): Promise<Json | undefined> {
  const bytes = await readBytes(request, budget);
  if (bytes.length === 0) return undefined;
  requireJsonType(request);
  return parseJsonBytes(bytes, budget, parse);
}

export function parseJsonBytes(
  bytes: Buffer,
  budget: Budget,
  parse: (text: string) => Json = parseJson,
): Json {
  try {
    if (!isUtf8(bytes)) throw new VarveError('BAD_INPUT', 'The body is not UTF-8 text');
    const text = bytes.toString();
    budget.release(bytes.length);
    holdParsed(text, budget);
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
  // `curl -d` sends this type. A web page can send it without a preflight, but then sets Origin.
  if (type === 'application/x-www-form-urlencoded' && request.headers.origin === undefined) return;
  const [reason, found] =
    type === undefined ? ['missing_content_type', 'none'] : ['bad_content_type', show(type)];
  const message = `The body needs the Content-Type application/json, but has ${found}`;
  throw new DetailedError('BAD_INPUT', message, { reason });
}
