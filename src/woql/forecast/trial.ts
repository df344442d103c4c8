/**
 * One random way through a search, which estimates the steps of all of it (Knuth, "Estimating the
 * efficiency of backtrack programs", 1975). Where there are n ways on, it takes one and counts it n times.
 *
 * Invariant: on average the estimate is at most the truth. What a trial cannot judge counts as nothing.
 */
import type { Triple } from '../../model/triples/triple.ts';
import type { TripleSource, Visitor } from '../../query/triples/triple-source.ts';
import type { Budget } from '../budget.ts';
import type { Goal } from '../goal.ts';
import type { Flow, Machine, Next, Solution } from '../machine.ts';

/** Ways on beyond these are neither counted nor taken. */
const MAX_WAYS = 20_000;

export class Trial {
  readonly #budget: Budget;
  readonly #enough: number;
  #weight = 1;
  #steps = 0;
  #spentBefore = 0;

  /** A trial ends once it has estimated `enough` steps. */
  constructor(budget: Budget, enough: number) {
    this.#enough = enough;
    this.#budget = budget;
  }

  /** The estimate so far, which only grows. */
  get steps(): number {
    return this.#steps;
  }

  async estimate(query: Goal): Promise<number> {
    [this.#steps, this.#spentBefore] = [0, this.#budget.steps];
    await query.run(() => true);
    this.#reweigh(1);
    return this.#steps;
  }

  /** For a goal that only finds solutions, so that it does no harm to stop it. */
  oneSolutionOf(goal: Goal, machine: Machine): Goal {
    return {
      ...goal,
      run: async (next) => {
        const mark = machine.mark();
        const { ways, taken } = await choose<Solution>((offer) =>
          goal.run(() => offer(() => machine.solutionSince(mark))),
        );
        if (ways === MAX_WAYS && goal.size) this.#steps += this.#weight * (goal.size() - ways);
        const restore = () => machine.restore(taken!);
        return ways === 0 || machine.attempt(restore, () => this.#times(ways, next));
      },
    };
  }

  oneMatchOf(source: TripleSource): TripleSource {
    return {
      match: async (pattern, visit) => {
        const { ways, taken } = await choose<Triple>((offer) =>
          source.match(pattern, (triple) => offer(() => triple)),
        );
        return ways === 0 || this.#times(ways, () => visit(taken!));
      },
    };
  }

  async #times(ways: number, next: Next): Flow {
    const weight = this.#weight;
    this.#reweigh(Math.min(weight * ways, Number.MAX_SAFE_INTEGER));
    const goesOn = this.#steps < this.#enough && (await next());
    this.#reweigh(weight);
    return goesOn;
  }

  #reweigh(weight: number): void {
    this.#steps += this.#weight * (this.#budget.steps - this.#spentBefore);
    [this.#weight, this.#spentBefore] = [weight, this.#budget.steps];
  }
}

/** Each of the ways that `find` offers is as likely to be taken. */
async function choose<Way>(find: (offer: Visitor<() => Way>) => Flow) {
  let ways = 0;
  let taken: Way | undefined;
  await find((way) => {
    if (Math.random() * ++ways < 1) taken = way();
    return ways < MAX_WAYS;
  });
  return { ways, taken };
}
