/** What reading and printing need of a class for every document, worked out once. */
import { compareText } from '../json/text.ts';
import type { ClassDefinition, Field, Schema } from './schema.ts';
import { toStoredId } from './stored-iri.ts';

export interface Layout {
  /** In the order of their keys, which is a body's canonical order. */
  readonly fields: readonly Field[];
  /** Positions in `fields`, by compressed name. */
  readonly slots: ReadonlyMap<string, number>;
  readonly byKey: ReadonlyMap<string, Field>;
  /** What a stored id starts with. Empty if the stem is the default base itself. */
  readonly storedStem: string;
}

const layouts = new WeakMap<ClassDefinition, Layout>();

export function layoutOf(definition: ClassDefinition): Layout {
  return layouts.getOrInsertComputed(definition, makeLayout);
}

function makeLayout(definition: ClassDefinition): Layout {
  const fields = [...definition.fields.values()].sort((a, b) => compareText(a.key, b.key));
  return {
    fields,
    slots: new Map(fields.map(({ name }, slot) => [name, slot])),
    byKey: new Map(fields.map((field) => [field.key, field])),
    storedStem: toStoredId(`${definition.stemIri}x`).slice(0, -1),
  };
}

/** By any spelling of its name. */
export function getField(schema: Schema, definition: ClassDefinition, written: string) {
  const { fields, slots } = layoutOf(definition);
  const slot = slots.get(written);
  if (slot !== undefined) return fields[slot];
  const name = schema.context.getName(written);
  return name && definition.fields.get(name);
}

const classesByName = new WeakMap<Schema, ReadonlyMap<string, ClassDefinition>>();

/** By any spelling of its name. */
export function getClassNamed(schema: Schema, written: string): ClassDefinition | undefined {
  const definition = classesByName.getOrInsertComputed(schema, nameClasses).get(written);
  if (definition) return definition;
  const name = schema.context.getName(written);
  return name && schema.classes.get(name);
}

const nameClasses = ({ classes }: Schema) =>
  new Map(classes.values().map((one) => [one.name, one]));
