/** Opens a file of documents. The classes that it needs and the schema lacks are inferred first. */
import { parse } from 'node:path';
import type { Budget } from '../common/budget.ts';
import { SchemaViolationError, VarveError } from '../common/errors.ts';
import type { Json } from '../json/value.ts';
import { putDefinitions } from '../model/definitions/edit.ts';
import { getClassNamed } from '../model/layout.ts';
import { listNames } from '../model/report.ts';
import type { Schema } from '../model/schema.ts';
import { requireFormat, requireFormatOfFile } from './catalog.ts';
import type {
  Format,
  InferOptions,
  InputRecord,
  Part,
  RdfOptions,
  ReadOptions,
  RereadableContent,
} from './format.ts';
import { unzipped, withoutGzipEnding } from './gzip.ts';
import { classNameOf, fold } from './names.ts';

export interface FileOptions
  extends
    Omit<
      InferOptions & RdfOptions,
      'schema' | 'budget' | 'owner' | 'onShare' | 'areFeatures' | 'plainTriples'
    >,
    Pick<ReadOptions, 'type'> {
  /** By default, the format follows from the file's extension. */
  readonly format?: string;
  /** Stores JSON objects as they are, with no class. */
  readonly schemaless?: boolean;
}

export interface NamedContent extends RereadableContent {
  /** The file's name or path. */
  readonly name: string;
  readonly content: () => AsyncIterable<Uint8Array>;
  /** The share of the file that the latest call of `content` has read. */
  readonly shareRead: () => number;
}

export interface Reading {
  readonly schema: Schema;
  readonly budget: Budget;
  readonly isPartial: boolean;
  readonly plainTriples?: boolean;
  /** `share` is how much of the file this pass has read. */
  onProgress(pass: 'inferring' | 'reading', share: number): void;
}

export interface DocumentFile {
  /** The classes that the file needs and the schema lacks. */
  readonly inferred: readonly Json[];
  /** The classes that its parts are read into, where those are known in advance. */
  readonly types: readonly string[];
  readonly records: AsyncIterable<InputRecord>;
}

export const formatOf = (path: string, name: string | undefined): Format =>
  name === undefined ? requireFormatOfFile(withoutGzipEnding(path)) : requireFormat(name);

export async function openDocumentFile(
  file: NamedContent,
  fileOptions: FileOptions,
  reading: Reading,
): Promise<DocumentFile> {
  const { name, limited = (all) => all } = file;
  const { budget, isPartial, plainTriples } = reading;
  const format = formatOf(name, fileOptions.format);
  const hasClasses = format.isTable || !fileOptions.schemaless;
  // Unrelated calls of the library have the same budget, and must not share a worker.
  const common = {
    ...fileOptions,
    budget,
    isPartial,
    plainTriples,
    owner: file,
    matchesLoosely: hasClasses,
  };
  const plain = () => unzipped(file.content(), budget.limits);
  let { schema } = reading;

  const isWhole = !hasClasses && format.name !== 'geojson';
  const found = isWhole ? undefined : await format.findParts?.(plain(), { ...common, schema });
  const mayName = format.inferClasses && hasClasses && schema.classes.size === 0;
  const fileType = mayName ? classNameOf(parse(withoutGzipEnding(name)).name) : undefined;
  const parts = (found ?? [{}]).map((part) => ({
    ...part,
    type: part.type ?? common.type ?? fileType,
  }));
  if (fileOptions.sheet !== undefined && format.name !== 'xlsx')
    throw new VarveError('BAD_INPUT', `Only a workbook has sheets, and this is ${format.name}`);

  function open(pass: 'inferring' | 'reading', at: number) {
    const onShare = (share: number) => reading.onProgress(pass, (at + share) / parts.length);
    async function* content() {
      for await (const chunk of plain()) {
        if (!format.isBinary) onShare(file.shareRead());
        yield chunk;
      }
    }
    const part = parts[at]!;
    const onNote = (note: string) => common.onNote?.(labelled(part, note));
    return { content, options: { ...common, ...part, schema, onShare, onNote } };
  }

  const inferred: Json[] = [];
  for (const [at, part] of parts.entries()) {
    const { type } = part;
    if (type === undefined || !hasClasses || !format.inferClasses) continue;
    if (getClassNamed(schema, type)) {
      requireKey(schema, type, fileOptions.key);
      continue;
    }
    const { content, options } = open('inferring', at);
    const classes = await format
      .inferClasses({ content, limited }, type, options)
      .catch((error: unknown) => refuse(part, error));
    if (classes.length === 0 && format.isTable)
      refuse(part, new VarveError('BAD_INPUT', 'The table has no rows to infer a class from'));
    if (classes.length > 0) schema = putDefinitions(schema, classes, 'insert').schema;
    inferred.push(...classes);
  }

  async function* records() {
    for (const [at, part] of parts.entries()) {
      const { content, options } = open('reading', at);
      const all = limited(format.readDocuments(content(), options), () =>
        format.skimDocuments?.(plain(), options),
      );
      try {
        if (part.label === undefined) yield* all;
        else for await (const one of all) yield { ...one, place: `${part.label}, ${one.place}` };
      } catch (error) {
        refuse(part, error);
      }
    }
  }
  return { inferred, types: parts.flatMap(({ type }) => type ?? []), records: records() };
}

/** The command that made a class can be run again, but it cannot change the key. */
function requireKey(schema: Schema, type: string, asked: readonly string[] | undefined): void {
  const { key } = getClassNamed(schema, type)!;
  const names = 'fields' in key ? key.fields.map(({ name }) => name) : [];
  if (!asked?.length || asked.map(fold).join() === names.map(fold).join()) return;
  const has = names.length > 0 ? `the key ${listNames(names)}` : `a ${key.strategy} key`;
  const message = `${type} exists already, with ${has}; --key is for a new class, and a migration changes a key`;
  throw new VarveError('BAD_INPUT', message);
}

const labelled = ({ label }: Part, text: string) =>
  label === undefined ? text : `In ${label}: ${text}`;

function refuse(part: Part, error: unknown): never {
  if (part.label === undefined || !(error instanceof VarveError)) throw error;
  if (error instanceof SchemaViolationError) {
    throw new SchemaViolationError(
      error.violations.map((one) => ({ ...one, message: labelled(part, one.message) })),
    );
  }
  throw new VarveError(error.code, labelled(part, error.message), { cause: error });
}
