/** Somewhere that triples can be looked up, one at a time, without holding them all. */
import { termKey, type Literal, type Term, type Triple } from '../../model/triples/triple.ts';

/** An absent position matches anything. */
export interface TriplePattern {
  readonly subject?: string;
  readonly predicate?: string;
  readonly object?: Term;
  /** A hint that objects outside these bounds, low inclusive and high exclusive, may be left out. */
  readonly bounds?: { readonly low?: Literal; readonly high?: Literal };
}

/** Returns whether to go on. */
export type Visitor<Item> = (item: Item) => Promise<boolean> | boolean;

/** Awaited after each `work` units of work. It throws to stop the reading. */
export type Pacer = (work: number) => Promise<void> | undefined;

export interface TripleSource {
  /** Each match once, in an order that only the data decides. False if `visit` stopped it. */
  match(pattern: TriplePattern, visit: Visitor<Triple>): Promise<boolean>;
}

export function sameTerm(a: Term, b: Term): boolean {
  if (typeof a === 'string' || typeof b === 'string') return a === b;
  return a.text === b.text && a.datatype === b.datatype && a.language === b.language;
}

export const tripleKey = ({ subject, predicate, object }: Triple): string =>
  `${subject.length} ${predicate.length} ${subject}${predicate}${termKey(object)}`;

export async function visitEach<Item>(items: Iterable<Item>, visit: Visitor<Item>) {
  for (const item of items) if (!(await visit(item))) return false;
  return true;
}

/** Visits the triples that match a pattern's predicate and object. The subject is not compared. */
export function visitMatches(
  triples: readonly Triple[],
  { predicate, object }: TriplePattern,
  visit: Visitor<Triple>,
): Promise<boolean> {
  const fits = (triple: Triple) =>
    (predicate === undefined || triple.predicate === predicate) &&
    (object === undefined || sameTerm(triple.object, object));
  return visitEach(triples.filter(fits), visit);
}

export const bySubject = (triples: readonly Triple[]): Map<string, Triple[]> =>
  Map.groupBy(triples, ({ subject }) => subject);

export const hasTriple = async (source: TripleSource, triple: Triple): Promise<boolean> =>
  !(await source.match(triple, () => false));

export function listedTriples(triples: readonly Triple[], pace: Pacer): TripleSource {
  const groups = bySubject(triples);
  return {
    async match(pattern, visit) {
      const { subject } = pattern;
      const candidates = subject === undefined ? triples : (groups.get(subject) ?? []);
      await pace(candidates.length >> 4);
      return visitMatches(candidates, pattern, visit);
    },
  };
}

export function triplesOfAll(sources: readonly TripleSource[]): TripleSource {
  return { match: (pattern, visit) => visitEach(sources, (one) => one.match(pattern, visit)) };
}

export function triplesOnlyIn(source: TripleSource, other: TripleSource): TripleSource {
  return {
    match: (pattern, visit) =>
      source.match(pattern, async (triple) => (await hasTriple(other, triple)) || visit(triple)),
  };
}
