/** Applies `@linked-by`: adds a link or a subdocument to a parent, which may be a subdocument itself. */
import { isBody } from '../../model/body.ts';
import { mapMembers } from '../../model/collections.ts';
import { conformDocument } from '../../model/conform.ts';
import type { Body, Document } from '../../model/document.ts';
import type { AddedLink } from '../../model/input/reader.ts';
import { mapNodeFields } from '../../model/map-nodes.ts';
import { getClass, nodesOf, subdocumentsOf } from '../../model/members.ts';
import type { Schema } from '../../model/schema.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import { addMember } from '../../model/update.ts';
import { possibleOwners } from '../../query/find.ts';
import type { DocumentDraft } from './draft.ts';

/** Returns the final ids of the subdocuments, by those that the reader gave them. */
export async function addLinks(
  draft: DocumentDraft,
  links: readonly AddedLink[],
  noSuchParent: (id: StoredId) => Error,
): Promise<Map<StoredId, StoredId>> {
  const { schema } = draft;
  const placed = new Map<StoredId, StoredId>();
  // A subdocument's id is longer than its parent's, so this adds parents first.
  for (const link of links.toSorted((a, b) => a.parent.length - b.parent.length)) {
    const parent = await getParent(draft, placed.get(link.parent) ?? link.parent);
    if (!parent) throw noSuchParent(link.parent);
    const { body, violations } = addMember(schema, parent, link);
    draft.report(violations);
    if (violations.length > 0) continue;
    if (link.id) placed.set(link.id, placedId(schema, { ...parent, body }, link));
    if (!parent.owner) {
      draft.put(parent.id, body);
      continue;
    }
    const { id } = parent.owner;
    const changed = withReplaced(schema, parent.owner.body, parent.body, body);
    // A Set that holds the parent may have to be sorted again.
    const conformed = conformDocument(schema, schema, { id, body: changed });
    draft.report(conformed.violations);
    draft.put(id, conformed.body);
  }
  return placed;
}

async function getParent(draft: DocumentDraft, id: StoredId): Promise<Document | undefined> {
  const [document] = await draft.getDocuments([id]);
  if (document) return document;
  return (await draft.getDocuments(possibleOwners(id)))
    .flatMap((owner) => (owner ? subdocumentsOf(draft.schema, owner) : []))
    .find((part) => part.id === id);
}

function placedId(schema: Schema, parent: Document, link: AddedLink): StoredId {
  const id = link.id!;
  const field = getClass(schema, parent.body)!.fields.get(link.property)!;
  if (field.family.kind === 'list' || field.family.kind === 'array')
    return (nodesOf(schema, parent, field).at(-1) as Document).id;
  return id.startsWith(link.parent) ? ((parent.id + id.slice(link.parent.length)) as StoredId) : id;
}

function withReplaced(schema: Schema, body: Body, old: Body, replacement: Body): Body {
  if (body === old) return replacement;
  return mapNodeFields(schema, body, (value, field) =>
    mapMembers(value, field, (member) =>
      isBody(member) ? withReplaced(schema, member, old, replacement) : member,
    ),
  );
}
