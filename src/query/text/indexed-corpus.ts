/** Reads the text index of one class, as far as the user may see its slots. */
import type { Budget } from '../../common/budget.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import { decodeText, encodeText, pastPrefix, type Bytes } from '../../store/bytes.ts';
import type { Entry } from '../../tree/node.ts';
import type { Tree } from '../../tree/tree.ts';
import {
  BLOCK_SIZE,
  blockIn,
  blockOf,
  getNumbers,
  idKey,
  lengthAt,
  LENGTHS,
  lengthsKey,
  Postings,
  postingsKeyIn,
  slotIn,
  STEMS,
  wholeWord,
  WORDS,
  type Header,
} from './entries.ts';
import type { NumberSet } from './number-set.ts';
import type { Phrase, Term } from './query.ts';
import type { Corpus, Counts } from './ranking.ts';
import { keysOf, NO_LANGUAGE, type Language } from './stems.ts';

export interface OpenSlot {
  readonly weight: number;
  readonly language: Language;
  /** The documents in which the user may read the slot, unless that is all of them. */
  readonly only?: NumberSet;
}

/** By the slot's number. One that the user may read nowhere is undefined. */
export type OpenSlots = readonly (OpenSlot | undefined)[];

type Totals = Pick<Header, 'documents' | 'words'>;
/** Is given the uses of a phrase in one slot of one document. */
type Visit = (place: number, count: number) => void;

/** Reading this many bytes of postings is about one step of work. */
const BYTES_PER_STEP = 32;

/** The weighted counts of one block, by place. All are zero between two calls of `#addBlock`. */
const tally = new Float64Array(BLOCK_SIZE);

export class IndexedCorpus implements Corpus {
  readonly documents: number;
  readonly words: number;
  readonly #index: Tree;
  readonly #slots: OpenSlots;
  readonly #budget: Budget;

  private constructor(index: Tree, slots: OpenSlots, totals: Totals, budget: Budget) {
    this.documents = totals.documents;
    this.words = totals.words;
    this.#index = index;
    this.#slots = slots;
    this.#budget = budget;
  }

  static async open(index: Tree, header: Header, slots: OpenSlots, budget: Budget) {
    const isWhole = slots.every((slot) => slot && !slot.only);
    const totals = isWhole ? header : await totalsInView(index, slots, budget);
    return new IndexedCorpus(index, slots, totals, budget);
  }

  async countsOf(phrase: Phrase): Promise<Counts> {
    using memory = this.#budget.reserve();
    const terms: Map<number, Entry[]>[] = [];
    for (const term of phrase) {
      const entries = await this.#entriesOf(term);
      memory.hold(sizeOf(entries));
      terms.push(Map.groupBy(entries, ({ key }) => blockIn(key)));
    }
    const found: Counts = { numbers: [], counts: [] };
    for (const block of [...terms[0]!.keys()].sort((a, b) => a - b)) {
      const entries = terms.map((blocks) => blocks.get(block) ?? []);
      this.#addBlock(found, block, entries);
      const steps = entries.reduce((bytes, some) => bytes + sizeOf(some), 0) / BYTES_PER_STEP;
      const turn = this.#budget.step(Math.ceil(steps));
      if (turn) await turn;
    }
    return found;
  }

  async lengthsOf(numbers: readonly number[]): Promise<number[]> {
    const blocks = numbers.map(blockOf).filter((block, at, all) => block !== all[at - 1]);
    const lengths = numbers.map(() => 0);
    for (const [slot, open] of this.#slots.entries()) {
      if (!open) continue;
      const stored = await this.#index.getMany(blocks.map((block) => lengthsKey(block, slot)));
      for (let [at, next] = [0, 0]; at < numbers.length; at++) {
        const number = numbers[at]!;
        if (blockOf(number) !== blocks[next]) next++;
        if (open.only?.has(number) ?? true)
          lengths[at]! += lengthAt(stored[next] ?? '', number % BLOCK_SIZE);
      }
      await this.#budget.step();
    }
    return lengths;
  }

