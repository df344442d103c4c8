/** A document's position in an ordering, as bytes: its sort values, then its class, then its id. */
import type { Document, FieldKey } from '../model/document.ts';
import { unescapeFragment } from '../model/escape.ts';
import type { Field } from '../model/schema.ts';
import type { StoredName } from '../model/stored-iri.ts';
import { isTimeName, type TimeName } from '../model/time-names.ts';
import { encodeText, type Bytes } from '../store/bytes.ts';
import { followField } from './fields.ts';
import type { Source, SortKey } from './source.ts';
import { timeKey, timesOf } from './times.ts';
import {
  collationOf,
  flatValues,
  invert,
  MISSING_KEY,
  textKey,
  valueKey,
  type Collation,
} from './value-key.ts';

/** The same order, ignoring case and accents. An empty order becomes one by id. */
export const alphabetically = (order: readonly SortKey[]): SortKey[] =>
  (order.length > 0 ? order : [{ field: 'id' } as const]).map((key) => ({
    ...key,
    alphabetical: true,
  }));

/** A sort key on the document itself, as plain data that needs no schema. */
export interface Column {
  readonly key: FieldKey | '@id' | TimeName;
  readonly collation: Collation;
  readonly descending: boolean;
}

export function columnOf({ field, descending = false, alphabetical }: SortKey): Column {
  if (isTimeName(field)) return { key: field, collation: 'dateTime', descending };
  const key = field === 'id' ? '@id' : field.key;
  if (alphabetical && holdsText(field)) return { key, collation: 'alphabetical', descending };
  return { key, collation: field === 'id' ? 'plain' : collationOf(field), descending };
}

function holdsText(field: Field | 'id'): boolean {
  if (field === 'id') return true;
  const kind = field.range.kind === 'literal' && field.range.datatype.kind;
  return kind === 'string' || kind === 'langString';
}

/** Missing values come first when ascending. A collection counts as its earliest member. */
export function columnKey({ key, collation, descending }: Column, document?: Document): Bytes {
  const direct = (ascending: Bytes) => (descending ? invert(ascending) : ascending);
  if (!document || isTimeName(key)) return direct(MISSING_KEY);
  if (key === '@id') {
    const unescaped = collation === 'alphabetical' ? unescapeFragment(document.id) : undefined;
    return direct(valueKey(unescaped ?? document.id, collation));
  }
  const value = document.body[key];
  if (value === undefined) return direct(MISSING_KEY);
  if (collation === 'json' || !Array.isArray(value)) return direct(valueKey(value, collation));
  const keys = flatValues(document.body, key).map((one) => direct(valueKey(one, collation)));
  return keys.length === 0 ? direct(MISSING_KEY) : keys.reduce((a, b) => (a < b ? a : b));
}

export const classKey = (type: StoredName): Bytes => textKey(type);

/** The last part of a position, which breaks ties: the class, then the id. */
export const identityKey = ({ id, body }: Document): Bytes =>
  classKey(body['@type']) + encodeText(id);

export async function sortKeys(
  source: Source,
  order: readonly SortKey[],
  documents: readonly Document[],
): Promise<Bytes[]> {
  const keys = documents.map(() => '');
  for (const sortKey of order) {
    let holders: readonly (Document | undefined)[] = documents;
    for (const field of sortKey.via ?? []) holders = await step(source, holders, field);
    const column = columnOf(sortKey);
    const timed = await timeKeys(source, column, holders);
    holders.forEach(
      (holder, index) => (keys[index] += timed?.get(holder) ?? columnKey(column, holder)),
    );
  }
  return keys;
}

/** Undefined unless the column is a time, which no body holds. */
async function timeKeys(
  source: Source,
  { key, descending }: Column,
  holders: readonly (Document | undefined)[],
): Promise<Map<Document | undefined, Bytes> | undefined> {
  if (!isTimeName(key)) return undefined;
  const documents = [...new Set(holders)].filter((holder) => holder !== undefined);
  const times = await timesOf(source, key, documents);
  const known = new Map<number, Bytes>();
  const keyOf = (time: number) => (descending ? invert(timeKey(time)) : timeKey(time));
  return new Map(documents.map((one, at) => [one, known.getOrInsertComputed(times[at]!, keyOf)]));
}

async function step(source: Source, holders: readonly (Document | undefined)[], field: Field) {
  const targets = await followField(
    source,
    holders.filter((holder) => holder !== undefined),
    field,
  );
  let next = 0;
  return holders.map((holder) => holder && targets[next++]![0]);
}
