/** The names that titles, keys and file names give to properties and classes. */
import { MAX_ID_BYTES } from '../model/stored-iri.ts';

const wordsOf = (title: string) => title.normalize('NFKC').match(/[\p{L}\p{M}\p{N}]+/gu) ?? [];

/** Removes case, spaces and punctuation. A title that is longer than any name stays as it is. */
export function fold(title: string): string {
  return title.length > MAX_ID_BYTES ? title : wordsOf(title).join('').toLowerCase();
}

/** `Unit price (€)` gives `Unit_price`, unless another title would then mean the same. */
export function propertyNames(titles: readonly string[]): string[] {
  const alike = Map.groupBy(titles, fold);
  return titles.map((title) =>
    fold(title) === '' || alike.get(fold(title))!.length > 1 ? title : wordsOf(title).join('_'),
  );
}

export const pascalCase = (title: string): string =>
  wordsOf(title)
    .map((word) => word.replace(/^./u, (first) => first.toUpperCase()))
    .join('');

/** `price-list` gives `PriceList`. */
export function classNameOf(title: string): string {
  const name = pascalCase(title);
  return /^\p{L}/u.test(name) ? name : `Row${name}`;
}
