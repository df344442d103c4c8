/** What one query may use up. Spending also gives other requests their turn. */
import { pace } from '../common/pace.ts';
import type { Budget as Deadline } from '../common/budget.ts';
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

export interface Review {
  isDue(): boolean;
  /** It may end the query by throwing. */
  run(): Promise<void>;
}

export class Budget {
  readonly limits: WoqlLimits;
  readonly #deadline: Deadline;
  #steps = 0;
  #rows = 0;
  #review: Review | undefined;

  constructor(limits: WoqlLimits, deadline: Deadline) {
    this.limits = limits;
    this.#deadline = deadline;
  }

  get steps(): number {
    return this.#steps;
  }

  /** For work on the side, which has steps of its own but shares the time. */
  aside(steps: number): Budget {
    return new Budget({ ...this.limits, steps }, this.#deadline);
  }

  /** `work` pauses for the review at the first step at which that is due, if any. */
  reviewing<T>(review: Review, work: () => Promise<T>): Promise<T> {
    this.#review = review;
    return work().finally(() => (this.#review = undefined));
  }

  readonly spend = (steps = 1): Promise<void> | undefined => {
    if ((this.#steps += steps) > this.limits.steps) {
      throw tooMuch(`The query took more than its limit of ${this.limits.steps} steps`);
    }
    this.#deadline.check();
    const review = this.#review;
    if (!review?.isDue()) return pace();
    this.#review = undefined;
    return review.run();
  };

  /** Accounts for a row of `values` values, and returns what it cost. */
  hold(values: number): number {
    const rows = Math.ceil(values / VALUES_PER_ROW) || 1;
    if ((this.#rows += rows) <= this.limits.rows) return rows;
    throw tooMuch(`The query holds more than its limit of ${this.limits.rows} rows`);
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
