/** Opens a file of documents. If it is a table whose class the schema lacks, that class is inferred first. */
import { parse } from 'node:path';
import type { Budget } from '../common/budget.ts';
import { VarveError } from '../common/errors.ts';
import type { Json } from '../json/value.ts';
import { putDefinitions } from '../model/definitions/edit.ts';
import { getClassNamed } from '../model/layout.ts';
import type { Schema } from '../model/schema.ts';
import { getFormatOfFile, requireFormat } from './catalog.ts';
import type { Format, InputRecord, ReadOptions, RereadableContent } from './format.ts';

export interface FileOptions extends Omit<ReadOptions, 'schema' | 'budget' | 'owner'> {
  /** By default, the format follows from the file's extension. */
  readonly format?: string;
}

export interface NamedContent extends RereadableContent {
  /** The file's name or path. */
  readonly name: string;
}

export interface DocumentFile {
  /** The class that a table needs and the schema lacks. */
  readonly inferred: Json | undefined;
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

export async function openDocumentFile(
  { name, content, limited = (all) => all }: NamedContent,
  given: Schema,
  fileOptions: FileOptions,
  budget: Budget,
): Promise<DocumentFile> {
  // Unrelated calls of the library have the same budget, and must not share a worker.
  const options = { ...fileOptions, budget, owner: content };
  const format = formatOf(name, options.format);
  const type =
    options.type ?? (format.inferClass && given.classes.size === 0 ? classNameOf(name) : undefined);
  const isNew = type !== undefined && !getClassNamed(given, type);
  const inferred = isNew
    ? await format.inferClass?.({ content, limited }, type, options)
    : undefined;
  const schema = inferred ? putDefinitions(given, [inferred], 'insert').schema : given;
  const reading = { ...options, schema, type };
  return {
    inferred,
    records: () =>
      limited(format.readDocuments(content(), reading), () =>
        format.skimDocuments?.(content(), reading),
      ),
  };
}

/** `price-list.csv` gives `PriceList`. */
function classNameOf(path: string): string {
  const words = parse(path).name.match(/[\p{L}\p{N}]+/gu) ?? [];
  const name = words.map((word) => word[0]!.toUpperCase() + word.slice(1)).join('');
  return /^\p{L}/u.test(name) ? name : `Row${name}`;
}
