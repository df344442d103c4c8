/** From definitions as users write them to canonical ones. */
import type { Violation } from '../../common/errors.ts';
import { isJsonObject, type Json, jsonEquals, type JsonObject } from '../../json/value.ts';
import { Context, CONTEXT_KEY, DEFAULT_CONTEXT } from '../context.ts';
import { SCHEMALESS_TYPE } from '../document.ts';
import type { Definitions } from '../schema.ts';
import { nameIri, type StoredName } from '../stored-iri.ts';
import { readContextForm } from './form/context.ts';
import { readForm } from './form/definition.ts';
import { FormReader } from './form/form-reader.ts';
import { requireSmallSchema } from './size.ts';

export const CONTEXT_IRI = 'terminusdb://context';
export const CONTEXT_SUBJECT = 'The context';

export interface ReadDefinitions {
  /** In the order of the inputs, the context first. Parts with a violation are left out. */
  readonly definitions: Map<string, JsonObject>;
  readonly violations: Violation[];
}

/** A context among the inputs, in any position, is used for the others; else `current` is. */
export function readDefinitions(inputs: readonly Json[], current: Context): ReadDefinitions {
  requireSmallSchema(inputs);
  const result: ReadDefinitions = { definitions: new Map(), violations: [] };
  let context = current;
  for (const input of inputs.filter(isContextInput)) {
    const reader = new FormReader(current);
    const form = readContextForm(input, reader);
    if (define(result, CONTEXT_KEY, form, reader)) context = new Context(form);
    result.violations.push(...reader.violations(CONTEXT_SUBJECT, CONTEXT_IRI, input));
  }

  for (const [position, input] of inputs.entries()) {
    if (isContextInput(input)) continue;
    const reader = new FormReader(context);
    let name: StoredName | undefined;
    if (isJsonObject(input)) {
      name = reader.within('@id', () => readOwnName(input['@id'], reader));
      const form = readForm(input, reader);
      if (name && form) define(result, name, form, reader);
    } else {
      reader.expected('bad_field_value', 'an object with @type and @id', input);
    }
    const subject = name ? context.compressName(name) : `Definition ${position + 1}`;
    for (const found of reader.violations(subject, name && nameIri(name), input)) {
      result.violations.push(found);
    }
  }
  return result;
}

/** `definitions` under another context. The default one is never stored. */
export function withContext(definitions: Definitions, context: JsonObject): Definitions {
  const changed = new Map(definitions);
  if (jsonEquals(context, DEFAULT_CONTEXT.definition)) changed.delete(CONTEXT_KEY);
  else changed.set(CONTEXT_KEY, context);
  return changed;
}

export function isContextInput(input: Json): input is JsonObject & { '@type': typeof CONTEXT_KEY } {
  return isJsonObject(input) && input['@type'] === CONTEXT_KEY;
}

function readOwnName(input: Json | undefined, reader: FormReader): StoredName | undefined {
  if (input === undefined) return reader.expected('missing_field', 'a name', input);
  const name = reader.name(input);
  if (name !== SCHEMALESS_TYPE) return name;
  return reader.expected('document_insertion_reserved_name', 'a name that is not reserved', input);
}

function define(result: ReadDefinitions, key: string, form: JsonObject, reader: FormReader) {
  const isNew = !result.definitions.has(key);
  if (isNew) result.definitions.set(key, form);
  else reader.add('same_document_ids_mutated_in_one_transaction', 'it is defined twice');
  return isNew;
}
