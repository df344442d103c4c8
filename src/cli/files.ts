/** The files that commands read and write. */
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdtemp, rename, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { VarveError } from '../errors.ts';
import type { Json } from '../json/value.ts';

/** The file appears whole, or stays as it was. */
export async function writeWhole(
  path: string,
  pieces: AsyncIterable<string | Uint8Array>,
): Promise<void> {
  const partial = `${path}.${process.pid}.partial`;
  try {
    await pipeline(pieces, createWriteStream(partial, { flush: true }));
    await rename(partial, path);
  } catch (error) {
    await rm(partial, { force: true });
    if (error instanceof VarveError) throw error;
    throw new VarveError('BAD_INPUT', `Cannot write ${path}: ${(error as Error).message}`);
  }
}

/** `-` is standard input, which is kept in a file so that it can be read twice. */
export async function withFile<T>(path: string, work: (path: string) => Promise<T>): Promise<T> {
  if (path !== '-') return work(path);
  const folder = await mkdtemp(join(tmpdir(), 'varve-'));
  try {
    await pipeline(process.stdin, createWriteStream(join(folder, 'row')));
    return await work(join(folder, 'row'));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

export async function readClasses(path: string): Promise<Json[]> {
  const { formatOf, requireFileSize } = await import('../formats/file.ts');
  return withFile(path, async (file) => {
    await requireFileSize(file);
    return formatOf(file, path === '-' ? 'json' : undefined).readDefinitions(
      createReadStream(file),
    );
  });
}
