/**
 * The state of a depth-first search: bindings, and the trail by which they are undone.
 *
 * Invariant: whatever a goal changes here before it calls `next`, it has undone when it returns.
 */
import { sameTerm } from '../query/triples/triple-source.ts';
import type { Budget } from './budget.ts';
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

/** Whether the search goes on. */
export type Flow = Promise<boolean>;
/** The rest of the query, called once for each solution. */
export type Next = () => Flow | boolean;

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

export class Machine {
  readonly budget: Budget;
  /** The writes that will be made, in order. */
  readonly writes: Write[] = [];
  readonly #trail: [cell: Cell, old: unknown][] = [];
  readonly #pending: Cell<Chain<PendingWrite> | undefined> = { value: undefined };
  readonly #checks: Cell<Chain<() => boolean> | undefined> = { value: undefined };

  constructor(budget: Budget) {
    this.budget = budget;
  }

  /** Calls `next` if `bind` succeeds, and then undoes what it bound. */
  async attempt(bind: () => boolean, next: Next): Flow {
    // Awaiting also keeps the call stack short, however long the query.
    await this.budget.spend();
    const mark = this.mark();
    const goesOn = !bind() || !this.#checksHold() || (await next());
    while (this.#trail.length > mark) {
      const [cell, old] = this.#trail.pop()!;
      cell.value = old;
    }
    return goesOn;
  }

  /** Only within `attempt`. Literals must agree in value and in datatype. */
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

  /** Only within `attempt`. From now on, `holds` is asked after every binding. */
  require(holds: () => boolean): true {
    return this.#assign(this.#checks, { item: holds, earlier: this.#checks.value });
  }

  /** Only within `attempt`. The write is made if the whole query then succeeds. */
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
    this.budget.hold(made.size);
    this.writes.push(made);
  }

  mark(): number {
    return this.#trail.length;
  }

  solutionSince(mark: number): Solution {
    return this.#trail.slice(mark).map(([cell]) => [cell, cell.value]);
  }

  /** Only within `attempt`, in the state in which the solution's mark was taken. */
  restore(solution: Solution): true {
    for (const [cell, value] of solution) this.#assign(cell, value);
    return true;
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

  /** A check may bind a variable, which can wake another. */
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
