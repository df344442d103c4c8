/**
 * What differs between the documents of two states, in the HTTP API's form of the patch language.
 * A typed document goes by its short id, a schemaless one by its IRI.
 */
import { SchemaViolationError, VarveError } from '../common/errors.ts';
import { diffJson, type DiffOptions } from '../json/diff.ts';
import type { Json, JsonObject } from '../json/value.ts';
import { SCHEMALESS_IRI } from '../model/context.ts';
import { replacing } from '../model/defaults.ts';
import { SCHEMALESS_TYPE, type Body } from '../model/document.ts';
import { InputReader } from '../model/input/reader.ts';
import { printDocument } from '../model/print.ts';
import type { Schema } from '../model/schema.ts';
import { idIri, type StoredId } from '../model/stored-iri.ts';
import type { DocumentChange } from '../query/layer.ts';
import { windowOf, type Window } from '../query/listing.ts';
import { chooseIds } from '../query/resolve-ids.ts';
import { noSuchDocument } from '../versioning/write/store-documents.ts';
import type { CommitView } from './commit-view.ts';
import { STORED } from './stored.ts';
import type { View } from './view.ts';

type Options = Omit<DiffOptions, 'wire'>;

/** In the order of ids. */
export async function* diffStates(from: CommitView, to: CommitView, options: Options & Window) {
  const [before, after] = [from[STORED].source.layer, to[STORED].source.layer];
  for await (const changes of windowOf(before.changesTo(after), options)) {
    yield changes.map((change) => patchBetween(from.schema, to.schema, change, options));
  }
}

/** The id that a user means by `text`, of a document that is in either state. */
export async function resolveComparedId(from: View, to: View, text: string): Promise<StoredId> {
  const written = [to.schema.context.expandId(text)];
  return (
    await chooseIds(
      to.schema,
      written,
      (ids) => to.get(ids),
      (ids) => from.get(ids),
    )
  )[0]!;
}

export async function diffDocument(
  from: View,
  to: View,
  id: StoredId,
  options?: Options,
): Promise<Json> {
  const [[before], [after]] = [await from.get([id]), await to.get([id])];
  if (!before && !after) throw noSuchDocument(to, id);
  const change = { id, before: before?.body, after: after?.body };
  return patchBetween(from.schema, to.schema, change, options);
}

/** From a stored document to one in input form, which is checked and normalised as a write would. */
export async function diffToInput(
  from: View,
  id: StoredId,
  input: JsonObject,
  options?: Options,
): Promise<Json> {
  const { schema } = from;
  const [stored] = await from.get([id]);
  if (!stored || stored.owner) throw noSuchDocument(from, id);
  const reader = new InputReader(schema, { rawJson: stored.body['@type'] === SCHEMALESS_TYPE });
  const written = [...reader.read({ '@id': idIri(id), ...input }), ...reader.finish()];
  if (reader.violations.length > 0) throw new SchemaViolationError(reader.violations);
  const after = written.find((document) => document.id === id);
  if (!after) {
    throw new VarveError('BAD_INPUT', `The document to compare has another @id than ${idIri(id)}`);
  }
  return patchBetween(
    schema,
    schema,
    { id, before: stored.body, after: replacing(schema, stored.body, after) },
    options,
  );
}

export function patchBetween(
  from: Schema,
  to: Schema,
  { id, before, after }: DocumentChange,
  { keep, copyValue }: Options = {},
): JsonObject {
  if (!before) return { '@op': 'Insert', '@insert': printWhole(to, id, after!) };
  if (!after) return { '@op': 'Delete', '@delete': printWhole(from, id, before) };
  const later = print(to, id, after);
  // The two states may shorten the id differently.
  const earlier = { ...print(from, id, before), '@id': later['@id']! };
  return diffJson(earlier, later, { keep, copyValue, wire: true }) as JsonObject;
}

function print(schema: Schema, id: StoredId, body: Body): JsonObject {
  return printDocument(schema, { id, body }, { compress: body['@type'] !== SCHEMALESS_TYPE });
}

/** A `@type` in the content of a schemaless document is data, and stays. */
export function printWhole(schema: Schema, id: StoredId, body: Body): JsonObject {
  const printed = print(schema, id, body);
  return { '@id': printed['@id']!, '@type': SCHEMALESS_IRI, ...printed };
}
