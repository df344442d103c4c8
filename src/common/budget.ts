/**
 * What one request may use: time, steps, rows, values and memory, for as long as its client waits.
 *
 * A front door makes the budget, the session carries it, and code that loops charges it. The first
 * limit that is passed fails every later charge too, so that all branches of the request stop.
 */
import { VarveError } from './errors.ts';
import { DEFAULT_LIMITS, fixedLimit, LIMITS, type Limits } from './limits.ts';
import { requireRoom, Reservation } from './memory.ts';
import { pace } from './pace.ts';

/** How often the `signal` looks at the clock and the client. */
const WATCH_EVERY_MS = 100;

type Counted = 'steps' | 'rows' | 'values' | 'failedFields';

export interface SearchNote {
  readonly classes: readonly string[];
  readonly plan: string;
  searches: number;
  rowsRead: number;
}

export class Budget implements Disposable {
  /** Set by a front door whose client has asked what its searches cost. */
  searchNotes: Map<string, SearchNote> | undefined;
  #limits: Limits;
  readonly #isGone: (() => boolean) | undefined;
  #spent: Record<Counted, number> = { steps: 0, rows: 0, values: 0, failedFields: 0 };
  #start = performance.now();
  #failure: Error | undefined;
  readonly #memory = new Reservation();
  #deferred: (() => void)[] | undefined;
  #signal: AbortSignal | undefined;
  #disposed = false;

  /** `isGone` tells whether the client has stopped waiting. */
  constructor(limits: Limits, isGone?: () => boolean) {
    this.#limits = limits;
    this.#isGone = isGone;
  }

  get limits(): Limits {
    return this.#limits;
  }

