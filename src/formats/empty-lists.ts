/** A List cannot be absent, so where a file has no value for one, it has no members. */
import { getOwn, type JsonObject } from '../json/value.ts';
import { defaultsOf } from '../model/defaults.ts';
import type { ClassDefinition, Field, Schema } from '../model/schema.ts';

/** Stands where a file has no value. An update tells it from the file's own `[]` by identity. */
export const ABSENT_LIST: readonly never[] = Object.freeze([]);

export const isBareList = ({ family, choice }: Field): boolean => family.kind === 'list' && !choice;

export function withEmptyLists(schema: Schema, definition: ClassDefinition, input: JsonObject) {
  let filled = input;
  for (const field of definition.fields.values()) {
    if (!isBareList(field) || getOwn(input, field.name) !== undefined) continue;
    if (!defaultsOf(schema, definition).has(field))
      filled = { ...filled, [field.name]: ABSENT_LIST };
  }
  return filled;
}
