/** Replaces the context, and moves what lay under the old `@base` and `@schema` to the new ones. */
import { SchemaViolationError } from '../../../common/errors.ts';
import { isJsonObject, type Json } from '../../../json/value.ts';
import { withChanges } from '../../body.ts';
import { mapMembers } from '../../collections.ts';
import { Context, CONTEXT_KEY } from '../../context.ts';
import { readDefinitions } from '../../definitions/read.ts';
import { renameIn } from '../../definitions/rename.ts';
import { SCHEMALESS_TYPE } from '../../document.ts';
import { show } from '../../report.ts';
import {
  idIri,
  nameIri,
  type StoredId,
  type StoredName,
  toStoredId,
  toStoredName,
} from '../../stored-iri.ts';
import type { Operation } from '../operation.ts';
import { formsOf, rebuild } from '../redefine.ts';
import type { Effect } from '../step.ts';

export function replaceContext(operation: Operation): Effect {
  const { schema: from } = operation;
  const [old, context] = [from.context, readContext(operation)];
  const moveId = (id: StoredId) =>
    toStoredId(move(idIri(id), old.compressId(id), old.base, context.base));
  const property = (name: StoredName) =>
    toStoredName(move(nameIri(name), old.compressName(name), old.schema, context.schema));
  const type = (name: StoredName) => (from.definitions.has(name) ? property(name) : name);

  for (const { name, fields } of from.classes.values()) {
    if (new Set([...fields.keys()].map(property)).size < fields.size) {
      operation.refuse(`two properties of ${name} would get the same IRI`);
    }
  }
  const forms = [...formsOf(from)];
  const to = rebuild(
    from,
    forms.map(([name, form]) => [type(name), renameIn(form, { type, property })]),
    context,
  );

  const movesIds = old.base !== context.base;
  const types = [...from.classes.values()]
    .filter(
      ({ storedName, stemIri }) => movesIds || to.classes.get(storedName)?.stemIri !== stemIri,
    )
    .map(({ storedName }) => storedName);
  return {
    schema: to,
    types: movesIds ? [...types, SCHEMALESS_TYPE] : types,
    edit(body, definition) {
      const after = to.classes.get(type(definition.storedName))!;
      const fields = [...definition.fields.values()].filter(({ key }) => key in body);
      const moved = fields.map((field): [string, Json | undefined] => {
        const value = body[field.key]!;
        const isForeign = field.range.kind === 'foreign';
        return [
          after.fields.get(property(field.storedName))!.key,
          isForeign ? mapMembers(value, field, (id) => moveId(id as StoredId)) : value,
        ];
      });
      const cleared = fields.map(({ key }) => [key, undefined] as const);
      return withChanges(body, [...cleared, ...moved, ['@type', after.storedName]]);
    },
    encodes: true,
    moveId,
    renameType: type,
    renameProperty: property,
  };
}

function readContext(operation: Operation): Context {
  const input = operation.input['context'];
  if (!isJsonObject(input) || (input['@type'] ?? CONTEXT_KEY) !== CONTEXT_KEY) {
    return operation.refuse(`"context" must be a context, got ${show(input)}`);
  }
  const inputs = [{ ...input, '@type': CONTEXT_KEY }];
  const { definitions, violations } = readDefinitions(inputs, operation.schema.context);
  if (violations.length > 0) throw new SchemaViolationError(violations);
  return new Context(definitions.get(CONTEXT_KEY)!);
}

/** An IRI whose short form has a prefix belongs to that prefix, even if it lies under `from`. */
function move(iri: string, short: string, from: string, to: string): string {
  const belongs = iri.startsWith(from) && (short === iri || from + short === iri);
  return belongs ? to + iri.slice(from.length) : iri;
}
