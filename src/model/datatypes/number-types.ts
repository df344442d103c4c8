import { VarveError } from '../../common/errors.ts';
import { compareNumbers } from '../../json/arithmetic.ts';
import {
  ExactNumber,
  fromDouble,
  isJsonNumber,
  isWhole,
  type JsonNumber,
  MAX_NUMBER_LENGTH,
  numberText,
  parseNumber,
  requireNumber,
} from '../../json/number.ts';
import type { Json } from '../../json/value.ts';
import type { ValueKind } from './datatype.ts';
import { ANY_SIMPLE_TYPE, type Definition, type Family } from './definition.ts';

const DIGITS = /^[+-]?\d+$/;
/**
 * Text is tested against this first, because `Number` would also accept blanks, hex and `Infinity`.
 */
const FLOAT_CHARACTERS = /^[\d.eE+-]+$/;
const NOT_FINITE = new Map<Json, string>([
  ['INF', 'INF'],
  ['+INF', 'INF'],
  ['-INF', '-INF'],
  ['NaN', 'NaN'],
]);

const WITHIN_LENGTH = `of at most ${MAX_NUMBER_LENGTH} characters`;

export const NUMBER_TYPES: Family = {
  'xsd:decimal': {
    kind: 'decimal',
    parent: ANY_SIMPLE_TYPE,
    expected: `a decimal number ${WITHIN_LENGTH}`,
    read: readDecimal,
  },
  'xsd:integer': {
    kind: 'bigint',
    parent: 'xsd:decimal',
    expected: `a whole number ${WITHIN_LENGTH}`,
    read: readInteger,
  },
  'xsd:nonPositiveInteger': ranged('xsd:integer', 'bigint', 'of 0 or less', undefined, 0),
  'xsd:negativeInteger': ranged('xsd:nonPositiveInteger', 'bigint', 'below 0', undefined, -1),
  'xsd:nonNegativeInteger': ranged('xsd:integer', 'bigint', 'of 0 or more', 0),
  'xsd:positiveInteger': ranged('xsd:nonNegativeInteger', 'bigint', 'above 0', 1),
  'xsd:long': signed('xsd:integer', 64n),
  'xsd:int': signed('xsd:long', 32n),
  'xsd:short': signed('xsd:int', 16n),
  'xsd:byte': signed('xsd:short', 8n),
  'xsd:unsignedLong': unsigned('xsd:nonNegativeInteger', 64n, 'bigint'),
  'xsd:unsignedInt': unsigned('xsd:unsignedLong', 32n),
  'xsd:unsignedShort': unsigned('xsd:unsignedInt', 16n),
  'xsd:unsignedByte': unsigned('xsd:unsignedShort', 8n),
  'xsd:double': floating(64, (double) => double),
  'xsd:float': floating(32, Math.fround),
};

export function readDecimal(input: Json): JsonNumber | undefined {
  if (typeof input === 'number') return Number.isFinite(input) ? fromDouble(input) : undefined;
  if (typeof input !== 'string') return input instanceof ExactNumber ? input : undefined;
  try {
    return parseNumber(input);
  } catch (error) {
    // The number is too long. Returning nothing lets the caller report that with its document and
    // field.
    if (error instanceof VarveError) return undefined;
    throw error;
  }
}

export function readInteger(input: Json): JsonNumber | undefined {
  if (typeof input === 'string' && !DIGITS.test(input)) return undefined;
  const number = readDecimal(input);
  return number !== undefined && isWhole(number) ? number : undefined;
}

function ranged(
  parent: string,
  kind: ValueKind,
  range: string,
  least?: JsonNumber,
  most?: JsonNumber,
): Definition {
  const read = (input: Json) => {
    const number = readInteger(input);
    if (number === undefined) return undefined;
    if (least !== undefined && compareNumbers(number, least) < 0) return undefined;
    return most !== undefined && compareNumbers(number, most) > 0 ? undefined : number;
  };
  return { kind, parent, expected: `a whole number ${range}`, read };
}

function between(parent: string, kind: ValueKind, least: bigint, most: bigint): Definition {
  const range = `from ${least} to ${most}`;
  return ranged(parent, kind, range, requireNumber(`${least}`), requireNumber(`${most}`));
}

function signed(parent: string, bits: bigint): Definition {
  const half = 2n ** (bits - 1n);
  return between(parent, 'int', -half, half - 1n);
}

function unsigned(parent: string, bits: bigint, kind: ValueKind = 'int'): Definition {
  return between(parent, kind, 0n, 2n ** bits - 1n);
}

function floating(bits: number, round: (double: number) => number): Definition {
  return {
    kind: 'float',
    parent: ANY_SIMPLE_TYPE,
    expected: `a number in the range of ${bits}-bit floating point, "INF", "-INF" or "NaN"`,
    read(input) {
      const double = round(toDouble(input));
      return Number.isFinite(double) ? fromDouble(double) : NOT_FINITE.get(input);
    },
    text(value) {
      if (!isJsonNumber(value)) return value as string;
      return isWhole(value) ? `${numberText(value)}.0` : numberText(value);
    },
  };
}

function toDouble(input: Json): number {
  if (typeof input === 'number') return input;
  if (input instanceof ExactNumber) return Number(input.text);
  return typeof input === 'string' && FLOAT_CHARACTERS.test(input) ? Number(input) : NaN;
}
