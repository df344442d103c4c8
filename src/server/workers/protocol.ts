/** What the primary of `varve serve --workers` and its workers tell each other. */
import type { MetricValues } from '../../http/monitoring/metrics.ts';

export interface Role {
  /** The first worker starts alone, and does all that is done once. Its replacement is not first. */
  readonly isFirst: boolean;
  /** One worker at a time watches the schema's file. */
  readonly isWatcher: boolean;
  /** The port that the first worker took. */
  readonly port?: number;
}

export interface Ready {
  readonly url: string;
  readonly welcome: string;
}

export type ToWorker =
  | { readonly type: 'stop' }
  | { readonly type: 'measure' }
  | { readonly type: 'scraped'; readonly text: string };

export type FromWorker =
  | ({ readonly type: 'ready' } & Ready)
  | { readonly type: 'measured'; readonly metrics: MetricValues }
  | { readonly type: 'scrape' };

export const ROLE_VARIABLE = 'VARVE_WORKER_ROLE';

const given = process.env[ROLE_VARIABLE];
// A program that a worker starts must not take itself for one.
delete process.env[ROLE_VARIABLE];

/** Set only in a worker. `cluster.isWorker` would also hold under a process manager such as PM2. */
export const ROLE = given && process.send ? (JSON.parse(given) as Role) : undefined;

/** The callback of `send`. Sending fails only if the other process has died, which has its own event. */
export const ignoreFailure = (): void => {};
