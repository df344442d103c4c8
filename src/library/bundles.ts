/** Bundles as files. */
import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { VarveError } from '../errors.ts';
import type { BundleRequest, Transfer } from '../service/sync-transfer.ts';
import type { Chunks } from '../sync/pack/blocks.ts';
import { inspectPack, type Manifest } from '../sync/pack/manifest.ts';
import type { Progress } from '../sync/progress.ts';
import { takeTransferOptions } from './remotes.ts';
import { requireText, takeList } from './values.ts';

/** The path of a file, or its bytes: whole, or in pieces as from a stream. */
export type BundleSource = string | Uint8Array | Chunks;
export type BundleOptions = BundleRequest;
export type BundleInfo = Manifest;

/** Reads all of a bundle for damage, and tells what it holds and needs. It opens no database. */
export async function inspectBundle(source: BundleSource): Promise<BundleInfo> {
  return inspectPack(readBundle(source), Infinity);
}

const isStream = (source: BundleSource): source is Chunks =>
  source instanceof Object && (Symbol.asyncIterator in source || Symbol.iterator in source);

export async function* readBundle(source: BundleSource): AsyncGenerator<Uint8Array> {
  if (source instanceof Uint8Array) yield source;
  else yield* isStream(source) ? source : readFile(requireText('bundle', source));
}

async function* readFile(path: string): AsyncGenerator<Buffer> {
  try {
    yield* createReadStream(path) as AsyncIterable<Buffer>;
  } catch (error) {
    throw fileFailure(error, `read ${path}`);
  }
}

/** A file appears whole, and on the disk, or not at all. */
export async function writeBundle(
  transfer: Transfer,
  target: string | Writable,
  options: BundleOptions,
): Promise<{ commits: number; bytes: number }> {
  const request = takeTransferOptions(options, [], ['refs', 'since']);
  for (const refs of [request.refs ?? [], request.since ?? []]) {
    for (const ref of takeList('refs', refs)) requireText('ref', ref);
  }
  let size = { commits: 0, bytes: 0 };
  const onProgress = (progress: Progress) => {
    size = { commits: progress.commits, bytes: progress.bytes };
    request.onProgress?.(progress);
  };
  const chunks = await transfer.bundle({ ...request, onProgress });
  if (typeof target === 'object') await pipeline(chunks, target);
  else await writeWhole(requireText('bundle', target), chunks);
  return size;
}

export async function writeWhole(
  path: string,
  chunks: AsyncIterable<Buffer>,
  mode?: number,
): Promise<void> {
  const partial = `${path}.${randomUUID().slice(0, 8)}.part`;
  const file = createWriteStream(partial, { flags: 'wx', flush: true, mode });
  const closed = new Promise<void>((resolve) => file.on('close', resolve));
  try {
    await pipeline(chunks, file);
    await closed;
    await rename(partial, path);
    await flushFolder(dirname(path));
  } catch (error) {
    await closed.then(() => rm(partial, { force: true })).catch(() => undefined);
    throw fileFailure(error, `write ${path}`);
  }
}

/** Makes a file's new name durable. Not every system can do that. */
async function flushFolder(path: string): Promise<void> {
  const folder = await open(path).catch(() => undefined);
  await folder?.sync().catch(() => undefined);
  await folder?.close();
}

function fileFailure(cause: unknown, what: string): unknown {
  const { code, syscall } = cause as NodeJS.ErrnoException;
  if (!syscall) return cause;
  if (code === 'ENOENT') {
    return new VarveError('NOT_FOUND', `Cannot ${what}: no such file or folder`, { cause });
  }
  if (code === 'ENOSPC') {
    return new VarveError('STORAGE_FAILURE', `Cannot ${what}: the disk is full`, { cause });
  }
  return new VarveError('BAD_INPUT', `Cannot ${what}: ${code}`, { cause });
}
