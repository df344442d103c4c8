/** Gives text to `JSON.parse` when that changes no number, and to `ExactReader` otherwise. */
import { stringEnd } from '../common/json-string.ts';
import { requireWithin } from '../common/limits.ts';
import { ExactReader } from './exact-reader.ts';
import { type Json, MAX_JSON_DEPTH } from './value.ts';

export interface ParseOptions {
  readonly maxDepth?: number;
}

const BYTE_ORDER_MARK = '\ufeff';
/** A double keeps any 15 significant digits. */
const SAFE_NUMBER_LENGTH = 15;
/** Finds numbers in canonical text that a double might round, or print with an exponent. */
const SUSPECT_STORED_NUMBER = /[:,[](-?(?:[\d.]{16}|0\.000000)[\d.]*)/g;

const QUOTE = 0x22;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;
const CAPITAL_E = 0x45;
const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;
const SMALL_E = 0x65;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;

export function parseJson(text: string, { maxDepth = MAX_JSON_DEPTH }: ParseOptions = {}): Json {
  const source = withoutByteOrderMark(text);
  const reader = new ExactReader(source, maxDepth);
  const value = readNatively(reader, source, maxDepth);
  if (value !== undefined && reader.peek() === undefined) return value;
  reader.position = 0;
  return reader.readLastValue();
}

/** Reads values that follow one another, with or without white space between them. */
export function parseJsonSequence(
  text: string,
  { maxDepth = MAX_JSON_DEPTH }: ParseOptions = {},
): Json[] {
  const source = withoutByteOrderMark(text);
  const reader = new ExactReader(source, maxDepth);
  const values: Json[] = [];
  while (reader.peek() !== undefined) {
    // The estimate of memory counts commas, so it misses the values of a sequence.
    requireWithin('jsonSequence', values.length + 1);
    values.push(readNatively(reader, source, maxDepth) ?? reader.readValue());
  }
  return values;
}

/** Only for text that `printCanonical` wrote. */
export function parseStoredJson(text: string): Json {
  return needsExactReader(text)
    ? new ExactReader(text, Infinity).readLastValue()
    : (JSON.parse(text) as Json);
}

function needsExactReader(canonical: string): boolean {
  if (startsNumber(canonical.charCodeAt(0))) return true;
  SUSPECT_STORED_NUMBER.lastIndex = 0;
  for (let match; (match = SUSPECT_STORED_NUMBER.exec(canonical));) {
    if (String(Number(match[1])) !== match[1]) return true;
  }
  return false;
}

function withoutByteOrderMark(text: string): string {
  return text.startsWith(BYTE_ORDER_MARK) ? text.slice(1) : text;
}

/** Reads the next array or object, or leaves it for the reader to read or to refuse. */
function readNatively(reader: ExactReader, text: string, maxDepth: number): Json | undefined {
  const next = reader.peek();
  if (next !== '[' && next !== '{') return undefined;
  const end = getOrdinaryEnd(text, reader.position, maxDepth);
  if (end === undefined) return undefined;
  try {
    const value = JSON.parse(text.slice(reader.position, end)) as Json;
    reader.position = end;
    return value;
  } catch {
    return undefined;
  }
}

/** Where the container at `start` ends, unless it is too deep or holds a number that would change. */
function getOrdinaryEnd(text: string, start: number, maxDepth: number): number | undefined {
  let depth = 0;
  for (let at = start; at < text.length;) {
    const code = text.charCodeAt(at++);
    if (code === QUOTE) {
      at = stringEnd(text, at);
    } else if (code === OPEN_OBJECT || code === OPEN_ARRAY) {
      if (++depth > maxDepth) return undefined;
    } else if (code === CLOSE_OBJECT || code === CLOSE_ARRAY) {
      if (--depth === 0) return at;
    } else if (startsNumber(code)) {
      const end = getOrdinaryNumberEnd(text, at - 1);
      if (end === undefined) return undefined;
      at = end;
    }
  }
  return undefined;
}

function getOrdinaryNumberEnd(text: string, start: number): number | undefined {
  let end = start + 1;
  for (; end < text.length; end++) {
    const code = text.charCodeAt(end);
    if (code === SMALL_E || code === CAPITAL_E) return undefined;
    if (code !== POINT && (code < ZERO || code > NINE)) break;
  }
  const isNegative = text.charCodeAt(start) === MINUS;
  const isBelowOne = text.charCodeAt(isNegative ? start + 1 : start) === ZERO;
  if (end - start <= SAFE_NUMBER_LENGTH && !isBelowOne) return end;

  const written = text.slice(start, end);
  const double = Number(written);
  if (written.length > SAFE_NUMBER_LENGTH) return String(double) === written ? end : undefined;
  // Two short numbers still change: -0, and one so small that JavaScript gives it an exponent.
  return Math.abs(double) >= 1e-6 || Object.is(double, 0) ? end : undefined;
}

function startsNumber(code: number): boolean {
  return code === MINUS || (code >= ZERO && code <= NINE);
}
