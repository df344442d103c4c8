/** Charges the rows that a query keeps in memory to its budget, both as rows and as bytes. */
import type { Budget } from '../common/budget.ts';
import { BYTES_PER_VALUE } from './values/term.ts';

/** A row with more values than this counts as several. */
const VALUES_PER_ROW = 20;

export class HeldRows {
  readonly #budget: Budget;
  #rows = 0;
  #bytes = 0;

  constructor(budget: Budget) {
    this.#budget = budget;
  }

  /** Holds one row of `values` values. */
  readonly hold = (values: number): void => {
    const rows = Math.ceil(values / VALUES_PER_ROW) || 1;
    const bytes = (1 + values) * BYTES_PER_VALUE;
    this.#rows += rows;
    this.#budget.charge('rows', rows, 'what WOQL holds in memory');
    this.#budget.hold(bytes);
    this.#bytes += bytes;
  };

  /** Gives back the rows alone, for a result that stays in memory until the request ends. */
  releaseRows(): void {
    this.#budget.charge('rows', -this.#rows);
    this.#rows = 0;
  }

  /** The rows that `work` holds through its argument are given back when it ends. */
  async holding<T>(work: (hold: (values: number) => void) => Promise<T>): Promise<T> {
    const inner = new HeldRows(this.#budget);
    try {
      return await work(inner.hold);
    } finally {
      this.#budget.release(inner.#bytes);
      inner.releaseRows();
    }
  }
}
