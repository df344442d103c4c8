/** Makes whole documents of a file's partial ones, by laying each over the document that has its id. */
import { printedLength } from '../../common/footprint.ts';
import { ABSENT_LIST, withEmptyLists } from '../../formats/empty-lists.ts';
import type { InputRecord } from '../../formats/format.ts';
import { getOwn, type Json, type JsonObject, setOwn } from '../../json/value.ts';
import { type Body, type Document, JSON_MARK } from '../../model/document.ts';
import { InputReader } from '../../model/input/reader.ts';
import { asRawJson, isRawJson } from '../../model/input/schemaless.ts';
import { getClassNamed, getField } from '../../model/layout.ts';
import { getClass } from '../../model/members.ts';
import { printDocument } from '../../model/print.ts';
import type { ClassDefinition, Field, Schema } from '../../model/schema.ts';
import { getPlainNode, TRIPLES_KEY } from '../../model/triples/plain-node.ts';
import type { Transaction } from '../transaction.ts';

const BATCH_SIZE = 250;
const BATCH_LENGTH = 4 * 1024 * 1024;

export async function* overStored(
  transaction: Transaction,
  records: AsyncIterable<InputRecord>,
  options: { readonly keepIds?: boolean; readonly schemaless?: boolean },
): AsyncGenerator<InputRecord> {
  const { schema } = transaction;

  async function complete(batch: readonly InputRecord[]): Promise<InputRecord[]> {
    // The reader gives an id even to an input that lacks required fields, if its key is there.
    const reader = new InputReader(schema, {
      keepIds: options.keepIds,
      rawJson: options.schemaless,
    });
    const found = batch.map((record) => {
      if (!options.schemaless && hasEveryField(schema, record)) return undefined;
      return reader.read(record.input).find(({ input }) => input === record.input);
    });
    const stored = await transaction.getDocuments(found.flatMap((one) => one?.id ?? []));
    let next = 0;
    return batch.map((record, at) => {
      const read = found[at];
      if (!read) return record;
      const [before, definition] = [stored[next++], getClass(schema, read.body)];
      if (before?.body['@type'] === read.body['@type'])
        return { ...record, input: laidOver(schema, before, read.body, record) };
      const input = record.input as JsonObject;
      return definition ? { ...record, input: withEmptyLists(schema, definition, input) } : record;
    });
  }

  let [batch, length] = [[] as InputRecord[], 0];
  for await (const record of records) {
    length += printedLength(record.input, BATCH_LENGTH);
    if (batch.push(record) < BATCH_SIZE && length < BATCH_LENGTH) continue;
    yield* await complete(batch);
    [batch, length] = [[], 0];
  }
  yield* await complete(batch);
}

function hasEveryField(schema: Schema, { input, cleared }: InputRecord): boolean {
  const object = input as JsonObject;
  const type = object['@type'];
  const definition = typeof type === 'string' && !isRawJson(object) && getClassNamed(schema, type);
  if (!definition) return false;
  return definition.fields
    .values()
    .every(({ name }) => Object.hasOwn(object, name) || cleared?.includes(name));
}

/** `body` is what the record was read as. */
function laidOver(schema: Schema, stored: Document, body: Body, record: InputRecord): JsonObject {
  const printed = printDocument(schema, stored);
  const definition = getClass(schema, body);
  if (!definition) {
    const content = body[JSON_MARK] as JsonObject;
    // The predicates of a plain node are its fields.
    const triples = getPlainNode(stored.body) &&
      getPlainNode(body) && {
        [TRIPLES_KEY]: {
          ...(printed[TRIPLES_KEY] as JsonObject),
          ...(content[TRIPLES_KEY] as JsonObject),
        },
      };
    return asRawJson({ ...printed, ...content, ...triples });
  }
  const kept: Record<string, Json> = { '@id': printed['@id']!, '@type': printed['@type']! };
  for (const { name } of fieldsLeftOut(schema, definition, record)) {
    const value = getOwn(printed, name);
    if (value !== undefined) setOwn(kept, name, value);
  }
  return { ...kept, ...(record.input as JsonObject) };
}

/** The fields whose stored values an update keeps. */
export function fieldsLeftOut(
  schema: Schema,
  definition: ClassDefinition,
  { input, cleared }: Pick<InputRecord, 'input' | 'cleared'>,
): Field[] {
  const changed = new Set(cleared);
  for (const [key, value] of Object.entries(input as JsonObject)) {
    const field = value !== ABSENT_LIST && getField(schema, definition, key);
    if (!field) continue;
    // Making one choice of a group undoes the others.
    const group = value !== null && definition.choices.find((one) => one.includes(field));
    for (const { name } of group || [field]) changed.add(name);
  }
  return [...definition.fields.values()].filter(({ name }) => !changed.has(name));
}
