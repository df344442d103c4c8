/** What commands read from files and from standard input. */
import { createWriteStream } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { requireFile, withScratch } from '../library/files.ts';
import { decodeText } from '../service/files.ts';

/** `-` is standard input, which is kept in a file so that it can be read twice. */
export async function withFile<T>(path: string, work: (path: string) => Promise<T>): Promise<T> {
  if (path !== '-') return work(path);
  const folder = await mkdtemp(join(tmpdir(), 'varve-'));
  return withScratch(folder, async () => {
    await pipeline(process.stdin, createWriteStream(join(folder, 'row')));
    return work(join(folder, 'row'));
  });
}

/** `-` is standard input. */
export const readText = async (path: string): Promise<string> =>
  path === '-' ? readStandardInput() : text(decodeText((await requireFile(path)).content()));

export const readStandardInput = (): Promise<string> => text(decodeText(process.stdin));
