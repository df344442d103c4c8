/** Finds documents and definitions by the document API's parameters, and prints them. */
import { DetailedError } from '../../common/detailed-error.ts';
import type { JsonObject } from '../../json/value.ts';
import { CONTEXT_KEY } from '../../model/context.ts';
import { definitionsOf, printDefinition } from '../../model/definitions/print.ts';
import type { Document } from '../../model/document.ts';
import { printDocument } from '../../model/print.ts';
import type { Schema } from '../../model/schema.ts';
import { nameIri } from '../../model/stored-iri.ts';
import { eachOf, type Batches } from '../../query/batches.ts';
import { unfoldDocument } from '../../query/unfold.ts';
import { listEverything, windowOf, type Window } from '../../query/listing.ts';
import { templateSelection } from '../../query/template.ts';
import { getDefinitionKey } from '../../versioning/changes.ts';
import { documentNotFound } from '../../versioning/write/store-documents.ts';
import type { Database } from '../database.ts';
import { STORED } from '../stored.ts';
import { branchDocuments } from '../system-graphs/commit-documents.ts';
import { COMMITS_SCHEMA } from '../system-graphs/definitions.ts';
import type { View } from '../view.ts';

/** The first of `query`, `id`, `ids` and `type` that is given decides. With none, all are listed. */
export interface DocumentQuery extends Window {
  readonly query?: JsonObject;
  /** Must exist. */
  readonly id?: string;
  /** Those that do not exist are passed over. */
  readonly ids?: readonly string[];
  readonly type?: string;
  /** In a listing of everything, as entries of their own. */
  readonly withSubdocuments?: boolean;
}

const IDS_PER_BATCH = 500;

export async function findMatches(
  view: View,
  { query, id, ids, type, withSubdocuments, ...window }: DocumentQuery,
): Promise<Batches<Document>> {
  const { schema } = view;
  if (query) return view.listBatches({ ...templateSelection(schema, query, type), ...window });
  if (id !== undefined) {
    const found = await findByIds(view, [id]);
    if (found.length === 0) throw documentNotFound(id);
    return [found];
  }
  if (ids) return windowOf(batchesByIds(view, ids), { ...window, budget: view.budget });
  if (type !== undefined)
    return view.listBatches({ classes: view.getKinds(type) ?? [], ...window });
  return view.scan({ ...window, withSubdocuments });
}

async function* batchesByIds(view: View, ids: readonly string[]) {
  for (let start = 0; start < ids.length; start += IDS_PER_BATCH) {
    yield await findByIds(view, ids.slice(start, start + IDS_PER_BATCH));
  }
}

async function findByIds(view: View, ids: readonly string[]): Promise<Document[]> {
  const stored = ids.flatMap((id) => view.schema.context.getId(id) ?? []);
  const found = await view.find(stored);
  return found.filter((document) => document !== undefined);
}

/** For writing a whole graph out, which may take longer than a search may. */
export const everyDocument = (view: View): AsyncIterable<Document> =>
  eachOf(listEverything(view[STORED].source));

/** Each with the bare id of its head, unlike the `Branch` documents of `_commits`. */
export async function listBranchHeads(database: Database, window: Window) {
  const branches = await database.branches();
  const printed = branchDocuments(branches).map((document, index) => ({
    ...printDocument(COMMITS_SCHEMA, document),
    head: branches[index]!.head.id,
  }));
  return windowOf([printed], window);
}

export async function* printBatches(
  view: View,
  batches: Batches<Document>,
  { unfold, compress }: { readonly unfold: boolean; readonly compress: boolean },
): AsyncGenerator<JsonObject[]> {
  const { schema } = view;
  const followsLinks = unfold && hasUnfoldingLinks(schema);
  const options = { compress, fold: !unfold };
  for await (const documents of batches) {
    if (!followsLinks) {
      yield documents.map((document) => printDocument(schema, document, options));
      continue;
    }
    // One at a time, since each may be far larger than it is stored.
    for (const document of documents) {
      yield [await unfoldDocument(schema, document, (ids) => view.get(ids), options)];
    }
  }
}

const hasUnfoldingLinks = ({ classes }: Schema) =>
  [...classes.values()].some(
    ({ unfoldable, fields }) => unfoldable || [...fields.values()].some(({ unfold }) => unfold),
  );

/** The keys of the definitions that a query picks. The context's is `@context`. */
export function findDefinitions(schema: Schema, request: DocumentQuery): string[] {
  const { query, id, ids, type, offset = 0, limit = Infinity } = request;
  if (query) {
    const reason = 'query_document_only_supported_for_instance_graphs';
    throw new DetailedError('BAD_INPUT', 'A query finds documents, not definitions', { reason });
  }
  const keysOf = (names: readonly string[]) =>
    names
      .flatMap((name) => getDefinitionKey(schema, name) ?? [])
      .filter((key) => key === CONTEXT_KEY || schema.definitions.has(key));
  if (id !== undefined) {
    const keys = keysOf([id]);
    if (keys.length === 0) throw documentNotFound(id);
    return keys;
  }
  const kind = type?.replace(/^(?:sys:|http:\/\/terminusdb\.com\/schema\/sys#)/, '');
  const keys = ids
    ? keysOf(ids)
    : definitionsOf(schema).flatMap(([key, form]) =>
        (kind ?? form['@type']) === form['@type'] ? key : [],
      );
  return keys.slice(offset, offset + limit);
}

export function printDefinitionAt({ context, definitions }: Schema, key: string, compress = true) {
  const definition = key === CONTEXT_KEY ? context.definition : definitions.get(key)!;
  return printDefinition(compress ? context : { compressName: nameIri }, key, definition);
}
