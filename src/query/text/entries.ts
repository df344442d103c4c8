/**
 * What the text index of one class holds. Pure.
 *
 * Each document has a number, and 1,024 numbers make a block. An entry for each word and block,
 * not for each word and document, keeps a common word quick to read and an edit small. A slot is a
 * path to a text with its language. Slots are kept apart, because rules open some and not others.
 *
 *   "d" id                             number
 *   "h"                                the `Header`, as JSON
 *   "l" block slot                     the count of words in each document of the block
 *   "n" number                         id
 *   "s" stem 0 key-of-postings         "1"
 *   "w" bare-form 0 form 0 block slot  posting*
 *
 *   posting = uint16(place in the block * 4 + width) count position*
 *
 * The count and each position take `width` bytes. Numbers and slots are given out as they are first
 * needed, so unlike other indexes this one depends on the states by which it was reached.
 */
import type { StoredId } from '../../model/stored-iri.ts';
import { decodeText, encodeText, type Bytes } from '../../store/bytes.ts';
import type { Tree } from '../../tree/tree.ts';
import type { Language } from './stems.ts';
import type { TextPath } from './texts.ts';
import { bareForm } from './words.ts';

/** Part of the index's name. Raise it when the entries, the words or the version of the stemmers change. */
export const TEXT_FORMAT = 1;

export const BLOCK_SIZE = 1024;
export const blockOf = (number: number): number => Math.floor(number / BLOCK_SIZE);

export interface Slot {
  readonly path: TextPath;
  readonly language: Language;
}

export interface Header {
  nextNumber: number;
  /** Those that have a word. */
  documents: number;
  words: number;
  readonly slots: Slot[];
}

export const [DOCUMENTS, HEADER, LENGTHS, IDS, STEMS, WORDS] = ['d', 'h', 'l', 'n', 's', 'w'];
const END = '\0';
const NUMBER_BYTES = 4;
/** Enough for a block, a slot, or a count of the words in a document of 16 MB. */
const COUNT_BYTES = 3;

/** Highest byte first, so that keys sort by it. */
function printInteger(value: number, width: number): Bytes {
  const last = String.fromCharCode(value & 0xff);
  return width > 1 ? printInteger(value >>> 8, width - 1) + last : last;
}

function readInteger(bytes: Bytes, at: number, width: number): number {
  let value = 0;
  for (const end = at + width; at < end; at++) value = value * 0x100 + bytes.charCodeAt(at);
  return value;
}

export const printNumber = (number: number): Bytes => printInteger(number, NUMBER_BYTES);
export const readNumber = (bytes: Bytes): number => readInteger(bytes, 0, NUMBER_BYTES);

export const documentKey = (id: StoredId): Bytes => DOCUMENTS + encodeText(id);
export const idKey = (number: number): Bytes => IDS + printNumber(number);

const blockAndSlot = (block: number, slot: number) =>
  printInteger(block, COUNT_BYTES) + printInteger(slot, COUNT_BYTES);

/** Of a key of lengths, postings or a stem, which all end alike. */
export const blockIn = (key: Bytes) => readInteger(key, key.length - 2 * COUNT_BYTES, COUNT_BYTES);
export const slotIn = (key: Bytes) => readInteger(key, key.length - COUNT_BYTES, COUNT_BYTES);

export const lengthsKey = (block: number, slot: number): Bytes =>
  LENGTHS + blockAndSlot(block, slot);

export function postingsKey(form: string, block: number, slot: number): Bytes {
  const bare = bareForm(form);
  const word = encodeText(bare + END + (form === bare ? '' : form));
  return WORDS + word + END + blockAndSlot(block, slot);
}

/** What the keys of exactly this word or stem have after their first byte. */
export const wholeWord = (word: string): Bytes => encodeText(word) + END;

export const stemKey = (stem: string, postings: Bytes): Bytes => STEMS + wholeWord(stem) + postings;
export const postingsKeyIn = (key: Bytes): Bytes => key.slice(key.indexOf(END) + 1);

export const printHeader = (header: Header): Bytes => encodeText(JSON.stringify(header));

export async function readHeader(index: Tree): Promise<Header> {
  const [stored] = await index.getMany([HEADER]);
  if (stored) return JSON.parse(decodeText(stored)) as Header;
  return { nextNumber: 0, documents: 0, words: 0, slots: [] };
}

/** Undefined for a document without texts, or of another class. */
export async function getNumbers(index: Tree, ids: readonly StoredId[]) {
  const values = await index.getMany(ids.map(documentKey));
  return values.map((value) => (value === undefined ? undefined : readNumber(value)));
}

/** The zeros at the end are left out. */
export function printLengths(lengths: readonly number[]): Bytes {
  const used = lengths.slice(0, lengths.findLastIndex((length) => length > 0) + 1);
  return used.map((length) => printInteger(length, COUNT_BYTES)).join('');
}

export function lengthAt(lengths: Bytes, place: number): number {
  const at = place * COUNT_BYTES;
  return at < lengths.length ? readInteger(lengths, at, COUNT_BYTES) : 0;
}

/** `positions` rise, and there is at least one. */
export function printPosting(place: number, positions: readonly number[]): Bytes {
  const most = positions.at(-1)! + 1;
  const width = most <= 0xff ? 1 : most <= 0xffff ? 2 : COUNT_BYTES;
  let bytes = printInteger(place * 4 + width, 2) + printInteger(positions.length, width);
  for (const position of positions) bytes += printInteger(position, width);
  return bytes;
}

/** Walks the postings of one entry, and decodes positions only when it is asked to. */
export class Postings {
  /** The document's place in its block. */
  place = 0;
  count = 0;
  readonly #bytes: Bytes;
  #width = 0;
  #start = 0;
  #end = 0;

  constructor(bytes: Bytes) {
    this.#bytes = bytes;
  }

  /** Moves to the next posting. False if there is none. */
  advance(): boolean {
    const start = (this.#start = this.#end);
    if (start >= this.#bytes.length) return false;
    const head = readInteger(this.#bytes, start, 2);
    this.place = head >> 2;
    this.#width = head & 3;
    this.count = readInteger(this.#bytes, start + 2, this.#width);
    this.#end = start + 2 + (1 + this.count) * this.#width;
    return true;
  }

  positionAt(index: number): number {
    return readInteger(this.#bytes, this.#start + 2 + (1 + index) * this.#width, this.#width);
  }

  /** The posting as it is stored. */
  get bytes(): Bytes {
    return this.#bytes.slice(this.#start, this.#end);
  }
}
