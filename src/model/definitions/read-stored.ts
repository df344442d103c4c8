/**
 * Checks that the definitions in a layer are canonical. They are not trusted, and may be any JSON.
 */
import type { Violation } from '../../common/errors.ts';
import { compareText } from '../../json/text.ts';
import { isJsonObject, type Json, jsonEquals, type JsonObject } from '../../json/value.ts';
import { Context, CONTEXT_KEY, DEFAULT_CONTEXT } from '../context.ts';
import { SCHEMALESS_TYPE } from '../document.ts';
import { show } from '../report.ts';
import type { Definitions } from '../schema.ts';
import { nameIri, type StoredName } from '../stored-iri.ts';
import type { Form } from './canonical.ts';
import { readContextForm } from './form/context.ts';
import { readForm } from './form/definition.ts';
import { FormReader, type Names } from './form/form-reader.ts';
import { CONTEXT_IRI, CONTEXT_SUBJECT } from './read.ts';

const NOT_CANONICAL = 'not_canonical';

const STORED_NAMES: Names = {
  getName(text) {
    const name = text as StoredName;
    const isStored = name === SCHEMALESS_TYPE || DEFAULT_CONTEXT.getName(nameIri(name)) === name;
    return isStored ? name : undefined;
  },
  explainRefusal: (text) => ({ code: NOT_CANONICAL, text: `${show(text)} is not a stored name` }),
};

export function readStored(definitions: Definitions) {
  const violations: Violation[] = [];
  let context = DEFAULT_CONTEXT;
  const storedContext = definitions.get(CONTEXT_KEY);
  if (storedContext !== undefined) {
    const reader = new FormReader(STORED_NAMES);
    const form = reread(storedContext, reader, readContextForm);
    if (form) context = new Context(form);
    if (jsonEquals(storedContext, DEFAULT_CONTEXT.definition)) {
      reader.add(NOT_CANONICAL, 'the default context is never stored');
    }
    violations.push(...reader.violations(CONTEXT_SUBJECT, CONTEXT_IRI));
  }

  const forms = new Map<StoredName, Form>();
  for (const name of [...definitions.keys()].sort(compareText) as StoredName[]) {
    if (name === CONTEXT_KEY) continue;
    const reader = new FormReader(STORED_NAMES);
    const form = reread(definitions.get(name), reader, readForm);
    if (reader.name(name) && form) forms.set(name, form);
    for (const found of reader.violations(context.compressName(name), nameIri(name))) {
      violations.push(found);
    }
  }
  return { context, forms, violations };
}

function reread<Result extends JsonObject>(
  stored: Json | undefined,
  reader: FormReader,
  read: (input: JsonObject, reader: FormReader) => Result | undefined,
): Result | undefined {
  if (!isJsonObject(stored)) return reader.expected('bad_field_value', 'an object', stored);
  const form = read(stored, reader);
  if (reader.problems.length === 0 && !jsonEquals(form, stored)) {
    reader.expected(NOT_CANONICAL, show(form), stored);
  }
  return form;
}
