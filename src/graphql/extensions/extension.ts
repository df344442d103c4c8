/** What a database's configuration adds to its GraphQL schema. */
import type { Budget } from '../../common/budget.ts';
import type { Document } from '../../model/document.ts';
import type { Schema } from '../../model/schema.ts';
import type { CommitView } from '../../service/commit-view.ts';
import type { Database } from '../../service/database.ts';
import type { Transaction } from '../../service/transaction.ts';

/** Makes the library's objects, which the application's resolvers are given. */
export interface Handles {
  document(schema: Schema, document: Document): object;
  user(database: Database): object;
  state(database: Database, view: CommitView): object;
  /** The transaction that `work` is given ends when `work` does, or its time is up. */
  write<T>(
    database: Database,
    transaction: Transaction,
    work: (transaction: object) => T,
  ): Promise<Awaited<T>>;
  /** The transaction of a resolver that may not write. */
  readonly closedTransaction: object;
  /** Gives up on `work` when the time is up, or the client has gone. */
  wait<T>(work: PromiseLike<T>, budget: Budget): Promise<T>;
}

export type Extend = (builder: never, types: never) => unknown;

export interface Extension {
  /** `organization/name`. */
  readonly database: string;
  readonly extend?: Extend;
  readonly federation?: boolean;
  readonly handles: Handles;
  /** Is told why a part of the extension has been left out. */
  readonly onMisfit: (message: string) => void;
}