  /** Only once its endpoint is open does a request turn out to be an app user's under rules. */
  lowerToAppLimits(): void {
    const { rows, appRows, timeMs, appTimeMs } = this.#limits;
    this.#limits = {
      ...this.#limits,
      rows: Math.min(rows, appRows),
      timeMs: Math.min(timeMs, appTimeMs),
    };
  }

  /**
   * Work may outlive its request, as the other fields of a query do when one fails. Nothing would
   * give back what that work takes, so a budget that has ended keeps no memory and no pins.
   */
  get disposed(): boolean {
    return this.#disposed;
  }

  get isUnlimited(): boolean {
    return this instanceof Unlimited;
  }

  left(what: Counted): number {
    return this.limits[what] - this.#spent[what];
  }

  /** A negative amount gives back what was charged in advance. `cause` names the work in the error. */
  charge(what: Counted, amount: number, cause?: string): void {
    if ((this.#spent[what] += amount) > this.limits[what]) {
      const counts = LIMITS[what].counts + (cause ? `, and they ran out on ${cause}` : '');
      this.#failure ??= fixedLimit(this.limits[what], counts);
    }
    this.throwIfFailed();
  }

  /** Loops await this. It charges, checks, and lets other requests have a turn if one is due. */
  step(steps = 1): Promise<void> | undefined {
    this.charge('steps', steps);
    this.check();
    return pace();
  }

  /** Throws if the time is up or the client has gone. */
  check(): void {
    this.#failure ??= this.#getReasonToStop(this.limits.timeMs);
    this.throwIfFailed();
  }

  /** As `check`, for work that takes as long as the data is large, such as a merge or an import. */
  checkBulk(): void {
    const reason = this.#getReasonToStop(this.limits.bulkTimeMs);
    if (reason) throw reason;
  }

  throwIfFailed(): void {
    if (this.#failure) throw this.#failure;
  }

  /** For work that cannot call `checkBulk` itself. It is aborted when that would throw. */
  get signal(): AbortSignal {
    if (this.#signal) return this.#signal;
    const controller = new AbortController();
    const look = () => {
      const reason = this.#getReasonToStop(this.limits.bulkTimeMs);
      if (reason) controller.abort(reason);
    };
    look();
    const timer = setInterval(look, WATCH_EVERY_MS).unref();
    this.#signal = controller.signal;
    this.defer(() => {
      clearInterval(timer);
      // The request may be ending because its client has gone, while its work still runs.
      look();
      this.#signal = undefined;
    });
    return controller.signal;
  }

  /** The same options, with a `signal` that this budget aborts too. */
  watch<Options extends { readonly signal?: AbortSignal }>(options: Options): Options {
    const signal = options.signal ? AbortSignal.any([options.signal, this.signal]) : this.signal;
    return { ...options, signal };
  }

  /** Accounts for memory that the request keeps until it ends, or until `release`. */
  hold(bytes: number): void {
    try {
      if (this.#disposed) this.#memory.requireRoom(bytes);
      else this.#memory.hold(bytes);
    } catch (error) {
      throw (this.#failure ??= error as Error);
    }
  }

  release(bytes?: number): void {
    this.#memory.release(bytes);
  }

  /** For memory that one part of the request keeps for a while. */
  reserve(): Reservation {
    return this.#memory.part();
  }

  /** Call before a synchronous step that takes `bytes`. */
  requireRoom(bytes: number): void {
    this.#memory.requireRoom(bytes);
  }

  /** Runs `cleanUp` when the request ends. */
  defer(cleanUp: () => void): void {
    if (this.#disposed) cleanUp();
    else (this.#deferred ??= []).push(cleanUp);
  }

  /** Takes the time until `waiting` has settled off the clock. Waits that overlap count once. */
  async untimed<T>(waiting: Promise<T>): Promise<T> {
    const elapsed = performance.now() - this.#start;
    try {
      return await waiting;
    } finally {
      this.#start = Math.max(this.#start, performance.now() - elapsed);
    }
  }

  /**
   * Returns a function that sets the clock and the counts back to where they are now. A write calls
   * it as each attempt begins, so that it pays neither for its wait in the queue nor for lost attempts.
   */
  checkpoint(): () => void {
    const [spent, failure] = [{ ...this.#spent }, this.#failure];
    const elapsed = performance.now() - this.#start;
    return () => {
      [this.#spent, this.#failure] = [{ ...spent }, failure];
      this.#start = performance.now() - elapsed;
    };
  }

  /** Each operation of a batch, and each event of a subscription, gets the whole of the limits. */
  restart(): void {
    this.#spent = { steps: 0, rows: 0, values: 0, failedFields: 0 };
    this.#start = performance.now();
    this.#failure = undefined;
  }

  /** A subscription disposes of its budget after each event, and reopens it for the next. */
  reopen(): void {
    this.restart();
    this.#disposed = false;
  }

  [Symbol.dispose](): void {
    this.#disposed = true;
    this.release();
    for (const cleanUp of this.#deferred?.splice(0) ?? []) cleanUp();
  }

  #getReasonToStop(timeMs: number): VarveError | undefined {
    if (performance.now() - this.#start > timeMs) {
      const message = `The request took longer than its limit of ${timeMs} ms`;
      return new VarveError('LIMIT_EXCEEDED', message);
    }
    return this.#isGone?.() ? new VarveError('LIMIT_EXCEEDED', 'The client has gone') : undefined;
  }
}

const NO_LIMITS: Limits = {
  ...DEFAULT_LIMITS,
  timeMs: Infinity,
  bulkTimeMs: Infinity,
  steps: Infinity,
  rows: Infinity,
  values: Infinity,
};

/** It never ends and is shared, so it keeps no memory on account and nothing to clean up. */
class Unlimited extends Budget {
  override get signal(): AbortSignal {
    return new AbortController().signal;
  }

  override hold(bytes: number): void {
    requireRoom(bytes);
  }

  override reserve(): Reservation {
    return new Reservation();
  }

  override defer(): void {}
}

/** For work that is no client's request: calls of the library, and work in the background. */
export const UNLIMITED: Budget = new Unlimited(NO_LIMITS);

/** As `UNLIMITED`, but files are read under the given limits on workers. */
export const unlimitedWith = ({ workers, workerBytes }: Limits): Budget =>
  new Unlimited({ ...NO_LIMITS, workers, workerBytes });
