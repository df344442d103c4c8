/** The library's handles, as an application's resolvers and hooks are given them. */
import type { Budget } from '../common/budget.ts';
import { VarveError } from '../common/errors.ts';
import { waitFor } from '../common/wait.ts';
import type { Extension, Handles } from '../graphql/extensions/extension.ts';
import { copyJson } from '../json/value.ts';
import type { Document as StoredDocument } from '../model/document.ts';
import { getClassNamed } from '../model/layout.ts';
import type { Schema } from '../model/schema.ts';
import type { CommitView } from '../service/commit-view.ts';
import type { Database as StoredDatabase } from '../service/database.ts';
import type { Transaction as StoredTransaction } from '../service/transaction.ts';
import { Calls } from './calls.ts';
import type { Caller, DatabaseConfig } from './config.ts';
import type { Connection } from './connection.ts';
import type { GraphQLOptions, GraphQLResult, Query, Variables } from './graphql.ts';
import { toDocument, type Document } from './results.ts';
import { Snapshot } from './state.ts';
import { Transaction, type TransactionParts } from './transaction.ts';
import type { Update, VersionCheck } from './writes.ts';

type Connect = (database: StoredDatabase) => Connection;

const NOT_A_MUTATION = new VarveError(
  'READ_ONLY',
  'Only the resolver of a field of Mutation has a transaction',
);

class OwnState extends Snapshot {
  readonly #connect: Connect;
  readonly #database: StoredDatabase;
  readonly #view: CommitView;

  constructor(connect: Connect, database: StoredDatabase, view: CommitView) {
    super(connect(database), view);
    this.#connect = connect;
    this.#database = database;
    this.#view = view;
  }

  override graphql<Data = Record<string, unknown>, Given = Variables>(
    query: Query<Data, Given>,
    variables?: NoInfer<Given>,
    options?: GraphQLOptions,
  ): Promise<GraphQLResult<Data>> {
    return this.connection.graphql.inner(
      { database: this.#database, snapshot: this.#view },
      query,
      variables,
      options,
    );
  }

  get unrestricted(): Snapshot {
    return new OwnState(this.#connect, this.#database.unrestricted(), this.#view.unrestricted());
  }
}

class OwnTransaction extends Transaction {
  readonly #parts: TransactionParts;
  readonly #unrestrict: () => TransactionParts;

  constructor(parts: TransactionParts, unrestrict = () => parts) {
    super(parts);
    this.#parts = parts;
    this.#unrestrict = unrestrict;
  }

  get unrestricted(): Transaction {
    return new OwnTransaction(this.#unrestrict());
  }

  /** The result also has itself as `document`, as that of a branch's `update` does. */
  override async update<Shape = Document>(
    id: string,
    update: Update,
    check?: VersionCheck,
  ): Promise<Shape> {
    const value = await super.update<Document>(id, update, check);
    const definition = getClassNamed(this.#parts.stored.schema, value['@type'] as string);
    const isTaken = definition?.fields.values().some(({ name }) => name === 'document');
    return (isTaken ? value : Object.defineProperty(value, 'document', { value })) as Shape;
  }
}

export class OwnCode implements Handles {
  /** Its calls are refused before they need any other part. */
  readonly closedTransaction = new OwnTransaction({
    calls: new Calls(NOT_A_MUTATION),
    streams: new WeakSet(),
  } as TransactionParts);
  readonly #connect: Connect;
  readonly #timeMs: number;

  /** `timeMs` bounds each call, also one that the library makes with no other limit. */
  constructor(connect: Connect, timeMs: number) {
    this.#connect = connect;
    this.#timeMs = timeMs;
  }

  document(schema: Schema, document: StoredDocument): Document {
    return toDocument(schema, document);
  }

  user({ account: { name, claims } }: StoredDatabase): Caller {
    return claims ? { name, claims: copyJson(claims) } : { name };
  }

  state(database: StoredDatabase, view: CommitView): Snapshot {
    return new OwnState(this.#connect, database, view);
  }

  write<T>(
    database: StoredDatabase,
    stored: StoredTransaction,
    work: (transaction: Transaction) => T,
  ): Promise<Awaited<T>> {
    const parts = {
      calls: new Calls(),
      streams: new WeakSet(),
      stored,
      connection: this.#connect(database),
    };
    const transaction = new OwnTransaction(parts, () => ({
      ...parts,
      stored: stored.unrestricted(),
      connection: this.#connect(database.unrestricted()),
    }));
    const ended = parts.calls.run(() => this.wait(Promise.try(work, transaction), stored.budget));
    // The end waits for the calls under way, and one of those may be reading the application's iterable.
    return this.wait(ended, stored.budget);
  }

  wait<T>(work: PromiseLike<T>, budget?: Budget): Promise<T> {
    const deadline = performance.now() + this.#timeMs;
    return waitFor(work, () => {
      budget?.check();
      if (performance.now() <= deadline) return;
      const message = `A resolver or hook took longer than its limit of ${this.#timeMs} ms`;
      throw new VarveError('LIMIT_EXCEEDED', message);
    });
  }
}

export function extensionsOf(
  configs: ReadonlyMap<string, DatabaseConfig>,
  handles: Handles,
  onWarning: (message: string) => void,
): Extension[] {
  return [...configs].flatMap(([database, config]) => {
    const { federation } = config;
    if (!config.extend && !federation) return [];
    const told = new Set<string>();
    const onMisfit = (fault: string) => {
      if (!told.has(fault))
        onWarning(`A part of the extension of ${database} is left out: ${fault}`);
      told.add(fault);
    };
    return { database, extend: config.extend?.bind(config), federation, handles, onMisfit };
  });
}
