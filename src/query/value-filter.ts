/** The operators on a field's values, as one table. */
import { VarveError } from '../errors.ts';
import { requireParsable } from '../json/footprint.ts';
import { isJsonNumber, parseNumber } from '../json/number.ts';
import { parseJson } from '../json/parse.ts';
import { printJson } from '../json/print.ts';
import { isJsonArray, type Json } from '../json/value.ts';
import type { Field } from '../model/schema.ts';
import type { Bytes } from '../store/bytes.ts';
import type { Quantifier, ValueFilter } from './filter.ts';
import { Regex } from './regex.ts';
import { collationOf, textKeyPrefix, textOf, valueKey } from './value-key.ts';

/** An operator's view of the field. With `ignoreCase`, texts and keys are of lower-cased text. */
interface Reading {
  readonly field: Field;
  readonly ignoreCase: boolean;
  key(value: Json): Bytes;
  text(value: Json): string;
  operandKey(operand: Json): Bytes;
  operandText(operand: Json): string;
}

type Test = Pick<ValueFilter, 'holds' | 'keys' | 'low' | 'high' | 'regexParts'>;
type Compile = (operand: Json, reading: Reading) => Test;

const membership =
  (wanted: boolean, single: boolean): Compile =>
  (operand, reading) => {
    const keys = new Set(
      (single ? [operand] : listOf(operand)).map((one) => reading.operandKey(one)),
    );
    const holds = (value: Json) => keys.has(reading.key(value)) === wanted;
    return wanted ? { holds, keys: [...keys] } : { holds };
  };

const comparison =
  (bound: 'low' | 'high', holds: (key: Bytes, operand: Bytes) => boolean): Compile =>
  (operand, reading) => {
    const key = reading.operandKey(operand);
    return { holds: (value) => holds(reading.key(value), key), [bound]: key };
  };

/** A search cannot be stopped. It reads the text once for each term. */
const MAX_SEARCH_STEPS = 200_000_000;
/** V8 skips ahead by this much of a term, and may compare the rest at every place in the text. */
const SKIPPED_LENGTH = 250;

const terms =
  (method: 'every' | 'some'): Compile =>
  (operand, reading) => {
    const parts = listOf(operand).map((one) => reading.operandText(one));
    const passes = parts.reduce((sum, { length }) => sum + Math.max(1, length - SKIPPED_LENGTH), 0);
    return {
      holds(value) {
        const text = reading.text(value);
        if (text.length * passes <= MAX_SEARCH_STEPS)
          return parts[method]((part) => text.includes(part));
        const message = `So many or such long terms may be sought in ${Math.floor(MAX_SEARCH_STEPS / passes)} characters`;
        throw new VarveError('LIMIT_EXCEEDED', message);
      },
    };
  };

const OPERATORS = {
  eq: membership(true, true),
  ne: membership(false, true),
  in: membership(true, false),
  notIn: membership(false, false),
  lt: comparison('high', (key, operand) => key < operand),
  le: comparison('high', (key, operand) => key <= operand),
  gt: comparison('low', (key, operand) => key > operand),
  ge: comparison('low', (key, operand) => key >= operand),
  contains: (operand, reading) => terms('some')([operand], reading),
  endsWith(operand, reading) {
    const end = reading.operandText(operand);
    return { holds: (value) => reading.text(value).endsWith(end) };
  },
  allOfTerms: terms('every'),
  anyOfTerms: terms('some'),
  startsWith(operand, reading) {
    const start = reading.operandText(operand);
    const holds = (value: Json) => reading.text(value).startsWith(start);
    // Half of a surrogate pair starts a text, but not its UTF-8.
    const keyed = collationOf(reading.field) === 'plain' && !/\p{Surrogate}/u.test(start);
    return keyed ? { holds, low: textKeyPrefix(start), high: textKeyPrefix(start) } : { holds };
  },
  regex(operand, { field, ignoreCase }) {
    const pattern = new Regex(requireText(field, operand), ignoreCase);
    const collation = collationOf(field);
    return { holds: (value) => pattern.test(textOf(value, collation)), regexParts: pattern.parts };
  },
} satisfies Record<string, Compile>;

export type Operator = keyof typeof OPERATORS;

/** One value must pass all of these. Enum values are given as written, foreign ids as stored. */
export type Conditions = { readonly [operator in Operator]?: Json } & { ignoreCase?: boolean };

export function valueFilter(
  field: Field,
  quantifier: Quantifier,
  conditions: Conditions,
): ValueFilter {
  const { ignoreCase = false, ...operands } = conditions;
  const reading = readingOf(field, ignoreCase);
  const tests = Object.entries(operands).map(([operator, operand]): Test => {
    return OPERATORS[operator as Operator](operand, reading);
  });
  const holds = (value: Json) => tests.every((test) => test.holds(value));
  const filter = {
    kind: 'value',
    field,
    quantifier,
    conditions,
    holds,
    regexParts: tests.find((test) => test.regexParts)?.regexParts,
    keysSuffice: false,
  } as const;
  if (ignoreCase || field.range.kind === 'json') return filter;

  const bounds = (side: 'low' | 'high') => tests.flatMap((test) => test[side] ?? []).sort();
  return {
    ...filter,
    keys: tests.find((test) => test.keys)?.keys,
    keysSuffice: tests.length === 1,
    low: bounds('low').at(-1),
    high: bounds('high').at(0),
  };
}

function readingOf(field: Field, ignoreCase: boolean): Reading {
  const collation = collationOf(field);
  const fold = (text: string) => (ignoreCase ? text.toLowerCase() : text);
  const text = (value: Json) => fold(textOf(value, collation));
  const folded = ignoreCase && (collation === 'plain' || collation === 'json');
  const key = (value: Json) =>
    folded ? valueKey(text(value), 'plain') : valueKey(value, collation);
  return {
    field,
    ignoreCase,
    key,
    text,
    operandKey: (operand) => key(readOperand(field, operand)),
    operandText: (operand) => fold(requireText(field, operand)),
  };
}

/** An operand need not be a value that the field could hold: a positive integer can be `gt: 0`. */
function readOperand(field: Field, operand: Json): Json {
  const { range } = field;
  if (range.kind === 'json') return typeof operand === 'string' ? readJsonText(operand) : operand;
  if (range.kind !== 'literal') return operand;
  const { datatype } = range;
  const value = datatype.read(operand);
  if (value !== undefined) return value;
  if (datatype.kind === 'string' || datatype.kind === 'langString') {
    return requireText(field, operand);
  }
  if (['int', 'bigint', 'decimal', 'float'].includes(datatype.kind)) {
    const number = typeof operand === 'string' ? parseNumber(operand) : operand;
    if (isJsonNumber(number)) return number;
  }
  throw badOperand(field, operand, datatype.expected);
}

function readJsonText(text: string): Json {
  requireParsable(text);
  try {
    return parseJson(text);
  } catch {
    return text;
  }
}

const listOf = (operand: Json) => (isJsonArray(operand) ? operand : [operand]);

function requireText(field: Field, operand: Json): string {
  if (typeof operand !== 'string') throw badOperand(field, operand, 'a string');
  return operand;
}

function badOperand(field: Field, operand: Json, expected: string): VarveError {
  const message = `The filter on ${field.name} has ${printJson(operand)}, but expected ${expected}`;
  return new VarveError('BAD_INPUT', message);
}
