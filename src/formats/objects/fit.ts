/** Fits a plain object to a class: its keys match properties as the titles of a table do. */
import { isJsonArray, isJsonObject, type Json, type JsonObject, setOwn } from '../../json/value.ts';
import { getClassNamed, getField } from '../../model/layout.ts';
import type { ClassDefinition, Field, Schema } from '../../model/schema.ts';
import { DOCUMENT_KEYWORDS } from '../../model/input/body-reader.ts';
import { isBareList, withEmptyLists } from '../empty-lists.ts';
import type { ReadOptions } from '../format.ts';
import { fold } from '../names.ts';

type FieldFinder = (key: string) => Field | undefined;

const finders = new WeakMap<ClassDefinition, FieldFinder>();

export function fieldsOf(schema: Schema, definition: ClassDefinition): FieldFinder {
  return finders.getOrInsertComputed(definition, () => {
    const alike = Map.groupBy(definition.fields.values(), ({ name }) => fold(name));
    return (key) => {
      const exact = getField(schema, definition, key);
      if (exact || DOCUMENT_KEYWORDS.has(key)) return exact;
      const fields = alike.get(fold(key));
      return fields?.length === 1 ? fields[0] : undefined;
    };
  });
}

/** An object that names its class is left as it is. So is one that no class, or several, may fit. */
export function fitObject(object: JsonObject, { schema, type, isPartial }: ReadOptions) {
  if ('@type' in object || '@linked-by' in object) return object;
  const definition =
    type === undefined ? getOnlyClass(schema, object) : getClassNamed(schema, type);
  if (!definition) return object;
  const fitted = fit(schema, definition, object);
  return isPartial ? fitted : withEmptyLists(schema, definition, fitted);
}

function getOnlyClass(schema: Schema, object: JsonObject): ClassDefinition | undefined {
  const keys = Object.keys(object).filter((key) => !DOCUMENT_KEYWORDS.has(key));
  const possible = [...schema.classes.values()].filter(
    (one) => !one.abstract && !one.subdocument && keys.every(fieldsOf(schema, one)),
  );
  return possible.length === 1 ? possible[0] : undefined;
}

function fit(schema: Schema, definition: ClassDefinition, object: JsonObject): JsonObject {
  const getField = fieldsOf(schema, definition);
  const fitted: Record<string, Json> = {};
  for (const key of Object.keys(object)) {
    const [field, value] = [getField(key), object[key]!];
    // Of two keys for one field, the loose one keeps its spelling, and is refused as unknown.
    const isTaken =
      field &&
      key !== field.name &&
      (Object.hasOwn(object, field.name) || Object.hasOwn(fitted, field.name));
    if (!field || isTaken) setOwn(fitted, key, value);
    else if (value === null && isBareList(field)) setOwn(fitted, field.name, []);
    else setOwn(fitted, field.name, fitValue(schema, field, value));
  }
  return fitted;
}

function fitValue(schema: Schema, field: Field, value: Json): Json {
  const { range } = field;
  if (range.kind !== 'class' || range.class.descendants.size > 0) return value;
  if (isJsonArray(value)) return value.map((member) => fitValue(schema, field, member));
  if (!isJsonObject(value) || Object.keys(value).some((key) => /^@(?:id|type|ref)$/.test(key)))
    return value;
  return withEmptyLists(schema, range.class, fit(schema, range.class, value));
}
