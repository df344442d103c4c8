/** What one operation may still read and show, and the pacing that lets it be stopped in time. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { GraphQLError } from 'graphql';
import { Deadline } from '../query/deadline.ts';
import { limitExceeded, type Limits } from './limits.ts';

/** How many rows of a list are shown before other requests get a turn. */
const ROWS_PER_TURN = 500;
/** How many searches run at once. Each may hold all the rows that are left. */
const LANES = 4;

export class Budget {
  readonly deadline: Deadline;
  readonly #limits: Limits;
  readonly #left: Record<'rows' | 'values', number>;
  readonly #lanes: Promise<unknown>[] = [];
  #searches = 0;
  #failure: GraphQLError | undefined;

  constructor(limits: Limits, isGone?: () => boolean) {
    this.deadline = new Deadline(limits.timeMs, isGone);
    this.#limits = limits;
    this.#left = { rows: limits.rows, values: limits.values };
  }

  get rowsLeft(): number {
    return this.#left.rows;
  }

  spend(what: 'rows' | 'values', amount: number): void {
    if ((this.#left[what] -= amount) < 0 && !this.#failure) {
      this.#fail(limitExceeded(this.#limits, what));
    }
    if (this.#failure) throw this.#failure;
  }

  check(): void {
    if (this.#failure) throw this.#failure;
    try {
      this.deadline.check();
    } catch (error) {
      this.#fail(error as Error);
    }
  }

  /** Starts a search once an earlier one has been paid for. It costs a row, so the queue is bounded. */
  queue<T>(search: () => Promise<T>): Promise<T> {
    this.spend('rows', 1);
    const lane = this.#searches++ % LANES;
    const start = () => (this.check(), search());
    return (this.#lanes[lane] = this.#lanes[lane]?.then(start, start) ?? start());
  }

  /**
   * The items become promises. That shows a long list in turns; and graphql-js, when an item fails
   * at once, would leave later failures of the items before it unhandled, which ends the process.
   */
  inTurns<T>(list: readonly T[]): readonly T[] {
    if (list.length <= 1) return list;
    let turn = Promise.resolve();
    return list.map((row, index) => {
      if (index > 0 && index % ROWS_PER_TURN === 0) {
        turn = turn.then(nextTurn).then(() => this.check());
      }
      return turn.then(() => row) as T;
    });
  }

  /** With a path already, the one error passes through every field that is left at no cost. */
  #fail(originalError: Error): never {
    this.#failure = new GraphQLError(originalError.message, { originalError, path: [] });
    throw this.#failure;
  }
}
