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
  /** A top-level document, if it is there and can be had without waiting. One read `inPassing` is not kept decoded. */
  peekDocument?(id: StoredId, inPassing?: boolean): Document | undefined;
  /** `consume` may be called again, if the first candidates came from an index that proved lost. */
  search<T>(search: Search, consume: (candidates: Candidates) => Promise<T>): Promise<T>;
  /** For a source that works some fields out only on demand: the document with `field` filled in. */
  complete?(document: Document, field: Field): Promise<Document>;
}

export type Kind = Pick<ClassDefinition, 'storedName' | 'subdocument'>;

/** What a caller is after. A source uses as much of it as it can; the caller applies all of it. */
export interface Search {
  /** Exact classes, in the order of their stored names. */
  readonly classes: readonly Kind[];
  readonly filter?: Filter;
  /** Undefined if order does not matter. Ties, and an empty list, go by class and then id. */
  readonly order?: readonly SortKey[];
  readonly after?: Bytes;
  readonly before?: Bytes;
  readonly backward?: boolean;
  /** How many matches will do. */
  readonly wanted: number;
  readonly budget?: Budget;
}

/** Every match of a search, once each, among other instances of its classes. */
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
