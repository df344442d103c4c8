/** Charges the rows that a query keeps in memory to its budget, both as rows and as bytes. */
import type { Budget } from '../common/budget.ts';
import { BYTES_PER_VALUE } from './values/term.ts';

/** A row with more values than this counts as several. */
const VALUES_PER_ROW = 20;
/** A reference in an array, with the room that the array keeps for growing. */
const BYTES_PER_SLOT = 16;

export class HeldRows {
  readonly #budget: Budget;
  #rows = 0;
  #bytes = 0;
  #members = 0;

  constructor(budget: Budget) {
    this.#budget = budget;
  }

  /** Holds one row of `values` values. */
  readonly hold = (values: number): void => {
    this.#charge(Math.ceil(values / VALUES_PER_ROW) || 1, (1 + values) * BYTES_PER_VALUE);
  };

  /** Holds a member of a list, which is a part of a row. One that `isShared` takes only its slot. */
  readonly holdMember = (values: number, isShared: boolean): void => {
    const before = Math.ceil(this.#members / VALUES_PER_ROW);
    const rows = Math.ceil((this.#members += values) / VALUES_PER_ROW) - before;
    this.#charge(rows, isShared ? BYTES_PER_SLOT : values * BYTES_PER_VALUE);
  };

  /** Gives back the rows alone, for a result that stays in memory until the request ends. */
  releaseRows(): void {
    this.#budget.charge('rows', -this.#rows);
    this.#rows = 0;
  }

  /** The rows that `work` holds through its arguments are given back when it ends. */
  async holding<T>(
    work: (hold: HeldRows['hold'], holdMember: HeldRows['holdMember']) => Promise<T>,
  ): Promise<T> {
    const inner = new HeldRows(this.#budget);
    try {
      return await work(inner.hold, inner.holdMember);
    } finally {
      this.#budget.release(inner.#bytes);
      inner.releaseRows();
    }
  }

  #charge(rows: number, bytes: number): void {
    this.#rows += rows;
    this.#budget.charge('rows', rows, 'what WOQL holds in memory');
    this.#budget.hold(bytes);
    this.#bytes += bytes;
  }
}
