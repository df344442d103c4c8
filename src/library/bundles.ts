/** Bundles as files. */
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Transfer } from '../service/sync-transfer.ts';
import { inspectPack, type Chunks, type Manifest, type Progress } from '../service/values.ts';
import { readFile, writeWhole } from './files.ts';

import { BUNDLE, takeOptions, type BundleOptions } from './options.ts';
import { requireText } from './values.ts';

/** The path of a file, or its bytes: whole, or in pieces as from a stream. */
export type BundleSource = string | Uint8Array | Chunks;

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

/** A file appears whole, and on the disk, or not at all. */
export async function writeBundle(
  transfer: Transfer,
  target: string | Writable,
  options: BundleOptions,
): Promise<{ commits: number; bytes: number }> {
  const request = takeOptions(options, BUNDLE);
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
