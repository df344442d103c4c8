/** Which documents the ids in a request mean, since their keys need not be escaped. */
import type { StoredId } from '../model/stored-iri.ts';
import { findDocuments } from '../query/find.ts';
import { chooseIds } from '../query/resolve-ids.ts';
import type { Source } from '../query/source.ts';

export { idFilter, resolveId, resolvePastId } from '../query/resolve-ids.ts';

/** For a document that is in either of two states. */
export async function resolveComparedId(from: Source, to: Source, text: string): Promise<StoredId> {
  const [id] = await chooseIds(
    to.schema,
    [to.schema.context.expandId(text)],
    (ids) => findDocuments(to, ids),
    (ids) => findDocuments(from, ids),
  );
  return id!;
}
