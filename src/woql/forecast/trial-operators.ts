/** What each operator does in a trial. One that is not named here ends the way that it is on. */
import type { Goal, Operators } from '../goal.ts';
import type { Machine } from '../machine.ts';
import { ARITHMETIC } from '../operators/arithmetic.ts';
import { COMPARISON } from '../operators/comparison.ts';
import { DATES } from '../operators/dates.ts';
import { INTERVALS } from '../operators/intervals.ts';
import { LISTS } from '../operators/lists.ts';
import { OPERATORS } from '../operators/operators.ts';
import { following } from '../operators/paths.ts';
import { SEQUENCES } from '../operators/sequences.ts';
import { STRINGS } from '../operators/strings.ts';
import { TRIPLE_LOOKUPS } from '../operators/triples.ts';
import { TYPES } from '../operators/types.ts';
import type { Trial } from './trial.ts';

const FINDING: Operators = {
  ...{ ...TRIPLE_LOOKUPS, ...TYPES, ...SEQUENCES, ...LISTS },
  ...{ ...COMPARISON, ...ARITHMETIC, ...STRINGS, ...DATES, ...INTERVALS },
};
/** These pass on each row of their queries as it comes. */
const PASSING = ['And', 'Or', 'Select', 'Pin', 'Using', 'From', 'Into', 'True', 'Comment'];
/** These read all rows of their query, and what they then give cannot be told from one. */
const GATHERING = ['Count', 'GroupBy', 'Collect', 'OrderBy', 'Distinct', 'Start'];

/** Each is compiled as it really is, since that decides which variables its neighbours share. */
const altered = (
  names: readonly string[],
  alter: (goal: Goal, machine: Machine) => Goal,
): Operators =>
  Object.fromEntries(
    names.map((name) => [
      name,
      async (clause) => alter(await OPERATORS[name]!(clause), clause.machine),
    ]),
  );

export const trialOperators = (trial: Trial): Operators => ({
  ...altered(Object.keys(OPERATORS), (goal) => ({ ...goal, run: () => Promise.resolve(true) })),
  ...altered(PASSING, (goal) => goal),
  ...altered(GATHERING, (goal) => ({ ...goal, run: () => goal.run(() => true) })),
  ...altered(Object.keys(FINDING), (goal, machine) => trial.oneSolutionOf(goal, machine)),
  // A way that ends inside it does not show that it has no rows.
  Optional: async (clause) => {
    const query = await clause.query();
    return { run: (next) => query.run(next) };
  },
  Path: following((source) => trial.oneMatchOf(source)),
});