  async idsOf(numbers: readonly number[]): Promise<StoredId[]> {
    return (await this.#index.getMany(numbers.map(idKey))).map((id) => decodeText(id!) as StoredId);
  }

  getNumbers(ids: readonly StoredId[]): Promise<(number | undefined)[]> {
    return getNumbers(this.#index, ids);
  }

  /** The postings of all words that match a term, in the open slots. */
  async #entriesOf({ form, prefix }: Term): Promise<Entry[]> {
    // The languages in which a word matches if its key, or a stem's, starts with these bytes.
    const starts = new Map<Bytes, Set<Language>>();
    const languages = new Set(this.#slots.flatMap((slot) => slot?.language ?? []));
    for (const language of languages) {
      const own = keysOf(form, language).map(wholeWord);
      for (const start of prefix ? [encodeText(prefix), ...own.slice(1)] : own)
        starts.getOrInsert(start, new Set()).add(language);
    }

    const found = new Map<Bytes, Entry>();
    const stemmed = new Set<Bytes>();
    for (const [start, matching] of starts) {
      const isOpen = ({ key }: Entry) => {
        const slot = this.#slots[slotIn(key)];
        return slot !== undefined && matching.has(slot.language);
      };
      for (const entry of await this.#entriesUnder(WORDS + start))
        if (isOpen(entry)) found.set(entry.key, entry);
      if (matching.size === 1 && matching.has(NO_LANGUAGE)) continue;
      for (const entry of await this.#entriesUnder(STEMS + start))
        if (isOpen(entry)) stemmed.add(postingsKeyIn(entry.key));
    }
    const keys = [...stemmed].filter((key) => !found.has(key));
    const values = await this.#index.getMany(keys);
    return [...found.values(), ...keys.map((key, at) => ({ key, value: values[at]! }))];
  }

  async #entriesUnder(prefix: Bytes): Promise<Entry[]> {
    const range = { from: prefix, to: pastPrefix(prefix) };
    // A scan decodes whole leaves, which is most of the time that a rare word would take.
    const few = await this.#index.take(range, 16);
    if (few.length < 16) return few;
    const entries: Entry[] = [];
    for await (const batch of this.#index.scan(range)) {
      entries.push(...batch);
      await this.#budget.step(batch.length);
    }
    return entries;
  }

  /** `terms` has the block's entries for each term of a phrase. */
  #addBlock({ numbers, counts }: Counts, block: number, terms: readonly Entry[][]): void {
    const first = block * BLOCK_SIZE;
    const places: number[] = [];
    let isSorted = true;
    const visitIn = (slot: number): Visit => {
      const { weight, only } = this.#slots[slot]!;
      return (place, count) => {
        if (only && !only.has(first + place)) return;
        if (tally[place] === 0) {
          isSorted &&= places.length === 0 || place > places.at(-1)!;
          places.push(place);
        }
        tally[place]! += weight * count;
      };
    };

    if (terms.length === 1) {
      for (const { key, value } of terms[0]!) visitWord(value, visitIn(slotIn(key)));
    } else {
      const bySlot = terms.map((entries) => Map.groupBy(entries, ({ key }) => slotIn(key)));
      for (const slot of bySlot[0]!.keys()) {
        const inSlot = bySlot.map((slots) => slots.get(slot) ?? []);
        visitPhrase(inSlot, visitIn(slot));
      }
    }
    for (const place of isSorted ? places : places.sort((a, b) => a - b)) {
      numbers.push(first + place);
      counts.push(tally[place]!);
      tally[place] = 0;
    }
  }
}

const sizeOf = (entries: readonly Entry[]) =>
  entries.reduce((bytes, { value }) => bytes + value.length, 0);

function visitWord(value: Bytes, visit: Visit): void {
  for (const postings = new Postings(value); postings.advance();)
    visit(postings.place, postings.count);
}

/** The rarest term goes first, so that the positions of the others are read in few documents. */
function visitPhrase(terms: readonly (readonly Entry[])[], visit: Visit): void {
  const offsets = [...terms.keys()].sort((a, b) => sizeOf(terms[a]!) - sizeOf(terms[b]!));
  /** By place, the positions at which the phrase may still start. */
  let open: number[][] | undefined;
  for (const offset of offsets) {
    const left: number[][] = [];
    for (const { value } of terms[offset]!) {
      for (const postings = new Postings(value); postings.advance();) {
        const { place, count } = postings;
        const starts = open?.[place];
        if (open && !starts) continue;
        for (let at = 0, next = 0; at < count; at++) {
          const start = postings.positionAt(at) - offset;
          while (starts && next < starts.length && starts[next]! < start) next++;
          if (!starts || starts[next] === start) (left[place] ??= []).push(start);
        }
      }
    }
    if (left.length === 0) return;
    // The positions of several words that match one term come word by word.
    if (terms[offset]!.length > 1) left.forEach((starts) => starts.sort((a, b) => a - b));
    open = left;
  }
  open!.forEach((starts, place) => visit(place, starts.length));
}

async function totalsInView(index: Tree, slots: OpenSlots, budget: Budget): Promise<Totals> {
  const totals = { documents: 0, words: 0 };
  const isCounted = new Uint8Array(BLOCK_SIZE);
  let first = 0;
  for await (const entries of index.scan({ from: LENGTHS, to: pastPrefix(LENGTHS) })) {
    for (const { key, value } of entries) {
      const slot = slots[slotIn(key)];
      if (!slot) continue;
      if (first !== (first = blockIn(key) * BLOCK_SIZE)) isCounted.fill(0);
      for (let place = 0; place < BLOCK_SIZE; place++) {
        const length = (slot.only?.has(first + place) ?? true) ? lengthAt(value, place) : 0;
        if (length === 0) continue;
        totals.words += length;
        totals.documents += 1 - isCounted[place]!;
        isCounted[place] = 1;
      }
    }
    await budget.step(entries.length);
  }
  return totals;
}
