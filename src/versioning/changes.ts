/** What differs between two states, as users read it. */
import { UNLIMITED, type Budget } from '../common/budget.ts';
import { VarveError } from '../common/errors.ts';
import { footprintOfValue } from '../common/footprint.ts';
import { diffJson } from '../json/diff.ts';
import { fieldChanges } from '../json/field-changes.ts';
import { compareText } from '../json/text.ts';
import { jsonEquals, type Json, type JsonObject } from '../json/value.ts';
import { CONTEXT_KEY } from '../model/context.ts';
import { printDefinition } from '../model/definitions/print.ts';
import { CONTEXT_IRI } from '../model/definitions/read.ts';
import { SCHEMALESS_TYPE, type Body } from '../model/document.ts';
import { printDocument } from '../model/print.ts';
import type { Schema } from '../model/schema.ts';
import { idIri, nameIri, type StoredId, type StoredName } from '../model/stored-iri.ts';
import type { LayerSource } from '../query/layer-source.ts';
import { typePrefilter, type DocumentChange } from '../query/layer.ts';
import { chooseIds } from '../query/resolve-ids.ts';
import type { Source } from '../query/source.ts';
import type { ChangeKind } from '../store/contract/commits.ts';
import type { Page } from './commit-graph.ts';

export type Graph = 'INSTANCE' | 'SCHEMA';

export interface Change {
  /** The full IRI of the document or definition. */
  readonly documentId: string;
  readonly graph: Graph;
  /** The document's class, or the kind of definition. */
  readonly type: string;
  readonly change: ChangeKind;
  readonly before: JsonObject | undefined;
  readonly after: JsonObject | undefined;
}

export interface ChangeQuery extends Page {
  /** A document's id or a definition's name, short or full. */
  readonly documentId?: string;
  /** A class, with its descendants. Leaves definitions out. */
  readonly type?: string;
  readonly graph?: Graph;
  readonly budget?: Budget;
}

/** Two states, and the documents that differ between them. */
export interface Comparison {
  readonly from: Source;
  readonly to: Source;
  /** In the order of their ids. With `types`, a document of another type counts as absent. */
  changes(types?: readonly StoredName[]): AsyncIterable<DocumentChange[]>;
}

export const compare = (from: LayerSource, to: LayerSource): Comparison => ({
  from,
  to,
  changes: (types) => from.layer.changesTo(to.layer, types && typePrefilter(types)),
});

/** Definitions first, then documents, each in the order of their ids. */
export async function listChanges(
  comparison: Comparison,
  query: ChangeQuery = {},
): Promise<Change[]> {
  const { from, to } = comparison;
  const { offset = 0, limit = Infinity, graph } = query;
  const definitions = graph === 'INSTANCE' ? [] : definitionChanges(from.schema, to.schema, query);
  const changes = definitions.slice(offset, offset + limit);
  if (graph === 'SCHEMA' || changes.length === limit) return changes;

  let skip = Math.max(0, offset - definitions.length);
  const { budget = UNLIMITED } = query;
  using memory = budget.reserve();
  for await (const batch of documentChanges(comparison, query)) {
    await budget.step();
    for (const change of batch.slice(skip)) {
      memory.hold(footprintOfValue(change));
      if (changes.push(describeChange(from.schema, to.schema, change)) === limit) return changes;
    }
    skip = Math.max(0, skip - batch.length);
  }
  return changes;
}

export const kindOfChange = (before: unknown, after: unknown): ChangeKind =>
  before === undefined ? 'CREATED' : after === undefined ? 'DELETED' : 'UPDATED';

/** The change in the patch language. */
export function patchOf({ before, after }: Pick<Change, 'before' | 'after'>): Json {
  if (!before) return { '@op': 'Insert', '@insert': after ?? null };
  if (!after) return { '@op': 'Delete', '@delete': before };
  // A patch cannot change an id, though a migration can.
  const renamed = after['@id'] === undefined ? before : { ...before, '@id': after['@id'] };
  return diffJson(renamed, after, { wire: true });
}

