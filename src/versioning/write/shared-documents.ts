/** A `@shared` document is deleted with its last link from a document that is not shared. */
import type { Body, Document } from '../../model/document.ts';
import { linkTargets } from '../../model/links.ts';
import { hasSharedClasses, type Schema } from '../../model/schema.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import type { LayerSource } from '../../query/layer-source.ts';
import type { Draft } from './draft.ts';

const isShared = (schema: Schema, body: Body) => schema.classes.get(body['@type'])?.shared ?? false;

export async function collectShared(draft: Draft): Promise<void> {
  if (!hasSharedClasses(draft.schema)) return;
  const source = await draft.source();
  const collected = new Set<StoredId>();

  async function collect(unlinked: Set<StoredId>): Promise<void> {
    // The set grows while it is walked: what a collected document linked to has lost a link too.
    for (const id of unlinked) {
      const [document] = collected.has(id) ? [] : await source.getDocuments([id]);
      if (!document || !isShared(source.schema, document.body)) continue;
      for (const orphan of await orphansAbove(draft.base.source, source, document)) {
        collected.add(orphan.id);
        draft.put(orphan.id, undefined);
        for (const target of linkTargets(orphan.body)) unlinked.add(target);
      }
      await draft.settle();
    }
  }

  for await (const changes of draft.base.source.layer.changesTo(source.layer)) {
    const unlinked = changes.flatMap(({ before, after }) => {
      const kept = new Set(after && linkTargets(after));
      return before ? linkTargets(before).filter((target) => !kept.has(target)) : [];
    });
    await collect(new Set(unlinked));
  }
}

/**
 * Returns the document and the shared documents that lead to it, if they are all to be deleted.
 * Returns none if a document links to them that is not shared, or that stays because it never had a
 * link.
 */
async function orphansAbove(
  base: LayerSource,
  source: LayerSource,
  start: Document,
): Promise<Document[]> {
  const above = new Map([[start.id, start]]);
  for (const document of above.values()) {
    const isKept = await source.withReferrersOf(new Set([document.id]), async (batches) => {
      for await (const referrers of batches) {
        if (referrers.some(({ body }) => !isShared(source.schema, body))) return true;
        for (const referrer of referrers) above.set(referrer.id, referrer);
      }
      return false;
    });
    if (isKept) return [];
    const neverLinked = async () =>
      !(await isLinked(source, document)) && !(await isLinked(base, document));
    if (document !== start && (await neverLinked())) return [];
  }
  return [...above.values()];
}

function isLinked(source: LayerSource, { id }: Document): Promise<boolean> {
  return source.withReferrersOf(new Set([id]), async (batches) => {
    for await (const referrers of batches) if (referrers.length > 0) return true;
    return false;
  });
}
