/**
 * Each kind of write, as a step in a transaction. The caller's arguments are checked and copied
 * when the step is made, since it runs later, and perhaps twice.
 */
import { SchemaViolationError, VarveError } from '../common/errors.ts';
import { isJsonObject, type Json } from '../json/value.ts';
import { UPDATE_PARTS } from '../model/update.ts';
import type { ClassPlan, ClassSource } from '../service/classes.ts';
import type { Transaction } from '../service/transaction.ts';
import { upsertOn } from '../service/upsert-on.ts';
import type { WriteMode } from '../service/values.ts';
import type { View } from '../service/view.ts';
import { HashedStream, type Keyed } from './idempotency.ts';
import { toDocument } from './results.ts';
import { requireKnownKeys, requireText, takeJson, takeList } from './values.ts';

export interface Step<Result> {
  /** For a commit that is given none. */
  readonly message: string;
  /** What it was given besides its options. That tells two requests with one idempotency key apart. */
  readonly input?: unknown;
  /** Whether it reads from something that cannot be read again. */
  readonly once?: boolean;
  /** Whether it runs the caller's function, which may have effects and so never gives up its turn. */
  readonly keepsTurn?: boolean;
  readonly run: (transaction: Transaction) => Promise<Result>;
  /** The result as it was committed, which a hook may have changed. */
  readonly reread?: (result: Result, committed: View) => Promise<Result>;
}

/** One document, an array of them, or an iterable of any length, which is read as it is stored. */
export type Input = object | Iterable<object> | AsyncIterable<object>;

/** A text of GraphQL SDL, or JSON definitions. */
export type Classes = string | readonly object[];

export interface StoreOptions {
  /** Stores the JSON as it is, with no class. */
  readonly schemaless?: boolean;
}

export interface UpsertOptions extends StoreOptions {
  /** The fields of one unique constraint, to find each document by in place of its id. */
  readonly on?: readonly string[];
}

export interface VersionCheck {
  /** Fails with `VERSION_CONFLICT` unless the document is at this version. */
  readonly ifVersion?: number;
}

/** Values by field. Applied in the order set, increment, splice, edit, remove, add. */
export interface Update {
  /** `null` clears a field. */
  readonly set?: object;
  readonly increment?: object;
  /** Steps in a List, each on the result of the one before. */
  readonly splice?: Readonly<Record<string, readonly Splice[]>>;
  /** Steps in a List of subdocuments. */
  readonly edit?: Readonly<Record<string, readonly Edit[]>>;
  /** Members for a Set, or for the end of a List. */
  readonly add?: object;
  readonly remove?: object;
}

interface Splice {
  /** From 0 to the list's length. */
  readonly at: number;
  /** How many members to take out. */
  readonly remove?: number;
  readonly insert?: readonly unknown[];
}

interface Edit {
  /** The subdocument's id before this update. */
  readonly id: string;
  readonly set?: object;
  /** Its position afterwards. */
  readonly moveTo?: number;
}

export interface Migration {
  readonly schemaOperations: number;
  /** How many times a document was changed. */
  readonly instanceOperations: number;
}

const VERBS: Record<WriteMode, string> = { insert: 'Insert', replace: 'Replace', upsert: 'Upsert' };

export const storeOptionsOf = (mode: WriteMode) =>
  mode === 'upsert' ? ['schemaless', 'on'] : ['schemaless'];

export function store(
  mode: WriteMode,
  input: Input,
  options: UpsertOptions & Keyed,
): Step<string[]> {
  if (typeof input !== 'object' || input === null) {
    throw new VarveError('BAD_INPUT', `A document must be an object, not ${String(input)}`);
  }
  const isStream =
    !Array.isArray(input) && (Symbol.iterator in input || Symbol.asyncIterator in input);
  const stream = isStream && takeEach(input as Iterable<unknown>);
  const hashed = stream && options.idempotencyKey !== undefined && new HashedStream(stream);
  const documents = hashed || stream || [input].flat().map(takeJson);
  const on =
    options.on && takeList('on', options.on).map((name) => requireText('field name', name));
  if (on && options.schemaless)
    throw new VarveError('BAD_INPUT', 'A schemaless document has no unique fields');
  return {
    message: `${VERBS[mode]} documents`,
    input: documents,
    once: isStream,
    async run(transaction) {
      const ids = on
        ? await upsertOn(transaction, documents, on)
        : await transaction.store(documents, { mode, rawJson: options.schemaless });
      return ids.map((id) => {
        if (id === undefined) throw new SchemaViolationError(transaction.violations);
        return transaction.schema.context.compressId(id);
      });
    },
  };
}

async function* takeEach(values: Iterable<unknown> | AsyncIterable<unknown>): AsyncGenerator<Json> {
  for await (const value of values) yield takeJson(value);
}

export function update<Shape>(id: string, changes: Update, check: VersionCheck): Step<Shape> {
  const taken = takeJson(changes);
  if (!isJsonObject(taken) || !Object.values(taken).every(isJsonObject)) {
    throw new VarveError('BAD_INPUT', 'An update looks like { set: { name: "New" } }');
  }
  requireKnownKeys('a part of an update', taken, UPDATE_PARTS);
  return {
    message: `Update ${requireText('id', id)}`,
    input: taken,
    async run(transaction) {
      const [updated] = await transaction.update(
        await transaction.resolveIds([id], check.ifVersion),
        taken,
      );
      return toDocument<Shape>(transaction.schema, updated!);
    },
    async reread(result, committed) {
      const [found] = await committed.find([committed.schema.context.expandId(id)]);
      return found ? toDocument<Shape>(committed.schema, found) : result;
    },
  };
}

export function remove(id: string | readonly string[], check: VersionCheck): Step<void> {
  const ids = [id].flat().map((one) => requireText('id', one));
  return {
    message: ids.length === 1 ? `Delete ${ids[0]}` : 'Delete documents',
    input: ids,
    run: async (transaction) =>
      transaction.delete(await transaction.resolveIds(ids, check.ifVersion)),
  };
}

export function patch(patches: readonly object[]): Step<string[]> {
  const taken = takeList('patches', patches);
  return {
    message: 'Patch documents',
    input: taken,
    run: async (transaction) =>
      (await transaction.patch(taken)).map((id) => transaction.schema.context.compressId(id)),
  };
}

export const takeClasses = (classes: Classes): ClassSource =>
  typeof classes === 'string' ? classes : takeList('classes', classes);

export function setSchema(classes: Classes): Step<void> {
  const source = takeClasses(classes);
  return {
    message: 'Set the schema',
    input: source,
    run: (transaction) => transaction.setSchema(source),
  };
}

export function applyClasses(
  classes: Classes,
  { dryRun, allowLoss }: { dryRun?: boolean; allowLoss?: boolean },
): Step<ClassPlan> {
  const source = takeClasses(classes);
  const options = { dryRun, allowLoss: allowLoss === true };
  return {
    message: 'Apply the classes',
    input: source,
    run: (transaction) => transaction.applyClasses(source, options),
  };
}

export function migrate(operations: readonly object[], dryRun?: boolean): Step<Migration> {
  const taken = takeList('operations', operations);
  return {
    message: 'Migrate the schema',
    input: taken,
    run: (transaction) => transaction.migrate(taken, dryRun),
  };
}

/** Leaves out what is not the caller's. */
export const toMigration = ({ schemaOperations, instanceOperations }: Migration): Migration => ({
  schemaOperations,
  instanceOperations,
});
