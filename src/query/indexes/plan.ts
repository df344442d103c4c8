/** Chooses the indexes that can serve a search, and the parts of them to read. Pure. */
import { isCollection } from '../../model/schema.ts';
import { isTimeName } from '../../model/time-names.ts';
import { compareBytes, pastPrefix, type Bytes } from '../../store/bytes.ts';
import { intersect, intersectAll } from '../../tree/key-range.ts';
import type { KeyRange } from '../../tree/tree.ts';
import { conjunctsOf } from '../filter.ts';
import { classKey, columnOf, type Column } from '../order.ts';
import type { Kind, Search, SortKey } from '../source.ts';
import { columnName, conditionsOf, type Condition } from './conditions.ts';
import {
  HASHED_VALUES,
  joinPrefixes,
  MAX_POSITION_BYTES,
  MEMBERS,
  valueIndex,
  type EqualityColumn,
  type IndexDefinition,
} from './definition.ts';

/** With more wanted values than this, their entries are read one value after the other, in no order. */
export const MAX_PREFIXES = 1000;
const MAX_EQUALITY_COLUMNS = 3;

export interface Span extends KeyRange {
  /** Where the position starts in each key. */
  readonly prefixLength: number;
  /**
   * Set if the index has the reverse of the search's order. Its cursors are then given here, as the
   * search has them, and not in `from` and `to`.
   */
  readonly flipped?: Pick<Search, 'after' | 'before'>;
}

export interface Plan {
  readonly definition: IndexDefinition;
  readonly spans: readonly Span[];
  /** Whether the spans can be merged into the search's order. */
  readonly ordered: boolean;
  /** Whether a document may have several entries in the spans, as for the members of a collection. */
  readonly mayRepeat: boolean;
  /** Whether the entries are the matches, one for one. */
  readonly exact: boolean;
}

export interface Plans {
  readonly inOrder: Plan;
  /** Reads a range of values, and leaves the sorting to the caller. Better when the range is narrow. */
  readonly byRange?: Plan;
}

type Equality = Condition & { readonly keys: readonly Bytes[] };

export function planSearch(search: Search): Plans {
  const conditions = conditionsOf(search.filter);
  const equalities = chooseEqualities(conditions);
  const prefixes = joinPrefixes(equalities.map(({ keys }) => keys));
  const ranges = conditions.filter(
    (one) => one.ranges && !equalities.some((other) => hasSameColumn(one, other)),
  );
  const isExact = (used: readonly Condition[]) => {
    // A document with two of the wanted values has two entries.
    const exact = [...equalities, ...used].filter(
      ({ suffices, isMany, keys }) => suffices && (!isMany || keys?.length === 1),
    );
    const isWhole = search.after === undefined && search.before === undefined;
    return (
      isWhole && conjunctsOf(search.filter).every((one) => exact.some((it) => it.filter === one))
    );
  };
  const mayRepeat = equalities.some(({ isMany, keys }) => isMany && keys.length > 1);
  const index = (order: readonly Column[], last?: Condition) =>
    indexFor(
      search.classes,
      [...equalities, ...(last ? [last] : [])].map(({ column }) => column),
      order,
    );

  const ordered =
    !!search.order?.every(({ via, field }) => !via?.length && !isTimeName(field)) &&
    prefixes.length <= MAX_PREFIXES;
  const { columns, isFlipped } = storedOrder(ordered ? search.order! : []);
  const onFirst = ranges.filter((one) => columns[0] && isAlongColumn(one, columns[0]));
  const [after, before] = (ordered ? [search.after, search.before] : []).map(
    (one) => one && cut(one),
  );
  const cursors = isFlipped ? {} : { from: after, to: before && pastPrefix(before) };
  const windows = positionsIn(onFirst).map((range) => intersect(range, cursors));
  const definition = index(columns);
  const spans =
    definition === MEMBERS
      ? search.classes.map(({ storedName }) => ({
          ...intersect(cursors, spanOf(classKey(storedName))),
          prefixLength: 0,
        }))
      : spansOf(prefixes, windows);
  const inOrder: Plan = {
    definition,
    spans: isFlipped ? spans.map((span) => ({ ...span, flipped: { after, before } })) : spans,
    ordered,
    mayRepeat,
    exact: isExact(onFirst.filter(hasShortBounds)),
  };

  const range = onFirst.length > 0 || prefixes.length > MAX_PREFIXES ? undefined : ranges[0];
  if (!range) return { inOrder };
  const { key, collation, via } = range.column;
  if (!range.isMany && !via) {
    const same = ranges.filter((one) => hasSameColumn(one, range));
    const byRange = {
      definition: index([{ key, collation, descending: false }]),
      spans: spansOf(prefixes, positionsIn(same)),
      ordered: false,
      mayRepeat,
      exact: isExact(same.filter(hasShortBounds)),
    };
    return { inOrder, byRange };
  }
  if (range.isMany && equalities.some(({ isMany }) => isMany)) return { inOrder };
  // A sort column has one value of a document, but an equality column has them all, also in order.
  const values = [
    ...range.ranges!.map((one) => intersect(one, { to: HASHED_VALUES.from })),
    HASHED_VALUES,
  ];
  const byRange = { definition: index([], range), spans: spansOf(prefixes, values) };
  return { inOrder, byRange: { ...byRange, ordered: false, mayRepeat: true, exact: false } };
}

