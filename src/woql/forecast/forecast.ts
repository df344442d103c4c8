/** Refuses a query that is bound to pass its limit of steps, long before it does. */
import { VarveError } from '../../common/errors.ts';
import type { Budget, Review } from '../budget.ts';
import { tooMuch } from '../errors.ts';
import type { Goal, Operators } from '../goal.ts';
import { trialOperators } from './trial-operators.ts';
import { Trial } from './trial.ts';

/** A query that ends sooner is not worth a forecast. */
const [LONG_STEPS, LONG_MS] = [10_000, 250];
const FORECAST_STEPS = 1_000_000;
/** After an unlucky start, trials go on only while they have cost less than this. A step on a large document is slow. */
const [CHEAP_STEPS, CHEAP_MS] = [5000, 1000];
const MAX_TRIALS = 50;
/**
 * Each trial stakes half of the odds on the ratio of its estimate to the limit. For a query within the
 * limit they then average at most 1, and reach these at most once in as many runs (Ville's inequality).
 */
const ODDS = 1e6;

/** Compiles the query anew, so that a trial touches nothing of the real run. */
type Compile = (operators: Operators, budget: Budget) => Promise<Goal>;

/** For a query that starts to run now. */
export function forecastOf(budget: Budget, compile: Compile): Review {
  const [steps, time] = [budget.steps + LONG_STEPS, performance.now() + LONG_MS];
  return {
    isDue: () => budget.steps > steps && performance.now() > time,
    run: () => requireFeasible(budget, compile),
  };
}

async function requireFeasible(budget: Budget, compile: Compile): Promise<void> {
  const own = budget.aside(FORECAST_STEPS);
  const limit = budget.limits.steps;
  const trial = new Trial(own, ODDS * limit);
  let odds = 1;
  const stake = (estimate: number) => (odds *= (1 + estimate / limit) / 2);
  const cheapUntil = performance.now() + CHEAP_MS;
  const isCheap = () => own.steps < CHEAP_STEPS && performance.now() < cheapUntil;
  const isOpen = () => odds < ODDS && (odds >= 1 || isCheap());
  try {
    const query = await compile(trialOperators(trial), own);
    for (let trials = 0; trials < MAX_TRIALS && isOpen(); trials++) {
      stake(await trial.estimate(query));
    }
  } catch (error) {
    if (!(error instanceof VarveError)) throw error;
    // The trial has run out of steps, or met a fault that is for the query itself to report.
    stake(trial.steps);
  }
  if (odds < ODDS) return;
  throw tooMuch(
    `The query would take far more than its limit of ${limit} steps. Look for parts that share no variable, or a path through cycles`,
  );
}
