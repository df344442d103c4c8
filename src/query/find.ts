/** Finds documents and subdocuments by id. */
import type { Document } from '../model/document.ts';
import { subdocumentsOf } from '../model/members.ts';
import type { ClassDefinition } from '../model/schema.ts';
import { idIri, MAX_ID_BYTES, type StoredId } from '../model/stored-iri.ts';
import { select } from './select.ts';
import type { Source } from './source.ts';

export async function findDocuments(
  source: Source,
  ids: readonly StoredId[],
): Promise<(Document | undefined)[]> {
  const documents = await source.getDocuments(ids);
  const missing = new Set(ids.filter((_, index) => !documents[index]));
  if (missing.size === 0) return documents;
  const found = await findSubdocuments(source, missing);
  return documents.map((document, index) => document ?? found.get(ids[index]!));
}

async function findSubdocuments(source: Source, ids: ReadonlySet<StoredId>) {
  const { schema } = source;
  const found = new Map<StoredId, Document>();
  const classes = [...schema.classes.values()].filter((one) => one.subdocument && !one.abstract);
  if (classes.length === 0) return found;

  const owners = await source.getDocuments([...new Set([...ids].flatMap(possibleOwners))]);
  const nearby = owners.flatMap((owner) => (owner ? subdocumentsOf(schema, owner) : []));
  for (const subdocument of nearby) found.set(subdocument.id, subdocument);

  const pathless = classes.filter((one) => [...ids].some((id) => isPathless(one, id)));
  if (pathless.length > 0) {
    const elsewhere = await select(source, { classes: pathless, filter: { kind: 'id', ids } });
    for (const subdocument of elsewhere) found.set(subdocument.id, subdocument);
  }
  return found;
}

/** A subdocument's id starts with its owner's, followed by a slash. */
export function possibleOwners(id: StoredId): StoredId[] {
  return Array.from(
    id.slice(0, MAX_ID_BYTES + 1).matchAll(/\//g),
    ({ index }) => id.slice(0, index) as StoredId,
  );
}

/** The id of a ValueHash subdocument says nothing of its owner. */
function isPathless({ key, stemIri }: ClassDefinition, id: StoredId): boolean {
  return key.strategy === 'ValueHash' && idIri(id).startsWith(stemIri);
}
