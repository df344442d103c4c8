/**
 * The GraphQL types that the package's own declarations use. They import nothing from Yoga, whose
 * declarations do not compile in a project that has not set `skipLibCheck`.
 */
import type { CommitView } from '../service/commit-view.ts';
import type { Database } from '../service/database.ts';
import type { Transaction } from '../service/transaction.ts';
import type { Extension } from './extensions/extension.ts';
import type { Lockdown } from './operation/lockdown.ts';

/** What Varve adds to the context that plugins are given. */
export interface PluginContext {
  readonly varve: {
    /** The name of the user who is signed in. */
    readonly user: string;
    /** The endpoint's whole path, such as `admin/shop/local/branch/main`. */
    readonly endpoint: string;
    readonly transport: 'http' | 'websocket' | 'library';
    readonly requestId: string;
    /** Differs wherever the same operation may get another answer: by user, claims, endpoint and format. */
    readonly cacheKey: string;
  };
}

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- Yoga's `Plugin` has the exact types
type Hooks = Record<`on${string}`, (event: any) => unknown>;

/** Yoga and Envelop plugins. */
export type Plugins = readonly (Hooks | object)[];

export interface Joined {
  readonly transaction: Transaction;
  /** A mutation that fails may have made some of its writes, so the transaction must fail too. */
  readonly onFailure: (error: unknown) => void;
}

/** Where an application's code runs an operation: on a state, or in a transaction that has come to that state. */
export interface Inner {
  readonly database: Database;
  readonly snapshot: CommitView;
  readonly joined?: Joined;
}

export interface GraphQLHandlerOptions {
  readonly plugins?: Plugins;
  /** What it returns is added to the context of each operation. */
  readonly context?: (given: PluginContext & { readonly request: Request }) => unknown;
  readonly extensions?: readonly Extension[];
  readonly lockdown?: Lockdown;
  /** Is told of each fault that is masked in an answer. */
  readonly onError?: (error: unknown, requestId: string) => void;
}
