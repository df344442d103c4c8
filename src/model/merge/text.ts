/** Combines two edits of one text: by line, and by word within the lines that both changed. */
import {
  type Allowance,
  isInsertion,
  mergeSequences,
  newAllowance,
  type Overlap,
  sameTokens,
  tokensOf,
} from './hunks.ts';
import { mapSides, isCombinable, type Sides } from './sides.ts';

const LINE = /[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n/g;
const ENDS_LINE = /[\r\n]$/;

/** Scripts that put no spaces between words are compared by letter. */
const UNSPACED = String.raw`[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}]`;
const LETTERS = String.raw`[[\p{L}\p{N}\p{M}_]--${UNSPACED}]{1,256}`;
/** `3.14`, `1,000` and `don't` are one word each: halves from two sides would be nobody's edit. */
const WORD = new RegExp(
  String.raw`\r\n|[\r\n]|[^\S\r\n]{1,256}|${UNSPACED}\p{M}?|${LETTERS}(?:[.,:'’\/\-]${LETTERS}){0,16}|[^\s\p{L}\p{N}]{1,256}|[^]`,
  'gv',
);

/** Undefined where the edits overlap, or where the texts are too large or too different to compare. */
export function combineText(sides: Sides<string>): string | undefined {
  // A token takes about a sixth of what a merged key does, and may be one character.
  if (!isCombinable(sides.reduce((sum, { length }) => sum + length, 0) / 6)) return undefined;
  const [lines, allowance] = [split(sides, LINE), newAllowance()];
  const merged = mergeSequences(lines, allowance, (overlap) => {
    const agreed = getAgreed(lines[0], overlap);
    if (agreed) return agreed;
    // Words of a line that the other side removed would be left standing alone.
    if (overlap.hunks.some((hunk) => isInsertion(hunk) || hunk.tokens.length === 0)) return;
    const text = combineWords(
      [
        lines[0].slice(overlap.start, overlap.end).join(''),
        tokensOf(lines[0], overlap, 'ours').join(''),
        tokensOf(lines[0], overlap, 'theirs').join(''),
      ],
      allowance,
    );
    return text === undefined ? undefined : [text];
  });
  const runsOn = merged?.slice(0, -1).some((line) => !ENDS_LINE.test(line));
  return runsOn ? undefined : merged?.join('');
}

function combineWords(sides: Sides<string>, allowance: Allowance): string | undefined {
  const words = split(sides, WORD);
  return mergeSequences(words, allowance, (overlap) => getAgreed(words[0], overlap))?.join('');
}

function getAgreed(base: readonly string[], overlap: Overlap): string[] | undefined {
  if (overlap.hunks.every(({ tokens }) => tokens.length === 0)) return [];
  const ours = tokensOf(base, overlap, 'ours');
  return sameTokens(ours, tokensOf(base, overlap, 'theirs')) ? ours : undefined;
}

function split(sides: Sides<string>, token: RegExp): Sides<string[]> {
  return mapSides(sides, (text): string[] => text.match(token) ?? []);
}
