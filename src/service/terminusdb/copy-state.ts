/** Brings a transaction from the state of a source commit's parent to that of the commit. */
import { documentsOfGraph } from '../../formats/rdf/documents.ts';
import { isJsonObject, jsonEquals, type Json, type JsonObject } from '../../json/value.ts';
import { isAbsolute, SCHEMALESS_IRI } from '../../model/context.ts';
import { replaceDefinitions } from '../../model/definitions/edit.ts';
import { SCHEMALESS_TYPE } from '../../model/document.ts';
import { asRawJson } from '../../model/input/schemaless.ts';
import { toStoredId, type StoredId } from '../../model/stored-iri.ts';
import type { Transaction } from '../../versioning/transaction.ts';
import { inputsOf } from '../documents/triples.ts';
import { getClassOf, toInput } from './inputs.ts';
import { readPlainTriples } from './plain-triples.ts';
import type { Source, SourceCommit } from './source.ts';

const IDS_PER_REQUEST = 500;

/** Ids stay as they are, though they were made under an earlier `@base`. */
const STORING = { mode: 'upsert', keepIds: true, exactIds: true, isEdit: true } as const;

export interface Step {
  readonly source: Source;
  readonly commit: SourceCommit;
  readonly parent: SourceCommit | undefined;
  /** Asks for plain triples even where the commit changed documents. */
  readonly triples: boolean;
}

/** A document that a diff names. */
interface Named {
  readonly written: string;
  readonly id: StoredId;
  readonly isMarkedRaw: boolean;
}

export async function copyState(transaction: Transaction, step: Step): Promise<void> {
  const { source, commit, parent } = step;
  const hasNewSchema = commit.schema !== parent?.schema || commit.migration !== undefined;
  const definitions = hasNewSchema ? await source.definitions(commit.id) : undefined;
  const setSchema = async () => definitions && transaction.setSchema(definitions, commit.migration);
  if (commit.instance === parent?.instance) return setSchema();

  // The short ids of a diff cannot be read if the two states expand them differently.
  const { context } = definitions
    ? replaceDefinitions(transaction.schema, definitions)
    : transaction.schema;
  const isWhole = !parent || !jsonEquals(context.definition, transaction.schema.context.definition);
  let count: number;
  // Documents are removed first, since the new schema may give them other ids.
  if (isWhole) {
    await transaction.clear();
    await setSchema();
    count = await copyAll(transaction, step);
  } else {
    const { removed, changed } = await readDiff(transaction, step);
    await remove(transaction, removed);
    await setSchema();
    for (let start = 0; start < changed.length; start += IDS_PER_REQUEST)
      await copySome(transaction, step, changed.slice(start, start + IDS_PER_REQUEST));
    count = removed.length + changed.length;
  }

  const isUnexplained = count === 0 && (!hasNewSchema || transaction.schema.classes.size === 0);
  if (!step.triples && !isUnexplained) return;
  const { graph, emptied } = await readPlainTriples(
    source,
    commit.id,
    context,
    isWhole ? 'all' : 'changed',
  );
  await remove(transaction, emptied.map(toStoredId));
  await transaction.store(inputsOf(documentsOfGraph(transaction.schema, graph, true)), STORING);
}

async function remove(transaction: Transaction, ids: readonly StoredId[]): Promise<void> {
  const found = await transaction.getDocuments(ids);
  await transaction.delete(found.flatMap((document) => document?.id ?? []));
}

/** Returns how many documents there are. */
async function copyAll(transaction: Transaction, { source, commit }: Step): Promise<number> {
  const { schema } = transaction;
  async function* inputs() {
    // A listing does not mark raw JSON, whose own `@type` may name a class.
    const raw = new Set<Json | undefined>();
    for await (const document of source.documents(commit.id, { type: 'sys:JSONDocument' })) {
      raw.add(document['@id']);
      yield asRawJson(document);
    }
    for await (const document of source.documents(commit.id)) {
      if (raw.has(document['@id'])) continue;
      const definition = getClassOf(schema, document);
      yield definition ? toInput(schema, document, definition) : asRawJson(document);
    }
  }
  return (await transaction.store(inputs(), STORING)).length;
}

/** Only the ids are taken: a patch cannot tell null from an absent key, and follows unfolding links. */
async function readDiff({ schema }: Transaction, { source, commit, parent }: Step) {
  const [removed, changed] = [[] as StoredId[], [] as Named[]];
  for await (const entry of source.diff(parent!.id, commit.id)) {
    const document =
      typeof entry['@op'] === 'string' ? (entry['@insert'] ?? entry['@delete']) : entry;
    const { '@id': written, '@type': type } = isJsonObject(document)
      ? document
      : source.invalidAnswer();
    if (typeof written !== 'string') return source.invalidAnswer();
    const id = schema.context.expandId(written);
    // A diff gives raw JSON by its full IRI, and other documents by their short ids.
    const isSpeltOut = isAbsolute(written) && schema.context.compressId(id) !== written;
    if (entry['@op'] === 'Delete') removed.push(id);
    else changed.push({ written, id, isMarkedRaw: isSpeltOut || type === SCHEMALESS_IRI });
  }
  return { removed, changed };
}

async function copySome(transaction: Transaction, step: Step, named: readonly Named[]) {
  const { source, commit } = step;
  const { schema } = transaction;
  const documents = new Map<StoredId | undefined, JsonObject>();
  for await (const one of source.documents(commit.id, { ids: named.map(({ written }) => written) }))
    documents.set(
      typeof one['@id'] === 'string' ? schema.context.getId(one['@id']) : undefined,
      one,
    );
  const earlier = await transaction.getDocuments(named.map(({ id }) => id));

  const inputs: JsonObject[] = [];
  for (const [at, { written, id, isMarkedRaw }] of named.entries()) {
    const document = documents.get(id) ?? source.invalidAnswer();
    const wasRaw = earlier[at]?.body['@type'] === SCHEMALESS_TYPE;
    const isRaw = isMarkedRaw || (wasRaw && isAbsolute(written));
    const definition = isRaw ? undefined : getClassOf(schema, document);
    // Raw JSON cannot replace a document that has a class.
    if (!definition && earlier[at] && !wasRaw) await transaction.delete([id]);
    if (!definition) inputs.push(asRawJson(document));
    else if (!definition.subdocument) inputs.push(toInput(schema, document, definition));
  }
  await transaction.store(inputs, STORING);
}
