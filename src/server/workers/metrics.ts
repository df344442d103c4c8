/**
 * Adds up the workers' metrics, in the primary.
 *
 * Invariant: no counter falls while the primary runs. Prometheus would take a fall for a restart,
 * and count the other workers' totals again. So a worker that is dead or busy counts with its last
 * report. prom-client's own `clusterMetrics` would drop the one and fail on the other.
 */
import type { Worker } from 'node:cluster';
import { AggregatorRegistry, Counter, Gauge, Registry } from 'prom-client';
import type { MetricValues } from '../../http/monitoring/metrics.ts';
import { ignoreFailure, type FromWorker, type ToWorker } from './protocol.ts';

/** Longer than a worker waits for the store, and well within Prometheus's 10 seconds. */
const REPORT_MS = 3000;

export class WorkerMetrics {
  readonly #own = new Registry();
  readonly #running = new Gauge({
    name: 'varve_workers',
    help: 'Workers that are running.',
    registers: [this.#own],
  });
  readonly #deaths = new Counter({
    name: 'varve_worker_deaths_total',
    help: 'Workers that ended while the server went on.',
    registers: [this.#own],
  });
  readonly #reports = new Map<Worker, MetricValues>();
  #ofDead: MetricValues = [];
  #round: { readonly awaited: Set<Worker>; readonly end: () => void } | undefined;
  #printing: Promise<string> | undefined;

  /** Call once the worker listens. */
  add(worker: Worker): void {
    if (worker.isDead()) return;
    this.#reports.set(worker, []);
    worker.on('message', (message: FromWorker) => {
      if (message.type === 'scrape') void this.#answer(worker);
      if (message.type === 'measured' && this.#reports.has(worker)) {
        this.#reports.set(worker, message.metrics);
        this.#stopAwaiting(worker);
      }
    });
    worker.once('exit', () => this.#remove(worker));
  }

  #remove(worker: Worker): void {
    const totals = this.#reports.get(worker)!.filter(({ type }) => String(type) !== 'gauge');
    this.#ofDead.push(...totals);
    this.#reports.delete(worker);
    this.#deaths.inc();
    this.#stopAwaiting(worker);
  }

  #stopAwaiting(worker: Worker): void {
    this.#round?.awaited.delete(worker);
    if (this.#round?.awaited.size === 0) this.#round.end();
  }

  /** Keeps one sum for all dead workers, however many there have been. */
  async #foldDead(): Promise<void> {
    const folded = this.#ofDead.splice(0);
    this.#ofDead.push(...(await AggregatorRegistry.aggregate([folded]).getMetricsAsJSON()));
  }

  async #answer(worker: Worker): Promise<void> {
    this.#printing ??= this.#print().finally(() => (this.#printing = undefined));
    worker.send({ type: 'scraped', text: await this.#printing } satisfies ToWorker, ignoreFailure);
  }

  async #print(): Promise<string> {
    const { promise, resolve: end } = Promise.withResolvers<void>();
    const timer = setTimeout(end, REPORT_MS);
    this.#round = { awaited: new Set(this.#reports.keys()), end };
    for (const worker of this.#reports.keys())
      worker.send({ type: 'measure' } satisfies ToWorker, ignoreFailure);
    await promise;
    clearTimeout(timer);

    this.#running.set(this.#reports.size);
    await this.#foldDead();
    const own = await this.#own.getMetricsAsJSON();
    return AggregatorRegistry.aggregate([own, ...this.#reports.values(), this.#ofDead]).metrics();
  }
}
