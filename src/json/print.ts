import { ExactNumber, exactNumbersStringified, fromDouble, numberText } from './number.ts';
import { compareText } from './text.ts';
import { isJsonArray, type Json } from './value.ts';

// eslint-disable-next-line no-control-regex -- control characters are what JSON escapes
const NEEDS_ESCAPE = /["\\\u0000-\u001f\ud800-\udfff]/;

/** Like `JSON.stringify`, but an `ExactNumber` is a bare number, and `undefined` alone is `null`. */
export function printJson(value: unknown, indent = 0): string {
  const before = exactNumbersStringified();
  const text: string | undefined = JSON.stringify(value, undefined, indent);
  if (exactNumbersStringified() === before) return text ?? 'null';

  // The console's oldest browsers have no `JSON.rawJSON`. So the numbers go through as strings,
  // behind a random mark, and then lose their quotes.
  const mark = crypto.getRandomValues(new Uint32Array(4)).join('-');
  function markExact(this: Record<string, unknown>, key: string, member: unknown): unknown {
    return typeof member === 'string' && this[key] instanceof ExactNumber ? mark + member : member;
  }
  const [head, ...marked] = JSON.stringify(value, markExact, indent).split(`"${mark}`);
  return head + marked.map((piece) => piece.replace('"', '')).join('');
}

/** The one text of a value: no spaces, keys in code-point order. Hashes are taken over it. */
export function printCanonical(value: Json): string {
  return stringifiesCanonically(value) ? JSON.stringify(value) : printSorted(value);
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
