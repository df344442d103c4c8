/** Makes whole documents of a file's partial ones, by laying each over the document that has its id. */
import { printedLength } from '../../common/footprint.ts';
import { withEmptyLists } from '../../formats/empty-lists.ts';
import type { InputRecord } from '../../formats/format.ts';
import { type Json, type JsonObject, setOwn } from '../../json/value.ts';
import type { Document } from '../../model/document.ts';
import { InputReader } from '../../model/input/reader.ts';
import { isRawJson } from '../../model/input/schemaless.ts';
import { getClassNamed, getField } from '../../model/layout.ts';
import { getClass } from '../../model/members.ts';
import { printDocument } from '../../model/print.ts';
import type { ClassDefinition, Schema } from '../../model/schema.ts';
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
        return { ...record, input: laidOver(schema, before, definition, record) };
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

/** A schemaless document has no `definition`. */
function laidOver(
  schema: Schema,
  stored: Document,
  definition: ClassDefinition | undefined,
  record: InputRecord,
): JsonObject {
  const input = record.input as JsonObject;
  const printed = printDocument(schema, stored);
  if (!definition) return { ...printed, ...input };

  const given = Object.keys(input).flatMap((key) => getField(schema, definition, key) ?? []);
  // Making one choice of a group undoes the others.
  const chosen = given.filter(({ choice, name }) => choice && input[name] !== null);
  const undone = definition.choices.filter((group) => chosen.some((one) => group.includes(one)));
  const changed = new Set([...given, ...undone.flat()].map(({ name }) => name));
  const kept: Record<string, Json> = {};
  for (const [name, value] of Object.entries(printed)) {
    if (!changed.has(name) && !record.cleared?.includes(name)) setOwn(kept, name, value);
  }
  return { ...kept, ...input };
}
