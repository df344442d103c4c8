/** Schema writes. Each returns a compiled schema; stored documents are the caller's to recheck. */
import { SchemaViolationError, VarveError, type Violation } from '../../common/errors.ts';
import { printCanonical } from '../../json/print.ts';
import { getAt, isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { Context, CONTEXT_KEY } from '../context.ts';
import { listNames, MAX_VIOLATIONS, type Problem, toViolation } from '../report.ts';
import type { Definitions, Schema } from '../schema.ts';
import { nameIri, type StoredName } from '../stored-iri.ts';
import { problemsInSettings } from './check-settings.ts';
import { compileSchema } from './compile.ts';
import {
  CONTEXT_IRI,
  CONTEXT_SUBJECT,
  isContextInput,
  readDefinitions,
  withContext,
} from './read.ts';

/** Keeps the current context unless the inputs bring one. */
export function replaceDefinitions(schema: Schema, inputs: readonly Json[]): Schema {
  const { definitions, violations } = readDefinitions(inputs, schema.context);
  return compileWritten(schema, definitions, violations, inputs);
}

/** `ids` has each input's `@id` as it was written, and `@context` for the context. */
export function putDefinitions(
  schema: Schema,
  inputs: readonly Json[],
  mode: 'insert' | 'replace' | 'upsert',
): { schema: Schema; ids: string[] } {
  const { definitions, violations } = readDefinitions(inputs, schema.context);
  if (mode === 'insert' && definitions.has(CONTEXT_KEY)) {
    const text = 'there always is one, so it can be replaced but not inserted';
    const problem = { code: 'inserting_context', path: [], text };
    violations.push(
      toViolation(problem, CONTEXT_SUBJECT, CONTEXT_IRI, inputs.find(isContextInput)),
    );
  }
  const names = [...definitions.keys()].filter((key) => key !== CONTEXT_KEY) as StoredName[];
  if (mode === 'insert') requireUndefined(schema, names);
  if (mode === 'replace') requireDefined(schema, names);
  return {
    schema: compileWritten(
      schema,
      new Map([...schema.definitions, ...definitions]),
      violations,
      inputs,
    ),
    ids: inputs.map((input) => ((input as JsonObject)['@id'] ?? CONTEXT_KEY) as string),
  };
}

export function deleteDefinitions(schema: Schema, names: readonly string[]): Schema {
  const stored = names.map((name) => schema.context.expandName(name));
  requireDefined(schema, stored);
  const definitions = new Map(schema.definitions);
  for (const name of stored) definitions.delete(name);
  return compileSchema(definitions);
}

function compileWritten(
  schema: Schema,
  written: Definitions,
  malformed: Violation[],
  inputs: readonly Json[],
): Schema {
  const context = written.get(CONTEXT_KEY) ?? schema.context.definition;
  const definitions = withContext(written, context);
  let violations: readonly Violation[];
  try {
    const compiled = compileSchema(definitions);
    violations = malformed.length === 0 ? violationsInSettings(schema, compiled) : [];
    if (malformed.length + violations.length === 0) return compiled;
  } catch (error) {
    if (!(error instanceof SchemaViolationError)) throw error;
    ({ violations } = error);
  }

  // A malformed definition lost its bad parts in reading, so further violations in it may only be
  // consequences of that. Those are left out.
  const reported = new Set(malformed.map(({ documentId }) => documentId));
  const others = violations.filter(({ documentId }) => !reported.has(documentId));
  throw new SchemaViolationError([
    ...malformed,
    ...withInputs(others, inputs, new Context(context)),
  ]);
}

/** Gives each violation the definition that it is about, as that was submitted. */
function withInputs(violations: readonly Violation[], inputs: readonly Json[], context: Context) {
  const byIri = new Map<string | undefined, Json>();
  for (const input of inputs) {
    const id = isJsonObject(input) && input['@id'];
    const name = typeof id === 'string' && context.getName(id);
    if (name) byIri.set(nameIri(name), input);
  }
  return violations.map((one) => ({ ...one, detail: { document: byIri.get(one.documentId) } }));
}

/**
 * Checks all settings, since a change of one class may break those of another. A store may hold
 * anything there, so what was wrong before does not stand in the way of other changes.
 */
export function violationsInSettings(before: Schema, schema: Schema): Violation[] {
  const violations = [...schema.definitions.keys()].flatMap((key) => {
    const problems = problemsInSettings(schema, key);
    if (problems.length === 0) return [];
    // A definition that is new may be one that has gone, under another name.
    const earlier = before.definitions.has(key)
      ? [key]
      : [...before.definitions.keys()].filter((one) => !schema.definitions.has(one));
    const known = new Set(
      earlier.flatMap((one) => problemsInSettings(before, one).map(identify(before, one))),
    );
    const name = key as StoredName;
    const [subject, iri] =
      key === CONTEXT_KEY
        ? [CONTEXT_SUBJECT, CONTEXT_IRI]
        : [schema.context.compressName(name), nameIri(name)];
    return problems
      .filter((problem) => !known.has(identify(schema, key)(problem)))
      .map((problem) => toViolation(problem, subject, iri));
  });
  return violations.slice(0, MAX_VIOLATIONS);
}

/** Tells a problem by its place and the value there, since its text may name other things. */
const identify =
  ({ definitions }: Schema, key: string) =>
  ({ path }: Problem) =>
    printCanonical([path, getAt(definitions.get(key), ...path) ?? null]);

function requireDefined(schema: Schema, names: readonly StoredName[]): void {
  const missing = names.filter((name) => !schema.definitions.has(name));
  if (missing.length === 0) return;
  throw new VarveError('NOT_FOUND', `The schema does not define ${written(schema, missing)}`);
}

function requireUndefined(schema: Schema, names: readonly StoredName[]): void {
  const taken = names.filter((name) => schema.definitions.has(name));
  if (taken.length === 0) return;
  throw new VarveError('ALREADY_EXISTS', `The schema already defines ${written(schema, taken)}`);
}

function written({ context }: Schema, names: readonly StoredName[]): string {
  return listNames(names.map((name) => context.compressName(name)));
}
