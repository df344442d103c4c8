/** A set of triples, by subject. */
import { type Term, termKey, type Triple } from './triple.ts';

/** Distinct objects by predicate, both in the order they came. */
export type Description = Map<string, Term[]>;

export class Graph {
  /** Predicates and objects in turn: a map for each subject would take several times the memory. */
  readonly #bySubject = new Map<string, Term[]>();
  readonly #predicates = new Map<string, string>();
  #added = 0;

  constructor(triples: Iterable<Triple> = []) {
    for (const triple of triples) this.add(triple);
  }

  /** How many triples were added, repeats included. */
  get added(): number {
    return this.#added;
  }

  add({ subject, predicate, object }: Triple): void {
    const shared = this.#predicates.getOrInsert(predicate, predicate);
    this.#bySubject.getOrInsert(subject, []).push(shared, object);
    this.#added++;
  }

  has(subject: string): boolean {
    return this.#bySubject.has(subject);
  }

  subjects(): Iterable<string> {
    return this.#bySubject.keys();
  }

  describe(subject: string): Description {
    const pairs = this.#bySubject.get(subject) ?? [];
    const description: Description = new Map();
    for (let at = 0; at < pairs.length; at += 2)
      description.getOrInsert(pairs[at] as string, []).push(pairs[at + 1]!);
    for (const [predicate, objects] of description) {
      if (objects.length === 1) continue;
      description.set(predicate, [...new Map(objects.map((one) => [termKey(one), one])).values()]);
    }
    return description;
  }
}
