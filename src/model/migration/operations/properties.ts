/** Operations on one property. They reach the instances of subclasses too. */
import { isJsonObject, type Json, jsonEquals, type JsonObject } from '../../../json/value.ts';
import { withChanges } from '../../body.ts';
import { asList } from '../../definitions/form/form-reader.ts';
import { renameIn } from '../../definitions/rename.ts';
import { renameInSettings } from '../../definitions/settings.ts';
import { show } from '../../report.ts';
import { concreteClasses, type Field, type Schema } from '../../schema.ts';
import type { StoredName } from '../../stored-iri.ts';
import { widensTo } from '../../widening.ts';
import { Cast } from '../cast.ts';
import { dropAndFill, readDefault } from '../fields.ts';
import { getDefault, type Operation } from '../operation.ts';
import { formsOf, rebuild, redefine, withoutLeftovers, withoutProperty } from '../redefine.ts';
import { withRespeltRestrictions } from '../restrictions.ts';
import type { Effect } from '../step.ts';

export function createProperty(operation: Operation): Effect {
  const { schema, input } = operation;
  const definition = operation.class();
  const name = operation.name('property');
  const property = schema.context.compressName(name);
  if (definition.fields.has(name)) operation.refuse(`${definition.name} already has ${property}`);
  const to = redefine(schema, definition.storedName, (written) => ({
    ...written,
    [property]: input['type']!,
  }));
  return dropAndFill(operation, to, new Map([[name, getDefault(input)]]));
}

export function deleteProperty(operation: Operation): Effect {
  const { schema } = operation;
  const { storedName } = operation.ownField('property');
  const owner = operation.class().storedName;
  const forms = formsOf(schema);
  forms.set(owner, withoutProperty(forms.get(owner)!, storedName));
  return dropAndFill(
    operation,
    rebuild(schema, withoutLeftovers(schema.context, forms)),
    new Map(),
  );
}

export function moveProperty(operation: Operation): Effect {
  const { schema } = operation;
  const definition = operation.class();
  const [field, name] = [operation.ownField('from'), operation.name('to')];
  const holders = [definition, ...definition.descendants];
  const taken = holders.find(({ fields }) => fields.has(name));
  if (taken) operation.refuse(`${taken.name} already has ${show(operation.input['to'])}`);
  const other = holders
    .flatMap((holder) => [holder, ...holder.ancestors])
    .find((relative) => relative !== definition && operation.declares(relative, field));
  if (other) operation.refuse(`${other.name} also declares ${field.name}`);

  const forms = formsOf(schema);
  const property = (old: StoredName) => (old === field.storedName ? name : old);
  for (const { storedName } of holders) {
    const renamed = renameIn(forms.get(storedName)!, { type: (same) => same, property });
    forms.set(storedName, renameInSettings(schema.context, renamed, property));
  }
  const context = withRespeltRestrictions(schema, {
    property: (holder, { storedName }) =>
      storedName === field.storedName && holders.includes(holder)
        ? schema.context.compressName(name)
        : undefined,
  });
  const to = rebuild(schema, forms, context);
  const { key } = to.classes.get(definition.storedName)!.fields.get(name)!;
  return {
    schema: to,
    edit: (body, holder) =>
      field.key in body && holders.includes(holder)
        ? withChanges(body, [
            [field.key, undefined],
            [key, body[field.key]],
          ])
        : body,
    encodes: true,
    renameProperty: (old, holder) => (holders.includes(holder) ? property(old) : old),
  };
}

export function upcastProperty(operation: Operation): Effect {
  const field = operation.ownField('property');
  const to = withNewRange(operation, field);
  const { name, storedName } = operation.class();
  if (!widensTo(field, to.classes.get(storedName)!.fields.get(field.storedName)!)) {
    const type = show(operation.input['type']);
    operation.refuse(
      `not every value of ${name}.${field.name} fits ${type}; use CastClassProperty`,
      {
        reason: 'upcast_not_a_schema_weakening',
        class: name,
        property: field.name,
        newType: operation.input['type'],
      },
    );
  }
  return { schema: to };
}

export function castProperty(operation: Operation): Effect {
  const { schema: from } = operation;
  const declared = operation.ownField('property');
  const to = withNewRange(operation, declared);
  const input = getDefault(operation.input);

  const casts = new Map<StoredName, { old: Field; field: Field; cast: Cast }>();
  for (const before of concreteClasses(operation.class())) {
    const after = to.classes.get(before.storedName)!;
    const [old, field] = [before, after].map(({ fields }) => fields.get(declared.storedName)!) as [
      Field,
      Field,
    ];
    if (!Cast.isPossible(old, field)) {
      operation.refuse('an Array of several dimensions can only be cast to one of as many');
    }
    const fallback =
      input === undefined
        ? undefined
        : {
            value:
              input === null
                ? undefined
                : readDefault(to, after, field, (reader) => reader.member(input, field)),
          };
    casts.set(before.storedName, { old, field, cast: new Cast(from, old, to, field, fallback) });
  }
  return {
    schema: to,
    types: casts.keys(),
    casts: declared.storedName,
    edit(body, _definition, report) {
      const found = casts.get(body['@type']);
      if (!found) return body;
      const { old, field, cast } = found;
      const value = cast.value(body[old.key], report);
      if (jsonEquals(value, body[old.key]) && (old.key === field.key || value === undefined))
        return body;
      return withChanges(body, [
        [old.key, undefined],
        [field.key, value],
      ]);
    },
    encodes: true,
  };
}

function withNewRange(operation: Operation, { name }: Field): Schema {
  const replace = (holder: Json): Json =>
    isJsonObject(holder) && Object.hasOwn(holder, name)
      ? { ...holder, [name]: operation.input['type']! }
      : holder;
  return redefine(operation.schema, operation.class().storedName, (written) => ({
    ...(replace(written) as JsonObject),
    '@oneOf': asList(written['@oneOf'] ?? []).map(replace),
  }));
}
