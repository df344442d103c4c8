/** What commands read from files and from standard input. */
import { createWriteStream } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { VarveError } from '../common/errors.ts';
import type { Json } from '../json/value.ts';
import { requireFile, withScratch } from '../library/files.ts';
import { decodeText, formatOf } from '../service/files.ts';

/** `-` is standard input, which is kept in a file so that it can be read twice. */
export async function withFile<T>(path: string, work: (path: string) => Promise<T>): Promise<T> {
  if (path !== '-') return work(path);
  const folder = await mkdtemp(join(tmpdir(), 'varve-'));
  return withScratch(folder, async () => {
    await pipeline(process.stdin, createWriteStream(join(folder, 'row')));
    return work(join(folder, 'row'));
  });
}

export async function readClasses(path: string): Promise<Json[]> {
  const isInput = path === '-';
  const content = isInput ? process.stdin : (await requireFile(path)).content();
  const format = await formatOf(path, isInput ? 'json' : undefined);
  const definitions = await format.readDefinitions(content);
  if (definitions.length > 0) return definitions;
  // A file that is being saved, or whose making failed, must not remove every class.
  const source = isInput ? 'Standard input' : path;
  throw new VarveError('BAD_INPUT', `${source} is empty. To have no classes, give a context alone`);
}

export const readStandardInput = (): Promise<string> => text(decodeText(process.stdin));
