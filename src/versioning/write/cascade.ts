/** Follows `onDelete: "cascade"` from deleted documents, through chains and circles. */
import { cascadeInto } from '../../model/cascade.ts';
import type { Document } from '../../model/document.ts';
import { cascadingTypes } from '../../model/link-settings.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import type { DocumentDraft } from './draft.ts';

const TARGETS_AT_ONCE = 500;

/**
 * The deletions of one transaction that may cascade. They go through the transaction's screen, if
 * it has one, so they reach only what the user sees and need the rights of any other deletion.
 */
export class Cascade {
  readonly #waiting: StoredId[] = [];

  delete(draft: DocumentDraft, { id, body }: Document): void {
    draft.put(id, undefined);
    if (cascadingTypes(draft.schema).has(body['@type'])) this.#waiting.push(id);
  }

  /**
   * Only links that were stored before the transaction are followed. A link that the transaction
   * itself made to a deleted document fails it, so that no new document vanishes unseen.
   */
  async run(draft: DocumentDraft): Promise<void> {
    while (this.#waiting.length > 0) {
      const ids = this.#waiting.splice(-TARGETS_AT_ONCE);
      const present = await draft.getDocuments(ids);
      // A document that was written again after its deletion keeps its referrers.
      const deleted = new Set(ids.filter((_, at) => !present[at]));
      if (deleted.size === 0) continue;
      await draft.base.source.withReferrersOf(deleted, async (batches) => {
        for await (const batch of batches) {
          for (const referrer of await draft.getDocuments(batch.map(({ id }) => id))) {
            if (referrer) this.#follow(draft, referrer, deleted);
          }
          await draft.settle();
        }
      });
    }
  }

  #follow(draft: DocumentDraft, referrer: Document, deleted: ReadonlySet<StoredId>): void {
    const body = cascadeInto(draft.schema, referrer.body, deleted);
    if (!body) this.delete(draft, referrer);
    else if (body !== referrer.body) draft.put(referrer.id, body);
  }
}
