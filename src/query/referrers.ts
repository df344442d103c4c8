/** Follows links backwards, in any source. */
import type { Document } from '../model/document.ts';
import type { StoredId } from '../model/stored-iri.ts';
import type { Deadline } from './deadline.ts';
import { linksTo } from './filter.ts';
import { MAX_PREFIXES } from './indexes/plan.ts';
import { LayerSource } from './layer-source.ts';
import { select } from './select.ts';
import type { Source } from './source.ts';

/** The top-level documents that link to one of `targets`, themselves or from a subdocument. */
export async function findReferrers(
  source: Source,
  targets: readonly StoredId[],
  deadline?: Deadline,
): Promise<Document[]> {
  const found = new Map<StoredId, Document>();
  const note = (documents: readonly Document[]) => {
    deadline?.check();
    for (const one of documents) found.set((one.owner ?? one).id, one.owner ?? one);
  };
  for (let start = 0; start < targets.length; start += MAX_PREFIXES) {
    const some = targets.slice(start, start + MAX_PREFIXES);
    if (source instanceof LayerSource) {
      await source.withReferrersOf(new Set(some), async (batches) => {
        for await (const batch of batches) note(batch);
      });
      continue;
    }
    for (const definition of source.schema.classes.values()) {
      const links = [...definition.fields.values()].filter(({ range }) => range.kind === 'class');
      if (links.length === 0 || definition.abstract) continue;
      const filter = {
        kind: 'or',
        filters: links.map((field) => linksTo(field, ...some)),
      } as const;
      note(await select(source, { classes: [definition], filter, deadline }));
    }
  }
  return [...found.values()];
}
