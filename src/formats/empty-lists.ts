/** A List cannot be absent, so where a file has no value for one, it has no members. */
import { getOwn, type JsonObject } from '../json/value.ts';
import { defaultsOf } from '../model/defaults.ts';
import type { ClassDefinition, Field, Schema } from '../model/schema.ts';

export const isBareList = ({ family, choice }: Field): boolean => family.kind === 'list' && !choice;

export function withEmptyLists(schema: Schema, definition: ClassDefinition, input: JsonObject) {
  let filled = input;
  for (const field of definition.fields.values()) {
    if (!isBareList(field) || getOwn(input, field.name) !== undefined) continue;
    if (!defaultsOf(schema, definition).has(field)) filled = { ...filled, [field.name]: [] };
  }
  return filled;
}
