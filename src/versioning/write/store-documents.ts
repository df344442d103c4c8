/** Reads documents as users write them into a draft, a batch at a time. */
import { DetailedError } from '../../common/detailed-error.ts';
import { footprintOfValue, printedLength } from '../../common/footprint.ts';
import type { Json } from '../../json/value.ts';
import { validateDocument } from '../../model/conform.ts';
import { replacing } from '../../model/defaults.ts';
import { SCHEMALESS_TYPE, type Body } from '../../model/document.ts';
import { sameKey } from '../../model/ids.ts';
import { InputReader, type InputOptions, type WrittenDocument } from '../../model/input/reader.ts';
import { mergeDocument } from '../../model/merge/document.ts';
import { idIri, type StoredId } from '../../model/stored-iri.ts';
import { pace } from '../../common/pace.ts';
import { getPlainNode, hasClassAsType } from '../../model/triples/plain-node.ts';
import type { DocumentDraft } from './draft.ts';
import { addLinks } from './linked-by.ts';

/** `insert` wants ids that are new, `replace` ids that exist; `upsert` takes both. */
export type WriteMode = 'insert' | 'replace' | 'upsert';

export interface StoreOptions extends InputOptions {
  readonly mode: WriteMode;
  /** Joins inputs of one id, as long as they agree. Otherwise a repeat is an error. */
  readonly mergeRepeats?: boolean;
  /**
   * Sees each document, with the body that its id has so far, and returns what to store, if anything.
   * It must refuse repeated ids itself.
   */
  readonly review?: (document: WrittenDocument, stored?: Body) => WrittenDocument | undefined;
}

export type Inputs = Iterable<Json> | AsyncIterable<Json>;

const BATCH_SIZE = 250;
/** The id of each input is kept for the answer. */
const BYTES_PER_INPUT = 100;
const BATCH_LENGTH = 4 * 1024 * 1024;

/** Returns an id per input; undefined for one so invalid that it has none, which dooms the draft. */
export async function storeDocuments(
  draft: DocumentDraft,
  inputs: Inputs,
  options: StoreOptions,
): Promise<readonly (StoredId | undefined)[]> {
  const { mode, mergeRepeats, review, forgetsIds } = options;
  const reader = new InputReader(draft.schema, options);
  // An insert needs no check for repeated ids, since a repeat fails as an id that exists.
  const seen = mode === 'insert' && !mergeRepeats ? undefined : new Set<StoredId>();
  let batch: WrittenDocument[] = [];
  let [inputCount, inputLength] = [0, 0];
  let reported = 0;
  using memory = draft.budget.reserve();

  async function flush(): Promise<void> {
    draft.report(reader.violations.slice(reported));
    reported = reader.violations.length;
    const existing = await draft.getDocuments(batch.map(({ id }) => id));
    await pace();
    const written = seen ?? new Set<StoredId>();
    for (const [index, document] of batch.entries()) {
      if (review) {
        const reviewed = review(document, existing[index]?.body);
        if (reviewed) storeOne(draft, reviewed, existing[index]?.body, options);
        continue;
      }
      const isRepeat = written.size === written.add(document.id).size;
      if (!isRepeat || document.valueHash)
        storeOne(draft, document, existing[index]?.body, options);
      else if (mergeRepeats) await mergeRepeat(draft, document);
      else throw repeated(draft, document.id, 'is given twice in one request');
    }
    [batch, inputCount, inputLength] = [[], 0, 0];
    await draft.settle();
  }

  const take = (input: Json) => {
    const before = batch.length;
    for (const document of reader.read(input)) batch.push(document);
    // The reader keeps an input that refers to one that is still to come.
    const waiting = batch.length === before ? footprintOfValue(input) : 0;
    memory.hold(waiting + (forgetsIds ? 0 : BYTES_PER_INPUT));
    inputLength += printedLength(input, BATCH_LENGTH);
    return ++inputCount === BATCH_SIZE || inputLength > BATCH_LENGTH;
  };
  if (Symbol.asyncIterator in inputs) {
    for await (const input of inputs) if (take(input)) await flush();
  } else {
    for (const input of inputs) if (take(input)) await flush();
  }
  batch = batch.concat(reader.finish());
  await flush();
  if (reader.links.length === 0) return reader.ids;
  if (mode === 'replace') {
    const detail = { reason: 'links_in_replace_error' };
    throw new DetailedError('BAD_INPUT', '@linked-by can be used only to insert', detail);
  }
  const placed = await addLinks(draft, reader.links, (id) => noSuchDocument(draft, id));
  return reader.ids.map((id) => (id && placed.get(id)) ?? id);
}

