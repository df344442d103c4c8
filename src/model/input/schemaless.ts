/** Schemaless documents: any object, kept as it is but for its `@id`. */
import type { JsonObject } from '../../json/value.ts';
import { type Body, JSON_MARK, SCHEMALESS_TYPE } from '../document.ts';
import type { Schema } from '../schema.ts';

export function isMarkedSchemaless({ context }: Schema, input: JsonObject): boolean {
  const type = input['@type'];
  return (
    typeof type === 'string' &&
    type.endsWith('Document') &&
    context.getName(type) === SCHEMALESS_TYPE
  );
}

/** In raw JSON a `@type` is data; otherwise it is the mark, and goes. */
export function schemalessBody(input: JsonObject, isRaw: boolean): Body {
  const content = Object.entries(input).filter(
    ([key]) => key !== '@id' && (isRaw || key !== '@type'),
  );
  return { [JSON_MARK]: Object.fromEntries(content), '@type': SCHEMALESS_TYPE };
}
