/** Puts back a definition that one side removed, for a value that the merge is told to keep. */
import { withoutKey, type JsonObject } from '../../json/value.ts';
import {
  declaredProperties,
  type Form,
  type RangeForm,
  rangeName,
} from '../definitions/canonical.ts';
import { compileSchema } from '../definitions/compile.ts';
import type { ClassDefinition, Field, Schema } from '../schema.ts';
import type { StoredName } from '../stored-iri.ts';

/** `old` has the class. */
export function restoreClass(schema: Schema, old: Schema, name: StoredName): Schema {
  if (schema.classes.get(name)?.abstract === false) return schema;
  const definitions = withMissing(schema, old, name);
  return compileSchema(definitions.set(name, withoutKey(definitions.get(name)!, '@abstract')));
}

/**
 * Gives `holder` the property that `was` had in `old`, as `name`. The other documents have lost
 * their values, so it comes back in a form that may be absent.
 */
export function restoreProperty(
  schema: Schema,
  holder: StoredName,
  name: StoredName,
  was: { readonly schema: Schema; readonly definition: ClassDefinition; readonly field: Field },
): Schema {
  const current = schema.classes.get(holder)!;
  if (current.fields.has(name)) return schema;
  const [owner, range] = [was.definition, ...was.definition.ancestors].flatMap(({ storedName }) =>
    declaredProperties(was.schema.definitions.get(storedName) as Form)
      .filter(([declared]) => declared === was.field.storedName)
      .map(([, form]) => [storedName, form] as const),
  )[0]!;
  const isStillParent = [...current.ancestors].some(({ storedName }) => storedName === owner);
  const key = isStillParent ? owner : holder;
  const definitions = withMissing(schema, was.schema, rangeName(range));
  return compileSchema(
    definitions.set(key, { ...definitions.get(key), [name]: asOptional(range) }),
  );
}

function asOptional(range: RangeForm): JsonObject {
  if (typeof range === 'string') return { '@type': 'Optional', '@class': range };
  // An Array is the list that may be absent.
  return range['@type'] === 'List'
    ? { ...range, '@type': 'Array', '@dimensions': 1 }
    : withoutKey(range, '@min_cardinality');
}

/** The schema's definitions, with those from `old` that `name` needs and the schema lacks. */
function withMissing(schema: Schema, old: Schema, name: StoredName): Map<string, JsonObject> {
  const definitions = new Map(schema.definitions);
  const needed = new Set([name]);
  for (const next of needed) {
    const form = old.definitions.get(next) as Form | undefined;
    if (!form || definitions.has(next)) continue;
    definitions.set(next, form);
    for (const parent of form['@inherits'] ?? []) needed.add(parent);
    for (const [, range] of declaredProperties(form)) needed.add(rangeName(range));
  }
  return definitions;
}
