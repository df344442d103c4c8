/** Making literals, and reading texts and numbers out of terms. */
import { fromDouble, numberText } from '../../json/number.ts';
import { printJson } from '../../json/print.ts';
import { isJsonArray, isJsonObject, type Json } from '../../json/value.ts';
import { parseJson } from '../../json/parse.ts';
import { DEFAULT_CONTEXT, XSD } from '../../model/context.ts';
import { getDatatype } from '../../model/datatypes/catalog.ts';
import { readScalar } from '../../model/triples/json-triples.ts';
import { stringLiteral, XSD_BOOLEAN, XSD_DECIMAL } from '../../model/triples/triple.ts';
import { badCast, tooMuch, unbound, wrongType } from '../errors.ts';
import { decimalOf, parseRational, type Rational } from './rational.ts';
import { Dictionary, isList, isLiteral, Variable, type Literal, type Term } from './term.ts';

const XSD_DOUBLE = `${XSD}double`;
export const XSD_INTEGER = `${XSD}integer`;
export const XDD_JSON = DEFAULT_CONTEXT.getIri('xdd:json')!;
/** An operation on one text cannot be paused, so the language bounds its length. */
const MAX_TEXT_LENGTH = 16_000_000;

const NULL: Literal = { text: 'null', datatype: `${XSD}token`, isBare: true };

export function getLiteral(value: Json, datatype: string): Literal | undefined {
  const type = getDatatype(datatype);
  const stored = type?.kind === 'langString' ? undefined : type?.read(value);
  return stored === undefined ? undefined : { text: type!.text(stored), datatype };
}

export function requireLiteral(value: Json, datatype: string): Literal {
  const literal = getLiteral(value, datatype);
  if (!literal) throw badCast(value, datatype);
  return literal;
}

export function requireTextLength(length: number): void {
  if (length > MAX_TEXT_LENGTH)
    throw tooMuch(`A computed text may have ${MAX_TEXT_LENGTH} characters`);
}

export function text(content: string): Literal {
  requireTextLength(content.length);
  return stringLiteral(content);
}

export const whole = (count: number | bigint, datatype = XSD_DECIMAL): Literal => ({
  text: String(count),
  datatype,
});

export function decimal(ratio: Rational): Literal {
  const { text, isExact } = decimalOf(ratio);
  return isExact ? { text, datatype: XSD_DECIMAL } : { text, datatype: XSD_DECIMAL, ratio };
}

export function double(value: number): Literal {
  const special = String(value).replace('Infinity', 'INF');
  return requireLiteral(Number.isFinite(value) ? fromDouble(value) : special, XSD_DOUBLE);
}

/** Undefined if the term is not a number. */
export function familyOf(term: Term): 'exact' | 'floating' | undefined {
  const kind = isLiteral(term) ? getDatatype(term.datatype)?.kind : undefined;
  if (kind === 'float') return 'floating';
  return kind === 'decimal' || kind === 'bigint' || kind === 'int' ? 'exact' : undefined;
}

/** The exact value of a finite number. */
export const ratioOf = ({ text, ratio }: Literal): Rational => ratio ?? parseRational(text);
export const doubleOf = ({ text }: Literal): number => Number(text.replace('INF', 'Infinity'));
export const isFiniteNumber = ({ text }: Literal): boolean =>
  !text.endsWith('INF') && text !== 'NaN';

/** The error for an operand that is free, or of the wrong kind. */
export const wrongOperand = (expected: string, term: Term) =>
  term instanceof Variable ? unbound([term.name]) : wrongType(expected, toPlainJson(term));

export function requireNumeric(term: Term): Literal {
  if (!familyOf(term)) throw wrongOperand('a number', term);
  return term as Literal;
}

export function requireWhole(term: Term): number {
  const value = familyOf(term) && doubleOf(term as Literal);
  if (!Number.isInteger(value)) throw wrongOperand('a whole number', term);
  return value as number;
}

/** A literal's lexical form, or an IRI in full. */
export function textOf(term: Term): string {
  if (typeof term === 'string') return term;
  if (!isLiteral(term)) throw wrongOperand('a text or another single value', term);
  return term.text;
}

/** The list or dictionary that an `xdd:json` literal spells; any other term as it is. */
export const opened = (term: Term): Term =>
  isLiteral(term) && term.datatype === XDD_JSON ? fromPlainJson(parseJson(term.text)) : term;

export function requireList(term: Term): readonly Term[] {
  const list = opened(term);
  if (!isList(list)) throw wrongOperand('a list', term);
  return list;
}

export function scalarLiteral(
  value: Exclude<Json, null | readonly Json[] | Record<string, Json>>,
): Literal {
  if (typeof value === 'string') return stringLiteral(value);
  if (typeof value === 'boolean') return { text: String(value), datatype: XSD_BOOLEAN };
  return { text: numberText(value), datatype: XSD_DECIMAL };
}

export function fromPlainJson(value: Json): Term {
  if (value === null) return NULL;
  if (isJsonArray(value)) return value.map(fromPlainJson);
  if (!isJsonObject(value)) return { ...scalarLiteral(value), isBare: true };
  return new Dictionary(
    Object.entries(value).map(([key, inner]) => [key, fromPlainJson(inner)] as const),
  );
}

/** A resolved term as JSON without datatypes. A free variable becomes null. */
export function toPlainJson(term: Term, printIri = (iri: string) => iri): Json {
  if (term instanceof Variable) return null;
  if (typeof term === 'string') return printIri(term);
  if (isList(term)) return term.map((member) => toPlainJson(member, printIri));
  if (!(term instanceof Dictionary)) {
    return term.text === NULL.text && !term.isBare && term.language === undefined
      ? term.text
      : readScalar(term);
  }
  return Object.fromEntries(
    Array.from(term.entries, ([key, value]) => [key, toPlainJson(value, printIri)]),
  );
}

export const jsonText = (term: Term): string => printJson(toPlainJson(term));
