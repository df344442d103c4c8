/** Turns a document as TerminusDB gives it into an input that writes that document and no other. */
import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { defaultsOf } from '../../model/defaults.ts';
import { propertySegment } from '../../model/ids.ts';
import { getRandomSuffix } from '../../model/input/submitted-id.ts';
import { getClassNamed, getField } from '../../model/layout.ts';
import type { ClassDefinition, Field, Schema } from '../../model/schema.ts';

export function getClassOf(schema: Schema, { '@type': type }: JsonObject) {
  return typeof type === 'string' ? getClassNamed(schema, type) : undefined;
}

/** Unfolded documents become links again. */
export function toInput(schema: Schema, document: JsonObject, definition: ClassDefinition) {
  const owner = schema.context.getIri(document['@id'] as string);

  function readFields(node: JsonObject, own: ClassDefinition): Record<string, Json> {
    // Null keeps a field that the source lacks from getting its default.
    const absent = Array.from(defaultsOf(schema, own).keys(), ({ name }) => [name, null] as const);
    const given = Object.entries(node).map(([key, value]) => {
      const field = getField(schema, own, key);
      return [key, field?.range.kind === 'class' ? readNode(value, field) : value] as const;
    });
    return Object.fromEntries([...absent, ...given]);
  }

  function readNode(value: Json, field: Field): Json {
    if (isJsonArray(value)) return value.map((member) => readNode(member, field));
    const own = isJsonObject(value) && getClassOf(schema, value);
    if (!own) return value;
    const { '@id': id = null, ...content } = value;
    if (!own.subdocument) return id;
    const fields = readFields(content, own);
    if (own.key.strategy !== 'Random' || typeof id !== 'string') return fields;
    // TerminusDB may keep an id that no longer starts with the owner's. Only its end is stored here.
    const segment = propertySegment(field.name);
    const suffix = getRandomSuffix(id, segment, own.stem) ?? id.slice(id.lastIndexOf('/') + 1);
    return { ...fields, '@id': `${owner}/${segment}/${own.stem}${suffix}` };
  }

  return readFields(document, definition);
}
