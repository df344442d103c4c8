import type { Document } from '../../model/document.ts';
import { removeLinks } from '../../model/links.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import type { Draft } from './draft.ts';
import { forOldReferrers } from './link-check.ts';

/** Removes the Optional and Set links to the documents that `before` has and the draft has not. */
export async function unlinkDeleted(draft: Draft, before = draft.base.source): Promise<Draft> {
  const unlink = (referrers: Document[], targets: ReadonlySet<StoredId>) => {
    for (const referrer of referrers) {
      const body = removeLinks(draft.schema, referrer, targets);
      if (body !== referrer.body) draft.put(referrer.id, body);
    }
    return Promise.resolve();
  };
  const { layer } = await draft.source();
  for await (const changes of before.layer.changesTo(layer)) {
    const deleted = changes.filter(({ after }) => !after);
    await forOldReferrers(draft, deleted, unlink, before);
  }
  return draft;
}
