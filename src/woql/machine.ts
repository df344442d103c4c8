/**
 * The state of a depth-first search: bindings, and the trail by which they are undone.
 *
 * Invariant: whatever a goal changes here before it calls `next`, it has undone when it returns.
 */
import type { Budget } from '../common/budget.ts';
import { sameTerm } from '../query/triples/triple-source.ts';
import { tooMuch } from './errors.ts';
import type { Goal, Flow, Next } from './goal.ts';
import { HeldRows } from './held-rows.ts';
import { compareByValue } from './values/order.ts';
import {
  current,
  Dictionary,
  isCompound,
  isList,
  isLiteral,
  keyOf,
  resolve,
  Variable,
  type Term,
} from './values/term.ts';
import type { Write } from './writes/write.ts';

/** Makes a write, once the variables that it uses have their final values. */
export type PendingWrite = () => Write;

interface Cell<Value = unknown> {
  value: Value;
}

/** Newest first. */
interface Chain<Item> {
  readonly item: Item;
  readonly earlier: Chain<Item> | undefined;
}

/** What a goal added to the state for one solution, to be restored later. */
export type Solution = readonly (readonly [Cell, unknown])[];

/** A query that ends sooner is not worth a dry run. */
const FIRST_DRY_RUN_STEPS = 32_000;

class DryRunEnded extends Error {}

export class Machine {
  readonly budget: Budget;
  /** Held until the query ends: its results, its writes and the answers of named queries. */
  readonly rows: HeldRows;
  /** The writes that will be made, in order. */
  readonly writes: Write[] = [];
  #trail: [cell: Cell, old: unknown][] = [];
  readonly #pending: Cell<Chain<PendingWrite> | undefined> = { value: undefined };
  readonly #checks: Cell<Chain<() => boolean> | undefined> = { value: undefined };
  #steps = 0;
  #query: Goal | undefined;
  #dryRunAt = FIRST_DRY_RUN_STEPS;
  /** Set during the dry run. */
  #dryStepsLeft: number | undefined;

  constructor(budget: Budget) {
    this.budget = budget;
    this.rows = new HeldRows(budget);
  }

