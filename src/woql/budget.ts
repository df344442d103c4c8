/** What one query may use up. Spending also gives other requests their turn. */
import { pace } from '../pace.ts';
import { Deadline } from '../query/deadline.ts';
import { tooMuch } from './errors.ts';

export interface WoqlLimits {
  /** Operators tried, documents looked at and matches found. */
  readonly steps: number;
  /** Rows in memory at once: results that are not streamed, rows to sort or group, and writes. */
  readonly rows: number;
  readonly milliseconds: number;
}

export const DEFAULT_WOQL_LIMITS: WoqlLimits = {
  steps: 50_000_000,
  rows: 500_000,
  milliseconds: 60_000,
};

/** A row with more values than this counts as several. */
const VALUES_PER_ROW = 20;

export class Budget {
  readonly #limits: WoqlLimits;
  readonly #deadline: Deadline;
  #steps = 0;
  #rows = 0;

  constructor(limits: WoqlLimits, signal?: AbortSignal) {
    this.#limits = limits;
    this.#deadline = new Deadline(limits.milliseconds, () => signal?.aborted === true);
  }

  readonly spend = (steps = 1): Promise<void> | undefined => {
    if ((this.#steps += steps) > this.#limits.steps) {
      throw tooMuch(`The query took more than its limit of ${this.#limits.steps} steps`);
    }
    this.#deadline.check();
    return pace();
  };

  /** Accounts for a row of `values` values, and returns what it cost. */
  hold(values: number): number {
    const rows = Math.ceil(values / VALUES_PER_ROW) || 1;
    if ((this.#rows += rows) <= this.#limits.rows) return rows;
    throw tooMuch(`The query holds more than its limit of ${this.#limits.rows} rows`);
  }

  /** What `work` holds through its argument is given back when it ends. */
  async holding<T>(work: (hold: (values: number) => void) => Promise<T>): Promise<T> {
    let held = 0;
    try {
      return await work((values) => (held += this.hold(values)));
    } finally {
      this.#rows -= held;
    }
  }
}
