/**
 * Applies a query's writes to a transaction, with the effect of applying them in order.
 *
 * A document is often invalid between two edits of its triples, so those are applied together, last,
 * less the ones that a later write of the whole document overrides.
 */
import type { Budget } from '../../common/budget.ts';
import { DetailedError } from '../../common/detailed-error.ts';
import { idIri, isStorable, toStoredId, type StoredId } from '../../model/stored-iri.ts';
import { findDocuments, possibleOwners } from '../../query/find.ts';
import { chooseIds } from '../../query/resolve-ids.ts';
import type { Transaction } from '../../versioning/transaction.ts';
import { changesOf, type Change, type StatePair } from '../resource.ts';
import { editInstanceTriples, editSchemaTriples } from './triple-edits.ts';
import type { Deletion, DocumentWrite, TripleWrite, Write } from './write.ts';

type WholeWrite = DocumentWrite | Deletion;

export async function applyWrites(
  transaction: Transaction,
  writes: readonly Write[],
  budget: Budget,
): Promise<void> {
  const [schema, instance, whole] = [[], [], []] as [TripleWrite[], TripleWrite[], WholeWrite[]];
  const overridden = new Set<StoredId | undefined>();
  const isOverridden = (id: StoredId) =>
    overridden.size > 0 && [id, ...possibleOwners(id)].some((one) => overridden.has(one));
  for (const write of (await resolveDeletions(transaction, writes)).toReversed()) {
    if (!('triple' in write)) {
      whole.push(write);
      if (write.kind !== 'insert') overridden.add(write.id);
    } else if (write.graph === 'schema') schema.push(write);
    else if (!isOverridden(toStoredId(write.triple.subject))) instance.push(write);
  }

  if (schema.length > 0) await editSchemaTriples(transaction, schema.reverse(), budget);
  const deleted = new Set<StoredId | undefined>();
  for (const batch of batchesOf(whole.reverse())) {
    await budget.step(batch.length);
    await applyBatch(transaction, batch, deleted);
  }
  if (instance.length > 0) await editInstanceTriples(transaction, instance.reverse(), budget);
}

/** An id that was worked out as the query ran may have its key unescaped. */
async function resolveDeletions(
  transaction: Transaction,
  writes: readonly Write[],
): Promise<Write[]> {
  const written = writes.flatMap((one) =>
    one.kind === 'delete' && isStorable(one.id) ? one.id : [],
  );
  const ids = await chooseIds(transaction.schema, written, (some) =>
    transaction.getDocuments(some),
  );
  const meant = new Map(written.map((id, at) => [id, ids[at]!]));
  return writes.map((one) =>
    one.kind === 'delete' ? { ...one, id: meant.get(one.id) ?? one.id } : one,
  );
}

/**
 * Cuts the writes into batches of one kind, with no id twice. Inserts in a batch can `@ref` each
 * other.
 */
function* batchesOf(writes: readonly WholeWrite[]): Generator<WholeWrite[]> {
  let batch: WholeWrite[] = [];
  const ids = new Set<StoredId | undefined>();
  for (const write of writes) {
    if (batch.length > 0 && (write.kind !== batch[0]!.kind || (write.id && ids.has(write.id)))) {
      yield batch;
      batch = [];
      ids.clear();
    }
    batch.push(write);
    ids.add(write.id);
  }
  if (batch.length > 0) yield batch;
}

/** Several rows may delete the same document, so an id in `deleted` is allowed to be missing. */
async function applyBatch(
  transaction: Transaction,
  batch: readonly WholeWrite[],
  deleted: Set<StoredId | undefined>,
): Promise<void> {
  const ids = batch.flatMap(({ id }) => (id !== undefined && isStorable(id) ? id : []));
  const existing = new Set((await transaction.getDocuments(ids)).flatMap((one) => one?.id ?? []));
  const { context } = transaction.schema;
  for (const write of batch) {
    const { id, kind } = write;
    if (
      id === undefined ||
      (kind !== 'delete' && write.mayExist) ||
      existing.has(id) !== (kind === 'insert')
    )
      continue;
    if (kind === 'delete' && deleted.has(id)) continue;
    const facts = { documentId: idIri(id), ...(kind !== 'delete' && { document: write.input }) };
    const name = context.compressId(id);
    if (kind === 'insert')
      throw new DetailedError('ALREADY_EXISTS', `${name} exists already`, {
        reason: 'document_id_already_exists',
        ...facts,
      });
    // The transaction refuses a subdocument itself, with a better message.
    if (isStorable(id) && (await findDocuments(await transaction.source(), [id]))[0])
      await transaction.delete([id]);
    throw new DetailedError('NOT_FOUND', `There is no document ${name}`, {
      reason: 'document_not_found',
      ...facts,
    });
  }
  if (batch[0]!.kind === 'delete') {
    for (const id of existing) deleted.add(id);
    return transaction.delete([...existing]);
  }
  const inputs = (batch as DocumentWrite[]).map(({ input }) => input);
  await transaction.store(inputs, { mode: batch[0]!.kind === 'insert' ? 'insert' : 'replace' });
}

/** How many triples were added and removed, in both graphs. */
export async function countChanges(
  states: StatePair,
  budget: Budget,
): Promise<{ inserts: number; deletes: number }> {
  const count = async (change: Change) => {
    let total = 0;
    for (const graph of ['instance', 'schema'] as const) {
      await changesOf(states, graph, change, (steps) => budget.step(steps)).match(
        {},
        () => ++total > 0,
      );
    }
    return total;
  };
  return { inserts: await count('added'), deletes: await count('deleted') };
}
