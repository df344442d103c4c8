/** Schema writes. Each returns a compiled schema; stored documents are the caller's to recheck. */
import { SchemaViolationError, VarveError, type Violation } from '../../common/errors.ts';
import { printCanonical } from '../../json/print.ts';
import type { Json, JsonObject } from '../../json/value.ts';
import { CONTEXT_KEY } from '../context.ts';
import { listNames, MAX_VIOLATIONS, type Problem, toViolation } from '../report.ts';
import type { Definitions, Schema } from '../schema.ts';
import { nameIri, type StoredName } from '../stored-iri.ts';
import { problemsInSettings } from './check-settings.ts';
import { compileSchema } from './compile.ts';
import { CONTEXT_IRI, CONTEXT_SUBJECT, readDefinitions, withContext } from './read.ts';
import { partOf } from './settings.ts';

/** Keeps the current context unless the inputs bring one. */
export function replaceDefinitions(schema: Schema, inputs: readonly Json[]): Schema {
  const { definitions, violations } = readDefinitions(inputs, schema.context);
  return compileWritten(schema, definitions, violations);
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
    violations.push(toViolation(problem, CONTEXT_SUBJECT, CONTEXT_IRI));
  }
  const names = [...definitions.keys()].filter((key) => key !== CONTEXT_KEY) as StoredName[];
  if (mode === 'insert') requireUndefined(schema, names);
  if (mode === 'replace') requireDefined(schema, names);
  return {
    schema: compileWritten(schema, new Map([...schema.definitions, ...definitions]), violations),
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

function compileWritten(schema: Schema, written: Definitions, malformed: Violation[]): Schema {
  const context = written.get(CONTEXT_KEY) ?? schema.context.definition;
  const definitions = withContext(written, context);
  if (malformed.length === 0) return withCheckedSettings(schema, compileSchema(definitions));

  // A malformed definition lost its bad parts in reading, so further violations in it may only be
  // consequences of that. Those are left out.
  const reported = new Set(malformed.map(({ documentId }) => documentId));
  const others = violationsIn(definitions).filter(({ documentId }) => !reported.has(documentId));
  throw new SchemaViolationError([...malformed, ...others]);
}

function withCheckedSettings(before: Schema, schema: Schema): Schema {
  const violations = violationsInSettings(before, schema);
  if (violations.length > 0) throw new SchemaViolationError(violations);
  return schema;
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
    printCanonical([path, path.reduce<Json | undefined>(partOf, definitions.get(key)) ?? null]);

function violationsIn(definitions: Definitions): readonly Violation[] {
  try {
    compileSchema(definitions);
    return [];
  } catch (error) {
    if (error instanceof SchemaViolationError) return error.violations;
    throw error;
  }
}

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
