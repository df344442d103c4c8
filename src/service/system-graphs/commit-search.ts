/** Reads from a search what the store's indexes of commits can answer. Pure. */
import { isJsonNumber, numberText } from '../../json/number.ts';
import type { Json } from '../../json/value.ts';
import { conjunctsOf, idsAlone } from '../../query/filter.ts';
import type { Search, Conditions, Filter } from '../../query/source.ts';
import type { CommitQuery } from '../../store/contract/commits.ts';
import { getLayerHash } from './commit-documents.ts';

export function planCommitSearch({ filter, order, backward = false }: Search) {
  const [first] = order ?? [];
  const byTime =
    first !== undefined &&
    !first.via?.length &&
    typeof first.field === 'object' &&
    first.field.name === 'timestamp';
  const time = conditionsOn(filter, 'timestamp');
  const query: Omit<CommitQuery, 'limit'> = {
    where: whereOf(filter),
    // A microsecond to spare on each side covers the rounding of a double.
    since: microseconds(time?.eq ?? time?.ge ?? time?.gt, -1),
    until: microseconds(time?.eq ?? time?.le ?? time?.lt, 1),
    descending: byTime && (first.descending ?? false) !== backward,
  };
  return { query, ordered: byTime };
}

/** The text that a field must equal, if the filter says so. */
export function getWantedText(filter: Filter | undefined, field: string): string | undefined {
  const wanted = conditionsOn(filter, field)?.eq;
  return typeof wanted === 'string' ? wanted : undefined;
}

function whereOf(filter: Filter | undefined): CommitQuery['where'] {
  for (const one of conjunctsOf(filter)) {
    if (one.kind !== 'node' || one.quantifier !== 'some') continue;
    const column = one.field.name;
    if (column !== 'schema' && column !== 'instance') continue;
    const [id, ...others] = idsAlone(one.filter) ?? [];
    const equals =
      id && others.length === 0 ? getLayerHash(id) : getWantedText(one.filter, 'layer:identifier');
    if (equals !== undefined) return { column, equals };
  }
  const author = getWantedText(filter, 'author');
  return author === undefined ? undefined : { column: 'author', equals: author };
}

function conditionsOn(filter: Filter | undefined, field: string): Conditions | undefined {
  for (const one of conjunctsOf(filter)) {
    if (one.kind !== 'value' || one.quantifier !== 'some' || one.field.name !== field) continue;
    if (!one.conditions.ignoreCase) return one.conditions;
  }
  return undefined;
}

function microseconds(seconds: Json | undefined, spare: number): number | undefined {
  const text = isJsonNumber(seconds) ? numberText(seconds) : seconds;
  const rounded = typeof text === 'string' ? Math.round(Number(text) * 1_000_000) + spare : NaN;
  return Number.isSafeInteger(rounded) ? rounded : undefined;
}
