/** Evaluates the operators of `model/filter-operators.ts` on a field's values. */
import { VarveError } from '../common/errors.ts';
import { requireParsable } from '../common/footprint.ts';
import { requireWithin } from '../common/limits.ts';
import { isJsonNumber, parseNumber } from '../json/number.ts';
import { parseJson } from '../json/parse.ts';
import { printJson } from '../json/print.ts';
import { isJsonArray, type Json } from '../json/value.ts';
import type { OperatorName } from '../model/filter-operators.ts';
import type { Field } from '../model/schema.ts';
import type { Bytes } from '../store/bytes.ts';
import { caselessForm, foldCase, isAscii } from './fold.ts';
import { Regex } from '../model/regex.ts';
import type { Quantifier, ValueFilter, Conditions } from './source.ts';
import { collationOf, textKeyPrefix, textOf, valueKey } from './value-key.ts';

/** An operator's view of the field. With `ignoreCase`, keys are of folded text. */
interface Reading {
  readonly field: Field;
  readonly ignoreCase: boolean;
  key(value: Json): Bytes;
  text(value: Json): Forms;
  operandKey(operand: Json): Bytes;
  operandText(operand: Json): Forms;
}

/**
 * A text, before and after its letters are composed. A part is sought in both, since composing may
 * join the part's last letter to an accent that follows it.
 */
type Forms = readonly [asWritten: string, composed: string];

function has(text: Forms, method: 'includes' | 'startsWith' | 'endsWith', part: Forms): boolean {
  if (text[0][method](part[0])) return true;
  return (text[1] !== text[0] || part[1] !== part[0]) && text[1][method](part[1]);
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

/** The operators that compare two keys. Restrictions also use them between variables. */
export const COMPARISONS = {
  eq: (key, other) => key === other,
  ne: (key, other) => key !== other,
  lt: (key, other) => key < other,
  le: (key, other) => key <= other,
  gt: (key, other) => key > other,
  ge: (key, other) => key >= other,
} satisfies { [name in OperatorName]?: (key: Bytes, other: Bytes) => boolean };

const comparison =
  (bound: 'low' | 'high', holds: (key: Bytes, operand: Bytes) => boolean): Compile =>
  (operand, reading) => {
    const key = reading.operandKey(operand);
    return { holds: (value) => holds(reading.key(value), key), [bound]: key };
  };

/** V8 skips ahead by this much of a term, and may compare the rest at every place in the text. */
const SKIPPED_LENGTH = 250;

const terms =
  (method: 'every' | 'some'): Compile =>
  (operand, reading) => {
    const parts = listOf(operand).map((one) => reading.operandText(one));
    const passes = parts.reduce(
      (sum, [{ length }]) => sum + Math.max(1, length - SKIPPED_LENGTH),
      0,
    );
    return {
      holds(value) {
        const text = reading.text(value);
        // A search cannot be paused, and reads the text once for each term.
        requireWithin('searchWork', text[0].length * passes);
        return parts[method]((part) => has(text, 'includes', part));
      },
    };
  };

const EVALUATORS: Record<OperatorName, Compile> = {
  eq: membership(true, true),
  ne: membership(false, true),
  in: membership(true, false),
  notIn: membership(false, false),
  lt: comparison('high', COMPARISONS.lt),
  le: comparison('high', COMPARISONS.le),
  gt: comparison('low', COMPARISONS.gt),
  ge: comparison('low', COMPARISONS.ge),
  contains: (operand, reading) => terms('some')([operand], reading),
  endsWith(operand, reading) {
    const end = reading.operandText(operand);
    return { holds: (value) => has(reading.text(value), 'endsWith', end) };
  },
  allOfTerms: terms('every'),
  anyOfTerms: terms('some'),
  startsWith(operand, reading) {
    const forms = reading.operandText(operand);
    const holds = (value: Json) => has(reading.text(value), 'startsWith', forms);
    const [start] = forms;
    // A prefix that ends in half of a surrogate pair is no prefix in UTF-8, so it gives no key
    // range.
    const keyed = collationOf(reading.field) === 'plain' && !/\p{Surrogate}/u.test(start);
    return keyed ? { holds, low: textKeyPrefix(start), high: textKeyPrefix(start) } : { holds };
  },
  regex(operand, { field, ignoreCase }) {
    const pattern = new Regex(requireText(field, operand), ignoreCase);
    const collation = collationOf(field);
    function holds(value: Json) {
      const text = textOf(value, collation);
      // RE2 maps only single letters to single letters, so the fully folded text is tried too.
      return (
        pattern.test(text) || (ignoreCase && !isAscii(text) && pattern.test(caselessForm(text)))
      );
    }
    return { holds, regexParts: pattern.parts };
  },
};

export function valueFilter(
  field: Field,
  quantifier: Quantifier,
  conditions: Conditions,
): ValueFilter {
  const { ignoreCase = false, ...operands } = conditions;
  const reading = readingOf(field, ignoreCase);
  const tests = Object.entries(operands).map(([operator, operand]): Test => {
    return EVALUATORS[operator as OperatorName](operand, reading);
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
  const fold = (text: string): Forms => {
    if (!ignoreCase) return [text, text];
    const folded = foldCase(text);
    return [folded, isAscii(text) ? folded : caselessForm(text)];
  };
  const text = (value: Json) => fold(textOf(value, collation));
  const folded = ignoreCase && (collation === 'plain' || collation === 'json');
  const key = (value: Json) =>
    folded ? valueKey(caselessForm(textOf(value, collation)), 'plain') : valueKey(value, collation);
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