  /** As `Budget.step`. The steps of the dry run are not charged, since they are not the query's. */
  readonly step = (steps = 1): Promise<void> | undefined => {
    if (this.#dryStepsLeft !== undefined) {
      if ((this.#dryStepsLeft -= steps) < 0) throw new DryRunEnded();
      return this.budget.step(0);
    }
    this.#steps += steps;
    return this.budget.step(steps);
  };

  /** Runs a whole query. If it proves long, a dry run checks that it can end within its limit. */
  run(query: Goal, next: Next): Flow {
    this.#query = query;
    return query.run(next);
  }

  /** Refuses a query that is certain to take `steps` steps, if that passes its limit. */
  requireSteps(steps: number): void {
    const limit = this.budget.limits.steps;
    if (steps <= limit) return;
    throw tooMuch(
      `The query would take more than its limit of ${limit} steps. Look for parts that share no variable, or a path through cycles`,
    );
  }

  /** Calls `next` if `bind` succeeds, and then undoes what it bound, which takes `bytes` of memory. */
  async attempt(bind: () => boolean, next: Next, bytes = 0): Flow {
    // Awaiting also keeps the call stack short, however long the query.
    await this.step();
    if (this.#steps > this.#dryRunAt) await this.#dryRun();
    const mark = this.mark();
    if (bytes > 0) this.budget.hold(bytes);
    try {
      return !bind() || !this.#checksHold() || (await next());
    } finally {
      if (bytes > 0) this.budget.release(bytes);
      while (this.#trail.length > mark) {
        const [cell, old] = this.#trail.pop()!;
        cell.value = old;
      }
    }
  }

  /** Holds `bytes` of memory while `work` runs. */
  async withMemory<T>(bytes: number, work: () => Promise<T> | T): Promise<T> {
    this.budget.hold(bytes);
    try {
      return await work();
    } finally {
      this.budget.release(bytes);
    }
  }

  /** Unifies two terms, within an `attempt`. Literals must agree in value and in datatype. */
  unify(left: Term, right: Term): boolean {
    const [a, b] = [current(left), current(right)];
    if (a === b) return true;
    if (a instanceof Variable) return this.#bind(a, b);
    if (b instanceof Variable) return this.#bind(b, a);
    if (isLiteral(a) && isLiteral(b))
      return a.ratio || b.ratio ? keyOf(a) === keyOf(b) : sameTerm(a, b);
    return isCompound(a) && isCompound(b) && this.#unifyMembers(resolve(a), resolve(b));
  }

  /** As `unify`, but two numbers or instants need only be of one value. */
  agree(left: Term, right: Term): boolean {
    const [a, b] = [current(left), current(right)];
    return isLiteral(a) && isLiteral(b) ? compareByValue(a, b) === 0 : this.unify(a, b);
  }

  /** Adds a constraint, within an `attempt`. `holds` is called after every later binding. */
  require(holds: () => boolean): true {
    return this.#assign(this.#checks, { item: holds, earlier: this.#checks.value });
  }

  /** Queues a write, within an `attempt`. It is made only if the whole query then succeeds. */
  queue(write: PendingWrite): true {
    return this.#assign(this.#pending, { item: write, earlier: this.#pending.value });
  }

  /** Makes the writes that are queued on the current solution. */
  keepWrites(): void {
    const queued: PendingWrite[] = [];
    for (let link = this.#pending.value; link; link = link.earlier) queued.push(link.item);
    for (const write of queued.reverse()) this.keep(write);
  }

  keep(write: PendingWrite): void {
    const made = write();
    this.rows.hold(made.size);
    this.writes.push(made);
  }

  mark(): number {
    return this.#trail.length;
  }

  solutionSince(mark: number): Solution {
    return this.#trail.slice(mark).map(([cell]) => [cell, cell.value]);
  }

  /** Calls `next` with a solution's bindings. Only in the state in which its mark was taken. */
  withSolution(solution: Solution, next: Next): Flow {
    return this.attempt(() => solution.every(([cell, value]) => this.#assign(cell, value)), next);
  }

  /**
   * The count is of the whole query, so the bindings of the real run are put aside meanwhile. It may
   * take half the steps taken so far. If those run out, it is tried again after ten times as many.
   */
  async #dryRun(): Promise<void> {
    const trail = this.#trail;
    const swap = (entry: [Cell, unknown]) => {
      [entry[0].value, entry[1]] = [entry[1], entry[0].value];
    };
    trail.toReversed().forEach(swap);
    [this.#trail, this.#dryRunAt, this.#dryStepsLeft] = [[], Infinity, this.#steps / 2];
    try {
      this.requireSteps((await this.#query?.leastSteps?.()) ?? 0);
    } catch (error) {
      if (!(error instanceof DryRunEnded)) throw error;
      this.#dryRunAt = 10 * this.#steps;
    } finally {
      trail.forEach(swap);
      [this.#trail, this.#dryStepsLeft] = [trail, undefined];
    }
  }

  #unifyMembers(a: Term, b: Term): boolean {
    if (isList(a) && isList(b)) {
      return a.length === b.length && a.every((member, at) => this.unify(member, b[at]!));
    }
    if (!(a instanceof Dictionary && b instanceof Dictionary)) return false;
    return (
      a.entries.size === b.entries.size &&
      [...a.entries].every(
        ([key, value]) => b.entries.has(key) && this.unify(value, b.entries.get(key)!),
      )
    );
  }

  #bind(variable: Variable, term: Term): boolean {
    if (!isCompound(term)) return this.#assign(variable, term);
    let containsItself = false;
    const resolved = resolve(term, (free) => ((containsItself ||= free === variable), free));
    return !containsItself && this.#assign(variable, resolved);
  }

  #assign<Value>(cell: Cell<Value>, value: Value): true {
    this.#trail.push([cell, cell.value]);
    cell.value = value;
    return true;
  }

  /** Repeats the checks until none binds a variable, since a new binding can fail another check. */
  #checksHold(): boolean {
    for (let mark = -1; this.#checks.value && mark < this.mark();) {
      mark = this.mark();
      for (
        let link: Chain<() => boolean> | undefined = this.#checks.value;
        link;
        link = link.earlier
      ) {
        if (!link.item()) return false;
      }
    }
    return true;
  }
}
