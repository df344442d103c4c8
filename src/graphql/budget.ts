/** What one operation may still read and show, and the pacing that lets it be stopped in time. */
import { requireMemory } from '../common/memory.ts';
import { pace } from '../common/pace.ts';
import { Deadline } from '../query/deadline.ts';
import { MAX_PARTS_IN_ALL } from '../query/regex.ts';
import { fixedLimit, limitExceeded, type Limits } from './limits.ts';

/** How many items of lists are shown between looks at the clock. */
const ITEMS_PER_CHECK = 200;
/** How many searches run at once. Each may hold all the rows that are left. */
const LANES = 4;
/** How many rows and values are spent between looks at the memory. */
const SPENT_PER_LOOK = 20_000;
/** These cost far more than a value, and no ordinary operation has many. */
const FIXED = {
  conditions: [50_000, 'objects in the filters of one operation'],
  regexParts: [MAX_PARTS_IN_ALL, 'parts in the regexes of one operation'],
  errors: [10_000, 'fields that fail in one operation'],
} as const;

export class Budget {
  readonly deadline: Deadline;
  readonly #limits: Limits;
  readonly #left: Record<'rows' | 'values', number>;
  readonly #lanes: Promise<unknown>[] = [];
  readonly #counts = { conditions: 0, regexParts: 0, errors: 0 };
  #searches = 0;
  #items = 0;
  #unseen = 0;
  #foreseen = 0;
  #failure: Error | undefined;

  constructor(limits: Limits, isGone?: () => boolean) {
    this.deadline = new Deadline(limits.timeMs, isGone);
    this.#limits = limits;
    this.#left = { rows: limits.rows, values: limits.values };
  }

  get rowsLeft(): number {
    return this.#left.rows;
  }

  spend(what: 'rows' | 'values', amount: number): void {
    if ((this.#left[what] -= amount) < 0) this.#failure ??= limitExceeded(this.#limits, what);
    if ((this.#unseen += amount) >= SPENT_PER_LOOK) {
      this.#unseen = 0;
      this.#failOn(requireMemory);
    }
    this.requireUnspent();
  }

  count(what: keyof typeof FIXED, amount = 1): void {
    const [most, description] = FIXED[what];
    if ((this.#counts[what] += amount) > most) this.#failure ??= fixedLimit(most, description);
    this.requireUnspent();
  }

  /** For values that are sure to be spent, so that none is made in vain. Take them back as their turn comes. */
  foresee(values: number): void {
    if ((this.#foreseen += values) > this.#left.values)
      this.#failure ??= limitExceeded(this.#limits, 'values');
    this.requireUnspent();
  }

  check(): void {
    this.#failOn(() => this.deadline.check());
    this.requireUnspent();
  }

  /** Once a limit is passed, its one error passes through every field that is left. */
  requireUnspent(): void {
    if (this.#failure) throw this.#failure;
  }

  /** Starts a search once an earlier one has been paid for. It costs a row, so the queue is bounded. */
  queue<T>(search: () => Promise<T>): Promise<T> {
    this.spend('rows', 1);
    const lane = this.#searches++ % LANES;
    const start = () => (this.check(), search());
    return (this.#lanes[lane] = this.#lanes[lane]?.then(start, start) ?? start());
  }

  /** Call before showing items of a list. Gives a promise when other requests should have a turn first. */
  turnBefore(items: number): Promise<void> | undefined {
    if ((this.#items += items) < ITEMS_PER_CHECK) return undefined;
    this.check();
    const turn = pace();
    // Until then every other list must wait too, or a nested query would never let go.
    if (!turn) this.#items = 0;
    return turn;
  }

  #failOn(check: () => void): void {
    try {
      if (!this.#failure) check();
    } catch (error) {
      this.#failure = error as Error;
    }
  }
}
