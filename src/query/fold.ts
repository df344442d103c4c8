/** Forms of a text in which case, or case and accents, make no difference. */

const NOT_ASCII = /[^\0-\x7f]/;

export const isAscii = (text: string): boolean => !NOT_ASCII.test(text);

/**
 * Unicode's full case folding (`ß` is `ss`), except that `ı` joins `i`. Each character is folded by
 * itself, so a text that contains another still does afterwards.
 */
export function foldCase(text: string): string {
  const lower = text.toLowerCase();
  // `toLowerCase` picks a form of sigma by its place in the word.
  return isAscii(text) ? lower : lower.toUpperCase().toLowerCase().replaceAll('ς', 'σ');
}

/** Equal for texts that differ only in case, or in whether their letters are composed. */
export function caselessForm(text: string): string {
  if (isAscii(text)) return text.toLowerCase();
  // `İ` folds to `i` and a combining dot, which `i` has already.
  return foldCase(text.normalize('NFD')).replaceAll('i\u0307', 'i').normalize('NFC');
}

/** As `caselessForm`, for an index. Its letters are decomposed, so that a prefix of a text stays one. */
export const decomposedForm = (text: string): string =>
  isAscii(text) ? text.toLowerCase() : caselessForm(text).normalize('NFD');

/**
 * What the `decomposedForm` of each text starts with that starts with `prefix`, whatever its case.
 * Decomposing may move a mark that follows ahead of the last marks, or of an iota that was a mark.
 */
export const stablePrefix = (prefix: string): string =>
  decomposedForm(prefix)
    .split(/[\p{Surrogate}ι]/u, 1)[0]!
    .replace(/(?<!\p{M})\p{M}+$/u, '');

/**
 * Matches the accents that any script may use. Marks of a single script, such as Thai vowels, are
 * kept, because its readers treat them as letters.
 */
const ACCENT = /(?=\p{Mn})\p{Script=Inherited}/gu;

/** Latin letters that Unicode does not decompose, and where dictionaries put them. */
const BASE_LETTERS: Readonly<Record<string, string>> = {
  æ: 'ae',
  đ: 'd',
  ð: 'd',
  ħ: 'h',
  ł: 'l',
  ø: 'o',
  œ: 'oe',
  ŧ: 't',
};
const HAS_BASE_LETTER = new RegExp(`[${Object.keys(BASE_LETTERS).join('')}]`, 'g');

/**
 * Sorts by code point as the text does in a dictionary. `Intl.Collator` cannot be used, since it
 * gives no keys for an index or a cursor. After a change here, raise `INDEX_FORMAT`.
 */
export function alphabeticalForm(text: string): string {
  if (isAscii(text)) return text.toLowerCase();
  // Accents are also removed before normalising, which takes quadratic time on a long run of them.
  const bare = text.replace(ACCENT, '').normalize('NFKD').replace(ACCENT, '');
  return foldCase(bare).replace(HAS_BASE_LETTER, (letter) => BASE_LETTERS[letter]!);
}
