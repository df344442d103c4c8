/** Cuts a text into words. After a change here, raise `TEXT_FORMAT`. */
import { requireRoom } from '../../common/memory.ts';
import { pace } from '../../common/pace.ts';
import { alphabeticalForm, caselessForm, isAscii } from '../fold.ts';

export interface Words {
  /** Without case, and in one Unicode form. Accents stay, since stemmers go by them. */
  readonly forms: string[];
  /** Where each word lies in the text. */
  readonly starts: number[];
  readonly ends: number[];
}

/** A text is cut into pieces of at most this length, between which other requests get a turn. */
const PIECE_LENGTH = 8192;
/** A longer word counts by its start, so that it fits in a key. */
const WORD_LENGTH = 100;
const BYTES_PER_CHARACTER = 10;

const segmenter = new Intl.Segmenter('en', { granularity: 'word' });
const LETTER_OR_DIGIT = /[\p{L}\p{N}]/u;

/*
 * The rules of Unicode's UAX 29 for Latin letters and common punctuation, where a regex finds the
 * segmenter's words in a tenth of its time. A test holds the two equal.
 */
const LETTER = 'A-Za-zÀ-ÖØ-öø-ſ';
const NOT_LATIN = new RegExp(`[^\\t\\n\\r -~${LETTER}\u00a0’“”„«»–—…]`);
const JOINER = `(?<=[${LETTER}])[.:'’](?=[${LETTER}])|(?<=\\d)[.,;'’](?=\\d)`;
const RUN = `[${LETTER}\\d_]`;
const LATIN_WORD = new RegExp(`(?<!_)_*[${LETTER}\\d]${RUN}*(?:(?:${JOINER})${RUN}+)*`, 'g');

export async function wordsOf(text: string): Promise<Words> {
  const words: Words = { forms: [], starts: [], ends: [] };
  if (text.length > PIECE_LENGTH) requireRoom(BYTES_PER_CHARACTER * text.length);
  for (let start = 0; start < text.length;) {
    if (start > 0) await pace();
    const piece = pieceAt(text, start);
    addWords(words, piece, start);
    start += piece.length;
  }
  return words;
}

function pieceAt(text: string, start: number): string {
  const piece = text.slice(start, start + PIECE_LENGTH);
  if (start + piece.length === text.length) return piece;
  const lastBreak = Math.max(...Array.from(' \n。', (mark) => piece.lastIndexOf(mark)));
  return lastBreak > 0 ? piece.slice(0, lastBreak) : piece;
}

function addWords({ forms, starts, ends }: Words, piece: string, offset: number): void {
  const add = (form: string, at: number, length: number) => {
    forms.push(form.length > WORD_LENGTH ? form.slice(0, WORD_LENGTH).toWellFormed() : form);
    starts.push(offset + at);
    ends.push(offset + at + length);
  };
  if (NOT_LATIN.test(piece)) {
    for (const { segment, index, isWordLike } of segmenter.segment(piece))
      if (isWordLike && LETTER_OR_DIGIT.test(segment)) add(formOf(segment), index, segment.length);
    return;
  }
  const isPlain = isAscii(piece);
  const scanned = isPlain ? piece.toLowerCase() : piece;
  for (let match; (match = LATIN_WORD.exec(scanned));)
    add(isPlain ? match[0] : formOf(match[0]), match.index, match[0].length);
}

function formOf(word: string): string {
  if (isAscii(word)) return word.toLowerCase();
  // The word is cut first, since normalising takes quadratic time on a long run of marks.
  const visible = word.slice(0, 4 * WORD_LENGTH).replace(/\p{Cf}/gu, '');
  return caselessForm(visible.normalize('NFKC')).replaceAll('’', "'");
}

/** Kana keep their voicing marks, which make other syllables and are no accents. */
const NOT_KANA = /[^\p{Script=Hiragana}\p{Script=Katakana}]+/gu;

/** A word's form without its accents. */
export const bareForm = (form: string): string =>
  isAscii(form) ? form : form.replace(NOT_KANA, alphabeticalForm);
