/** Chooses the index for a search, and the parts of it to read. Pure. */
import { isCollection, type Field } from '../../model/schema.ts';
import { pastPrefix, type Bytes } from '../../store/bytes.ts';
import type { KeyRange } from '../../tree/tree.ts';
import { conjunctsOf, idsAlone } from '../filter.ts';
import { classKey, columnOf, type Column } from '../order.ts';
import type { Search, Filter, ValueFilter } from '../source.ts';
import { collationOf, invert, MISSING_KEY, textKey } from '../value-key.ts';
import {
  joinPrefixes,
  MAX_POSITION_BYTES,
  MEMBERS,
  valueIndex,
  type IndexDefinition,
} from './definition.ts';

/** With more wanted values than this, a condition is checked on the documents instead. */
export const MAX_PREFIXES = 1000;
const MAX_EQUALITY_COLUMNS = 3;

export interface Span extends KeyRange {
  /** Where the position starts in each key. */
  readonly prefixLength: number;
}

export interface Plan {
  readonly definition: IndexDefinition;
  readonly spans: readonly Span[];
  /** Whether positions in the index are in the search's order. */
  readonly ordered: boolean;
  /** Whether the entries are the matches, one for one. */
  readonly exact: boolean;
}

interface Equality {
  readonly field: Field;
  readonly keys: readonly Bytes[];
  readonly exact: boolean;
}

export interface Plans {
  readonly inOrder: Plan;
  /** Reads a range of values, in their order. Better when the range is narrow. */
  readonly byRange?: Plan;
}

export function planSearch(search: Search): Plans {
  const conjuncts = conjunctsOf(search.filter);
  const equalities = chooseEqualities(conjuncts);
  const ranges = conjuncts.filter(isRange);
  const indexable = search.order?.every(({ via }) => !via?.length) ?? true;
  const order = indexable ? (search.order ?? []).map(columnOf) : [];

  const cursors = indexable ? cursorBounds(search) : {};
  const inOrder: Plan = {
    ...lookUp(search, equalities, order, intersect(cursors, valueBounds(order[0], ranges))),
    ordered: indexable,
    exact:
      equalities.filter(({ exact }) => exact).length === conjuncts.length &&
      search.after === undefined &&
      search.before === undefined,
  };

  const range = ranges.find(({ field }) => !equalities.some((one) => one.field.key === field.key));
  if (!range || order.length > 0) return { inOrder };
  const column = columnOf({ field: range.field });
  const narrowed = lookUp(search, equalities, [column], valueBounds(column, ranges));
  return { inOrder, byRange: { ...narrowed, ordered: false, exact: false } };
}

function lookUp(
  { classes }: Search,
  equalities: readonly Equality[],
  order: readonly Column[],
  bounds: KeyRange,
): Pick<Plan, 'definition' | 'spans'> {
  const types = classes.map(({ storedName }) => storedName);
  if (equalities.length === 0 && order.length === 0) {
    const spans = types.map((type) => ({
      ...intersect(bounds, spanOf(classKey(type))),
      prefixLength: 0,
    }));
    return { definition: MEMBERS, spans };
  }
  const columns = equalities.map(({ field }) => ({
    key: field.key,
    collation: collationOf(field),
  }));
  const prefixes = joinPrefixes(equalities.map(({ keys }) => keys));
  return {
    definition: valueIndex(types, columns, order),
    spans: prefixes.map((prefix) => spanOf(prefix, bounds)),
  };
}

export function spanOf(prefix: Bytes, { from = '', to }: KeyRange = {}): Span {
  return {
    from: prefix + from,
    to: to === undefined ? pastPrefix(prefix) : prefix + to,
    prefixLength: prefix.length,
  };
}

/** Sorted by field, so that the order in which a filter is written makes no second index. */
function chooseEqualities(conjuncts: readonly Filter[]): Equality[] {
  const chosen: Equality[] = [];
  let prefixes = 1;
  const found = conjuncts.flatMap((filter) => getEquality(filter) ?? []);
  for (const equality of found.sort((a, b) => a.keys.length - b.keys.length)) {
    const { field, keys } = equality;
    // Two collections would multiply a document's entries.
    const clashes = chosen.some(
      (other) =>
        other.field.key === field.key || (isCollection(other.field) && isCollection(field)),
    );
    if (clashes || prefixes * keys.length > MAX_PREFIXES) continue;
    prefixes *= keys.length;
    if (chosen.push(equality) === MAX_EQUALITY_COLUMNS) break;
  }
  return chosen.sort((a, b) => (a.field.key < b.field.key ? -1 : 1));
}

function getEquality(filter: Filter): Equality | undefined {
  if ((filter.kind !== 'value' && filter.kind !== 'node') || filter.quantifier !== 'some') return;
  const { field } = filter;
  const keys = filter.kind === 'value' ? filter.keys : getLinkKeys(field, filter.filter);
  if (!keys) return undefined;
  // A collection with two of the wanted values has two entries.
  const oneEntry = keys.length === 1 || !isCollection(field);
  return { field, keys, exact: oneEntry && (filter.kind === 'node' || filter.keysSuffice) };
}

function getLinkKeys(field: Field, filter: Filter): Bytes[] | undefined {
  const ids = holdsOnlyLinks(field) ? idsAlone(filter) : undefined;
  return ids && Array.from(ids, textKey);
}

export function holdsOnlyLinks({ range }: Field): boolean {
  if (range.kind !== 'class') return false;
  return [range.class, ...range.class.descendants].every(({ subdocument }) => !subdocument);
}

function isRange(filter: Filter): filter is ValueFilter {
  if (filter.kind !== 'value' || filter.quantifier !== 'some') return false;
  return !isCollection(filter.field) && (filter.low !== undefined || filter.high !== undefined);
}

function valueBounds(column: Column | undefined, ranges: readonly ValueFilter[]): KeyRange {
  let bounds: KeyRange = {};
  // A filter's bounds are exact text, which this column does not hold.
  if (column?.collation === 'alphabetical') return bounds;
  for (const { field, low = pastPrefix(MISSING_KEY)!, high } of ranges) {
    if (field.key !== column?.key) continue;
    const [first, last] = column.descending ? [high && invert(high), invert(low)] : [low, high];
    bounds = intersect(bounds, { from: first && cut(first), to: last && pastPrefix(cut(last)) });
  }
  return bounds;
}

/** These bounds include the cursors' own rows, which the caller drops. */
function cursorBounds({ after, before }: Search): KeyRange {
  return { from: after && cut(after), to: before && pastPrefix(cut(before)) };
}

const cut = (position: Bytes) => position.slice(0, MAX_POSITION_BYTES);

function intersect(a: KeyRange, b: KeyRange): KeyRange {
  const given = (side: keyof KeyRange) => [a[side], b[side]].filter((key) => key !== undefined);
  return { from: given('from').sort().at(-1), to: given('to').sort().at(0) };
}
