/** What the sessions of one service share. */
import type { Authenticator } from '../access/authenticate.ts';
import type { DirectoryStore } from '../access/directory-store.ts';
import type { RequestRate } from '../access/request-rate.ts';
import type { Budget } from '../common/budget.ts';
import type { DatabaseRecord } from '../store/store.ts';
import type { Network } from '../sync/network.ts';
import type { Catalog } from '../versioning/catalog.ts';
import type { Database, ValidatorRunners } from './database.ts';
import type { Hooks } from './hooks.ts';
import type { IdempotencyKey } from './idempotency.ts';
import type { Maintenance } from './maintenance.ts';
import type { FileServices } from './stored-files.ts';

export interface Shared {
  readonly catalog: Catalog;
  readonly directories: DirectoryStore;
  readonly authenticator: Authenticator;
  readonly requestRate: RequestRate;
  readonly validators: ValidatorRunners;
  /** By the whole name of their database. */
  readonly hooks: ReadonlyMap<string, Hooks<Database>> | undefined;
  readonly network: Network;
  readonly maintenance: Maintenance;
  readonly files: FileServices;
  /** The budget of a session that serves no client's request. */
  readonly unlimited: Budget;
  /** The databases whose rules give this session nothing, so that only capabilities open them. */
  readonly ignoresRules?: (record: DatabaseRecord) => boolean;
  /** That of the request which the session serves. */
  readonly key?: IdempotencyKey;
  readonly onWarning: (message: string) => void;
  /** Told why the rules refused a write. Unlike a warning, that never goes into an answer. */
  readonly onRefusal?: (message: string) => void;
}
