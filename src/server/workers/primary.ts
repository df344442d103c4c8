/**
 * The primary of `varve serve --workers`. It holds the port, keeps the workers running and stops
 * them. It never opens the store: each worker is a whole server, as if it had been started alone.
 */
import cluster, { type Worker } from 'node:cluster';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { VarveError } from '../../common/errors.ts';
import { WorkerMetrics } from './metrics.ts';
import {
  ignoreFailure,
  ROLE_VARIABLE,
  type FromWorker,
  type Ready,
  type Role,
  type ToWorker,
} from './protocol.ts';

/** The wait before a replacement doubles with each death, until a worker has lasted `STEADY_MS`. */
const [FIRST_WAIT_MS, LONGEST_WAIT_MS, STEADY_MS] = [250, 30_000, 60_000];
/** A replacement may fail for a passing reason, such as a restart of PostgreSQL. */
const ATTEMPTS = 5;

export interface PrimaryOptions {
  readonly count: number;
  /** Flags of Node.js for each worker, besides the primary's own. */
  readonly nodeFlags: readonly string[];
  readonly log: Logger;
  readonly stopAsked: Promise<void>;
  /** Called once, when all workers are ready. */
  readonly onReady: (ready: Ready) => void;
}

interface Started {
  readonly pid: number | undefined;
  /** `undefined` if it ended first. */
  readonly ready: Ready | undefined;
  /** Tells how it ended. */
  readonly ended: Promise<string>;
}

const CLEAN_END = 'exit code 0';
const HTTP_PORT = 80;

/** Resolves once all workers have stopped. */
export function runWorkers(options: PrimaryOptions): Promise<void> {
  if (!cluster.isPrimary)
    throw new VarveError('BAD_INPUT', "--workers cannot be used in a process manager's cluster");
  return new Primary(options).run();
}

class Primary {
  readonly #options: PrimaryOptions;
  readonly #metrics = new WorkerMetrics();
  readonly #workers = new Map<Worker, { isReady: boolean; readonly ended: Promise<string> }>();
  readonly #stopping = new AbortController();
  #failure: VarveError | undefined;
  #port: number | undefined;

  constructor(options: PrimaryOptions) {
    this.#options = options;
  }

  async run(): Promise<void> {
    const { count, nodeFlags, stopAsked, onReady } = this.#options;
    cluster.setupPrimary({
      execArgv: [...process.execArgv, ...nodeFlags],
      // JSON would turn a metric's NaN or Infinity into null.
      serialization: 'advanced',
    });
    // A worker that is busy would not notice that the primary has gone.
    process.on('exit', () => this.#workers.forEach((_, worker) => worker.kill('SIGKILL')));
    void stopAsked.then(() => this.#stop());

    const ready = await this.#open({ isFirst: true, isWatcher: true });
    if (!this.#isStopping) {
      const role = { isFirst: false, isWatcher: false };
      await Promise.all(Array.from({ length: count - 1 }, () => this.#open(role)));
    }
    if (!this.#isStopping) {
      onReady(ready!);
      await new Promise((resolve) => this.#stopping.signal.addEventListener('abort', resolve));
    }
    await Promise.all([...this.#workers.values()].map(({ ended }) => ended));
    if (this.#failure) throw this.#failure;
  }

  get #isStopping(): boolean {
    return this.#stopping.signal.aborted;
  }

  /** Starts one of the workers that the server begins with. Those get no second attempt. */
  async #open(role: Role): Promise<Ready | undefined> {
    const started = await this.#start(role);
    if (started.ready) void this.#keepReplacing(started, { ...role, isFirst: false });
    else this.#stop(`A worker could not start (${await started.ended})`);
    return started.ready;
  }

  async #keepReplacing(started: Started, role: Role): Promise<void> {
    const { signal } = this.#stopping;
    let [waitMs, failedStarts] = [FIRST_WAIT_MS, 0];
    for (;;) {
      const since = performance.now();
      const cause = await started.ended;
      if (signal.aborted) return;
      failedStarts = started.ready ? 0 : failedStarts + 1;
      if (failedStarts === ATTEMPTS)
        return this.#stop(`A worker could not start in ${ATTEMPTS} attempts (${cause})`);
      if (performance.now() - since >= STEADY_MS) waitMs = FIRST_WAIT_MS;

      this.#options.log.error({ worker: started.pid, cause, waitMs }, 'A worker ended');
      await sleep(waitMs, undefined, { signal }).catch(() => {});
      if (signal.aborted) return;
      waitMs = Math.min(2 * waitMs, LONGEST_WAIT_MS);
      started = await this.#start(role);
    }
  }

  async #start(role: Role): Promise<Started> {
    const worker = cluster.fork({ [ROLE_VARIABLE]: JSON.stringify({ ...role, port: this.#port }) });
    const { pid } = worker.process;
    const ready = Promise.withResolvers<Ready | undefined>();
    const ended = endOf(worker).then((cause) => {
      this.#workers.delete(worker);
      ready.resolve(undefined);
      if (this.#isStopping && state.isReady && cause !== CLEAN_END)
        this.#failure ??= failure(`A worker did not stop cleanly (${cause})`);
      return cause;
    });
    const state = { isReady: false, ended };
    this.#workers.set(worker, state);

    worker.once('listening', () => this.#metrics.add(worker));
    worker.on('message', (message: FromWorker) => {
      if (message.type !== 'ready') return;
      state.isReady = true;
      this.#port ??= Number(new URL(message.url).port || HTTP_PORT);
      this.#options.log.info({ worker: pid }, 'A worker is ready');
      ready.resolve(message);
    });
    return { pid, ready: await ready.promise, ended };
  }

  /** Only the first call counts, so a worker that the stop cuts short is not reported as its cause. */
  #stop(cause?: string): void {
    if (this.#isStopping) return;
    if (cause) this.#failure = failure(cause);
    this.#stopping.abort();
    for (const [worker, { isReady }] of this.#workers) {
      // A worker that is still loading would miss a message. On Windows, a signal would not drain.
      if (isReady) worker.send({ type: 'stop' } satisfies ToWorker, ignoreFailure);
      else worker.kill('SIGTERM');
    }
  }
}

const failure = (message: string) => new VarveError('STORAGE_FAILURE', message);

function endOf(worker: Worker): Promise<string> {
  return new Promise((resolve) => {
    worker.once('exit', (code, signal) => resolve(signal ?? `exit code ${code}`));
    // With no process there may be no exit. Other errors are of messages to a worker that has died.
    worker.on('error', (error) => worker.process.pid === undefined && resolve(error.message));
  });
}
