/**
 * Somewhere that documents can be read from, such as a commit's layer or a system graph, and the
 * searches that it answers. They share a file because a filter may itself read from the source.
 */
import type { Budget } from '../common/budget.ts';
import type { Json } from '../json/value.ts';
import type { Body, Document, FieldKey } from '../model/document.ts';
import type { OperatorName } from '../model/filter-operators.ts';
import type { ClassDefinition, Field, Schema } from '../model/schema.ts';
import type { StoredId, StoredName } from '../model/stored-iri.ts';
import type { TimeName } from '../model/time-names.ts';
import type { Bytes } from '../store/bytes.ts';
import type { JsonTree } from '../tree/json-tree.ts';
import type { KeyRange, Tree } from '../tree/tree.ts';
import type { IndexTarget } from './indexes/derived-index.ts';
import type { Batches } from './batches.ts';
import type { Collation } from './value-key.ts';

export type Consumer<T> = (candidates: Candidates) => Promise<T>;

export interface Source {
  readonly schema: Schema;
  /** Present if the documents are those of a commit. */
  readonly timeline?: Timeline;
  /** Present if the documents are those of a stored layer, or a part of them. */
  readonly backing?: Backing;
  /** Top-level documents only. */
  getDocuments(ids: readonly StoredId[]): Promise<(Document | undefined)[]>;
  /**
   * A top-level document, if it exists and is in memory. A `transient` read does not cache the
   * decoded document.
   */
  peekDocument?(id: StoredId, transient?: boolean): Document | undefined;
  /**
   * `consume` is called a second time if the index behind the first candidates proves unreadable.
   */
  search<T>(search: Search, consume: Consumer<T>): Promise<T>;
  /** For a source that works some fields out only on demand: the document with `field` filled in. */
  complete?(document: Document, field: Field): Promise<Document>;
}

/** The stored layer behind a source. Full-text search reads its index, which has every user's texts. */
export interface Backing {
  /** With nothing hidden. */
  readonly source: Source;
  readonly layer: JsonTree<StoredId, Body>;
  /** Whether a write is reading, which `source` tells of each read. */
  readonly isObserved: boolean;
  /** Answers through an index of the documents of one class, or by `scan` if that fails. */
  withIndex<T>(
    type: StoredName,
    target: IndexTarget,
    read: (index: Tree) => Promise<T>,
    scan: () => Promise<T>,
    budget: Budget,
  ): Promise<T>;
  /** Present if the source shows a part. A value of exactly this class is in it if one of these shows it. */
  readonly openingsOf?: (type: StoredName) => readonly Opening[];
}

/** Some fields of the stored documents that pass a condition. */
export interface Opening {
  readonly where: Filter;
  /** `path` leads from a top-level document through its subdocuments. */
  shows(path: readonly FieldKey[]): boolean;
}

/** When a source's documents were created and last updated. */
export interface Timeline {
  /** In microseconds since 1970. A subdocument has the times of its owner. */
  timesOf(name: TimeName, documents: readonly Document[]): Promise<number[]>;
  /** Answers through the index that `indexes/time-index.ts` describes, or by `scan` if that fails. */
  withIndex<T>(
    name: TimeName,
    read: (index: Tree) => Promise<T>,
    scan: () => Promise<T>,
  ): Promise<T>;
}

export interface SortKey {
  /** Single links or subdocuments to follow first. */
  readonly via?: readonly Field[];
  readonly field: Field | 'id' | TimeName;
  readonly descending?: boolean;
  /** Compares text without regard to case and accents. */
  readonly alphabetical?: boolean;
}

export type Kind = Pick<ClassDefinition, 'storedName' | 'subdocument'>;

/**
 * What a caller is looking for. A source may use any part of it to narrow its candidates, and the
 * caller then applies all of it.
 */
export interface Search {
  /** Exact classes, in the order of their stored names. */
  readonly classes: readonly Kind[];
  readonly filter?: Filter;
  /** Undefined if order does not matter. Ties, and an empty list, go by class and then id. */
  readonly order?: readonly SortKey[];
  readonly after?: Bytes;
  readonly before?: Bytes;
  readonly backward?: boolean;
  /** How many matches the caller needs. */
  readonly wanted: number;
  readonly budget?: Budget;
}

/** The candidates of a search: every match once, and perhaps other instances of its classes. */
export interface Candidates {
  /** How they are found, in words. */
  readonly plan?: string;
  /** Whether all of a batch comes before all of the next, in the search's order and direction. */
  readonly ordered: boolean;
  /** A source that knows its first candidates to be matches may pass over some, lowering `skip`. */
  batches(offset: { skip: number }): Batches;
  /** Present if a page of the matches can be had without checking or sorting. It may give up. */
  page?(skip: number, limit: number): Promise<Document[] | undefined>;
  /** Present if the matches can be counted without reading them. */
  count?(): Promise<number>;
}

/** A single value counts as a collection of one, and a missing value as an empty collection. */
export type Quantifier = 'some' | 'all';

/** What a document must satisfy. */
export type Filter =
  | { readonly kind: 'and' | 'or'; readonly filters: readonly Filter[] }
  | { readonly kind: 'not'; readonly filter: Filter }
  | { readonly kind: 'id'; readonly ids: ReadonlySet<StoredId> }
  /** The field has at least one value. */
  | { readonly kind: 'present'; readonly field: Field }
  | ValueFilter
  | NodeFilter
  | BacklinkFilter
  | CustomFilter;

/** One value must pass all of these. Enum values are given as written, foreign ids as stored. */
export type Conditions = { readonly [name in OperatorName]?: Json } & { ignoreCase?: boolean };

/** On literals, enum values, foreign ids or JSON. Made by `valueFilter`. */
export interface ValueFilter {
  readonly kind: 'value';
  readonly field: Field;
  readonly quantifier: Quantifier;
  readonly conditions: Conditions;
  readonly holds: (value: Json) => boolean;
  /** The size of its regex, if it has one. */
  readonly regexParts?: number;
  /** For the planner. Undefined if no index can narrow the values. */
  readonly lookup?: Lookup;
}

/** In this collation, the key of a value that passes is one of `keys`, or is in one of `ranges`. */
export interface Lookup {
  readonly collation: Collation;
  readonly keys?: readonly Bytes[];
  readonly ranges?: readonly KeyRange[];
  /** Whether every value with such a key passes, so that an index alone can answer. */
  readonly suffices: boolean;
}

/** On the documents that a field links to, or the subdocuments that it holds. */
export interface NodeFilter {
  readonly kind: 'node';
  readonly field: Field;
  readonly quantifier: Quantifier;
  readonly filter: Filter;
}

/** On the instances of `classes` whose `field` links to the document. */
export interface BacklinkFilter {
  readonly kind: 'backlink';
  readonly classes: readonly ClassDefinition[];
  readonly field: Field;
  readonly quantifier: Quantifier;
  readonly filter: Filter;
}

export interface CustomFilter {
  readonly kind: 'custom';
  /** For the planner: it passes exactly the documents whose time meets these conditions. */
  readonly onTime?: { readonly name: TimeName; readonly conditions: Conditions };
  /** Returns those that pass: the same objects, in the same order. */
  keep(source: Source, documents: readonly Document[], budget: Budget): Promise<Document[]>;
}
