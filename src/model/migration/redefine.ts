/** Editing definitions for an operation. Each result is read and checked like any schema write. */
import { withoutKey, type Json, type JsonObject } from '../../json/value.ts';
import { type Context, CONTEXT_KEY } from '../context.ts';
import { declaredUnique, type Form } from '../definitions/canonical.ts';
import { Draft } from '../definitions/draft.ts';
import { putDefinitions, replaceDefinitions } from '../definitions/edit.ts';
import { printDefinition } from '../definitions/print.ts';
import { renameInSettings } from '../definitions/settings.ts';
import type { Schema } from '../schema.ts';
import type { StoredName } from '../stored-iri.ts';

export type Forms = Map<StoredName, Form>;

export function formsOf({ definitions }: Pick<Schema, 'definitions'>): Forms {
  return new Map([...definitions].filter(([key]) => key !== CONTEXT_KEY)) as Forms;
}

/** `edit` gets and returns the definition as users write it. A keyword set to null goes. */
export function redefine(
  schema: Schema,
  name: StoredName,
  edit: (written: JsonObject) => JsonObject,
): Schema {
  const written = printDefinition(schema.context, name, schema.definitions.get(name)!);
  return putDefinitions(schema, [edit(written)], 'replace').schema;
}

/** From definitions in canonical shape, whose lists need not be sorted. */
export function rebuild(
  schema: Schema,
  forms: Iterable<[StoredName, Form]>,
  context = schema.context,
): Schema {
  const written = [...forms].map(([name, form]) => printDefinition(context, name, form));
  return replaceDefinitions(schema, [context.definition, ...written]);
}

/** Drops the documentation and settings of properties that classes no longer have, and constraints on them alone. */
export function withoutLeftovers(context: Context, forms: Forms): Forms {
  const cleaned = new Map(forms);
  for (const [name, { fields }] of new Draft(context, forms).classes) {
    const form = forms.get(name)!;
    const exists = (property: string) => fields.has(property as StoredName);
    const parts: Record<string, Json> = { ...form };
    if (form['@documentation']) {
      parts['@documentation'] = form['@documentation'].map((entry) => {
        const described = Object.entries(entry['@properties'] ?? {}).filter(([key]) => exists(key));
        return {
          ...withoutKey(entry, '@properties'),
          ...(described.length > 0 && { '@properties': Object.fromEntries(described) }),
        };
      });
    }
    if (declaredUnique(form).length > 0) {
      const unique = declaredUnique(form).filter((names) => names.some(exists));
      parts['@metadata'] = { ...(form['@metadata'] as JsonObject), unique };
    }
    const kept = (property: StoredName) => (exists(property) ? property : undefined);
    cleaned.set(name, renameInSettings(context, parts as Form, kept));
  }
  return cleaned;
}

export function withoutProperty(form: Form, name: StoredName): Form {
  const groups = (form['@oneOf'] ?? [])
    .map((group) => withoutKey(group, name))
    .filter((group) => Object.keys(group).length > 0);
  const rest = withoutKey(withoutKey(form, name), '@oneOf');
  return (groups.length > 0 ? { ...rest, '@oneOf': groups } : rest) as Form;
}
