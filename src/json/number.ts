/**
 * Numbers that are never rounded.
 *
 * Invariant: a number has one canonical text (plain decimal notation, no exponent, no `+`, no
 * superfluous zeros, no `-0`) and one form in memory: a JavaScript number when `String` of it is
 * that text, else an `ExactNumber`. Hashes are taken over the text, so it is part of the format.
 */
import { VarveError } from '../common/errors.ts';

export type JsonNumber = number | ExactNumber;

/** The most characters that a number's canonical text may have. */
export const MAX_NUMBER_LENGTH = 1000;

const NUMBER = /^([+-]?)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/;
const CHARACTERS_IN_MESSAGE = 24;
/** The length of `-0.0000012345678901234567`, the longest that JavaScript writes without an exponent. */
const LONGEST_DOUBLE = 25;

let stringified = 0;

/** A number that JavaScript would round, or spell with an exponent. Made by `parseNumber`. */
export class ExactNumber {
  readonly text: string;

  private constructor(text: string) {
    this.text = text;
    Object.freeze(this);
  }

  /** Undefined if `text` is not a number; throws if it is too long to keep. */
  static parse(this: void, text: string): JsonNumber | undefined {
    const canonical = canonicalText(text);
    if (canonical === undefined) return undefined;
    if (canonical.length > LONGEST_DOUBLE) return new ExactNumber(canonical);
    const double = Number(canonical);
    return String(double) === canonical ? double : new ExactNumber(canonical);
  }

  toString(): string {
    return this.text;
  }

  toJSON(): string {
    stringified++;
    return this.text;
  }
}

/** Reads decimal notation, also `.5`, `5.`, `+1`, `007` and `1e3`. */
export const parseNumber = ExactNumber.parse;

/**
 * Counts the `ExactNumber`s that `JSON.stringify` has met, so that a printer can tell whether a
 * value held one without searching it.
 */
export const exactNumbersStringified = (): number => stringified;

export function isJsonNumber(value: unknown): value is JsonNumber {
  return typeof value === 'number' || value instanceof ExactNumber;
}

/** The number with the fewest digits that reads back as `double`. */
export function fromDouble(double: number): JsonNumber {
  const size = Math.abs(double);
  // The range in which JavaScript writes no exponent.
  if (size >= 1e-6 && size < 1e21) return double;
  return size === 0 ? 0 : requireNumber(String(double));
}

export function requireNumber(text: string): JsonNumber {
  const number = parseNumber(text);
  if (number !== undefined) return number;
  throw new VarveError('BAD_INPUT', `${abridge(text)} is not a finite number`);
}

export function numberText(number: JsonNumber): string {
  return String(typeof number === 'number' ? fromDouble(number) : number);
}

export function isWhole(number: JsonNumber): boolean {
  return typeof number === 'number' ? Number.isInteger(number) : !number.text.includes('.');
}

function canonicalText(text: string): string | undefined {
  const match = NUMBER.exec(text);
  if (!match) return undefined;
  const [, sign, whole = '', fraction = '', exponent = '0'] = match;
  const written = whole + fraction;
  if (written === '') return undefined;

  const first = written.search(/[1-9]/);
  if (first < 0) return '0';
  let end = written.length;
  while (written[end - 1] === '0') end--;
  const digits = written.slice(first, end);
  const point = whole.length - first + Number(exponent);

  // The exponent is checked first, so that no zeros are made for a huge one.
  if (Math.abs(point) <= MAX_NUMBER_LENGTH) {
    const canonical = (sign === '-' ? '-' : '') + placePoint(digits, point);
    if (canonical.length <= MAX_NUMBER_LENGTH) return canonical;
  }
  throw new VarveError(
    'LIMIT_EXCEEDED',
    `The number ${abridge(text)} takes more than ${MAX_NUMBER_LENGTH} characters to write in full`,
  );
}

function placePoint(digits: string, point: number): string {
  if (point <= 0) return `0.${'0'.repeat(-point)}${digits}`;
  if (point >= digits.length) return digits.padEnd(point, '0');
  return `${digits.slice(0, point)}.${digits.slice(point)}`;
}

function abridge(text: string): string {
  return text.length > CHARACTERS_IN_MESSAGE ? `${text.slice(0, CHARACTERS_IN_MESSAGE)}…` : text;
}
