/**
 * Okapi BM25, with Lucene's inverse document frequency, which is never negative. A use of a phrase
 * counts as often as its field's weight says, as in Robertson, Zaragoza and Taylor's BM25F of 2004.
 */
import type { Budget } from '../../common/budget.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import { soughtPhrases, type Phrase, type TextQuery } from './query.ts';

const K1 = 1.2;
const B = 0.75;
const BYTES_PER_COUNT = 16;

/** The documents that have a phrase, by rising number, and the weighted count of its uses in each. */
export interface Counts {
  readonly numbers: number[];
  readonly counts: number[];
}

/** Documents under numbers of their own. Nothing in it tells of a text that the user may not read. */
export interface Corpus {
  /** Those that have a word. */
  readonly documents: number;
  readonly words: number;
  countsOf(phrase: Phrase): Promise<Counts>;
  /** The count of words in each document. The numbers rise. */
  lengthsOf(numbers: readonly number[]): Promise<number[]>;
  idsOf(numbers: readonly number[]): Promise<StoredId[]>;
  getNumbers(ids: readonly StoredId[]): Promise<(number | undefined)[]>;
}

/** The matches in one corpus. */
export interface Scored {
  readonly corpus: Corpus;
  readonly numbers: readonly number[];
  readonly scores: readonly number[];
}

type Found = ReadonlyMap<Phrase, Counts>;

/** All the corpora count as one, so that their scores can be compared. */
export async function scoreMatches(
  corpora: readonly Corpus[],
  query: TextQuery,
  budget: Budget,
): Promise<Scored[]> {
  const sought = soughtPhrases(query);
  using memory = budget.reserve();
  const found: Found[] = [];
  for (const corpus of corpora) {
    const own = new Map<Phrase, Counts>();
    for (const phrase of new Set([...sought, ...query.excluded])) {
      own.set(phrase, await corpus.countsOf(phrase));
      memory.hold(BYTES_PER_COUNT * own.get(phrase)!.numbers.length);
    }
    found.push(own);
  }

  const documents = sum(corpora.map((one) => one.documents));
  const meanLength = sum(corpora.map((one) => one.words)) / documents;
  const rarities = sought.map((phrase) => {
    const having = sum(found.map((own) => own.get(phrase)!.numbers.length));
    return Math.log(1 + (documents - having + 0.5) / (having + 0.5));
  });

  const scored: Scored[] = [];
  for (const [at, corpus] of corpora.entries()) {
    const numbers = await matchesAmong(found[at]!, query, budget);
    const lengths = await corpus.lengthsOf(numbers);
    const scores = numbers.map(() => 0);
    for (const [index, phrase] of sought.entries()) {
      forEachHaving(numbers, found[at]!.get(phrase)!, (match, count) => {
        const damping = K1 * (1 - B + (B * lengths[match]!) / meanLength);
        scores[match]! += (rarities[index]! * count * (K1 + 1)) / (count + damping);
      });
      await budget.step();
    }
    // The last digits depend on the order in which an index adds up weights, and must decide no tie.
    scored.push({ corpus, numbers, scores: scores.map(Math.fround) });
  }
  return scored;
}

const sum = (values: readonly number[]) => values.reduce((total, value) => total + value, 0);

async function matchesAmong(found: Found, { required, excluded }: TextQuery, budget: Budget) {
  const sizeOf = (phrases: readonly Phrase[]) =>
    sum(phrases.map((phrase) => found.get(phrase)!.numbers.length));
  const [rarest, ...others] = required.toSorted((a, b) => sizeOf(a) - sizeOf(b));
  let numbers = unionOf([...new Set(rarest)].map((phrase) => found.get(phrase)!.numbers));
  for (const phrases of [...others, excluded].filter(({ length }) => length > 0)) {
    const having = new Uint8Array(numbers.length);
    for (const phrase of phrases) {
      forEachHaving(numbers, found.get(phrase)!, (at) => (having[at] = 1));
      await budget.step();
    }
    numbers = numbers.filter((_, at) => having[at] === (phrases === excluded ? 0 : 1));
  }
  return numbers;
}

function unionOf(lists: readonly number[][]): number[] {
  if (lists.length === 1) return lists[0]!;
  const all = Uint32Array.from(lists.flat()).sort();
  return Array.from(all.filter((number, at) => number !== all[at - 1]));
}

function forEachHaving(
  numbers: readonly number[],
  having: Counts,
  visit: (at: number, count: number) => void,
): void {
  for (let [at, other] = [0, 0]; at < numbers.length && other < having.numbers.length;) {
    const order = numbers[at]! - having.numbers[other]!;
    if (order === 0) visit(at, having.counts[other]!);
    if (order <= 0) at++;
    if (order >= 0) other++;
  }
}
