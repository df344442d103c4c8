/** Fits a plain object to a class: its keys match properties as the titles of a table do. */
import { isJsonArray, isJsonObject, type Json, type JsonObject, setOwn } from '../../json/value.ts';
import { getClassNamed, getField } from '../../model/layout.ts';
import type { ClassDefinition, Field, Schema } from '../../model/schema.ts';
import { DOCUMENT_KEYWORDS } from '../../model/input/body-reader.ts';
import { isBareList, withEmptyLists } from '../empty-lists.ts';
import type { ReadOptions } from '../format.ts';
import { fold } from '../names.ts';
import { statedSides } from '../table/conventions.ts';
import { dateReadings, usualDateSide } from '../table/dates.ts';

const DATE_TYPES = new Set(['xsd:date', 'xsd:dateTime']);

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
export function fitObject(object: JsonObject, options: ReadOptions) {
  const { schema, type, isPartial } = options;
  if ('@type' in object || '@linked-by' in object) return object;
  const definition =
    type === undefined ? getOnlyClass(schema, object) : getClassNamed(schema, type);
  if (!definition) return object;
  const fitted = fit(options, definition, object);
  return isPartial ? fitted : withEmptyLists(schema, definition, fitted);
}

function getOnlyClass(schema: Schema, object: JsonObject): ClassDefinition | undefined {
  const keys = Object.keys(object).filter((key) => !DOCUMENT_KEYWORDS.has(key));
  const possible = [...schema.classes.values()].filter(
    (one) => !one.abstract && !one.subdocument && keys.every(fieldsOf(schema, one)),
  );
  return possible.length === 1 ? possible[0] : undefined;
}

function fit(options: ReadOptions, definition: ClassDefinition, object: JsonObject): JsonObject {
  const getField = fieldsOf(options.schema, definition);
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
    else setOwn(fitted, field.name, fitValue(options, field, value));
  }
  return fitted;
}

function fitValue(options: ReadOptions, field: Field, value: Json): Json {
  const { range } = field;
  const isDate = range.kind === 'literal' && DATE_TYPES.has(range.datatype.name);
  if (isDate && typeof value === 'string')
    return range.datatype.read(value) === undefined ? respellDate(value, options) : value;
  if (!isDate && (range.kind !== 'class' || range.class.descendants.size > 0)) return value;
  if (isJsonArray(value)) return value.map((member) => fitValue(options, field, member));
  if (
    range.kind !== 'class' ||
    !isJsonObject(value) ||
    Object.keys(value).some((key) => /^@(?:id|type|ref)$/.test(key))
  )
    return value;
  return withEmptyLists(options.schema, range.class, fit(options, range.class, value));
}

/** A date that reads in two ways stays as it is, and so is refused, unless the order is known. */
function respellDate(text: string, options: ReadOptions): string {
  const readings = dateReadings(text);
  const side = statedSides(options).date ?? usualDateSide(text);
  if (side !== undefined) return readings[side] ?? text;
  const [only = text, other = only] = readings.filter((reading) => reading !== undefined);
  return only === other ? only : text;
}
