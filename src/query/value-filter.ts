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
import { pastPrefix, type Bytes } from '../store/bytes.ts';
import { intersectAll } from '../tree/key-range.ts';
import type { KeyRange } from '../tree/tree.ts';
import { caselessForm, foldCase, isAscii, stablePrefix } from './fold.ts';
import { Regex } from '../model/regex.ts';
import type { Quantifier, ValueFilter, Conditions, Lookup } from './source.ts';
import {
  ANY_VALUE,
  collationOf,
  textKeyPrefix,
  textOf,
  valueKey,
  type Collation,
} from './value-key.ts';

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

/** With `isLoose`, a value in its ranges may still fail. */
type Test = Pick<ValueFilter, 'holds' | 'regexParts'> &
  Pick<Lookup, 'keys' | 'ranges'> & { readonly isLoose?: boolean };
type Compile = (operand: Json, reading: Reading) => Test;

const membership =
  (wanted: boolean, single: boolean): Compile =>
  (operand, reading) => {
    const keys = new Set(
      (single ? [operand] : listOf(operand)).map((one) => reading.operandKey(one)),
    );
    const holds = (value: Json) => keys.has(reading.key(value)) === wanted;
    return wanted ? { holds, keys: [...keys] } : { holds, ranges: allBut([...keys]) };
  };

/** Leaving out more values than this seldom makes a range narrow. */
const MOST_GAPS = 8;

function allBut(keys: Bytes[]): KeyRange[] | undefined {
  if (keys.length > MOST_GAPS) return undefined;
  const starts = [undefined, ...keys.sort().map(pastPrefix)];
  return starts.map((from, at) => ({ from, to: keys[at] }));
}

const startingWith = (text: string): KeyRange[] => [
  { from: textKeyPrefix(text), to: pastPrefix(textKeyPrefix(text)) },
];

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
  (
    rangeOf: (operand: Bytes) => KeyRange,
    holds: (key: Bytes, operand: Bytes) => boolean,
  ): Compile =>
  (operand, reading) => {
    const key = reading.operandKey(operand);
    return { holds: (value) => holds(reading.key(value), key), ranges: [rangeOf(key)] };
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
  lt: comparison((key) => ({ to: key }), COMPARISONS.lt),
  le: comparison((key) => ({ to: pastPrefix(key) }), COMPARISONS.le),
  gt: comparison((key) => ({ from: pastPrefix(key) }), COMPARISONS.gt),
  ge: comparison((key) => ({ from: key }), COMPARISONS.ge),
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
    if (collationOf(reading.field) !== 'plain') return { holds };
    if (reading.ignoreCase)
      return { holds, ranges: startingWith(stablePrefix(start)), isLoose: true };
    // A prefix that ends in half of a surrogate pair is no prefix in UTF-8, so it gives no key range.
    return /\p{Surrogate}/u.test(start) ? { holds } : { holds, ranges: startingWith(start) };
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
  const regexParts = tests.find((test) => test.regexParts)?.regexParts;
  const filter = { kind: 'value', field, quantifier, conditions, holds, regexParts } as const;
  if (field.range.kind === 'json') return filter;
  const collation = collationOf(field);
  if (!ignoreCase || collation !== 'plain')
    return { ...filter, lookup: getLookup(collation, tests) };

  // Comparisons without case go by composed letters, which is not the index's order.
  const usable = Object.entries(operands).map(([name, operand], at): Omit<Test, 'holds'> => {
    if (name !== 'eq' && name !== 'in') return name === 'startsWith' ? tests[at]! : {};
    const values = name === 'eq' ? [operand] : listOf(operand);
    return { keys: values.map((one) => valueKey(readOperand(field, one), 'caseless')) };
  });
  return { ...filter, lookup: getLookup('caseless', usable) };
}

function getLookup(
  collation: Collation,
  tests: readonly Omit<Test, 'holds'>[],
): Lookup | undefined {
  const keys = tests.find((test) => test.keys)?.keys;
  if (keys) return { collation, keys, suffices: tests.length === 1 };
  const lists = tests.flatMap(({ ranges }) => (ranges ? [ranges] : []));
  if (lists.length === 0) return undefined;
  const suffices = tests.every(({ ranges, isLoose }) => ranges && !isLoose);
  return { collation, ranges: intersectAll([[ANY_VALUE], ...lists]), suffices };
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
