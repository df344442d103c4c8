/** Prometheus metrics. No label holds what a client chose, so the number of series is bounded. */
import {
  collectDefaultMetrics,
  Counter,
  Gauge,
  Histogram,
  Registry,
  type Aggregator,
} from 'prom-client';
import { QUEUES, type Activity } from '../../common/activity.ts';
import type { Service } from '../../service/service.ts';
import { VARVE_VERSION } from '../api/server-info.ts';

const SECONDS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10, 30];
const METHODS = new Set(['GET', 'HEAD', 'POST', 'PUT', 'DELETE', 'OPTIONS']);

export interface Answered {
  readonly method: string;
  /** The route's pattern, as in the table of routes. */
  readonly route: string | undefined;
  readonly status: number;
  readonly seconds: number;
}

export type MetricValues = Awaited<ReturnType<Registry['getMetricsAsJSON']>>;

/** The metrics of several processes that answer on one port. */
export interface SharedMetrics {
  contribute(measure: () => Promise<MetricValues>): void;
  print(): Promise<string>;
}

/** The process's own metrics. Their observers cannot be stopped, so they start once, at the first scrape. */
let ofProcess: Registry | undefined;

export class Metrics {
  readonly contentType = Registry.PROMETHEUS_CONTENT_TYPE;
  readonly #registry = new Registry();
  readonly #shared: SharedMetrics | undefined;
  readonly #requests = this.#counter('http_requests_total', 'Requests that have been answered.', [
    'method',
    'route',
    'status',
  ]);
  readonly #durations = this.#histogram(
    'http_request_duration_seconds',
    'Until a request was answered, or its subscription began.',
    ['method', 'route'],
  );

  constructor(service: Service, shared?: SharedMetrics) {
    this.#shared = shared;
    shared?.contribute(() => this.#withProcess().getMetricsAsJSON());
    const { activity } = service;
    this.#listenTo(activity);
    const gauge = (
      name: string,
      help: string,
      read: () => number | Promise<number>,
      aggregator: Aggregator = 'sum',
    ) =>
      new Gauge({
        ...this.#naming(name, help),
        aggregator,
        async collect() {
          this.set(await read());
        },
      });
    gauge(
      'store_up',
      'Whether the store answers, and takes writes.',
      async () => Number(await service.isReady()),
      'min',
    );
    gauge('requests_in_flight', 'Requests that are being answered.', () => activity.requests);
    gauge('requests_limit', 'How many may be.', () => activity.limits.requests);
    gauge('writes_in_flight', 'Writes that wait for a ref, or are running.', () => activity.writes);
    gauge(
      'waiting_writes_limit',
      'How many may wait for one.',
      () => activity.limits.waitingWrites,
    );
    gauge('transfers_in_flight', 'Packs and large uploads under way.', () => activity.transfers);
    gauge('transfers_limit', 'How many may be.', () => activity.limits.transfers);
    gauge('subscriptions', 'GraphQL subscriptions that are open.', () => activity.subscriptions);
    gauge('node_cache_bytes', 'Memory that cached tree nodes take.', () => service.cachedBytes);
    const build = this.#naming('build_info', 'Always 1.', ['version']);
    new Gauge({ ...build, aggregator: 'first' }).set({ version: VARVE_VERSION }, 1);
  }

  count({ method: given, route = 'none', status, seconds }: Answered): void {
    const method = METHODS.has(given) ? given : 'other';
    this.#requests.inc({ method, route, status });
    this.#durations.observe({ method, route }, seconds);
  }

  print(): Promise<string> {
    return this.#shared?.print() ?? this.#withProcess().metrics();
  }

  #withProcess(): Registry {
    if (!ofProcess) collectDefaultMetrics({ register: (ofProcess = new Registry()) });
    return Registry.merge([this.#registry, ofProcess]);
  }

  #listenTo(activity: Activity): void {
    const operations = this.#counter(
      'graphql_operations_total',
      'GraphQL operations, by the code of their first error.',
      ['type', 'outcome'],
    );
    const commits = this.#counter('commits_total', 'Commits that writes have made here.');
    const publications = this.#histogram(
      'publication_duration_seconds',
      'Durable transactions that were to move a ref. Writes that wait together share one.',
      ['outcome'],
    );
    const refusals = this.#counter('overload_refusals_total', 'Refusals by a full queue.', [
      'queue',
    ]);
    const statements = this.#histogram(
      'postgres_statement_duration_seconds',
      'Round trips to PostgreSQL, with the wait for a connection.',
      ['kind'],
    );
    const losses = this.#counter('postgres_connection_losses_total', 'Times PostgreSQL was lost.');
    // Each series starts at zero, because rate() would miss the event that created it.
    for (const queue of QUEUES) refusals.inc({ queue }, 0);

    activity
      .on('operation', (type, outcome) => operations.inc({ type, outcome }))
      .on('publication', (outcome, seconds, count) => {
        publications.observe({ outcome }, seconds);
        if (outcome === 'published') commits.inc(count);
      })
      .on('refusal', (queue) => refusals.inc({ queue }))
      .on('statement', (kind, seconds) => statements.observe({ kind }, seconds))
      .on('connectionLoss', () => losses.inc());
  }

  #naming(name: string, help: string, labelNames: readonly string[] = []) {
    return { name: `varve_${name}`, help, labelNames, registers: [this.#registry] };
  }

  #counter(name: string, help: string, labelNames?: readonly string[]) {
    return new Counter(this.#naming(name, help, labelNames));
  }

  #histogram(name: string, help: string, labelNames: readonly string[]) {
    return new Histogram({ ...this.#naming(name, help, labelNames), buckets: SECONDS });
  }
}
