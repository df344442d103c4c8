/** The keys under which a word is found. Two words match if they share one. */
import { LRUCache } from 'lru-cache';
import type { IsoCode } from 'multilingual-stemmer';
import { bareForm } from './words.ts';

type Stemmer = (word: string) => string;

/** A language that has a Snowball stemmer, or `NO_LANGUAGE`. */
export type Language = string;
export const NO_LANGUAGE: Language = '';

/** Snowball has one stemmer for both written forms of Norwegian. */
const SAME_STEMMER: Readonly<Record<string, string>> = { nb: 'no', nn: 'no' };

let library: typeof import('multilingual-stemmer') | undefined;
const stemmers = new Map<Language, Stemmer | undefined>();
/** Stemming a word takes many times as long as finding it in a text, and most words repeat. */
const knownStems = new LRUCache<string, readonly string[]>({ max: 20_000 });

/** Await this before any other function here. The stemmers are loaded only by a process that searches. */
export async function loadStemmers(): Promise<void> {
  library ??= await import('multilingual-stemmer');
}

export function languageOf(tag: string | undefined): Language {
  const code = tag?.split('-', 1)[0]!.toLowerCase();
  if (code?.length !== 2) return NO_LANGUAGE;
  const language = SAME_STEMMER[code] ?? code;
  return getStemmer(language) ? language : NO_LANGUAGE;
}

function getStemmer(language: Language): Stemmer | undefined {
  const { createStemmer } = library!;
  return stemmers.getOrInsertComputed(language, () => {
    try {
      return createStemmer(language as IsoCode);
    } catch {
      // The library lists no codes, and throws for one that it lacks.
      return undefined;
    }
  });
}

/**
 * The word without accents comes first. A stemmer needs accents to see some endings, while a user may
 * type none, so there is a stem of each spelling.
 */
export function keysOf(form: string, language: Language): string[] {
  const bare = bareForm(form);
  if (language === NO_LANGUAGE) return [bare];
  let stems = knownStems.get(language + form);
  if (!stems) {
    const spellings = [...new Set([form, bare])];
    const all = new Set(spellings.map((spelling) => bareForm(getStemmer(language)!(spelling))));
    stems = [...all].filter((stem) => stem !== '' && stem !== bare);
    knownStems.set(language + form, stems);
  }
  return [bare, ...stems];
}
