/** The passages of a document in which a query's words stand, as data. */
import type { Budget } from '../../common/budget.ts';
import type { SearchedFields } from '../../model/definitions/search-settings.ts';
import type { Document } from '../../model/document.ts';
import { soughtPhrases, type TextQuery } from './query.ts';
import { findPhrases, getFields, textsOf } from './texts.ts';
import { wordsOf, type Words } from './words.ts';

export interface Fragment {
  readonly text: string;
  /** Whether the query matches this text. */
  readonly match: boolean;
}

/** The best passage of one text. */
export interface Highlight {
  /** Inside a subdocument it is a path, such as `sections.body`. */
  readonly field: string;
  /** Joined, they are the passage just as it is stored. */
  readonly fragments: Fragment[];
  /** Whether the text goes on before the passage, and after it. */
  readonly cutBefore: boolean;
  readonly cutAfter: boolean;
}

/** Words from `from` up to `to`, by their positions. */
interface Span {
  readonly from: number;
  readonly to: number;
}

interface Match extends Span {
  readonly phrase: number;
}

const PASSAGE_WORDS = 32;

/** One for each text that has a match. */
export async function highlightsOf(
  searched: SearchedFields,
  { body }: Document,
  query: TextQuery,
  budget: Budget,
): Promise<Highlight[]> {
  const phrases = soughtPhrases(query);
  const terms = phrases.flat().length;
  const highlights: Highlight[] = [];
  for (const { path, language, value } of textsOf(searched, body)) {
    const words = await wordsOf(value);
    await budget.step(words.forms.length * terms);
    const matches = findPhrases(phrases, words.forms, language)
      .flatMap((starts, phrase) =>
        starts.map((from) => ({ from, to: from + phrases[phrase]!.length, phrase })),
      )
      .sort((a, b) => a.from - b.from);
    if (matches.length === 0) continue;

    const passage = choosePassage(matches, words.forms.length);
    const names = getFields(searched, path)!.map(({ field }) => field.name);
    highlights.push({ field: names.join('.'), ...cutPassage(value, words, passage, matches) });
  }
  return highlights;
}

/** The first passage with the most different phrases, and then the most matches. They stand in its middle. */
function choosePassage(matches: readonly Match[], words: number): Span {
  let best = { phrases: 0, matches: 0, from: 0, to: 0 };
  const inside = new Map<number, number>();
  let next = 0;
  for (const [at, { from, to, phrase }] of matches.entries()) {
    for (; next === at || (matches[next]?.to ?? Infinity) <= from + PASSAGE_WORDS; next++)
      inside.set(matches[next]!.phrase, (inside.get(matches[next]!.phrase) ?? 0) + 1);
    if ((inside.size - best.phrases || next - at - best.matches) > 0) {
      const end = Math.max(to, matches[next - 1]!.to);
      best = { phrases: inside.size, matches: next - at, from, to: end };
    }
    if (inside.get(phrase) === 1) inside.delete(phrase);
    else inside.set(phrase, inside.get(phrase)! - 1);
  }
  const length = Math.max(PASSAGE_WORDS, best.to - best.from);
  const centred = best.from - ((length - (best.to - best.from)) >> 1);
  const from = Math.max(0, Math.min(centred, words - length));
  return { from, to: Math.min(words, from + length) };
}

function cutPassage(text: string, { starts, ends }: Words, passage: Span, matches: Span[]) {
  const [cutBefore, cutAfter] = [passage.from > 0, passage.to < starts.length];
  const fragments: Fragment[] = [];
  let at = cutBefore ? starts[passage.from]! : 0;
  const addUpTo = (end: number, match: boolean) => {
    if (end <= at) return;
    const before = fragments.at(-1)?.match === match ? fragments.pop()!.text : '';
    fragments.push({ text: before + text.slice(at, end), match });
    at = end;
  };
  for (const { from, to } of matches) {
    if (to <= passage.from || from >= passage.to) continue;
    addUpTo(starts[from]!, false);
    addUpTo(ends[Math.min(to, passage.to) - 1]!, true);
  }
  addUpTo(cutAfter ? ends[passage.to - 1]! : text.length, false);
  return { fragments, cutBefore, cutAfter };
}
