/** Gathers the changed documents of one block of a text index, and gives the edits of its entries. */
import { pace } from '../../common/pace.ts';
import type { Bytes } from '../../store/bytes.ts';
import { REMOVED, type Edit } from '../../tree/edit.ts';
import type { Tree } from '../../tree/tree.ts';
import {
  BLOCK_SIZE,
  lengthAt,
  lengthsKey,
  Postings,
  postingsKey,
  printLengths,
  printPosting,
  stemKey,
  type Header,
  type Slot,
} from './entries.ts';
import { keysOf } from './stems.ts';
import type { Text } from './texts.ts';
import { wordsOf } from './words.ts';

const WORDS_PER_READ = 256;
const PRESENT = '1';

interface SlotUpdate {
  /** Each word that the changed documents had or have. Its list has a place and a position for each use now. */
  readonly uses: Map<string, number[]>;
  /** The count of words now, by place. */
  readonly lengths: Map<number, number>;
}

const nameOf = ({ path, language }: Slot) => JSON.stringify([path, language]);
const emptyList = (): number[] => [];

export class BlockUpdate {
  readonly block: number;
  /** Its totals and slots are kept up to date. */
  readonly #header: Header;
  readonly #slotNumbers: Map<string, number>;
  readonly #slots = new Map<number, SlotUpdate>();
  readonly #changed = new Set<number>();

  constructor(block: number, header: Header) {
    this.block = block;
    this.#header = header;
    this.#slotNumbers = new Map(header.slots.map((slot, number) => [nameOf(slot), number]));
  }

  /** Call it with rising numbers. */
  async replace(number: number, before: readonly Text[], after: readonly Text[]): Promise<void> {
    const place = number % BLOCK_SIZE;
    this.#changed.add(place);
    let [had, has] = [0, 0];
    for (const text of before) {
      const { uses } = this.#updateOf(text);
      const { forms } = await wordsOf(text.value);
      for (const form of forms) uses.getOrInsertComputed(form, emptyList);
      had += forms.length;
      await pace();
    }
    for (const [at, text] of after.entries()) {
      const { uses, lengths } = this.#updateOf(text);
      const { forms } = await wordsOf(text.value);
      const length = lengths.get(place) ?? 0;
      // A gap after each text keeps a phrase from running on into the next.
      let position = length + at;
      for (const form of forms) uses.getOrInsertComputed(form, emptyList).push(place, position++);
      lengths.set(place, length + forms.length);
      has += forms.length;
      await pace();
    }
    this.#header.words += has - had;
    this.#header.documents += Math.sign(has) - Math.sign(had);
  }

  async *edits(index: Tree): AsyncGenerator<Edit[]> {
    for (const [slot, { uses, lengths }] of this.#slots) {
      yield [await this.#lengthsEdit(index, slot, lengths)];
      const { language } = this.#header.slots[slot]!;
      const words = [...uses.keys()];
      for (let start = 0; start < words.length; start += WORDS_PER_READ) {
        const forms = words.slice(start, start + WORDS_PER_READ);
        const keys = forms.map((form) => postingsKey(form, this.block, slot));
        const stored = await index.getMany(keys);
        yield forms.flatMap((form, at): Edit[] => {
          const [key, before] = [keys[at]!, stored[at] ?? REMOVED];
          const after = this.#merge(before, uses.get(form)!);
          if (after === before) return [];
          if (before !== REMOVED && after !== REMOVED) return [[key, after]];
          const stems = keysOf(form, language).slice(1);
          const mark = after === REMOVED ? REMOVED : PRESENT;
          return [[key, after], ...stems.map((stem): Edit => [stemKey(stem, key), mark])];
        });
      }
    }
  }

  #updateOf({ path, language }: Text): SlotUpdate {
    const slot = this.#slotNumbers.getOrInsertComputed(
      nameOf({ path, language }),
      () => this.#header.slots.push({ path, language }) - 1,
    );
    return this.#slots.getOrInsertComputed(slot, () => ({ uses: new Map(), lengths: new Map() }));
  }

  async #lengthsEdit(index: Tree, slot: number, now: SlotUpdate['lengths']): Promise<Edit> {
    const key = lengthsKey(this.block, slot);
    const [stored = ''] = await index.getMany([key]);
    const lengths = Array.from({ length: BLOCK_SIZE }, (_, place) =>
      this.#changed.has(place) ? (now.get(place) ?? 0) : lengthAt(stored, place),
    );
    return [key, printLengths(lengths)];
  }

  /** The stored postings of the other documents, and new ones for those that changed. */
  #merge(stored: Bytes, uses: readonly number[]): Bytes {
    const merged: Bytes[] = [];
    let at = 0;
    const addNewBefore = (end: number) => {
      while (at < uses.length && uses[at]! < end) {
        const [place, positions] = [uses[at]!, emptyList()];
        for (; uses[at] === place; at += 2) positions.push(uses[at + 1]!);
        merged.push(printPosting(place, positions));
      }
    };
    for (const old = new Postings(stored); old.advance();) {
      addNewBefore(old.place);
      if (!this.#changed.has(old.place)) merged.push(old.bytes);
    }
    addNewBefore(BLOCK_SIZE);
    return merged.join('');
  }
}
