/**
 * What an index of one time holds, and which parts of it a search reads. Pure.
 *
 * A document has a record under its id, and an entry among those of its class, in the order of time.
 */
import type { Json } from '../../json/value.ts';
import type { StoredId, StoredName } from '../../model/stored-iri.ts';
import { isTimeName, type TimeName } from '../../model/time-names.ts';
import { decodeText, encodeText, pastPrefix, type Bytes } from '../../store/bytes.ts';
import { intersect } from '../../tree/key-range.ts';
import type { Entry } from '../../tree/node.ts';
import type { KeyRange } from '../../tree/tree.ts';
import { conjunctsOf } from '../filter.ts';
import { classKey } from '../order.ts';
import type { Search } from '../source.ts';
import { operandKey, timeKey } from '../times.ts';
import { entry, INDEX_FORMAT } from './definition.ts';
import { cut, spanOf, type Plan } from './plan.ts';

export interface TimeRecord {
  /** Microseconds since 1970. */
  readonly time: number;
  readonly type: StoredName;
}

export interface TimePlan extends Omit<Plan, 'definition'> {
  readonly name: TimeName;
}

const [ORDERED, RECORD] = ['o', 'r'];

export const timeIndexName = (name: TimeName) => JSON.stringify([INDEX_FORMAT, 'times', name]);

export const recordKey = (id: StoredId): Bytes => RECORD + encodeText(id);

export const idOfRecord = (key: Bytes) => decodeText(key.slice(RECORD.length)) as StoredId;

export const printRecord = ({ time, type }: TimeRecord): Bytes => encodeText(`${time} ${type}`);

export function readRecord(value: Bytes): TimeRecord {
  const space = value.indexOf(' ');
  const type = decodeText(value.slice(space + 1)) as StoredName;
  return { time: Number(value.slice(0, space)), type };
}

/** Gives the ordered entry of each document that has this record. */
export function entryFor(record: Bytes): (id: StoredId) => Entry {
  const { time, type } = readRecord(record);
  const [kind, key] = [classKey(type), timeKey(time)];
  return (id) => entry(ORDERED + kind + key + kind, id, key.length);
}

/** Undefined unless the search is ordered by a time alone, or bounds one. */
export function planByTime(search: Search): TimePlan | undefined {
  const [first, ...others] = search.order ?? [];
  const sorted = first && others.length === 0 && !first.via?.length ? first : undefined;
  const conjuncts = conjunctsOf(search.filter);
  const bounded = conjuncts.flatMap((one) =>
    one.kind === 'custom' && one.onTime && Object.keys(one.onTime.conditions).some(isBound)
      ? one.onTime
      : [],
  );
  const ordered = isTimeName(sorted?.field);
  const name = isTimeName(sorted?.field) ? sorted.field : bounded[0]?.name;
  if (!name) return undefined;

  const [after, before] = (ordered ? [search.after, search.before] : []).map(
    (one) => one && cut(one),
  );
  const flipped = ordered && sorted.descending ? { after, before } : undefined;
  const own = bounded.filter((one) => one.name === name);
  const conditions = own.flatMap((one) => Object.entries(one.conditions));
  const bounds = conditions
    .filter(([operator]) => isBound(operator))
    .map(([operator, operand]) => boundsOf(operator, operand))
    .reduce(
      (a, b) => intersect(a, b),
      flipped ? {} : { from: after, to: before && pastPrefix(before) },
    );
  return {
    name,
    spans: search.classes.map(({ storedName }) => ({
      ...spanOf(ORDERED + classKey(storedName), bounds),
      flipped,
    })),
    ordered,
    mayRepeat: false,
    exact:
      own.length === conjuncts.length &&
      conditions.every(([operator]) => isBound(operator)) &&
      search.after === undefined &&
      search.before === undefined,
  };
}

const isBound = (operator: string) => ['eq', 'lt', 'le', 'gt', 'ge'].includes(operator);

/** Exact, since a strict bound is often the time of a commit with very many documents. */
function boundsOf(operator: string, operand: Json): KeyRange {
  const at = operandKey(operand);
  const past = pastPrefix(at);
  return {
    eq: { from: at, to: past },
    lt: { to: at },
    le: { to: past },
    gt: { from: past },
    ge: { from: at },
  }[operator]!;
}
