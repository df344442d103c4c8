/** An application's hooks on one database, as the service calls them. */
import { Budget } from '../common/budget.ts';
import type { Limits } from '../common/limits.ts';
import type { JsonObject } from '../json/value.ts';
import type { Document } from '../model/document.ts';
import type { Schema } from '../model/schema.ts';
import type { StoredName } from '../model/stored-iri.ts';
import type { Commit } from '../versioning/commit.ts';
import type { WriteHook } from '../versioning/write/hooks.ts';
import type { Transaction } from './transaction.ts';

/** One document of a direct write, with nothing hidden. */
export interface DocumentWrite {
  readonly schema: Schema;
  readonly branch: string;
  readonly before: Document | undefined;
  readonly after: Document | undefined;
  /** As the user who writes. Its budget is the hook's. */
  readonly transaction: Transaction;
}

export interface BranchMove {
  readonly branch: string;
  readonly before: Commit;
  readonly after: Commit;
}

/** `Database` is the one of the user who writes. */
export interface Hooks<Database> {
  readonly beforeWrite?: {
    /** Of one call, in a write that is no GraphQL operation. */
    readonly limits: Limits;
    covers(schema: Schema, type: StoredName): boolean;
    /** Returns the document to store instead, if any. */
    run(database: Database, write: DocumentWrite): Promise<JsonObject | undefined>;
  };
  /** The writer is answered once this resolves. It never rejects. */
  readonly afterCommit?: (database: Database, move: BranchMove) => Promise<void>;
}

interface Writing<Database> {
  readonly database: Database;
  readonly branch: string;
  readonly transaction: Transaction;
  /** Whether hooks share the request's budget. That of a bulk write allows hours, and too few rows for all calls. */
  readonly sharesBudget: boolean | undefined;
}

export function toWriteHook<Database>(
  hook: NonNullable<Hooks<Database>['beforeWrite']>,
  { database, branch, transaction, sharesBudget }: Writing<Database>,
): WriteHook {
  return {
    covers: (schema, type) => hook.covers(schema, type),
    async run(schema, before, after) {
      using own = sharesBudget ? undefined : new Budget(hook.limits);
      const write = { schema, branch, before, after };
      return await hook.run(database, {
        ...write,
        transaction: own ? transaction.within(own) : transaction,
      });
    },
  };
}
