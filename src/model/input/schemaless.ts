/** Schemaless documents: any object, kept as it is but for its `@id`. */
import type { JsonObject } from '../../json/value.ts';
import { type Body, JSON_MARK, SCHEMALESS_TYPE } from '../document.ts';
import type { Schema } from '../schema.ts';

const RAW = Symbol('raw JSON');

/** Makes one input raw JSON among typed ones, so that a `@type` in it is data. */
export const asRawJson = (input: JsonObject): JsonObject => ({ ...input, [RAW]: true });

export const isRawJson = (input: JsonObject): boolean => RAW in input;

export function isMarkedSchemaless({ context }: Schema, input: JsonObject): boolean {
  const type = input['@type'];
  return (
    typeof type === 'string' &&
    type.endsWith('Document') &&
    context.getName(type) === SCHEMALESS_TYPE
  );
}

/** In raw JSON, `@type` is data and is kept. Otherwise it only marks the input as schemaless. */
export function schemalessBody(input: JsonObject, isRaw: boolean): Body {
  const content = Object.entries(input).filter(
    ([key]) => key !== '@id' && (isRaw || key !== '@type'),
  );
  return { [JSON_MARK]: Object.fromEntries(content), '@type': SCHEMALESS_TYPE };
}
