import type { Context } from './context.ts';
import { enumValueIri } from './escape.ts';
import type { EnumDefinition } from './schema.ts';
import { nameIri } from './stored-iri.ts';

const indexes = new WeakMap<EnumDefinition, { values: Set<string>; byIri: Map<string, string> }>();

const indexOf = (definition: EnumDefinition) =>
  indexes.getOrInsertComputed(definition, ({ values }) => ({
    values: new Set(values),
    byIri: new Map(values.map((value) => [enumValueIri(definition, value), value])),
  }));

export function hasEnumValue(definition: EnumDefinition, value: string): boolean {
  return indexOf(definition).values.has(value);
}

/** `written` is the value itself, or its IRI in any spelling. */
export function getEnumValue(context: Context, definition: EnumDefinition, written: string) {
  if (hasEnumValue(definition, written)) return written;
  const name = context.getName(written);
  return name && indexOf(definition).byIri.get(nameIri(name));
}
