/** The document API's writes to the schema, as steps of a transaction. */
import { DetailedError, withDetail } from '../../common/detailed-error.ts';
import { SchemaViolationError } from '../../common/errors.ts';
import { jsonEquals, type Json } from '../../json/value.ts';
import { CONTEXT_KEY } from '../../model/context.ts';
import {
  deleteDefinitions as without,
  putDefinitions,
  replaceDefinitions,
} from '../../model/definitions/edit.ts';
import { printDefinitions } from '../../model/definitions/print.ts';
import { isContextInput } from '../../model/definitions/read.ts';
import { inferMigration } from '../../model/migration/infer.ts';
import type { Schema } from '../../model/schema.ts';
import type { StoredName } from '../../model/stored-iri.ts';
import type { Transaction } from '../transaction.ts';
import type { WriteMode } from '../../versioning/write/store-documents.ts';
import { findDefinitions } from './read.ts';
import { requireIds, type Targets } from './write.ts';

export interface MigrationPolicy {
  /** Refuses a change that cannot be recorded as migration operations. */
  readonly requireMigration?: boolean;
  /** Deletes the documents of a class that the change removes. */
  readonly allowDestructive?: boolean;
}

/** Returns each input's `@id` as it was written. A full replacement leaves the context's out. */
export async function storeDefinitions(
  transaction: Transaction,
  inputs: readonly Json[],
  request: MigrationPolicy & { readonly mode: WriteMode; readonly fullReplace?: boolean },
): Promise<string[]> {
  const { schema, ids } = request.fullReplace
    ? replaceAll(transaction.schema, inputs)
    : explained(() => putDefinitions(transaction.schema, inputs, request.mode));
  await adopt(transaction, schema, request);
  return ids;
}

function replaceAll(current: Schema, inputs: readonly Json[]) {
  if (!inputs.some(isContextInput)) {
    const message = 'A schema that replaces another must have a context ("@type": "@context")';
    throw new DetailedError('BAD_INPUT', message, { reason: 'no_context_found_in_schema' });
  }
  const schema = replaceDefinitions(current, inputs);
  const named = inputs.filter((input) => !isContextInput(input)) as { '@id': string }[];
  return { schema, ids: named.map((input) => input['@id']) };
}

export async function deleteDefinitions(
  transaction: Transaction,
  { everything, id, type, ids }: Targets,
  policy: MigrationPolicy,
): Promise<void> {
  const { schema } = transaction;
  const named = (query: { type?: string }) =>
    findDefinitions(schema, query)
      .filter((key) => key !== CONTEXT_KEY)
      .map((key) => schema.context.compressName(key as StoredName));
  const names = everything
    ? named({})
    : id !== undefined
      ? [id]
      : type !== undefined
        ? named({ type })
        : requireIds(ids);
  await adopt(
    transaction,
    explained(() => without(schema, names), id),
    policy,
  );
}

function explained<Result>(edit: () => Result, documentId?: string): Result {
  try {
    return edit();
  } catch (error) {
    const missing = withDetail(error, 'NOT_FOUND', { reason: 'document_not_found', documentId });
    throw withDetail(missing, 'ALREADY_EXISTS', { reason: 'document_id_already_exists' });
  }
}

async function adopt(transaction: Transaction, schema: Schema, policy: MigrationPolicy) {
  if (policy.allowDestructive) await deleteRemovedClasses(transaction, schema);
  const [before, after] = [printDefinitions(transaction.schema), printDefinitions(schema)];
  if (jsonEquals(before, after)) return;
  if (policy.requireMigration && !inferMigration(transaction.schema, schema)) {
    const message =
      'No migration can be inferred for this change to the schema; use /api/migration';
    throw new DetailedError('BAD_INPUT', message, { reason: 'no_inferrable_migration' });
  }
  await transaction.setSchema(after);
}

/** Deletes each removed class once no other names it. The commit's checks refuse any that is left. */
async function deleteRemovedClasses(transaction: Transaction, target: Schema): Promise<void> {
  for (;;) {
    const { schema } = transaction;
    const name = [...schema.definitions.keys()]
      .filter((key) => key !== CONTEXT_KEY && !target.definitions.has(key))
      .map((key) => schema.context.compressName(key as StoredName))
      .find((one) => isUnused(schema, one));
    if (name === undefined) return;
    await transaction.migrate([{ '@type': 'DeleteClass', class: name }]);
  }
}

function isUnused(schema: Schema, name: string): boolean {
  try {
    without(schema, [name]);
    return true;
  } catch (error) {
    if (error instanceof SchemaViolationError) return false;
    throw error;
  }
}
