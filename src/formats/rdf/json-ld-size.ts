/** Foresees what expanding JSON-LD takes. The library does it in one step, which cannot be stopped. */
import { isJsonArray, isJsonObject, type Json } from '../../json/value.ts';
import { requireMemoryIfLarge } from '../../memory.ts';

const BYTES_PER_VALUE = 500;

/** Any key or value may become as long as the longest IRI that the contexts can put together. */
export function requireExpandable(document: Json): void {
  const meanings = new Map<string, string>();
  let [values, relativeLength] = [0, 0];

  function walk(value: Json, term: string, isInContext: boolean): void {
    values++;
    if (isJsonArray(value)) {
      for (const member of value) walk(member, term, isInContext);
    } else if (isJsonObject(value)) {
      for (const [key, member] of Object.entries(value)) {
        walk(member, key === '@id' ? term : key, isInContext || key === '@context');
      }
    } else if (isInContext && typeof value === 'string') {
      // Each of these is added to the one around it.
      if (/^@(base|vocab)$/.test(term) && !value.includes('://')) relativeLength += value.length;
      if (value.length > (meanings.get(term)?.length ?? 0)) meanings.set(term, value);
    }
  }
  walk(document, '', false);

  // A term may rest on others, but on each only once.
  const prefixes = new Set(Array.from(meanings.values(), (meaning) => meaning.split(':', 1)[0]!));
  let [chained, longest] = [0, 0];
  for (const [term, { length }] of meanings) {
    if (prefixes.has(term)) chained += length;
    else longest = Math.max(longest, length);
  }
  requireMemoryIfLarge(values * (BYTES_PER_VALUE + relativeLength + chained + longest));
}
