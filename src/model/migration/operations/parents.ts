import { isJsonObject, type Json } from '../../../json/value.ts';
import { asList } from '../../definitions/form/form-reader.ts';
import { show } from '../../report.ts';
import type { StoredName } from '../../stored-iri.ts';
import { widensTo } from '../../widening.ts';
import { dropAndFill } from '../fields.ts';
import { getDefault, type Operation } from '../operation.ts';
import { formsOf, rebuild, withoutLeftovers } from '../redefine.ts';
import type { Effect } from '../step.ts';

export function changeParents(operation: Operation): Effect {
  const { schema } = operation;
  const definition = operation.class();
  const parents = asList(operation.input['parents']!).map((name) =>
    operation.name('parents', { parents: name }),
  );
  const forms = formsOf(schema);
  forms.set(definition.storedName, { ...forms.get(definition.storedName)!, '@inherits': parents });
  const to = rebuild(schema, withoutLeftovers(schema.context, forms));

  const gained = new Set<StoredName>();
  for (const before of [definition, ...definition.descendants]) {
    for (const [name, field] of to.classes.get(before.storedName)!.fields) {
      const old = before.fields.get(name);
      if (!old) gained.add(name);
      else if (!widensTo(old, field) || !widensTo(field, old)) {
        operation.refuse(`${before.name}.${old.name} would change its type; cast it first`);
      }
    }
  }

  const defaults = new Map<StoredName, Json | undefined>();
  for (const entry of operation.list('properties')) {
    if (!isJsonObject(entry) || !gained.has(operation.name('property', entry))) {
      return operation.refuse(
        `expected a property that is gained, with its default, got ${show(entry)}`,
      );
    }
    defaults.set(operation.name('property', entry), getDefault(entry));
  }
  return dropAndFill(operation, to, defaults);
}
