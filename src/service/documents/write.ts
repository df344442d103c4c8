/** The document API's writes to documents, as steps of a transaction. */
import { DetailedError } from '../../common/detailed-error.ts';
import { isJsonObject, type Json } from '../../json/value.ts';
import { idIri } from '../../model/stored-iri.ts';
import { listSelection } from '../../query/listing.ts';
import { STORED } from '../stored.ts';
import type { Transaction } from '../transaction.ts';
import type { Inputs, StoreOptions } from '../../versioning/write/store-documents.ts';

export interface StoreRequest extends StoreOptions {
  /** Empties the graph first. */
  readonly fullReplace?: boolean;
  /** Names raw JSON by its id as it was submitted, where it has one. */
  readonly echoIds?: boolean;
}

/** The first that is given decides. */
export interface Targets {
  readonly everything?: boolean;
  /** Must exist. */
  readonly id?: string;
  readonly type?: string;
  /** Documents that do not exist are passed over. */
  readonly ids?: readonly string[];
}

/**
 * The ids of a write, spelt out only as they are read: a million IRIs would double its memory. They
 * print as an array, which is what a repeat under an idempotency key gets.
 */
export type StoredIds = Pick<readonly string[], 'length' | 'at'> & { toJSON?(): string[] };

export async function storeDocuments(
  transaction: Transaction,
  inputs: Inputs,
  { fullReplace, echoIds, ...options }: StoreRequest,
): Promise<StoredIds> {
  if (fullReplace) await transaction.clear();
  const submitted: (string | undefined)[] = [];
  async function* noting(): AsyncGenerator<Json> {
    for await (const input of inputs) {
      const id = isJsonObject(input) ? input['@id'] : undefined;
      if (id === undefined && options.mode === 'replace') {
        const message = `Input ${submitted.length + 1} has no @id, which replacing raw JSON needs`;
        throw new DetailedError('BAD_INPUT', message, {
          reason: 'json_id_not_provided',
          document: input,
        });
      }
      submitted.push(typeof id === 'string' ? id : undefined);
      yield input;
    }
  }
  const ids = await transaction.store(options.rawJson && echoIds ? noting() : inputs, options);
  const at = (position: number) => submitted[position] ?? idIri(ids[position]!);
  return { length: ids.length, at, toJSON: () => ids.map((_, position) => at(position)) };
}

export async function deleteDocuments(transaction: Transaction, targets: Targets): Promise<void> {
  const { everything, id, type, ids } = targets;

  if (everything) return transaction.clear();
  if (id !== undefined) return transaction.delete(await transaction.resolveIds([id]));
  const view = await transaction.view();
  if (type === undefined) {
    const stored = await transaction.resolveIds(requireIds(ids));
    const found = await view.get(stored);
    return transaction.delete(stored.filter((_, index) => found[index] !== undefined));
  }
  const classes = view.getKinds(type) ?? [];
  if (classes.length === 0) {
    const message = `There is no class ${JSON.stringify(type)} that could have documents`;
    throw new DetailedError('BAD_INPUT', message, { reason: 'type_not_found', type });
  }
  for await (const documents of listSelection(view[STORED].source, { classes })) {
    await transaction.delete(documents.map((document) => document.id));
  }
}

export function requireIds(ids: readonly string[] | undefined): readonly string[] {
  if (ids) return ids;
  const message = 'Say what to delete: an id, a type, nuke=true, or a list of ids in the body';
  throw new DetailedError('BAD_INPUT', message, { reason: 'missing_targets' });
}
