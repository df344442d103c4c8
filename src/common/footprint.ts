/** Estimates the memory that JSON will take, since neither parsing nor printing can be stopped halfway. */
import { FIXED_LIMITS, requireWithin } from './limits.ts';
import { requireRoom, type Reservation } from './memory.ts';
import { stringEnd } from './json-string.ts';

/** No text this short is worth a look. */
const SHORT_TEXT = 16 * 1024;
const SHORT_ANSWER = 1024 * 1024;
/** An input is checked, copied, and perhaps compared or complained of. A stored value is only read. */
const BYTES_PER_VALUE = { input: 128, stored: 40 };
const BYTES_PER_CHARACTER = 3;
/** A number is kept written in full, and one with a larger exponent is refused. */
const LARGEST_EXPONENT = 1000;
/** What the printer spends on keeping a number exact. */
const EXACT_NUMBER_LENGTH = 60;
// eslint-disable-next-line no-control-regex -- these are printed as six characters
const LONG_ESCAPE = /[\0-\x07\x0b\x0e-\x1f]/;

const QUOTED_JSON = /^(?: |\\[nrt]){0,100}[[{]/;

const [QUOTE, COMMA, OPEN_ARRAY, OPEN_OBJECT, SMALL_E, CAPITAL_E] = Buffer.from('",[{eE');

type Kind = keyof typeof BYTES_PER_VALUE;

const startsValue = (code: number) => code === COMMA || code === OPEN_ARRAY || code === OPEN_OBJECT;

/** For a value that is used at once, and let go. */
export function requireParsable(text: string, kind: Kind = 'input'): void {
  if (text.length >= SHORT_TEXT) requireRoom(footprintOf(text, kind));
}

/** For the value of a request, which is kept until that has been answered. */
export function holdParsed(text: string, memory: Pick<Reservation, 'hold'>): void {
  if (text.length >= SHORT_TEXT) memory.hold(footprintOf(text, 'input'));
}

/** The bytes that a text takes once it is parsed. */
export function footprintOf(text: string, kind: Kind): number {
  // Even a look copies it, if it came in pieces.
  requireRoom(text.length * BYTES_PER_CHARACTER);
  let [values, quotedValues, characters] = [0, 0, text.length];
  for (let at = 0; at < text.length;) {
    const code = text.charCodeAt(at++);
    if (code === QUOTE) {
      const end = stringEnd(text, at);
      // A string that holds JSON is parsed too, if its field is an `xdd:json`.
      if (kind === 'input' && end - at >= SHORT_TEXT && QUOTED_JSON.test(text.slice(at, end))) {
        for (; at < end; at++) if (startsValue(text.charCodeAt(at))) quotedValues++;
      }
      at = end;
    } else if (startsValue(code)) {
      values++;
    } else if (code === SMALL_E || code === CAPITAL_E) {
      characters += Math.min(Math.abs(parseInt(text.slice(at, at + 12))) || 0, LARGEST_EXPONENT);
    }
  }
  const bytes = values * BYTES_PER_VALUE[kind] + quotedValues * BYTES_PER_VALUE.stored;
  return bytes + characters * BYTES_PER_CHARACTER;
}

/** Roughly the bytes that a parsed value takes. */
export const footprintOfValue = (value: unknown): number => 2 * printedLength(value, Infinity);

/** An answer may hold one long text any number of times, which costs nothing until it is printed. */
export function requirePrintable(
  answer: unknown,
  memory: Pick<Reservation, 'requireRoom'> = { requireRoom },
): void {
  if (printedLength(answer, SHORT_ANSWER) <= SHORT_ANSWER) return;
  const requireRoomToPrint = (length: number) => {
    requireWithin('answerLength', length);
    memory.requireRoom(length * BYTES_PER_CHARACTER);
  };
  // The limit is half of the longest string that V8 makes.
  const { most } = FIXED_LIMITS.answerLength;
  // Reading every text takes time, so only an answer that may fit is read.
  requireRoomToPrint(printedLength(answer, most));
  const escaped = (text: string) => text.length * (LONG_ESCAPE.test(text) ? 6 : 1);
  requireRoomToPrint(printedLength(answer, most, escaped));
}

/** Roughly. It stops counting once it is past `most`. */
export function printedLength(
  value: unknown,
  most: number,
  lengthOf?: (text: string) => number,
): number {
  if (typeof value === 'string') return 3 + (lengthOf ? lengthOf(value) : value.length);
  if (typeof value !== 'object' || value === null) return 8;
  let length = 3;
  if (Array.isArray(value)) {
    for (let at = 0; at < value.length && length <= most; at++) {
      length += printedLength(value[at], most - length, lengthOf);
    }
    return length;
  }
  // Of JSON values, only an exact number prints itself.
  if (typeof (value as { toJSON?: unknown }).toJSON === 'function') length += EXACT_NUMBER_LENGTH;
  for (const key in value) {
    length += 3 + key.length + printedLength(value[key as never], most - length, lengthOf);
    if (length > most) break;
  }
  return length;
}
