import { SchemaViolationError } from '../../common/errors.ts';
import type { Document } from '../document.ts';
import { generateId, ID_TOO_LONG, sameKey } from '../ids.ts';
import { mapLinks } from '../map-nodes.ts';
import { getClass } from '../members.ts';
import { toViolation } from '../report.ts';
import type { Schema } from '../schema.ts';
import { idIri, isStorable, type StoredId } from '../stored-iri.ts';

/**
 * Points a document's links at where their targets moved. If its key holds such a link, its id
 * moves too, so keys that link in a circle never settle. Returns the same document if no link moved.
 */
export function relinkDocument(
  schema: Schema,
  document: Document,
  moved: (id: StoredId) => StoredId | undefined,
): Document {
  const body = mapLinks(schema, document.body, (target) => moved(target) ?? target);
  if (body === document.body) return document;
  if (sameKey(schema, document.body, body)) return { id: document.id, body };
  const id = generateId(schema, getClass(schema, body)!, body);
  if (isStorable(id)) return { id, body };
  const subject = schema.context.compressId(document.id);
  throw new SchemaViolationError([toViolation(ID_TOO_LONG, subject, idIri(document.id))]);
}
