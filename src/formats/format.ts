/** What every file format offers. Readers give input documents, which the caller then writes. */
import type { Budget } from '../common/budget.ts';
import type { Json } from '../json/value.ts';
import type { Document } from '../model/document.ts';
import type { Schema } from '../model/schema.ts';
import type { Graph } from '../model/triples/graph.ts';

/** Indentation and escapes make a document in JSON several times as long as it is stored. */
export const MAX_DOCUMENT_LENGTH = 64 * 1024 * 1024;

export type Source<Item> = AsyncIterable<Item> | Iterable<Item>;

/** Bytes as they were saved, or text that is already decoded. */
export type Content = Source<Uint8Array> | Source<string>;

export interface InputRecord {
  readonly input: Json;
  /** Where it was found, for messages: `row 7`, `line 3` or a subject's IRI. */
  readonly place: string;
  /** With `isPartial`, the fields that the input lacks because their cells are empty. */
  readonly cleared?: readonly string[];
}

/** The batches of a file's documents, of which only the size is known. */
export type Skimmed = AsyncIterable<{ readonly length: number }>;

/** Passes documents or batches of them on, and throws if they are too many. It may call `skim` to count them in advance. */
export type Limiter = <T>(
  items: AsyncIterable<T>,
  skim: () => Skimmed | undefined,
  documentsIn?: (item: T) => number,
) => AsyncIterable<T>;

export interface RereadableContent {
  /** Each call reads the file from its start. */
  readonly content: () => Content;
  readonly limited?: Limiter;
}

export interface TextOptions {
  /** A WHATWG label such as `windows-1252`. A byte order mark overrules it. */
  readonly encoding?: string;
  /** Reading stops when it ends. By default there is no limit. */
  readonly budget?: Budget;
  /** Readings with the same owner share a worker. By default the owner is the budget. */
  readonly owner?: object;
  /** Called with a note for the user on each thing that was skipped or looks doubtful. */
  readonly onNote?: (note: string) => void;
  /** Called with the share that is done, by a reader that takes in the whole file before it starts. */
  readonly onShare?: (share: number) => void;
}

export interface TableOptions extends TextOptions {
  readonly separator?: string;
  /** The row with the column names, from 1. */
  readonly headerRow?: number;
  readonly decimalMark?: '.' | ',';
  readonly dateOrder?: 'dmy' | 'mdy';
  /** Separates the members of a collection in a cell that is not a JSON array. */
  readonly listSeparator?: string;
  /** The titles of columns to leave out. A column without a title is named by its number, from 1. */
  readonly skipColumns?: readonly string[];
  readonly skipRows?: readonly number[];
  /** Rows that are data, though they look like units, a total or a footnote. */
  readonly keepRows?: readonly number[];
  /** A workbook's sheet, by its name or its number from 1. */
  readonly sheet?: string;
}

export interface RdfOptions extends TextOptions {
  /** Where a JSON-LD context may be fetched from: `host` or `host:port`. */
  readonly contextHosts?: readonly string[];
  readonly maxTriples?: number;
  /** Keeps the triples that fit no class. */
  readonly plainTriples?: boolean;
}

export interface ObjectOptions extends TextOptions {
  /** The key of the list that holds the objects, such as `data` or `response.docs`. Empty for none. */
  readonly under?: string;
  /** The objects are GeoJSON features. */
  readonly areFeatures?: boolean;
}

export interface InferOptions extends TableOptions, ObjectOptions {
  /** The classes that exist, whose names are taken. */
  readonly schema?: Schema;
  /** The columns or properties that make the key. */
  readonly key?: readonly string[];
}

export interface ReadOptions extends TableOptions, ObjectOptions, RdfOptions {
  readonly schema: Schema;
  /** The class of rows and JSON objects that name none. */
  readonly type?: string;
  /** The inputs change stored documents, so they need not have every field. */
  readonly isPartial?: boolean;
  /** The keys of objects match properties as the titles of a table do. */
  readonly matchesLoosely?: boolean;
}

/** The options under which one part of a file, such as a sheet, is read. */
export interface Part extends Pick<ReadOptions, 'type' | 'sheet' | 'under' | 'areFeatures'> {
  /** Names the part in messages. */
  readonly label?: string;
}

export interface WriteOptions {
  /** Starts a CSV or TSV file with a byte order mark, by which Excel knows that it is UTF-8. */
  readonly bom?: boolean;
  readonly schema: Schema;
  /** The class, with its descendants, whose fields are a table's columns. By default, all. */
  readonly type?: string;
}

export interface Format {
  readonly name: string;
  /** Lower-case, with the dot. The first is the usual one, as with `mediaTypes`. */
  readonly extensions: readonly string[];
  readonly mediaTypes: readonly string[];
  readonly isTable?: boolean;
  readonly isBinary?: boolean;
  /** May throw after it has given records, so commit only once it has ended. */
  readDocuments(content: Content, options: ReadOptions): AsyncIterable<InputRecord>;
  writeDocuments(
    documents: Source<Document>,
    options: WriteOptions,
  ): AsyncIterable<string | Uint8Array>;
  /** Gives the definitions in input form. */
  readDefinitions(content: Content, options?: RdfOptions): Promise<Json[]>;
  /** `keys` picks among the schema's definitions; the context's key is `@context`. */
  writeDefinitions(schema: Schema, keys?: readonly string[]): AsyncIterable<string>;
  /** Finds where in the file the documents are. By default the file is one part. */
  findParts?(content: Content, options: ReadOptions): Promise<Part[]>;
  /** Reads the whole part, and gives the class `name` that fits it, then those of nested objects. None if it is empty. */
  inferClasses?(file: RereadableContent, name: string, options?: InferOptions): Promise<Json[]>;
  /** Formats that stream: counts the documents, which is far quicker than reading them. */
  skimDocuments?(content: Content, options: ReadOptions): Skimmed;
  /** RDF only: gives the triples without making documents of them. */
  readGraph?(content: Content, schema: Schema, options?: RdfOptions): Promise<Graph>;
}

export type Codec = Omit<Format, 'name' | 'extensions' | 'mediaTypes'>;
