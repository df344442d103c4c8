/** A worker's side of the channel to the primary. Node.js ends a worker whose primary is gone. */
import type { MetricValues, SharedMetrics } from '../../http/monitoring/metrics.ts';
import { ignoreFailure, type FromWorker, type Ready, type ToWorker } from './protocol.ts';

export class PrimaryChannel implements SharedMetrics {
  readonly #stop = Promise.withResolvers<void>();
  readonly #measure = Promise.withResolvers<() => Promise<MetricValues>>();
  #scrape: PromiseWithResolvers<string> | undefined;

  constructor() {
    process.on('message', (message: ToWorker) => void this.#receive(message));
  }

  get stopAsked(): Promise<void> {
    return this.#stop.promise;
  }

  reportReady(ready: Ready): void {
    send({ type: 'ready', ...ready });
  }

  contribute(measure: () => Promise<MetricValues>): void {
    this.#measure.resolve(measure);
  }

  /** Scrapes that overlap share one answer. */
  print(): Promise<string> {
    if (!this.#scrape) send({ type: 'scrape' });
    return (this.#scrape ??= Promise.withResolvers()).promise;
  }

  async #receive(message: ToWorker): Promise<void> {
    switch (message.type) {
      case 'stop':
        return this.#stop.resolve();
      case 'measure':
        return send({ type: 'measured', metrics: await (await this.#measure.promise)() });
      case 'scraped':
        this.#scrape?.resolve(message.text);
        this.#scrape = undefined;
    }
  }
}

function send(message: FromWorker): void {
  process.send!(message, ignoreFailure);
}
