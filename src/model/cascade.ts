/** What `onDelete: "cascade"` does to one document when the targets of its links are deleted. */
import { isJsonArray, type Json } from '../json/value.ts';
import { isBody } from './body.ts';
import { mapMembers } from './collections.ts';
import type { Body } from './document.ts';
import { deleteRulesOf } from './link-settings.ts';
import { mapNodeFields } from './map-nodes.ts';
import { getClass } from './members.ts';
import { isKeyField } from './rules.ts';
import { type Field, isMandatory, type Schema } from './schema.ts';
import type { StoredId } from './stored-iri.ts';

/**
 * Removes whatever holds a cascading link to one of `deleted`: the document, for which it returns
 * undefined, or a subdocument. One that its holder cannot be without takes the holder with it.
 */
export function cascadeInto(
  schema: Schema,
  body: Body,
  deleted: ReadonlySet<StoredId>,
): Body | undefined {
  const definition = getClass(schema, body);
  if (!definition) return body;
  const rules = deleteRulesOf(schema, definition);
  let goes = false;
  const rest = mapNodeFields(schema, body, (value, field) => {
    const kept = mapMembers(value, field, (member) => {
      if (isBody(member)) return cascadeInto(schema, member, deleted);
      goes ||= rules.get(field) === 'cascade' && deleted.has(member as StoredId);
      return member;
    });
    goes ||= kept !== value && (isKeyField(definition, field) || !isEnough(kept, field));
    return kept;
  });
  return goes ? undefined : rest;
}

function isEnough(value: Json | undefined, { family, choice }: Field): boolean {
  if (value === undefined) return !choice && !isMandatory(family);
  return family.kind !== 'set' || !isJsonArray(value) || value.length >= family.min;
}