/** The changed leaves. A created or deleted document lists its fields, without its id and class. */
export function fieldsOf({ before, after }: Pick<Change, 'before' | 'after'>) {
  const fields = fieldChanges(before, after);
  const isIdentity = ([name]: readonly string[]) => name === '@id' || name === '@type';
  return before && after ? fields : fields.filter(({ path }) => !isIdentity(path));
}

export const definitionIri = (key: string): string =>
  key === CONTEXT_KEY ? CONTEXT_IRI : nameIri(key as StoredName);

/** The key that a definition named by `text` would have, whether or not it exists. */
export function getDefinitionKey({ context }: Schema, text: string): string | undefined {
  return text === CONTEXT_KEY || text === CONTEXT_IRI ? CONTEXT_KEY : context.getName(text);
}

/** The stored types that `text` names: a class and its descendants, or schemaless documents. */
export function typesNamed(schema: Schema, text: string): StoredName[] {
  const name = schema.context.getName(text);
  if (!name) return [];
  if (name === SCHEMALESS_TYPE) return [SCHEMALESS_TYPE];
  const definition = schema.classes.get(name);
  return definition ? [definition, ...definition.descendants].map((one) => one.storedName) : [];
}

function definitionChanges(from: Schema, to: Schema, { documentId, type }: ChangeQuery): Change[] {
  if (type !== undefined || from === to) return [];
  const keys =
    documentId === undefined
      ? [...from.definitions.keys(), ...to.definitions.keys()]
      : [from, to].flatMap((schema) => getDefinitionKey(schema, documentId) ?? []);
  const print = ({ context, definitions }: Schema, key: string) =>
    definitions.has(key) ? printDefinition(context, key, definitions.get(key)!) : undefined;
  return [...new Set(keys)]
    .filter((key) => !jsonEquals(from.definitions.get(key), to.definitions.get(key)))
    .sort(compareText)
    .map((key) => {
      const [before, after] = [print(from, key), print(to, key)];
      const kind = (after ?? before)!['@type'] as string;
      const change = kindOfChange(before, after);
      return { documentId: definitionIri(key), graph: 'SCHEMA', type: kind, change, before, after };
    });
}

async function* documentChanges(
  comparison: Comparison,
  { documentId, type }: ChangeQuery,
): AsyncGenerator<DocumentChange[], void, undefined> {
  const { from, to } = comparison;
  const schemas = [to.schema, from.schema];
  const types = type === undefined ? undefined : schemas.flatMap((one) => typesNamed(one, type));
  if (types?.length === 0)
    throw new VarveError('NOT_FOUND', `There is no class ${JSON.stringify(type)}`);
  if (documentId === undefined) return void (yield* comparison.changes(types));

  const written = schemas.flatMap(({ context }) => context.getId(documentId) ?? []);
  const lookups = [to, from].map((side) => (some: readonly StoredId[]) => side.getDocuments(some));
  const ids = [...new Set(await chooseIds(to.schema, written, ...lookups))];
  const [befores, afters] = [await from.getDocuments(ids), await to.getDocuments(ids)];
  const isOfType = (body: Body | undefined) => body && (types?.includes(body['@type']) ?? true);
  yield ids
    .map((id, index) => ({ id, before: befores[index]?.body, after: afters[index]?.body }))
    .filter(
      ({ before, after }) => !jsonEquals(before, after) && (isOfType(before) || isOfType(after)),
    );
}

export function describeChange(
  from: Schema,
  to: Schema,
  { id, before, after }: DocumentChange,
  formerId = id,
): Change {
  const print = (schema: Schema, body: Body | undefined, documentId: StoredId) =>
    body && printDocument(schema, { id: documentId, body });
  const type = (after ?? before)!['@type'];
  return {
    documentId: idIri(id),
    graph: 'INSTANCE',
    type: (after ? to : from).context.compressName(type),
    change: kindOfChange(before, after),
    before: print(from, before, formerId),
    after: print(to, after, id),
  };
}
