/** The writes that a query asks for. They are applied after it has run, so it never reads them. */
import type { JsonObject } from '../../json/value.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import type { Triple } from '../../model/triples/triple.ts';
import type { GraphName } from '../resource.ts';

/** `size` is how many values it holds. */
export type Write = (TripleWrite | DocumentWrite | Deletion) & { readonly size: number };

export interface TripleWrite {
  readonly kind: 'add' | 'remove';
  readonly graph: GraphName;
  readonly triple: Triple;
}

export interface DocumentWrite {
  readonly kind: 'insert' | 'update';
  /** Undefined if the document is invalid, or its key refers to another of the query's. */
  readonly id: StoredId | undefined;
  readonly input: JsonObject;
  /** Inserting a ValueHash document that exists is no error, since its content is the same. */
  readonly mayExist: boolean;
}

export interface Deletion {
  readonly kind: 'delete';
  readonly id: StoredId;
}