function storeOne(
  draft: DocumentDraft,
  document: WrittenDocument,
  existing: Body | undefined,
  { mode, isEdit }: StoreOptions,
) {
  const { id, input, valueHash, idViolation } = document;
  const body = existing ? replacing(draft.schema, existing, document, isEdit) : document.body;
  const name = () => draft.schema.context.compressId(id);
  // A document keeps the id that it got under an earlier context or stem.
  const keepsItsId = existing?.['@type'] === body['@type'] && sameKey(draft.schema, existing, body);
  if (idViolation && !keepsItsId) return draft.report([idViolation]);
  if (existing && mode === 'insert' && !valueHash) {
    const detail = { reason: 'document_id_already_exists', documentId: idIri(id), document: input };
    throw new DetailedError('ALREADY_EXISTS', `${name()} exists already`, detail);
  }
  if (!existing && mode === 'replace' && !valueHash) {
    const detail = { reason: 'document_not_found', documentId: name(), document: input };
    throw new DetailedError('NOT_FOUND', `There is no document ${name()}`, detail);
  }
  if (existing && body['@type'] === SCHEMALESS_TYPE && existing['@type'] !== SCHEMALESS_TYPE) {
    const message = `${name()} has a class, so it cannot be replaced by a schemaless document`;
    const detail = { id: idIri(id), document: input };
    draft.report([
      { code: 'stored_document_not_a_json', documentId: idIri(id), path: [], message, detail },
    ]);
  }
  const plain = getPlainNode(body);
  if (plain && hasClassAsType(draft.schema, plain)) {
    const message = `${name()} has a class as its rdf:type, so it must be a document of that class`;
    draft.report([{ code: 'instance_not_of_class', documentId: idIri(id), path: [], message }]);
  }
  draft.put(id, body);
}

async function mergeRepeat(draft: DocumentDraft, { id, body }: WrittenDocument): Promise<void> {
  const [earlier] = await draft.getDocuments([id]);
  const merged = mergeDocument(draft.schema, id, undefined, earlier?.body, body, () => undefined, {
    isRepeat: true,
  });
  const [conflict] = merged.conflicts;
  if (conflict) {
    throw repeated(
      draft,
      id,
      `is given twice, and differs in ${conflict.path.join('.') || '@type'}`,
    );
  }
  // An invalid part has been reported as it was read.
  if (draft.violations.length === 0) {
    draft.report(validateDocument(draft.schema, { id, body: merged.body! }));
  }
  draft.put(id, merged.body);
}

export const noSuchDocument = ({ schema }: Pick<DocumentDraft, 'schema'>, id: StoredId) =>
  documentNotFound(schema.context.compressId(id));

export const documentNotFound = (documentId: string) =>
  new DetailedError('NOT_FOUND', `There is no document ${documentId}`, {
    reason: 'document_not_found',
    documentId,
  });

const repeated = ({ schema }: DocumentDraft, id: StoredId, how: string) =>
  new DetailedError('ALREADY_EXISTS', `${schema.context.compressId(id)} ${how}`, {
    reason: 'same_document_ids_mutated_in_one_transaction',
    duplicateIds: [idIri(id)],
  });
