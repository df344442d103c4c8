/** Files on this machine: read in pieces, and written whole. */
import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream, rmSync } from 'node:fs';
import { open, realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { VarveError } from '../common/errors.ts';

export type OnRead = (bytes: number, totalBytes: number) => void;

export async function* readFile(path: string): AsyncGenerator<Buffer> {
  try {
    yield* createReadStream(path) as AsyncIterable<Buffer>;
  } catch (error) {
    throw fileFailure(error, `read ${path}`);
  }
}

/** A file that is there, and can be read more than once. */
export async function requireFile(path: string, onRead?: OnRead) {
  const found = await stat(path).catch(() => undefined);
  if (!found?.isFile())
    throw new VarveError('NOT_FOUND', `There is no file ${JSON.stringify(path)}`);
  const { size } = found;
  let bytes = 0;
  async function* content(): AsyncGenerator<Buffer> {
    bytes = 0;
    for await (const chunk of readFile(path)) {
      bytes += chunk.length;
      onRead?.(bytes, size);
      yield chunk;
    }
  }
  return { name: path, size, content, shareRead: () => Math.min(1, bytes / size) };
}

/** `path` is removed once `work` has ended, or if the process exits before that. */
export async function withScratch<T>(path: string, work: () => Promise<T>): Promise<T> {
  const everything = { recursive: true, force: true };
  const removeNow = () => rmSync(path, everything);
  process.on('exit', removeNow);
  try {
    return await work();
  } finally {
    await rm(path, everything).catch(() => undefined);
    process.off('exit', removeNow);
  }
}

/** Follows symbolic links. A mistyped name is refused if it would replace a store's file, a device or a folder. */
export async function requireTarget(name: string): Promise<string> {
  const path = await realpath(name).catch(() => name);
  const found = await stat(path).catch(() => undefined);
  if (!/\.sqlite(-wal|-shm)?$/i.test(path) && (found?.isFile() ?? true)) return path;
  const message = `${name} is named as a store's files are, or is no plain file. It was left as it is`;
  throw new VarveError('ALREADY_EXISTS', message);
}

/** The file appears whole, and on the disk, or stays as it was. */
export async function writeWhole(
  name: string,
  pieces: AsyncIterable<string | Uint8Array>,
  mode?: number,
): Promise<void> {
  const path = await requireTarget(name);
  const partial = `${path}.${randomUUID().slice(0, 8)}.partial`;
  return withScratch(partial, async () => {
    const file = createWriteStream(partial, { flags: 'wx', flush: true, mode });
    const closed = new Promise<void>((resolve) => file.on('close', resolve));
    try {
      await pipeline(pieces, file).finally(() => closed);
      await rename(partial, path);
      await flushFolder(dirname(path));
    } catch (error) {
      throw fileFailure(error, `write ${name}`);
    }
  });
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
