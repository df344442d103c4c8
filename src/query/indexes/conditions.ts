/** The parts of a filter that an index can answer. Pure. */
import type { FieldKey } from '../../model/document.ts';
import { isCollection, type Field } from '../../model/schema.ts';
import { pastPrefix, type Bytes } from '../../store/bytes.ts';
import type { KeyRange } from '../../tree/tree.ts';
import { conjunctsOf, idsAlone } from '../filter.ts';
import type { Filter, ValueFilter } from '../source.ts';
import { ANY_VALUE, collationOf, MISSING_KEY, textKey } from '../value-key.ts';
import type { EqualityColumn } from './definition.ts';

/** A document that passes has a value in `column` whose key is one of `keys`, and is in `ranges`. */
export interface Condition {
  /** The conjunct that it follows from. */
  readonly filter: Filter;
  readonly column: EqualityColumn;
  /** Whether a document may have several values in the column. */
  readonly isMany: boolean;
  readonly keys?: readonly Bytes[];
  readonly ranges?: readonly KeyRange[];
  /** Whether every document with such a value passes the conjunct. */
  readonly suffices: boolean;
}

type Found = Omit<Condition, 'filter'>;

export const conditionsOf = (filter: Filter | undefined): Condition[] =>
  conjunctsOf(filter).flatMap((conjunct) =>
    find(conjunct).map((found) => ({ ...found, filter: conjunct })),
  );

export const columnName = ({ via = [], key, collation }: EqualityColumn): string =>
  JSON.stringify([key, via, collation]);

export const holdsOnlyLinks = (field: Field): boolean => holdsOnly(field, false);
export const holdsOnlySubdocuments = (field: Field): boolean => holdsOnly(field, true);

function holdsOnly({ range }: Field, subdocuments: boolean): boolean {
  if (range.kind !== 'class') return false;
  return [range.class, ...range.class.descendants].every(
    ({ subdocument, abstract }) => subdocument === subdocuments || (subdocuments && abstract),
  );
}

function find(filter: Filter, via: readonly FieldKey[] = [], isInMany = false): Found[] {
  const isAbsence = filter.kind === 'not' && filter.filter.kind === 'present';
  const own = isAbsence ? filter.filter : filter;
  if (own.kind !== 'value' && own.kind !== 'node' && own.kind !== 'present') return [];
  const { field } = own;
  const isMany = isInMany || isCollection(field);
  const column = { ...(via.length > 0 && { via }), key: field.key, collation: collationOf(field) };

  if (own.kind === 'present') {
    // Only a sort column has an entry for a missing value.
    if (isMany || via.length > 0 || field.range.kind === 'json') return [];
    const ranges = isAbsence ? [{ from: MISSING_KEY, to: pastPrefix(MISSING_KEY) }] : [ANY_VALUE];
    return [{ column, isMany, ranges, suffices: true }];
  }
  if (own.quantifier !== 'some') return [];
  if (own.kind === 'value') return findInValue(own, column, isMany);
  const ids = holdsOnlyLinks(field) ? idsAlone(own.filter) : undefined;
  if (ids) return [{ column, isMany, keys: Array.from(ids, textKey), suffices: true }];
  if (!holdsOnlySubdocuments(field)) return [];
  const inner = conjunctsOf(own.filter);
  return inner
    .flatMap((one) => find(one, [...via, field.key], isMany))
    .map((found) => ({ ...found, suffices: found.suffices && inner.length === 1 }));
}

function findInValue({ lookup }: ValueFilter, own: EqualityColumn, isMany: boolean): Found[] {
  if (!lookup) return [];
  const { collation, ...values } = lookup;
  return [{ column: { ...own, collation }, isMany, ...values }];
}
