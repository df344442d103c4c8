/** Foresees what expanding JSON-LD takes. The library does it in one step, which cannot be stopped. */
import { VarveError } from '../../common/errors.ts';
import { isJsonArray, isJsonObject, type Json } from '../../json/value.ts';
import { requireRoom } from '../../common/memory.ts';

const BYTES_PER_VALUE = 500;
/** Each scoped context, and each node directly within one that has one, gets a copy of all the terms. */
const MAX_COPIED_TERMS = 1_000_000;
/** An object of these alone has no type to bring such a context. */
const WRAPPER_KEYS = new Set(['@context', '@graph', '@id']);

/** Any key or value may become as long as the longest IRI that the contexts can put together. */
export function requireExpandable(document: Json): void {
  const meanings = new Map<string, string>();
  let [values, relativeLength, mostWithin] = [0, 0, 0];
  let scopes = 0;

  /** Gives the number of nodes that `value` is or lists. */
  function walk(value: Json, term: string, isInContext: boolean): number {
    values++;
    let nodes = 0;
    if (isJsonArray(value)) {
      for (const member of value) nodes += walk(member, term, isInContext);
    } else if (isJsonObject(value)) {
      const entries = Object.entries(value);
      for (const [key, member] of entries) {
        if (isInContext && (key === '@context' || key === '@propagate')) scopes++;
        nodes += walk(member, key === '@id' ? term : key, isInContext || key === '@context');
      }
      const isWrapper = entries.every(([key]) => WRAPPER_KEYS.has(key));
      if (!isWrapper) mostWithin = Math.max(mostWithin, nodes);
      return isInContext ? 0 : 1;
    } else if (isInContext && typeof value === 'string') {
      // Each of these is added to the one around it.
      if (/^@(base|vocab)$/.test(term) && !value.includes('://')) relativeLength += value.length;
      if (value.length > (meanings.get(term)?.length ?? 0)) meanings.set(term, value);
    }
    return nodes;
  }
  walk(document, '', false);
  if (scopes > 0 && Math.max(scopes, mostWithin) * meanings.size > MAX_COPIED_TERMS) {
    const message = `With scoped contexts and ${meanings.size} terms, there may be ${Math.floor(MAX_COPIED_TERMS / meanings.size)} such contexts, and as many nodes directly within one node`;
    throw new VarveError('LIMIT_EXCEEDED', message);
  }

  // A term may rest on others, but on each only once.
  const prefixes = new Set(Array.from(meanings.values(), (meaning) => meaning.split(':', 1)[0]!));
  let [chained, longest] = [0, 0];
  for (const [term, { length }] of meanings) {
    if (prefixes.has(term)) chained += length;
    else longest = Math.max(longest, length);
  }
  requireRoom(values * (BYTES_PER_VALUE + relativeLength + chained + longest));
}
