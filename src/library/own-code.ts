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
import { toDocument, type Document } from './results.ts';
import { Snapshot } from './state.ts';
import { Transaction } from './transaction.ts';
import type { Update, VersionCheck } from './writes.ts';

const NOT_A_MUTATION = 'Only the resolver of a field of Mutation has a transaction';

class OwnTransaction extends Transaction {
  /** The result also has itself as `document`, as that of a branch's `update` does. */
  override async update<Shape = Document>(
    id: string,
    update: Update,
    check?: VersionCheck,
  ): Promise<Shape> {
    const value = await super.update<Document>(id, update, check);
    const { fields } = getClassNamed(this.schema, value['@type'] as string)!;
    const isTaken = fields.values().some(({ name }) => name === 'document');
    return (isTaken ? value : Object.defineProperty(value, 'document', { value })) as Shape;
  }
}

export class OwnCode implements Handles {
  readonly closedTransaction = new Transaction({
    calls: new Calls(new VarveError('READ_ONLY', NOT_A_MUTATION)),
  } as never);
  readonly #connect: (database: StoredDatabase) => Connection;
  readonly #timeMs: number;

  /** `timeMs` bounds each call, also one that the library makes with no other limit. */
  constructor(connect: (database: StoredDatabase) => Connection, timeMs: number) {
    this.#connect = connect;
    this.#timeMs = timeMs;
  }

  document(schema: Schema, document: StoredDocument): Document {
    return toDocument(schema, document);
  }

  user(database: StoredDatabase): Caller {
    const { name, claims } = this.#connect(database).session.user;
    return claims ? { name, claims: copyJson(claims) } : { name };
  }

  state(database: StoredDatabase, view: CommitView): Snapshot {
    return new Snapshot(this.#connect(database), view);
  }

  write<T>(
    _: StoredDatabase,
    stored: StoredTransaction,
    work: (transaction: Transaction) => Promise<T>,
  ): Promise<T> {
    const calls = new Calls();
    return calls.run(() => work(new OwnTransaction({ calls, stored, streams: new WeakSet() })));
  }

  wait<T>(work: PromiseLike<T>, budget?: Budget): Promise<T> {
    const deadline = performance.now() + this.#timeMs;
    return waitFor(work, () => {
      budget?.check();
      if (performance.now() <= deadline) return;
      throw new VarveError(
        'LIMIT_EXCEEDED',
        `A resolver or hook took longer than its limit of ${this.#timeMs} ms`,
      );
    });
  }
}

export function extensionsOf(
  configs: ReadonlyMap<string, DatabaseConfig>,
  handles: Handles,
  onWarning: (message: string) => void,
): Extension[] {
  return [...configs].flatMap(([database, config]) => {
    if (!config.extend) return [];
    const told = new Set<string>();
    const onMisfit = (fault: string) => {
      if (!told.has(fault))
        onWarning(`A part of the extension of ${database} is left out: ${fault}`);
      told.add(fault);
    };
    return { database, extend: config.extend.bind(config), handles, onMisfit };
  });
}
