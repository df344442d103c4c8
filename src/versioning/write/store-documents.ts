/** Reads documents as users write them into a draft, a batch at a time. */
import { VarveError } from '../../errors.ts';
import type { Json } from '../../json/value.ts';
import { SCHEMALESS_TYPE, type Body } from '../../model/document.ts';
import { sameKey } from '../../model/ids.ts';
import { InputReader, type AddedLink, type WrittenDocument } from '../../model/input/reader.ts';
import { idIri, type StoredId } from '../../model/stored-iri.ts';
import { addMember } from '../../model/update.ts';
import type { Draft } from './draft.ts';

/** `insert` wants ids that are new, `replace` ids that exist; `upsert` takes both. */
export type WriteMode = 'insert' | 'replace' | 'upsert';

export interface StoreOptions {
  readonly mode: WriteMode;
  /** Stores each input as a schemaless document. */
  readonly rawJson?: boolean;
}

export type Inputs = Iterable<Json> | AsyncIterable<Json>;

const BATCH_SIZE = 500;

/** Returns an id per input; undefined for one so invalid that it has none, which dooms the draft. */
export async function storeDocuments(
  draft: Draft,
  inputs: Inputs,
  { mode, rawJson }: StoreOptions,
): Promise<readonly (StoredId | undefined)[]> {
  const reader = new InputReader(draft.schema, { rawJson });
  // An insert meets its own repeats as ids that exist.
  const seen = mode === 'insert' ? undefined : new Set<StoredId>();
  let batch: WrittenDocument[] = [];
  let inputCount = 0;
  let reported = 0;

  async function flush(): Promise<void> {
    draft.report(reader.violations.slice(reported));
    reported = reader.violations.length;
    const existing = await draft.getDocuments(batch.map(({ id }) => id));
    const written = seen ?? new Set<StoredId>();
    batch.forEach((document, index) => {
      const isRepeat = written.size === written.add(document.id).size;
      if (isRepeat && !document.valueHash) throw repeated(draft, document.id);
      storeOne(draft, document, existing[index]?.body, mode);
    });
    batch = [];
    await draft.settle();
  }

  const take = (input: Json) => {
    for (const document of reader.read(input)) batch.push(document);
    return ++inputCount % BATCH_SIZE === 0;
  };
  if (Symbol.asyncIterator in inputs) {
    for await (const input of inputs) if (take(input)) await flush();
  } else {
    for (const input of inputs) if (take(input)) await flush();
  }
  batch = batch.concat(reader.finish());
  await flush();
  for (const link of reader.links) await addLink(draft, link, mode);
  return reader.ids;
}

function storeOne(
  draft: Draft,
  document: WrittenDocument,
  existing: Body | undefined,
  mode: WriteMode,
) {
  const { id, body, valueHash, idViolation } = document;
  const name = () => draft.schema.context.compressId(id);
  // A document keeps the id that it got under an earlier context or stem.
  const keepsItsId = existing?.['@type'] === body['@type'] && sameKey(draft.schema, existing, body);
  if (idViolation && !keepsItsId) return draft.report([idViolation]);
  if (existing && mode === 'insert' && !valueHash) {
    throw new VarveError('ALREADY_EXISTS', `${name()} exists already`);
  }
  if (!existing && mode === 'replace' && !valueHash) throw noSuchDocument(draft, id);
  if (existing && body['@type'] === SCHEMALESS_TYPE && existing['@type'] !== SCHEMALESS_TYPE) {
    const message = `${name()} has a class, so it cannot be replaced by a schemaless document`;
    draft.report([
      { code: 'stored_document_not_a_json', documentId: idIri(id), path: [], message },
    ]);
  }
  draft.put(id, body);
}

async function addLink(draft: Draft, link: AddedLink, mode: WriteMode): Promise<void> {
  if (mode === 'replace')
    throw new VarveError('BAD_INPUT', '@linked-by can be used only to insert');
  const [parent] = await draft.getDocuments([link.parent]);
  if (!parent) throw noSuchDocument(draft, link.parent);
  const { body, violations } = addMember(draft.schema, parent, link);
  draft.report(violations);
  draft.put(parent.id, body);
}

export const noSuchDocument = ({ schema }: Draft, id: StoredId) =>
  new VarveError('NOT_FOUND', `There is no document ${schema.context.compressId(id)}`);

const repeated = ({ schema }: Draft, id: StoredId) =>
  new VarveError(
    'ALREADY_EXISTS',
    `${schema.context.compressId(id)} is given twice in one request`,
  );
