/** Turns conditions on linked and linking documents into the ids that meet them, which an index can find. */
import type { Document } from '../model/document.ts';
import { concreteClasses } from '../model/schema.ts';
import type { StoredId } from '../model/stored-iri.ts';
import { fieldNodes } from './fields.ts';
import { allOf, conjunctsOf, idsAlone, linksTo } from './filter.ts';
import { conditionsOf, holdsOnlyLinks, holdsOnlySubdocuments } from './indexes/conditions.ts';
import { MAX_PREFIXES } from './indexes/plan.ts';
import { matchingBatches } from './match.ts';
import type { Filter, Search, Source } from './source.ts';

/** For each id that may be found, this many documents may be looked at. */
const CANDIDATES_PER_ID = 5;

/** The result has the same matches. `size` is the number of documents in the source. */
export async function resolveLinks(source: Source, search: Search, size: number): Promise<Filter> {
  const { filter, budget, wanted } = search;
  // A search that names a link's target is already narrow, and is often run once for each of many
  // documents, so a further search would not pay.
  if (conjunctsOf(filter).some(getLinkTargets)) return allOf(filter);
  // Where more ids than this meet a condition, reading in order soon finds a page of matches.
  const isNarrowed = conditionsOf(filter).some(({ keys }) => keys);
  const most = isNarrowed ? MAX_PREFIXES : Math.max(MAX_PREFIXES, Math.sqrt(wanted * size));

  async function resolveAll(outer: Filter | undefined, isTop: boolean): Promise<Filter> {
    const resolved = [];
    for (const one of conjunctsOf(outer)) resolved.push(await resolve(one, isTop));
    return allOf(...resolved);
  }

  async function resolve(one: Filter, isTop: boolean): Promise<Filter> {
    if (one.kind !== 'node' && (one.kind !== 'backlink' || !isTop)) return one;
    const { field, quantifier, filter: inner } = one;
    if (quantifier !== 'some' || field.range.kind !== 'class') return one;
    if (one.kind === 'node' && holdsOnlySubdocuments(field))
      return { ...one, filter: await resolveAll(inner, false) };
    if (!holdsOnlyLinks(field) || conjunctsOf(inner).length === 0) return one;
    const asked = { filter: inner, budget, wanted: Infinity };
    if (one.kind === 'backlink') {
      const targetsOf = (match: Document) => fieldNodes(source.schema, match, field) as StoredId[];
      const ids = await findIds(source, { ...asked, classes: one.classes }, most, targetsOf);
      return ids ? { kind: 'id', ids } : one;
    }
    if (idsAlone(inner)) return one;
    const classes = concreteClasses(field.range.class);
    const ids = await findIds(source, { ...asked, classes }, most, ({ id }) => [id]);
    return ids ? { ...linksTo(field), filter: { kind: 'id', ids } } : one;
  }

  return resolveAll(filter, true);
}

export function getLinkTargets(filter: Filter): ReadonlySet<StoredId> | undefined {
  const isLink =
    filter.kind === 'node' && filter.quantifier === 'some' && holdsOnlyLinks(filter.field);
  return isLink ? idsAlone(filter.filter) : undefined;
}

/** Undefined if there are more than `most`. */
function findIds(
  source: Source,
  search: Search,
  most: number,
  idsOf: (match: Document) => readonly StoredId[],
): Promise<Set<StoredId> | undefined> {
  return source.search(search, async (candidates) => {
    if (((await candidates.count?.()) ?? 0) > most) return undefined;
    const ids = new Set<StoredId>();
    let seen = 0;
    for await (const batch of candidates.batches({ skip: 0 })) {
      for await (const matches of matchingBatches(source, search, [batch])) {
        for (const id of matches.flatMap(idsOf)) ids.add(id);
      }
      if (ids.size > most || (seen += batch.length) > CANDIDATES_PER_ID * most) return undefined;
    }
    return ids;
  });
}
