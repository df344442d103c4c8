/** Follows links backwards, in any source. */
import type { Budget } from '../common/budget.ts';
import type { Document } from '../model/document.ts';
import { linkTargets } from '../model/links.ts';
import type { StoredId } from '../model/stored-iri.ts';
import { MAX_PREFIXES } from './indexes/plan.ts';
import { LayerSource } from './layer-source.ts';
import { select } from './select.ts';
import type { Source, Filter } from './source.ts';

/** The top-level documents that link to one of `targets`, themselves or from a subdocument. */
export async function findReferrers(
  source: Source,
  targets: readonly StoredId[],
  budget: Budget,
): Promise<Document[]> {
  if (!(source instanceof LayerSource)) {
    const wanted = new Set(targets);
    const refers = ({ body }: Document) => linkTargets(body).some((one) => wanted.has(one));
    return targets.length === 0 ? [] : selectEverywhere(source, refers, budget);
  }
  const found = new Map<StoredId, Document>();
  for (let start = 0; start < targets.length; start += MAX_PREFIXES) {
    const some = new Set(targets.slice(start, start + MAX_PREFIXES));
    await source.withReferrersOf(some, async (batches) => {
      for await (const batch of batches) {
        budget.check();
        for (const document of batch) found.set(document.id, document);
      }
    });
  }
  return [...found.values()];
}

/** Looks at every top-level document that can hold a link or a subdocument. */
export async function selectEverywhere(
  source: Source,
  passes: (document: Document) => boolean,
  budget: Budget,
): Promise<Document[]> {
  const filter: Filter = {
    kind: 'custom',
    keep: (_, documents) => Promise.resolve(documents.filter(passes)),
  };
  let found: Document[] = [];
  for (const definition of source.schema.classes.values()) {
    const hasNodes = [...definition.fields.values()].some(({ range }) => range.kind === 'class');
    if (!hasNodes || definition.abstract || definition.subdocument) continue;
    found = found.concat(await select(source, { classes: [definition], filter, budget }));
  }
  return found;
}
