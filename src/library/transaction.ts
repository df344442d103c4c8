/** The reads and writes of one commit, as a caller's function makes them. */
import { VarveError } from '../common/errors.ts';
import type { Transaction as StoredTransaction } from '../service/transaction.ts';
import type { View } from '../service/view.ts';
import { Calls } from './calls.ts';
import type { Connection } from './connection.ts';
import { Documents } from './documents.ts';
import type { GraphQLOptions, GraphQLResult, Query, Variables } from './graphql.ts';
import type { Document } from './results.ts';
import { refuseStrayOptions, type NoOptions } from './values.ts';
import * as writes from './writes.ts';
import type {
  Classes,
  Input,
  Migration,
  Step,
  StoreOptions,
  Update,
  UpsertOptions,
  VersionCheck,
} from './writes.ts';

/** An idle transaction fails after this long, because it blocks every other writer of its branch. */
export const DEFAULT_IDLE_TIMEOUT_MS = 10_000;

/** A write ignores these options, since a program may pass it the options of its whole transaction. */
const OF_THE_COMMIT = ['message', 'author', 'metadata', 'idleTimeoutMs'];

export interface TransactionParts {
  readonly connection: Connection;
  readonly calls: Calls;
  readonly stored: StoredTransaction;
  /** Streams that this run, or an earlier run of the same function, has read. */
  readonly streams: WeakSet<object>;
}

/** Calls run in the order made, and each sees those before it. A failed write fails the whole. */
export class Transaction extends Documents {
  readonly #parts: TransactionParts;

  /** @internal */
  constructor(parts: TransactionParts) {
    super();
    this.#parts = parts;
  }

  /** @internal */
  static step<T>(
    connection: Connection,
    work: (transaction: Transaction) => T | Promise<T>,
    idleMs: number,
  ): Step<T> {
    const streams = new WeakSet<object>();
    const run = (stored: StoredTransaction) => {
      const calls = new Calls();
      return calls.run(() => work(new Transaction({ connection, calls, stored, streams })), idleMs);
    };
    return { message: 'Change documents', keepsTurn: true, run };
  }

  /** Returns the ids. Fails with `ALREADY_EXISTS` if one is taken. */
  insert(documents: Input, options: StoreOptions = {}): Promise<string[]> {
    return this.#store('insert', documents, options);
  }

  /** Fails with `NOT_FOUND` if one does not exist. */
  replace(documents: Input, options: StoreOptions = {}): Promise<string[]> {
    return this.#store('replace', documents, options);
  }

  upsert(documents: Input, options: UpsertOptions = {}): Promise<string[]> {
    return this.#store('upsert', documents, options);
  }

  /** Returns the document as it is afterwards. */
  update<Shape = Document>(id: string, update: Update, check: VersionCheck = {}): Promise<Shape> {
    return this.#write(() => writes.update<Shape>(id, update, check), check, 'ifVersion');
  }

  delete(ids: string | readonly string[], check: VersionCheck = {}): Promise<void> {
    return this.#write(() => writes.remove(ids, check), check, 'ifVersion');
  }

  patch(patches: readonly object[], options?: NoOptions): Promise<string[]> {
    return this.#write(() => writes.patch(patches), options);
  }

  /** Replaces all definitions. The context stays unless one is given. */
  setSchema(classes: Classes, options?: NoOptions): Promise<void> {
    return this.#write(() => writes.setSchema(classes), options);
  }

  migrate(operations: readonly object[], options?: NoOptions): Promise<Migration> {
    const makeStep = (): Step<Migration> => {
      const step = writes.migrate(operations);
      return { ...step, run: (stored) => step.run(stored).then(writes.toMigration) };
    };
    return this.#write(makeStep, options);
  }

  /** A query sees the writes so far, and a mutation joins them. One that fails on its way fails the whole. */
  graphql<Data = Record<string, unknown>, Given = Variables>(
    query: Query<Data, Given>,
    variables?: NoInfer<Given>,
    options?: GraphQLOptions,
  ): Promise<GraphQLResult<Data>> {
    const { connection, calls } = this.#parts;
    return this.#inTurn(async (transaction) => {
      const [database, snapshot] = [
        await connection.open(),
        await transaction.commitView().catch(calls.fail),
      ];
      const joined = { transaction, onFailure: calls.noteFailure };
      return connection.graphql.inner({ database, snapshot, joined }, query, variables, options);
    });
  }

  protected reading<T>(read: (view: View) => T | Promise<T>): Promise<T> {
    return this.#inTurn(async (stored) => read(await stored.view()));
  }

  #inTurn<T>(call: (stored: StoredTransaction) => Promise<T>): Promise<T> {
    const { calls, stored } = this.#parts;
    return calls.inTurn(() => stored.resume().then(call, calls.fail));
  }

  #store(...[mode, input, options]: Parameters<typeof writes.store>): Promise<string[]> {
    const makeStep = () => {
      const step = writes.store(mode, input, options);
      // A used-up iterable would give nothing on a retry, and the commit would silently lack its documents.
      if (step.once && this.#parts.streams.has(input)) {
        const message = 'The transaction needs an iterable again that it has read; pass an array';
        throw new VarveError('HEAD_MOVED', message);
      }
      if (step.once) this.#parts.streams.add(input);
      return step;
    };
    return this.#write(makeStep, options, ...writes.storeOptionsOf(mode));
  }

  #write<T>(makeStep: () => Step<T>, options: unknown, ...known: string[]): Promise<T> {
    const write = async () => {
      let step: Step<T>;
      try {
        refuseStrayOptions(options, known, OF_THE_COMMIT);
        step = makeStep();
      } catch (error) {
        return this.#parts.calls.fail(error);
      }
      return this.#inTurn((stored) => step.run(stored).catch(this.#parts.calls.fail));
    };
    const written = write();
    // A write that nobody awaits fails the transaction, and need not also end the process.
    if (!this.#parts.calls.hasEnded) written.catch(() => undefined);
    return written;
  }
}
