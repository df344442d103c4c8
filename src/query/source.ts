/** Somewhere that documents can be read from: a commit's layer, or one of the system graphs. */
import type { Budget } from '../common/budget.ts';
import type { Document } from '../model/document.ts';
import type { ClassDefinition, Field, Schema } from '../model/schema.ts';
import type { StoredId } from '../model/stored-iri.ts';
import type { Bytes } from '../store/bytes.ts';
import type { Filter } from './filter.ts';
import type { SortKey } from './order.ts';

export interface Source {
  readonly schema: Schema;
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
  search<T>(search: Search, consume: (candidates: Candidates) => Promise<T>): Promise<T>;
  /** For a source that works some fields out only on demand: the document with `field` filled in. */
  complete?(document: Document, field: Field): Promise<Document>;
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
  /** Whether all of a batch comes before all of the next, in the search's order and direction. */
  readonly ordered: boolean;
  /** A source that knows its first candidates to be matches may pass over some, lowering `skip`. */
  batches(offset: {
    skip: number;
  }): AsyncIterable<readonly Document[]> | Iterable<readonly Document[]>;
  /** Present if a page of the matches can be had without checking or sorting. It may give up. */
  page?(skip: number, limit: number): Promise<Document[] | undefined>;
  /** Present if the matches can be counted without reading them. */
  count?(): Promise<number>;
}
