/**
 * Limits on JSON-LD that is about to be expanded. The worker's memory cap would stop these files
 * only after many seconds, and those that copy their terms over and over not at all.
 */
import { VarveError } from '../../common/errors.ts';
import { footprintOf } from '../../common/footprint.ts';
import { countValues, isJsonArray, isJsonObject, type Json } from '../../json/value.ts';
import { asList } from '../../model/definitions/form/form-reader.ts';
import { requireShortIri } from './portable.ts';

const MAX_TERMS = 50_000;
const MAX_COPIED_TERMS = 1_000_000;
const BYTES_PER_EXPANDED_VALUE = 800;

/** The library copies all terms for each context, and for each node under a scoped context. */
export function requireSmallContexts(document: Json, fileLength: number): void {
  const contexts = new Set<string>();
  let [terms, longestList, isScoped] = [0, 0, false];
  function walk(value: Json, key: string, isInContext: boolean): void {
    if (key === '@context') {
      const list = asList(value).filter(isJsonObject);
      terms = Math.max(terms, list.flatMap(Object.keys).length);
      // Equal contexts on nodes are applied once, but a scoped one is applied for each of its terms.
      for (const one of list) contexts.add(isInContext ? `${contexts.size}` : JSON.stringify(one));
      isScoped ||= isInContext;
      isInContext = true;
    }
    if (isJsonArray(value)) {
      const isProperty = key !== '' && !key.startsWith('@');
      if (isProperty) longestList = Math.max(longestList, value.filter(isJsonObject).length);
      for (const member of value) walk(member, '', isInContext);
    } else if (isJsonObject(value)) {
      for (const name in value) walk(value[name]!, name, isInContext);
    } else if (isInContext && typeof value === 'string') {
      requireShortIri(value);
    }
  }
  walk(document, '', false);
  const most = MAX_COPIED_TERMS + 2 * fileLength;
  const copies = terms * Math.max(contexts.size, isScoped ? longestList : 0);
  if (terms <= MAX_TERMS && copies <= most) return;
  const message = `A JSON-LD context may have ${MAX_TERMS} terms, and the contexts of this file may be applied to ${most} terms in all. Give one small context for all nodes`;
  throw new VarveError('LIMIT_EXCEEDED', message);
}

/** Half of the memory is left for the triples. */
export function requireRoomToParse(text: string, memoryBytes: number): void {
  if (footprintOf(text, 'input') <= memoryBytes / 2) return;
  const message = 'The JSON-LD has too many values. Split the file, or give the worker more memory';
  throw new VarveError('LIMIT_EXCEEDED', message);
}

export function requireFewValues(part: Json, memoryBytes: number): void {
  // All parts repeat the file's context, which has a limit of its own.
  const nodes = isJsonObject(part) ? { ...part, '@context': null } : part;
  const most = Math.floor(memoryBytes / BYTES_PER_EXPANDED_VALUE);
  if (countValues(nodes, most) <= most) return;
  const message = `JSON-LD may have ${most} values in the nodes that are read at once. Split the file, or give the worker more memory`;
  throw new VarveError('LIMIT_EXCEEDED', message);
}
