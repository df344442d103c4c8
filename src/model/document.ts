/**
 * Documents as they are stored. One content has exactly one body.
 *
 * A property's key is its stored name behind a mark, so that links can be found without the
 * schema and no name can meet `Object.prototype`:
 *
 *   `.price`     literals, enum values (as written), units (`true`) and foreign ids
 *   `>category`  a string is a link, an object is a subdocument
 *   `=specs`     untyped JSON
 *   `#photo`     the ids of files
 *
 * Absent values and empty Sets and Arrays have no key. Sets are sorted and distinct. A schemaless
 * document is `{"=": content, "@type": "@json"}`. Changing any of this changes the format.
 */
import type { Json } from '../json/value.ts';
import type { StoredId, StoredName } from './stored-iri.ts';

export const VALUE_MARK = '.';
export const NODE_MARK = '>';
export const JSON_MARK = '=';
export const FILE_MARK = '#';
export const MARKS = [VALUE_MARK, NODE_MARK, JSON_MARK, FILE_MARK] as const;

export type FieldKey = `${(typeof MARKS)[number]}${string}`;

export const SCHEMALESS_TYPE = '@json' as StoredName;
/** What the generated id of a schemaless document starts with. */
export const SCHEMALESS_STEM = 'JSONDocument/';

export type Body = {
  readonly '@type': StoredName;
  /** Only on a subdocument with a Random key: its id after the stem. The rest is derived. */
  readonly '@id'?: string;
} & { readonly [key: FieldKey]: Json };

/** A document, or a subdocument with its derived id. */
export interface Document {
  readonly id: StoredId;
  readonly body: Body;
  /** On a subdocument: the top-level document that holds it. */
  readonly owner?: Document;
}
