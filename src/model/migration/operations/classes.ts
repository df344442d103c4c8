/** Operations on whole definitions. */
import type { Json } from '../../../json/value.ts';
import { withChanges } from '../../body.ts';
import type { Form } from '../../definitions/canonical.ts';
import { deleteDefinitions, putDefinitions } from '../../definitions/edit.ts';
import { asList } from '../../definitions/form/form-reader.ts';
import { isContextInput, readDefinitions } from '../../definitions/read.ts';
import { renameIn } from '../../definitions/rename.ts';
import { idWithSuffix } from '../../ids.ts';
import { show } from '../../report.ts';
import type { ClassDefinition, Schema } from '../../schema.ts';
import { idIri, type StoredName } from '../../stored-iri.ts';
import type { Operation } from '../operation.ts';
import { formsOf, rebuild, redefine } from '../redefine.ts';
import { withRespeltRestrictions } from '../restrictions.ts';
import type { Effect } from '../step.ts';

/** A list creates definitions that name one another. */
export function createClass(operation: Operation): Effect {
  const { schema } = operation;
  const inputs = asList(operation.input['class_document']!);
  if (inputs.some(isContextInput)) operation.refuse('use ReplaceContext to change the context');
  for (const name of readDefinitions(inputs, schema.context).definitions.keys()) {
    requireFree(operation, name as StoredName);
  }
  return { schema: putDefinitions(schema, inputs, 'insert').schema };
}

export function deleteClass(operation: Operation): Effect {
  const name = operation.defined('class');
  const written = operation.schema.context.compressName(name);
  return withoutInstances(deleteDefinitions(operation.schema, [written]), name);
}

export function moveClass(operation: Operation): Effect {
  const [from, to] = [operation.defined('from'), operation.name('to')];
  requireFree(operation, to);
  const type = (name: StoredName) => (name === from ? to : name);
  const { schema } = operation;
  const forms = [...formsOf(schema)].map(([name, form]): [StoredName, Form] => [
    type(name),
    renameIn(form, { type, property: (same) => same }),
  ]);
  const [before, after] = [schema.classes.get(from), rebuild(schema, forms).classes.get(to)];
  const context = withRespeltRestrictions(schema, {
    type: (definition) => (definition === before ? after!.name : undefined),
    id: (written) => before && getMovedId(schema, written, before, after!),
  });
  return {
    schema: rebuild(schema, forms, context),
    edit: (body) => (body['@type'] === from ? withChanges(body, [['@type', to]]) : body),
    encodes: true,
    renameType: type,
  };
}

function getMovedId(
  { context }: Schema,
  written: string,
  before: ClassDefinition,
  after: ClassDefinition,
): string | undefined {
  const id = context.getId(written);
  if (!id || !idIri(id).startsWith(before.stemIri)) return undefined;
  return context.compressId(idWithSuffix(after, idIri(id).slice(before.stemIri.length)));
}

export function makeAbstract(operation: Operation): Effect {
  const { schema } = setMarker('@abstract', true)(operation);
  return withoutInstances(schema, operation.class().storedName);
}

export function setMarker(marker: string, isSet: boolean) {
  return (operation: Operation) =>
    setKeyword(operation, operation.class().storedName, marker, isSet ? [] : null);
}

/** Null removes the part. */
export function replacePart(key: 'metadata' | 'documentation') {
  return (operation: Operation) =>
    setKeyword(operation, operation.defined('class'), `@${key}`, operation.input[key]!);
}

export function expandEnum(operation: Operation): Effect {
  const definition = operation.schema.enums.get(operation.defined('enum'));
  if (!definition) return operation.refuse(`${show(operation.input['enum'])} is not an enum`);
  const values = new Set([...definition.values, ...operation.list('values')]);
  return setKeyword(operation, definition.storedName, '@value', [...values]);
}

/** Without `fields`, a Lexical or Hash key keeps those it had. */
export function changeKey(operation: Operation): Effect {
  const { storedName, key } = operation.class();
  const { key: strategy = null, fields: given } = operation.input;
  const needsFields = strategy === 'Lexical' || strategy === 'Hash';
  const kept = needsFields && 'fields' in key ? key.fields.map(({ name }) => name) : undefined;
  const fields = given ?? kept;
  const written = { '@type': strategy, ...(fields !== undefined && { '@fields': fields }) };
  return setKeyword(operation, storedName, '@key', written);
}

function setKeyword({ schema }: Operation, name: StoredName, keyword: string, value: Json): Effect {
  return { schema: redefine(schema, name, (written) => ({ ...written, [keyword]: value })) };
}

function withoutInstances(schema: Schema, type: StoredName): Effect {
  return { schema, edit: (body) => (body['@type'] === type ? undefined : body) };
}

function requireFree(operation: Operation, name: StoredName): void {
  const { context, definitions } = operation.schema;
  if (!definitions.has(name)) return;
  const taken = context.compressName(name);
  operation.refuse(`the schema already defines ${taken}`, { reason: 'class_exists', class: taken });
}
