/** Reads a file of documents for a schema, which a table may first extend by a class of its own. */
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { parse } from 'node:path';
import { VarveError } from '../errors.ts';
import type { Json } from '../json/value.ts';
import { putDefinitions } from '../model/definitions/edit.ts';
import { getClassNamed } from '../model/layout.ts';
import type { Schema } from '../model/schema.ts';
import { getFormatOfFile, requireFormat } from './catalog.ts';
import type { Format, InputRecord, ReadOptions } from './format.ts';

export interface FileOptions extends Omit<ReadOptions, 'schema'> {
  /** By default, the file's extension tells. */
  readonly format?: string;
  readonly onProgress?: (bytes: number, totalBytes: number) => void;
}

export interface DocumentFile {
  readonly format: Format;
  /** The class that a table needs and the schema lacks. */
  readonly inferred: Json | undefined;
  content(): AsyncIterable<Buffer>;
  /** Each call reads the file anew. */
  records(): AsyncIterable<InputRecord>;
}

export function formatOf(path: string, name: string | undefined): Format {
  const format = name === undefined ? getFormatOfFile(path) : requireFormat(name);
  if (format) return format;
  throw new VarveError(
    'BAD_INPUT',
    `The name ${JSON.stringify(path)} does not tell its format; give one`,
  );
}

export async function requireFileSize(path: string): Promise<number> {
  const found = await stat(path).catch(() => undefined);
  if (found?.isFile()) return found.size;
  throw new VarveError('NOT_FOUND', `There is no file ${JSON.stringify(path)}`);
}

export async function openDocumentFile(
  path: string,
  given: Schema,
  options: FileOptions,
): Promise<DocumentFile> {
  const [size, format] = [await requireFileSize(path), formatOf(path, options.format)];
  async function* content(): AsyncGenerator<Buffer> {
    let bytes = 0;
    for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
      options.onProgress?.((bytes += chunk.length), size);
      yield chunk;
    }
  }

  const type =
    options.type ?? (format.inferClass && given.classes.size === 0 ? classNameOf(path) : undefined);
  const isNew = type !== undefined && !getClassNamed(given, type);
  const inferred = isNew ? await format.inferClass?.(content(), type, options) : undefined;
  const schema = inferred ? putDefinitions(given, [inferred], 'insert').schema : given;
  return {
    format,
    inferred,
    content,
    records: () => format.readDocuments(content(), { ...options, schema, type }),
  };
}

/** `price-list.csv` gives `PriceList`. */
function classNameOf(path: string): string {
  const words = parse(path).name.match(/[\p{L}\p{N}]+/gu) ?? [];
  const name = words.map((word) => word[0]!.toUpperCase() + word.slice(1)).join('');
  return /^\p{L}/u.test(name) ? name : `Row${name}`;
}
