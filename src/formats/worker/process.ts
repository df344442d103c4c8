/**
 * A worker, as Varve's process sees it.
 *
 * It is a child process and not a thread, because a thread that passes its memory cap in one large
 * allocation aborts the whole process.
 */
import { type ChildProcess, fork } from 'node:child_process';
import type { Socket } from 'node:net';
import { extname, join } from 'node:path';
import { VarveError } from '../../common/errors.ts';
import { MEGABYTE } from '../../common/limits.ts';
import type { FromWorker, JobStart, ToWorker } from './protocol.ts';

/** It ends in `.ts` in the source, and in `.js` once built. */
const PROGRAM = join(import.meta.dirname, `main${extname(import.meta.filename)}`);
/** A job that takes longer to stop is inside a library, and only killing the worker ends it. */
const STOP_MS = 250;
/** A reader makes much garbage and keeps little. Left alone, V8 lets that take several hundred megabytes. */
const SMALL_HEAP = ['--max-semi-space-size=8', '--heap-growing-percent=30'];
const MUCH_BYTES = 8 * MEGABYTE;
const KEPT_STDERR_LENGTH = 4096;

export class WorkerProcess {
  readonly memoryBytes: number;
  readonly #child: ChildProcess;
  /** The unread messages of each job. */
  readonly #inboxes = new Map<number, FromWorker[]>();
  /** The jobs that have not sent their last message. */
  readonly #running = new Set<number>();
  #changed = Promise.withResolvers<void>();
  #waiting = 0;
  #lastId = 0;
  #bytesSent = 0;
  #stderr = '';
  #failure: Error | undefined;

  constructor(memoryBytes: number) {
    this.memoryBytes = memoryBytes;
    this.#child = fork(PROGRAM, {
      // The host's own flags, such as --inspect or --import, are not meant for the worker.
      execArgv: [`--max-old-space-size=${Math.ceil(memoryBytes / MEGABYTE)}`, ...SMALL_HEAP],
      env: { ...process.env, NODE_OPTIONS: undefined },
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    });
    this.#child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      this.#stderr = (this.#stderr + text).slice(0, KEPT_STDERR_LENGTH);
    });
    this.#child.on('message', (message: FromWorker) => {
      this.#inboxes.get(message.id)?.push(message);
      if (message.kind === 'end') this.#running.delete(message.id);
      this.#wake();
    });
    this.#child.on('error', (cause) => {
      const message = `The worker that reads files could not be started: ${cause.message}`;
      this.kill(new VarveError('OVERLOADED', message, { cause }));
    });
    this.#child.on('close', (code, signal) => this.kill(this.#explainExit(signal ?? code)));
    this.#keepHostAlive(false);
  }

  get isIdle(): boolean {
    return !this.#failure && this.#running.size === 0;
  }

  /** If so its heap has grown, and starting another costs little beside the reading. */
  get hasReadMuch(): boolean {
    return this.#bytesSent > MUCH_BYTES;
  }

  /** Returns the job's id. */
  start(job: Omit<JobStart, 'memoryBytes'>): number {
    const id = ++this.#lastId;
    this.#send({ id, kind: 'start', ...job, memoryBytes: this.memoryBytes });
    this.#inboxes.set(id, []);
    this.#running.add(id);
    return id;
  }

  /** The job's next message. Throws once the worker is dead. */
  async receive(id: number): Promise<FromWorker> {
    const inbox = this.#inboxes.get(id)!;
    await this.#until(() => inbox.length > 0);
    if (this.#failure) throw this.#failure;
    return inbox.shift()!;
  }

  answer(id: number, value: unknown): void {
    if (value instanceof Uint8Array) this.#bytesSent += value.length;
    this.#send({ id, kind: 'answer', value });
  }

  /** Forgets the job, and waits a little for it to stop if it has not ended. */
  async finish(id: number): Promise<void> {
    this.#inboxes.delete(id);
    if (!this.#running.has(id)) return;
    this.#send({ id, kind: 'stop' });
    let isLate = false;
    const timer = setTimeout(() => {
      isLate = true;
      this.#wake();
    }, STOP_MS);
    await this.#until(() => isLate || !this.#running.has(id));
    clearTimeout(timer);
  }

  /** Its jobs fail with `reason`. */
  kill(reason = new Error('The worker was closed')): void {
    this.#failure ??= reason;
    this.#child.kill('SIGKILL');
    this.#wake();
  }

  #send(message: ToWorker): void {
    // Sending fails only if the worker has died, and its `close` event tells why.
    if (this.#child.connected) this.#child.send(message, () => {});
  }

  async #until(isDone: () => boolean): Promise<void> {
    while (!this.#failure && !isDone()) {
      if (this.#waiting++ === 0) this.#keepHostAlive(true);
      await this.#changed.promise;
      if (--this.#waiting === 0) this.#keepHostAlive(false);
    }
  }

  #wake(): void {
    this.#changed.resolve();
    this.#changed = Promise.withResolvers();
  }

  /** The worker keeps the host program from exiting only while that program waits for it. */
  #keepHostAlive(isNeeded: boolean): void {
    for (const handle of [this.#child, this.#child.channel, this.#child.stderr as Socket | null]) {
      if (isNeeded) handle?.ref();
      else handle?.unref();
    }
  }

  #explainExit(status: string | number | null): Error {
    // Node.js exits with 1 on an uncaught exception, which is no fault of the file.
    if (status === 1) return new Error(`The worker failed: ${this.#stderr}`);
    const megabytes = Math.ceil(this.memoryBytes / MEGABYTE);
    const message = this.#stderr.includes('out of memory')
      ? `Reading the file takes more than the limit of ${megabytes} MB of memory. Split it, or raise the limit`
      : `The worker that read the file was ended (${status}), perhaps because the machine ran out of memory`;
    return new VarveError('LIMIT_EXCEEDED', message);
  }
}
