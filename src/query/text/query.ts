/** Reads what a user typed into a search box. Every text is a query. */
import { bareForm, wordsOf } from './words.ts';

export interface Term {
  readonly form: string;
  /** For a term that also matches longer words: what those start with. */
  readonly prefix?: string;
}

/** Words in a row. A single word is a phrase too. */
export type Phrase = readonly Term[];

/** Equal phrases are the same object. */
export interface TextQuery {
  /** A match has at least one phrase of each list. */
  readonly required: readonly (readonly Phrase[])[];
  readonly excluded: readonly Phrase[];
}

interface Part {
  readonly isExcluded: boolean;
  readonly isQuoted: boolean;
  readonly isOr: boolean;
  readonly terms: Term[];
}

/** Phones type curly quotes. A quote that is never closed runs to the end. */
const PART = /(?<minus>-?)(?:["“”„](?<quoted>[^"“”„]*)["“”„]?\*?|[^\s"“”„]+)/g;

export async function parseQuery(text: string, completesLastWord: boolean): Promise<TextQuery> {
  const parts = await partsOf(text);
  const last = parts.at(-1);
  // Completing an excluded word would hide more with the first letters than with all of them.
  if (completesLastWord && last && !last.isExcluded) completeLast(last.terms);

  const phrases = new Map<string, Phrase>();
  const phraseOf = (terms: Phrase) => phrases.getOrInsert(JSON.stringify(terms), terms);
  const [alternatives, excluded]: [Part[][], Phrase[]] = [[], []];
  let followsOr = false;
  for (const part of parts) {
    if (part.isOr && parts.length > 1) followsOr = true;
    else {
      if (part.isExcluded) excluded.push(phraseOf(part.terms));
      else if (followsOr && alternatives.length > 0) alternatives.at(-1)!.push(part);
      else alternatives.push([part]);
      followsOr = false;
    }
  }
  // Chinese is typed without spaces, so the words of one unquoted part need not stand in a row.
  const required = alternatives.flatMap((some) =>
    some.length === 1 && !some[0]!.isQuoted
      ? some[0]!.terms.map((term) => [phraseOf([term])])
      : [some.map(({ terms }) => phraseOf(terms))],
  );
  return { required, excluded };
}

/** The phrases that count for a score and are highlighted, once each. */
export const soughtPhrases = ({ required }: TextQuery): Phrase[] => [...new Set(required.flat())];

async function partsOf(text: string): Promise<Part[]> {
  const parts: Part[] = [];
  for (const { 0: whole, groups } of text.matchAll(PART)) {
    const terms = (await wordsOf(whole)).forms.map((form) => ({ form }));
    if (terms.length === 0) continue;
    if (/\*["“”„]?$/.test(whole)) completeLast(terms);
    const [isExcluded, isQuoted] = [groups!['minus'] !== '', groups!['quoted'] !== undefined];
    parts.push({ isExcluded, isQuoted, isOr: whole === 'OR', terms });
  }
  return parts;
}

function completeLast(terms: Term[]): void {
  const { form } = terms.pop()!;
  terms.push({ form, prefix: bareForm(form) });
}
