/** Reads a field of a document whose own class may have narrowed it, or may not have it at all. */
import type { Json } from '../json/value.ts';
import type { Document } from '../model/document.ts';
import { getClass, nodesOf, valuesOf } from '../model/members.ts';
import type { Field, Schema } from '../model/schema.ts';
import type { StoredId } from '../model/stored-iri.ts';
import type { Source } from './source.ts';
import { flatValues } from './value-key.ts';

function getOwnField(schema: Schema, { body }: Document, field: Field): Field | undefined {
  const own = getClass(schema, body)?.fields.get(field.storedName);
  return own?.key === field.key ? own : undefined;
}

export function fieldValues(schema: Schema, document: Document, field: Field): readonly Json[] {
  if (field.range.kind !== 'json') return flatValues(document.body, field.key);
  const own = getOwnField(schema, document, field);
  return own ? valuesOf(document.body, own) : [];
}

/** Returns a field's link targets as ids, and its subdocuments as documents. */
export function fieldNodes(schema: Schema, document: Document, field: Field) {
  const own = getOwnField(schema, document, field);
  return own ? nodesOf(schema, document, own) : [];
}

/** For each document, the documents that `field` leads to, all read in one batch. */
export async function followField(
  source: Source,
  documents: readonly Document[],
  field: Field,
): Promise<Document[][]> {
  const nodes = documents.map((document) => fieldNodes(source.schema, document, field));
  const ids = [
    ...new Set(nodes.flat().filter((node): node is StoredId => typeof node === 'string')),
  ];
  const loaded = await source.getDocuments(ids);
  const byId = new Map(ids.map((id, index) => [id, loaded[index]]));
  return nodes.map((members) =>
    members.flatMap((node) => (typeof node === 'string' ? (byId.get(node) ?? []) : node)),
  );
}
