/** What a variable can stand for. An IRI is a string, in full. */
import { compareText } from '../../json/text.ts';
import { MAX_JSON_DEPTH } from '../../json/value.ts';
import { termKey, type Literal as StoredLiteral } from '../../model/triples/triple.ts';
import { tooMuch } from '../errors.ts';
import type { Rational } from './rational.ts';

export type Term = string | Literal | readonly Term[] | Dictionary | Variable;

/** Its text is canonical, so that equal values of one datatype have equal texts. */
export interface Literal extends StoredLiteral {
  /** The value of a decimal whose text is rounded. */
  readonly ratio?: Rational;
  /** Taken from plain JSON, and shown as such. */
  readonly isBare?: boolean;
  /** Another spelling of the same value, for the answer. */
  readonly shownAs?: string;
}

export class Variable {
  readonly name: string;
  /** Set and unset only by the machine. */
  value: Term | undefined;

  constructor(name: string) {
    this.name = name;
  }
}

export class Dictionary {
  readonly entries: ReadonlyMap<string, Term>;

  constructor(entries: Iterable<readonly [string, Term]>) {
    this.entries = new Map(entries);
  }
}

export const isList = (term: Term): term is readonly Term[] => Array.isArray(term);
export const isLiteral = (term: Term): term is Literal =>
  typeof term === 'object' && 'datatype' in term;
export const isCompound = (term: Term): term is readonly Term[] | Dictionary =>
  isList(term) || term instanceof Dictionary;

/** Lists can share their members, so a few steps could otherwise make one of any size. */
const MAX_TERM_SIZE = 5_000_000;
const CHARACTERS_PER_VALUE = 50;
/** Roughly what one value of a row, list or dictionary takes. */
export const BYTES_PER_VALUE = 64;
/** A member of a new list or dictionary is copied as it is made, bound and shown. */
export const BYTES_PER_NEW_VALUE = 400;

/** Follows bound variables, at the top only. */
export function current(term: Term): Term {
  while (term instanceof Variable && term.value !== undefined) term = term.value;
  return term;
}

export const isFree = (term: Term): boolean => current(term) instanceof Variable;

interface Extent {
  size: number;
  depth: number;
}

/** Caches the extent of each list or dictionary without variables, so that it is walked only once. */
const settled = new WeakMap<object, Extent>();

/** The term with its bound variables filled in at every depth, and `onFree` for the others. */
export function resolve(term: Term, onFree = (variable: Variable): Term => variable): Term {
  const top = current(term);
  if (!isCompound(top)) return top instanceof Variable ? onFree(top) : top;
  return walk(top, onFree, { size: 0, free: 0, depth: 0 }, 0);
}

/** How many values a term holds. A long text counts as several. */
export function sizeOf(term: Term): number {
  const tally = { size: 0, free: 0, depth: 0 };
  walk(term, (variable) => variable, tally, 0);
  return tally.size;
}

/** Roughly the memory that a computed value takes. */
export function bytesOf(term: Term): number {
  if (isLiteral(term)) return 2 * term.text.length;
  return isCompound(term) ? BYTES_PER_VALUE * sizeOf(term) : 0;
}

function walk(
  start: Term,
  onFree: (variable: Variable) => Term,
  tally: Extent & { free: number },
  depth: number,
): Term {
  const term = current(start);
  const known = isCompound(term) ? settled.get(term) : undefined;
  const length = typeof term === 'string' ? term.length : isLiteral(term) ? term.text.length : 0;
  const before = { ...tally };
  tally.size += known?.size ?? 1 + Math.floor(length / CHARACTERS_PER_VALUE);
  tally.depth = Math.max(tally.depth, depth + (known?.depth ?? 0));
  if (tally.size > MAX_TERM_SIZE || tally.depth > 2 * MAX_JSON_DEPTH) {
    throw tooMuch(
      `A list or dictionary may hold ${MAX_TERM_SIZE} values, ${2 * MAX_JSON_DEPTH} deep`,
    );
  }
  if (term instanceof Variable) {
    tally.free++;
    return onFree(term);
  }
  if (known || !isCompound(term)) return term;

  tally.depth = depth;
  const inner = (member: Term) => walk(member, onFree, tally, depth + 1);
  const resolved = isList(term)
    ? term.map(inner)
    : new Dictionary(Array.from(term.entries, ([key, value]) => [key, inner(value)] as const));
  if (tally.free === before.free) {
    settled.set(resolved, { size: tally.size - before.size, depth: tally.depth - depth });
  }
  tally.depth = Math.max(tally.depth, before.depth);
  return resolved;
}

/** A copy that no later binding changes. */
export function detach(term: Term): Term {
  let fresh: Map<Variable, Variable> | undefined;
  return resolve(term, (variable) => {
    if (!(fresh ??= new Map()).has(variable)) fresh.set(variable, new Variable(variable.name));
    return fresh.get(variable)!;
  });
}

export function freeVariables(term: Term): Variable[] {
  const found = new Set<Variable>();
  resolve(term, (variable) => (found.add(variable), variable));
  return [...found];
}

export const sortedEntries = ({ entries }: Dictionary) =>
  [...entries].sort(([a], [b]) => compareText(a, b));

/** Equal exactly for identical resolved terms. All free variables count as one. */
export function keyOf(term: Term): string {
  if (term instanceof Variable) return '_';
  const sized = (text: string) => `${text.length}:${text}`;
  if (isList(term)) return `[${term.map(keyOf).join('')}]`;
  if (term instanceof Dictionary) {
    return `{${sortedEntries(term)
      .map(([key, value]) => sized(key) + keyOf(value))
      .join('')}}`;
  }
  return sized(typeof term !== 'string' && term.ratio ? term.ratio.join('/') : termKey(term));
}
