import { ExactNumber, exactNumbersStringified, fromDouble, numberText } from './number.ts';
import { compareText } from './text.ts';
import { isJsonArray, type Json } from './value.ts';

// eslint-disable-next-line no-control-regex -- control characters are what JSON escapes
const NEEDS_ESCAPE = /["\\\u0000-\u001f\ud800-\udfff]/;
/** `JSON.stringify` indents by no more than this. */
const MAX_INDENT = 10;

/** Like `JSON.stringify`, but an `ExactNumber` is a bare number, and `undefined` alone is `null`. */
export function printJson(value: unknown, indent = 0): string {
  const before = exactNumbersStringified();
  const text: string | undefined = JSON.stringify(value, undefined, indent);
  if (exactNumbersStringified() === before) return text ?? 'null';
  const step = ' '.repeat(Math.min(indent, MAX_INDENT));
  return printExactly(value, '', step && '\n', step) ?? 'null';
}

/** The one text of a value: no spaces, keys in code-point order. Hashes are taken over it. */
export function printCanonical(value: Json): string {
  return stringifiesCanonically(value) ? JSON.stringify(value) : printSorted(value);
}

/** Follows SerializeJSONProperty of ECMA-262. `margin` is what starts a line at this level. */
function printExactly(
  held: unknown,
  key: string,
  margin: string,
  step: string,
): string | undefined {
  const value = hasToJson(held) && !(held instanceof ExactNumber) ? held.toJSON(key) : held;
  if (typeof value === 'string') return quote(value);
  if (value instanceof ExactNumber) return value.text;
  if (typeof value !== 'object' || value === null || isBoxed(value)) return JSON.stringify(value);

  const inner = margin + step;
  let members = '';
  if (Array.isArray(value)) {
    for (let at = 0; at < value.length; at++) {
      const text = printExactly(value[at], String(at), inner, step) ?? 'null';
      members += (members && ',') + inner + text;
    }
    return `[${members && members + margin}]`;
  }
  for (const name of Object.keys(value)) {
    const text = printExactly((value as Record<string, unknown>)[name], name, inner, step);
    if (text !== undefined)
      members += `${members && ','}${inner}${quote(name)}:${step && ' '}${text}`;
  }
  return `{${members && members + margin}}`;
}

function hasToJson(value: unknown): value is { toJSON(key: string): unknown } {
  return (
    typeof value === 'object' &&
    value !== null &&
    typeof (value as { toJSON?: unknown }).toJSON === 'function'
  );
}

function isBoxed(value: object): boolean {
  return value instanceof String || value instanceof Number || value instanceof Boolean;
}

function stringifiesCanonically(value: Json): boolean {
  if (typeof value === 'number') return fromDouble(value) === value;
  if (typeof value !== 'object' || value === null) return true;
  if (value instanceof ExactNumber) return false;
  if (isJsonArray(value)) return value.every(stringifiesCanonically);
  let previous: string | undefined;
  for (const key in value) {
    if (previous !== undefined && compareText(previous, key) > 0) return false;
    if (!stringifiesCanonically(value[key]!)) return false;
    previous = key;
  }
  return true;
}

// A sorted copy would not do: objects list integer-like keys first, whatever their insertion order.
function printSorted(value: Json): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'boolean' || value === null) return String(value);
  if (typeof value === 'number' || value instanceof ExactNumber) return numberText(value);
  if (isJsonArray(value)) return `[${value.map(printSorted).join(',')}]`;
  let members = '';
  for (const key of Object.keys(value).sort(compareText)) {
    members += `${members && ','}${quote(key)}:${printSorted(value[key]!)}`;
  }
  return `{${members}}`;
}

function quote(text: string): string {
  return NEEDS_ESCAPE.test(text) ? JSON.stringify(text) : `"${text}"`;
}
