/** What a write changed in one document, field by field, as rules name fields. */
import { printCanonical } from '../json/print.ts';
import { jsonEquals, type Json } from '../json/value.ts';
import { isBody } from '../model/body.ts';
import { depthOf } from '../model/collections.ts';
import { defaultsOf } from '../model/defaults.ts';
import type { Body } from '../model/document.ts';
import { memberName } from '../model/ids.ts';
import { ValueReader } from '../model/input/value-reader.ts';
import { getClass, valuesOf } from '../model/members.ts';
import type { ClassDefinition, Field, Schema } from '../model/schema.ts';
import type { StoredId } from '../model/stored-iri.ts';

export interface Edit {
  /** From the document down through its subdocuments. */
  readonly path: readonly Field[];
  /** The value went with the subdocument that held it. */
  readonly isRemoval?: boolean;
  readonly linked?: readonly StoredId[];
  readonly unlinked?: readonly StoredId[];
}

/** What a new document holds in a field that its input leaves out. */
export function initialValue(
  schema: Schema,
  owner: ClassDefinition,
  field: Field,
): Json | undefined {
  const made = defaultsOf(schema, owner).get(field)?.make(new Date().toISOString());
  if (made !== undefined) return new ValueReader(schema).field(made, field);
  return field.family.kind === 'list' && !field.choice ? [] : undefined;
}

/** `before` is undefined for a new document, whose initial values are no edits. */
export const editsOf = (schema: Schema, before: Body | undefined, after: Body): Edit[] => [
  ...nodeEdits(schema, [], before, after, new Set()),
];

/** A new subdocument may repeat the values in `replaced`, which are from those that it replaces. */
function* nodeEdits(
  schema: Schema,
  above: readonly Field[],
  before: Body | undefined,
  after: Body,
  replaced: ReadonlySet<string>,
): Generator<Edit> {
  const definition = getClass(schema, after)!;
  for (const field of definition.fields.values()) {
    const value = after[field.key];
    if (before ? jsonEquals(before[field.key], value) : isInitial(schema, definition, field, value))
      continue;
    if (replaced.size > 0 && replaced.has(textOf(after, field))) continue;
    const path = [...above, field];
    if (field.range.kind !== 'class') yield { path };
    else
      yield* memberEdits(
        schema,
        path,
        before ? valuesOf(before, field) : [],
        valuesOf(after, field),
      );
  }
}

function* memberEdits(
  schema: Schema,
  path: readonly Field[],
  old: readonly Json[],
  now: readonly Json[],
) {
  const [was, is] = [old, now].map((members) => new Set(members.filter(isLink)));
  yield { path, linked: [...is!.difference(was!)], unlinked: [...was!.difference(is!)] };

  const nameOf = (body: Body) =>
    depthOf(path.at(-1)!) === 0 ? body['@type'] : memberName(schema, body);
  const unmatched = Map.groupBy(old.filter(isBody), nameOf);
  const pairs = now
    .filter(isBody)
    .map((body) => [unmatched.get(nameOf(body))?.shift(), body] as const);
  const removed = [...unmatched.values()].flat();
  const replaced = new Set(
    removed.flatMap((body) => fieldsOf(schema, body).map((field) => textOf(body, field))),
  );
  for (const [before, after] of pairs)
    yield* nodeEdits(schema, path, before, after, before ? new Set() : replaced);

  const added = pairs.flatMap(([before, after]) => (before ? [] : after));
  const repeated = new Set(
    added.flatMap((body) => fieldsOf(schema, body).map((field) => textOf(body, field))),
  );
  for (const body of removed) yield* removals(schema, path, body, repeated);
}

function* removals(
  schema: Schema,
  above: readonly Field[],
  body: Body,
  repeated?: ReadonlySet<string>,
): Generator<Edit> {
  for (const field of fieldsOf(schema, body)) {
    const isEmpty = valuesOf(body, field).length === 0;
    if (isEmpty || repeated?.has(textOf(body, field))) continue;
    const path = [...above, field];
    yield { path, isRemoval: true };
    if (field.range.kind !== 'class') continue;
    for (const inner of valuesOf(body, field).filter(isBody)) yield* removals(schema, path, inner);
  }
}

/** Nothing tells a generated value from one that was made up, so any counts. */
function isInitial(schema: Schema, owner: ClassDefinition, field: Field, value: Json | undefined) {
  if (defaultsOf(schema, owner).get(field)?.isGenerated) return true;
  return jsonEquals(initialValue(schema, owner, field), value);
}

const isLink = (member: Json): member is StoredId => typeof member === 'string';

const fieldsOf = (schema: Schema, body: Body) => [...getClass(schema, body)!.fields.values()];

const textOf = (body: Body, { key }: Field) =>
  printCanonical([body['@type'], key, body[key] ?? null]);
