/** Foresees what a value will take, since neither parsing nor printing can be stopped halfway. */
import { VarveError } from '../common/errors.ts';
import { requireMemoryIfLarge } from '../common/memory.ts';
import { ExactNumber, MAX_NUMBER_LENGTH } from './number.ts';
import { stringEnd } from './parse.ts';

/** Half of the longest string that V8 makes. */
const MAX_ANSWER_LENGTH = 256 * 1024 * 1024;

/** No text this short is worth a look. */
const SHORT_TEXT = 16 * 1024;
const SHORT_ANSWER = 1024 * 1024;
/** An input is checked, copied, and perhaps compared or complained of. A stored value is only read. */
const BYTES_PER_VALUE = { input: 128, stored: 40 };
const BYTES_PER_CHARACTER = 3;
/** What the printer spends on keeping a number exact. */
const EXACT_NUMBER_LENGTH = 60;
// eslint-disable-next-line no-control-regex -- these are printed as six characters
const LONG_ESCAPE = /[\0-\x07\x0b\x0e-\x1f]/;

const [QUOTE, COMMA, OPEN_ARRAY, OPEN_OBJECT, SMALL_E, CAPITAL_E] = Buffer.from('",[{eE');

export function requireParsable(text: string, kind: keyof typeof BYTES_PER_VALUE = 'input'): void {
  if (text.length < SHORT_TEXT) return;
  // Even a look may copy it, if it came in pieces.
  requireMemoryIfLarge(text.length * BYTES_PER_CHARACTER);
  requireMemoryIfLarge(footprintOf(text, kind));
}

/** The bytes that a text takes once it is parsed. */
export function footprintOf(text: string, kind: keyof typeof BYTES_PER_VALUE): number {
  let [values, characters] = [0, text.length];
  for (let at = 0; at < text.length;) {
    const code = text.charCodeAt(at++);
    if (code === QUOTE) {
      at = stringEnd(text, at);
    } else if (code === COMMA || code === OPEN_ARRAY || code === OPEN_OBJECT) {
      values++;
    } else if (code === SMALL_E || code === CAPITAL_E) {
      // A number is kept written in full.
      characters += Math.min(Math.abs(parseInt(text.slice(at, at + 12))) || 0, MAX_NUMBER_LENGTH);
    }
  }
  return values * BYTES_PER_VALUE[kind] + characters * BYTES_PER_CHARACTER;
}

/** An answer may hold one long text any number of times, which costs nothing until it is printed. */
export function requirePrintable(answer: unknown): void {
  if (printedLength(answer, SHORT_ANSWER) <= SHORT_ANSWER) return;
  // Reading every text takes time, so only an answer that may fit is read.
  requireRoomFor(printedLength(answer, MAX_ANSWER_LENGTH));
  const escaped = (text: string) => text.length * (LONG_ESCAPE.test(text) ? 6 : 1);
  requireRoomFor(printedLength(answer, MAX_ANSWER_LENGTH, escaped));
}

function requireRoomFor(length: number): void {
  if (length > MAX_ANSWER_LENGTH) {
    throw new VarveError('LIMIT_EXCEEDED', `An answer may have ${MAX_ANSWER_LENGTH} characters`);
  }
  requireMemoryIfLarge(length * BYTES_PER_CHARACTER);
}

/** Roughly. It stops counting once it is past `most`. */
export function printedLength(
  value: unknown,
  most: number,
  lengthOf?: (text: string) => number,
): number {
  if (typeof value === 'string') return 3 + (lengthOf ? lengthOf(value) : value.length);
  if (typeof value !== 'object' || value === null) return 8;
  if (value instanceof ExactNumber) return EXACT_NUMBER_LENGTH + value.text.length;
  let length = 3;
  if (Array.isArray(value)) {
    for (let at = 0; at < value.length && length <= most; at++) {
      length += printedLength(value[at], most - length, lengthOf);
    }
    return length;
  }
  for (const key in value) {
    length += 3 + key.length + printedLength(value[key as never], most - length, lengthOf);
    if (length > most) break;
  }
  return length;
}