/** The one index that serves this order in both directions, after these tests for equality. */
export function indexForOrder(
  classes: readonly Kind[],
  equal: readonly EqualityColumn[],
  order: readonly SortKey[],
): IndexDefinition {
  return indexFor(classes, equal.toSorted(byName), storedOrder(order).columns);
}

function indexFor(
  classes: readonly Kind[],
  equal: readonly EqualityColumn[],
  order: readonly Column[],
) {
  if (equal.length === 0 && order.length === 0) return MEMBERS;
  const types = classes.map(({ storedName }) => storedName);
  return valueIndex(types, equal, order);
}

/** An index always rises by its first column. But a collection sorts by another member in each direction. */
function storedOrder(order: readonly SortKey[]) {
  const isFlipped =
    !!order[0]?.descending &&
    order.every(({ field }) => typeof field === 'string' || !isCollection(field));
  const columns = order.map((key) =>
    columnOf(isFlipped ? { ...key, descending: !key.descending } : key),
  );
  return { columns, isFlipped };
}

export function spanOf(prefix: Bytes, { from = '', to }: KeyRange = {}): Span {
  return {
    from: prefix + from,
    to: to === undefined ? pastPrefix(prefix) : prefix + to,
    prefixLength: prefix.length,
  };
}

const spansOf = (prefixes: readonly Bytes[], ranges: readonly KeyRange[]) =>
  prefixes.flatMap((prefix) => ranges.map((range) => spanOf(prefix, range)));

/** Sorted by column, so that the order in which a filter is written makes no second index. */
function chooseEqualities(conditions: readonly Condition[]): Equality[] {
  const chosen: Equality[] = [];
  let prefixes = 1;
  const found = conditions.filter((one): one is Equality => !!one.keys);
  for (const equality of found.sort((a, b) => a.keys.length - b.keys.length)) {
    const { keys, isMany } = equality;
    // Two collections would multiply a document's entries.
    const clashes = chosen.some(
      (other) => hasSameColumn(other, equality) || (other.isMany && isMany),
    );
    if (clashes || (prefixes > 1 && prefixes * keys.length > MAX_PREFIXES)) continue;
    prefixes *= keys.length;
    if (chosen.push(equality) === MAX_EQUALITY_COLUMNS) break;
  }
  return chosen.sort((a, b) => byName(a.column, b.column));
}

const byName = (a: EqualityColumn, b: EqualityColumn) => compareBytes(columnName(a), columnName(b));
const hasSameColumn = (a: Condition, b: Condition) => columnName(a.column) === columnName(b.column);

const isAlongColumn = ({ column, isMany }: Condition, sorted: Column) =>
  !isMany &&
  !sorted.descending &&
  sorted.key !== '@id' &&
  columnName(column) === columnName(sorted as EqualityColumn);

const hasShortBounds = ({ ranges }: Condition) =>
  ranges!.every(({ from = '', to = '' }) => Math.max(from.length, to.length) <= MAX_POSITION_BYTES);

/** The positions of the documents that meet all of these conditions on their first column. */
function positionsIn(conditions: readonly Condition[]): KeyRange[] {
  const ranges = intersectAll(conditions.map((one) => one.ranges!));
  if (conditions.every(hasShortBounds)) return ranges;
  // Positions are cut, so longer bounds could make two ranges overlap.
  const [from, to] = [ranges[0]?.from, ranges.at(-1)?.to];
  return ranges.length === 0 ? [] : [{ from: from && cut(from), to: to && pastPrefix(cut(to)) }];
}

export const cut = (position: Bytes) => position.slice(0, MAX_POSITION_BYTES);
