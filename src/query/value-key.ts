/**
 * Turns a stored value into bytes that sort as the value does. Filters, sorting, cursors and
 * indexes all compare these, so they cannot disagree.
 *
 * No key is the start of another. So keys can be joined into one, and inverting every byte
 * reverses their order. After a change here, raise `INDEX_FORMAT`.
 */
import { isJsonNumber, numberText, type JsonNumber } from '../json/number.ts';
import { printCanonical } from '../json/print.ts';
import { isJsonArray, isJsonObject, type Json } from '../json/value.ts';
import { canonicalInterval, intervalBounds } from '../model/datatypes/interval.ts';
import type { Body, FieldKey } from '../model/document.ts';
import type { Field } from '../model/schema.ts';
import { encodeText, fromBuffer, toBuffer, type Bytes } from '../store/bytes.ts';
import { replaceCharacter } from '../common/text-pieces.ts';
import type { KeyRange } from '../tree/tree.ts';
import { alphabeticalForm, decomposedForm } from './fold.ts';

/** How strings are read. A list is an enum's values, in their declared order. */
export type Collation =
  | 'plain'
  | 'alphabetical'
  | 'caseless'
  | 'float'
  | 'dateTime'
  | 'interval'
  | 'json'
  | readonly string[];

export const MISSING_KEY = '\x01';
const FALSE = '\x02';
/** The keys of all values. */
export const ANY_VALUE: KeyRange = { from: FALSE };
const TRUE = '\x03';
const NEGATIVE = '\x05';
const ZERO = '\x06';
const POSITIVE = '\x07';
const TEXT = '\x0a';
const SPECIAL_FLOATS = new Map([
  ['-INF', '\x04'],
  ['INF', '\x08'],
  ['NaN', '\x09'],
]);

export function collationOf({ range }: Field): Collation {
  if (range.kind === 'json') return 'json';
  if (range.kind === 'enum') return range.enum.values;
  if (range.kind !== 'literal') return 'plain';
  const { kind } = range.datatype;
  return kind === 'float' || kind === 'dateTime' || kind === 'interval' ? kind : 'plain';
}

/** Takes any value, since a past document need not fit today's field. */
export function valueKey(value: Json, collation: Collation): Bytes {
  if (collation === 'json') return textKey(printCanonical(value));
  if (collation === 'alphabetical') return textKey(alphabeticalForm(textOf(value, collation)));
  if (collation === 'caseless') return textKey(decomposedForm(textOf(value, collation)));
  if (typeof value === 'string') return stringKey(value, collation);
  if (isJsonNumber(value)) return numberKey(value);
  if (typeof value === 'boolean') return value ? TRUE : FALSE;
  return textKey(textOf(value, collation));
}

/** What text operators see of a value: a tagged string without its tag, JSON as compact text. */
export function textOf(value: Json, collation: Collation): string {
  if (collation === 'json') return printCanonical(value);
  const text = isJsonObject(value) ? value['@value'] : value;
  return typeof text === 'string' ? text : printCanonical(value);
}

/** The values under a key of a body, whatever the field's family. Not for untyped JSON. */
export function flatValues(body: Body, key: FieldKey): readonly Json[] {
  const value = body[key];
  return value === undefined ? [] : flatten(value);
}

function flatten(value: Json): readonly Json[] {
  if (isJsonArray(value)) return value.flatMap(flatten);
  return value === null ? [] : [value];
}

export const textKey = (text: string): Bytes => `${textKeyPrefix(text)}\0\x01`;

/** What the keys of all texts that start with `text` start with. */
export function textKeyPrefix(text: string): Bytes {
  return TEXT + replaceCharacter(encodeText(text), '\0', '\0\xff');
}

/**
 * Up to this length, appending to a string is quicker than a buffer. Beyond it, its 32 bytes for
 * each character cost too much.
 */
const SHORT_KEY_BYTES = 32;

export function invert(key: Bytes): Bytes {
  if (key.length > SHORT_KEY_BYTES) {
    const bytes = toBuffer(key);
    for (let at = 0; at < bytes.length; at++) bytes[at] = 0xff - bytes[at]!;
    return fromBuffer(bytes);
  }
  let inverted = '';
  for (let at = 0; at < key.length; at++)
    inverted += String.fromCharCode(0xff - key.charCodeAt(at));
  return inverted;
}

function stringKey(
  value: string,
  collation: Exclude<Collation, 'json' | 'alphabetical' | 'caseless'>,
): Bytes {
  if (collation === 'plain') return textKey(value);
  if (collation === 'float') return SPECIAL_FLOATS.get(value) ?? textKey(value);
  if (collation === 'dateTime') {
    // Past the year, canonical UTC text sorts by time once its closing Z is gone.
    const parts = /^(-?\d{1,15})(-.*)Z$/.exec(value);
    return parts ? numberKey(Number(parts[1])) + textKey(parts[2]!) : textKey(value);
  }
  if (collation === 'interval') {
    const isInterval = canonicalInterval(value) !== undefined;
    return isInterval ? intervalBounds(value).map(numberKey).join('') : textKey(value);
  }
  const position = collation.indexOf(value);
  return position < 0 ? textKey(value) : numberKey(position);
}

/** The place of the decimal point, then the significant digits. */
function numberKey(value: JsonNumber): Bytes {
  if (value === 0) return ZERO;
  const text = numberText(value);
  const negative = text.startsWith('-');
  const unsigned = negative ? text.slice(1) : text;
  const point = unsigned.indexOf('.');
  const digits = point < 0 ? unsigned : unsigned.slice(0, point) + unsigned.slice(point + 1);
  let start = 0;
  let end = digits.length;
  while (digits[start] === '0') start++;
  while (digits[end - 1] === '0') end--;
  const exponent = 0x8000 + (point < 0 ? digits.length : point) - start;
  const size = `${String.fromCharCode(exponent >> 8, exponent & 0xff)}${digits.slice(start, end)}\0`;
  return negative ? NEGATIVE + invert(size) : POSITIVE + size;
}
