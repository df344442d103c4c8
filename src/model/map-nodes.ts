/** Rewrites the links and subdocuments of a body. Each returns the same body if nothing changed. */
import type { Json } from '../json/value.ts';
import { isBody, withChanges } from './body.ts';
import { mapMembers } from './collections.ts';
import type { Body } from './document.ts';
import { getClass } from './members.ts';
import type { Field, Schema } from './schema.ts';
import type { StoredId } from './stored-iri.ts';

/** Replaces the value of each field whose range is a class; `undefined` removes it. */
export function mapNodeFields(
  schema: Schema,
  body: Body,
  map: (value: Json, field: Field) => Json | undefined,
): Body {
  const changes: [string, Json | undefined][] = [];
  for (const field of getClass(schema, body)?.fields.values() ?? []) {
    const value = body[field.key];
    if (value === undefined || field.range.kind !== 'class') continue;
    const mapped = map(value, field);
    if (mapped !== value) changes.push([field.key, mapped]);
  }
  return changes.length > 0 ? withChanges(body, changes) : body;
}

/** Replaces links at all depths; `undefined` removes one. */
export function mapLinks(
  schema: Schema,
  body: Body,
  map: (target: StoredId) => StoredId | undefined,
): Body {
  return mapNodeFields(schema, body, (value, field) =>
    mapMembers(value, field, (member) =>
      isBody(member) ? mapLinks(schema, member, map) : map(member as StoredId),
    ),
  );
}
