/** The effect of operations after which classes have other properties than before. */
import { SchemaViolationError } from '../../common/errors.ts';
import type { Json } from '../../json/value.ts';
import { withChanges } from '../body.ts';
import { ValueReader } from '../input/value-reader.ts';
import { type ClassDefinition, type Field, isMandatory, type Schema } from '../schema.ts';
import { nameIri, type StoredName } from '../stored-iri.ts';
import type { Operation } from './operation.ts';
import type { Effect } from './step.ts';

/** Drops the values of lost properties, and fills gained ones from `defaults`, in input form. */
export function dropAndFill(
  operation: Operation,
  to: Schema,
  defaults: ReadonlyMap<StoredName, Json | undefined>,
): Effect {
  const changesByType = new Map<StoredName, [string, Json | undefined][]>();
  for (const [type, before] of operation.schema.classes) {
    const after = to.classes.get(type)!;
    if (after.abstract) continue;
    const changes: [string, Json | undefined][] = [];
    for (const [name, { key }] of before.fields) {
      if (!after.fields.has(name)) changes.push([key, undefined]);
    }
    for (const [name, field] of after.fields) {
      if (before.fields.has(name)) continue;
      const value = initialValue(operation, to, after, field, defaults.get(name) ?? undefined);
      if (value !== undefined) changes.push([field.key, value]);
    }
    if (changes.length > 0) changesByType.set(type, changes);
  }
  return {
    schema: to,
    types: changesByType.keys(),
    edit(body) {
      const changes = changesByType
        .get(body['@type'])
        ?.filter(([key, value]) => value !== undefined || key in body);
      return changes?.length ? withChanges(body, changes) : body;
    },
  };
}

/** Reads an operation's default for `field`, and throws if it does not fit. */
export function readDefault(
  schema: Schema,
  definition: ClassDefinition,
  field: Field,
  read: (reader: ValueReader) => Json | undefined,
): Json | undefined {
  const reader = new ValueReader(schema);
  const value = reader.within(field.name, () => read(reader));
  if (reader.problems.length === 0) return value;
  const subject = `The default for ${definition.name}`;
  throw new SchemaViolationError(reader.violations(subject, nameIri(definition.storedName)));
}

function initialValue(
  operation: Operation,
  to: Schema,
  definition: ClassDefinition,
  field: Field,
  input: Json | undefined,
): Json | undefined {
  const value =
    input === undefined
      ? input
      : readDefault(to, definition, field, (reader) => reader.field(input, field));
  if (value !== undefined || field.choice || !isMandatory(field.family)) return value;
  if (field.family.kind === 'list') return [];
  return operation.refuse(`${definition.name}.${field.name} is required, so it needs a default`);
}
