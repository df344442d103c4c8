/**
 * The order of terms: free variables, IRIs, language strings, lists, dictionaries, then typed
 * literals by value (numbers, booleans, texts, times) and datatype.
 */
import { numberText } from '../../json/number.ts';
import { compareText } from '../../json/text.ts';
import { DEFAULT_CONTEXT, XSD } from '../../model/context.ts';
import { getDatatype } from '../../model/datatypes/catalog.ts';
import { nanosecondsOf } from '../../model/datatypes/date-time.ts';
import { monthsIn, nanosecondsIn } from '../../model/datatypes/duration.ts';
import { intervalBounds } from '../../model/datatypes/interval.ts';
import { toStoredName } from '../../model/stored-iri.ts';
import { XSD_BOOLEAN } from '../../model/triples/triple.ts';
import { refusal } from '../errors.ts';
import { doubleOf, familyOf, isFiniteNumber, ratioOf } from './literals.ts';
import { compareRationals, parseRational, type Rational } from './rational.ts';
import {
  Dictionary,
  isList,
  isLiteral,
  sortedEntries,
  Variable,
  type Literal,
  type Term,
} from './term.ts';
import { getDuration, getMoment } from './time.ts';

/** The kinds of values, in their sort order. Values of one kind can be compared with each other. */
const KINDS = [
  'number',
  'NaN',
  'boolean',
  'text',
  'instant',
  'time',
  'gYear',
  'gYearMonth',
  'gMonth',
  'gMonthDay',
  'gDay',
  'duration',
  'interval',
] as const;

interface Magnitude {
  readonly kind: (typeof KINDS)[number];
  /** The numbers to compare, most significant first. If there are none, the texts are compared. */
  readonly parts?: readonly Rational[];
  /** An approximation, which decides most comparisons of numbers without exact arithmetic. */
  readonly rough?: number;
}

const TEXT: Magnitude = { kind: 'text' };
/** The mean Gregorian month, by which a month is placed among days. */
const NANOSECONDS_PER_MONTH = 2_629_746_000_000_000n;

const magnitudes = new WeakMap<Literal, Magnitude>();

function magnitudeOf(literal: Literal): Magnitude {
  if (literal.datatype === `${XSD}string`) return TEXT;
  if (familyOf(literal)) {
    return literal.text === 'NaN' ? { kind: 'NaN' } : { kind: 'number', rough: doubleOf(literal) };
  }
  let magnitude = magnitudes.get(literal);
  if (!magnitude) magnitudes.set(literal, (magnitude = measure(literal)));
  return magnitude;
}

function measure(literal: Literal): Magnitude {
  const { text, datatype } = literal;
  if (datatype === XSD_BOOLEAN) return { kind: 'boolean' };
  const moment = getMoment(literal);
  if (moment) return { kind: 'instant', parts: [[nanosecondsOf(moment), 1n]] };
  const duration = getDuration(literal);
  if (duration) {
    const months = monthsIn(duration);
    const length = months * NANOSECONDS_PER_MONTH + nanosecondsIn(duration);
    return {
      kind: 'duration',
      parts: [
        [length, 1n],
        [months, 1n],
      ],
    };
  }
  if (getDatatype(datatype)?.kind === 'interval') {
    return {
      kind: 'interval',
      parts: intervalBounds(text).map((bound) => parseRational(numberText(bound))),
    };
  }
  const kind = KINDS.find((one) => XSD + one === datatype);
  if (kind !== 'gYear' && kind !== 'gYearMonth') return kind ? { kind } : TEXT;
  const [, year, month = 0] = /^(-?\d+)(?:-(\d\d)(?!:))?/.exec(text)!;
  return { kind, parts: [[BigInt(year!) * 12n + BigInt(month), 1n]] };
}

const isTyped = (term: Term): term is Literal => isLiteral(term) && term.language === undefined;

/** Whether two literals are values of one kind, such as two numbers or two instants. */
export const areAlike = (a: Term, b: Term): boolean =>
  isTyped(a) && isTyped(b) && magnitudeOf(a).kind === magnitudeOf(b).kind;

function compareMagnitudes(a: Literal, b: Literal): number {
  const [left, right] = [magnitudeOf(a), magnitudeOf(b)];
  if (left.kind !== right.kind) return KINDS.indexOf(left.kind) - KINDS.indexOf(right.kind);
  if (left.parts) return compareInTurn(left.parts, right.parts!, compareRationals);
  if (left.kind !== 'number') return compareText(a.text, b.text);
  if (!isFiniteNumber(a) || !isFiniteNumber(b)) return infinitySign(a) - infinitySign(b);
  const isRounded = a.ratio !== undefined || b.ratio !== undefined;
  if (!isRounded && left.rough !== right.rough) return left.rough! < right.rough! ? -1 : 1;
  return !isRounded && a.text === b.text ? 0 : compareRationals(ratioOf(a), ratioOf(b));
}

const infinitySign = (number: Literal) =>
  isFiniteNumber(number) ? 0 : Math.sign(doubleOf(number));

function compareInTurn<T>(a: readonly T[], b: readonly T[], compare: (a: T, b: T) => number) {
  for (let at = 0; at < a.length && at < b.length; at++) {
    const order = compare(a[at]!, b[at]!);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

function rankOf(term: Term): number {
  if (typeof term === 'string') return 1;
  if (term instanceof Variable) return 0;
  if (isList(term)) return 3;
  if (term instanceof Dictionary) return 4;
  return term.language === undefined ? 5 : 2;
}

/** A total order of resolved terms, in which only identical ones tie. */
export function compareTerms(a: Term, b: Term): number {
  const rank = rankOf(a) - rankOf(b);
  if (rank !== 0 || a instanceof Variable) return rank;
  if (typeof a === 'string') return compareText(a, b as string);
  if (isList(a)) return compareInTurn(a, b as Term[], compareTerms);
  if (a instanceof Dictionary)
    return compareTerms(sortedEntries(a), sortedEntries(b as Dictionary));
  const other = b as Literal;
  return (
    (a.language === undefined ? compareMagnitudes(a, other) : 0) ||
    compareText(a.datatype, other.datatype) ||
    compareText(a.text, other.text) ||
    compareText(a.language ?? '', other.language ?? '')
  );
}

/** As `compareTerms`, but numbers and instants tie whatever their datatypes. */
export function compareByValue(a: Term, b: Term): number {
  const isByValue =
    areAlike(a, b) && ['number', 'instant'].includes(magnitudeOf(a as Literal).kind);
  return isByValue ? compareMagnitudes(a as Literal, b as Literal) : compareTerms(a, b);
}

/** For the comparison operators, which refuse to mix exact and floating-point numbers. */
export function compareStrictly(a: Term, b: Term): number {
  const [left, right] = [familyOf(a), familyOf(b)];
  if (!left || !right || left === right) return compareByValue(a, b);
  const [first, second] = ([a, b] as Literal[]).map(
    ({ text, datatype }) => `${text} (${DEFAULT_CONTEXT.compressName(toStoredName(datatype))})`,
  ) as [string, string];
  const message = `${first} and ${second} cannot be compared; cast one of them first`;
  throw refusal('incompatible_numeric_comparison', message, { left: first, right: second });
}

export function toSet(members: readonly Term[]): Term[] {
  return members
    .toSorted(compareTerms)
    .filter((one, at, all) => at === 0 || compareTerms(all[at - 1]!, one) !== 0);
}
