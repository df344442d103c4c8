/** Builds filters and takes them apart. Their types are in `source.ts`, and `match.ts` evaluates them. */
import { storedNamesOf, type Field } from '../model/schema.ts';
import type { StoredId } from '../model/stored-iri.ts';
import type { NodeFilter, Filter, Kind } from './source.ts';

export const EVERYTHING: Filter = { kind: 'and', filters: [] };
export const NOTHING: Filter = { kind: 'or', filters: [] };

export const allOf = (...filters: (Filter | undefined)[]): Filter => ({
  kind: 'and',
  filters: filters.flatMap(conjunctsOf),
});

export const linksTo = (field: Field, ...ids: StoredId[]): NodeFilter => ({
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

/** Passes the documents of exactly these classes. */
export function isOneOf(classes: readonly Kind[]): Filter {
  const types = storedNamesOf(classes);
  return {
    kind: 'custom',
    keep: (_, documents) =>
      Promise.resolve(documents.filter(({ body }) => types.has(body['@type']))),
  };
}
