/**
 * What the classes themselves do in answer to a write. It needs no rule of its own, also where it
 * reaches hidden documents, since the write that causes it is checked.
 */
import { jsonEquals } from '../json/value.ts';
import type { Body, Document } from '../model/document.ts';
import { linkTargets, removeLinks } from '../model/links.ts';
import { getClass } from '../model/members.ts';
import type { LayerSource } from '../query/layer-source.ts';
import type { DocumentChange } from '../query/layer.ts';
import type { Source } from '../query/source.ts';

/** Whether a document only lost links to deleted ones, or is `@shared` and went with its last link. */
export async function isSideEffect(
  from: LayerSource,
  to: Source,
  { id, before, after }: DocumentChange,
): Promise<boolean> {
  if (!before) return false;
  if (after) return jsonEquals(await withoutDeletedTargets(from, to, { id, body: before }), after);
  if (!getClass(from.schema, before)?.shared) return false;
  return from.withReferrersOf(new Set([id]), async (batches) => {
    for await (const referrers of batches) if (referrers.some((one) => one.id !== id)) return true;
    return false;
  });
}

/** A link to a `@shared` document stays, or its loss and the deletion would each excuse the other. */
export async function withoutDeletedTargets(
  from: Source,
  to: Source,
  document: Document,
): Promise<Body> {
  const targets = linkTargets(document.body);
  const kept = await to.getDocuments(targets);
  const gone = await from.getDocuments(targets.filter((_, at) => !kept[at]));
  const deleted = gone.flatMap((one) =>
    one && !getClass(from.schema, one.body)?.shared ? one.id : [],
  );
  return deleted.length > 0 ? removeLinks(from.schema, document, new Set(deleted)) : document.body;
}
