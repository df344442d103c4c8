/** What a document must satisfy. Front doors build these; `match.ts` evaluates them. */
import type { Budget } from '../common/budget.ts';
import type { Json } from '../json/value.ts';
import type { Document } from '../model/document.ts';
import type { ClassDefinition, Field } from '../model/schema.ts';
import type { StoredId } from '../model/stored-iri.ts';
import type { Bytes } from '../store/bytes.ts';
import type { Source } from './source.ts';
import type { Conditions } from './value-filter.ts';

/** A single value counts as a collection of one, and a missing value as an empty collection. */
export type Quantifier = 'some' | 'all';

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

/** On literals, enum values, foreign ids or JSON. Made by `valueFilter`. */
export interface ValueFilter {
  readonly kind: 'value';
  readonly field: Field;
  readonly quantifier: Quantifier;
  readonly conditions: Conditions;
  readonly holds: (value: Json) => boolean;
  /** The size of its regex, if it has one. */
  readonly regexParts?: number;
  /** For the planner: a value that passes has one of these keys. */
  readonly keys?: readonly Bytes[];
  /** Whether every value with one of `keys` passes, so that an index alone can answer. */
  readonly keysSuffice: boolean;
  /** For the planner: the key of a value that passes is within, or starts with, these bounds. */
  readonly low?: Bytes;
  readonly high?: Bytes;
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
  /** Returns those that pass: the same objects, in the same order. */
  keep(source: Source, documents: readonly Document[], budget?: Budget): Promise<Document[]>;
}

export const EVERYTHING: Filter = { kind: 'and', filters: [] };

export const allOf = (...filters: (Filter | undefined)[]): Filter => ({
  kind: 'and',
  filters: filters.flatMap(conjunctsOf),
});

export const linksTo = (field: Field, ...ids: StoredId[]): Filter => ({
  kind: 'node',
  field,
  quantifier: 'some',
  filter: { kind: 'id', ids: new Set(ids) },
});

/** The conditions that must all hold, with nested `and`s opened. */
export function conjunctsOf(filter: Filter | undefined): Filter[] {
  if (!filter) return [];
  return filter.kind === 'and' ? filter.filters.flatMap(conjunctsOf) : [filter];
}

/** The ids that a filter allows, if it asks for nothing else. */
export function idsAlone(filter: Filter): ReadonlySet<StoredId> | undefined {
  const [only, ...others] = conjunctsOf(filter);
  return only?.kind === 'id' && others.length === 0 ? only.ids : undefined;
}
