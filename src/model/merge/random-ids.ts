/**
 * Replacing a document gives new random ids to subdocuments that were written without theirs. That
 * is no edit: left alone, it would make conflicts of equal values and double the members of Sets.
 */
import { hash } from 'node:crypto';
import { printCanonical } from '../../json/print.ts';
import { isJsonArray, type Json } from '../../json/value.ts';
import { isBody, withChanges } from '../body.ts';
import { depthOf, mapMembers, toSet } from '../collections.ts';
import type { Body } from '../document.ts';
import { memberName } from '../ids.ts';
import { mapNodeFields } from '../map-nodes.ts';
import type { Field, Schema } from '../schema.ts';

/** `value`, with the ids that `model` has for the same subdocuments. The field's range is a class. */
export function withIdsOf(
  schema: Schema,
  field: Field,
  model: Json | undefined,
  value: Json | undefined,
): Json | undefined {
  if (model === undefined || value === undefined) return value;
  if (depthOf(field) === 0) return alignBody(schema, model, value);
  if (field.family.kind === 'set' && isJsonArray(model) && isJsonArray(value)) {
    return toSet(alignMembers(schema, model, value));
  }
  return contentOf(schema, field, model) === contentOf(schema, field, value) ? model : value;
}

function alignBody(schema: Schema, model: Json, body: Json): Json {
  if (!isBody(model) || !isBody(body) || model['@type'] !== body['@type']) return body;
  const aligned = mapNodeFields(schema, body, (value, field) =>
    withIdsOf(schema, field, model[field.key], value),
  );
  const hasIds = model['@id'] !== undefined && body['@id'] !== undefined;
  return hasIds ? withChanges(aligned, [['@id', model['@id']]]) : aligned;
}

/** A member with a new id stands for one of equal content whose id is gone. */
export function alignMembers(
  schema: Schema,
  model: readonly Json[],
  members: readonly Json[],
): Json[] {
  const named = (all: readonly Json[]) =>
    new Map(all.filter(isBody).map((body) => [memberName(schema, body), body]));
  const [before, after] = [named(model), named(members)];
  const gone = new Map<string, Body[]>();
  for (const [name, body] of before) {
    if (after.has(name)) continue;
    const content = bodyContent(schema, body);
    if (!gone.get(content)?.push(body)) gone.set(content, [body]);
  }
  return members.map((member) => {
    if (!isBody(member)) return member;
    const namesake = before.get(memberName(schema, member));
    if (namesake) return alignBody(schema, namesake, member);
    return gone.get(bodyContent(schema, member))?.shift() ?? member;
  });
}

/** Equal exactly for values that differ in nothing but random ids. */
function contentOf(schema: Schema, field: Field, value: Json): string {
  const text = (member: Json) =>
    isBody(member) ? bodyContent(schema, member) : printCanonical(member);
  const isSet = field.family.kind === 'set' && isJsonArray(value);
  return printCanonical(isSet ? value.map(text).sort() : (mapMembers(value, field, text) ?? null));
}

function bodyContent(schema: Schema, body: Body): string {
  const inner = mapNodeFields(schema, body, (value, field) => contentOf(schema, field, value));
  return hash('sha256', printCanonical(withChanges(inner, [['@id', undefined]])));
}
