/** What each operator does in a trial. One that is not named here ends the way that it is on. */
import type { Operator, Operators } from '../goal.ts';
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
import { Scope } from '../scope.ts';
import type { Trial } from './trial.ts';

const FINDING: Operators = {
  ...{ ...TRIPLE_LOOKUPS, ...TYPES, ...SEQUENCES, ...LISTS },
  ...{ ...COMPARISON, ...ARITHMETIC, ...STRINGS, ...DATES, ...INTERVALS },
};
/** These pass on each row of their queries as it comes. */
const PASSING = ['And', 'Or', 'Select', 'Pin', 'Using', 'From', 'Into', 'True', 'Comment'];
/** These read all rows of their query, and what they then give cannot be told from one. */
const GATHERING = ['GroupBy', 'Collect', 'OrderBy', 'Distinct', 'Start'];

const ending: Operator = () => ({ run: () => Promise.resolve(true) });

const gathering =
  (hasOwnScope: boolean): Operator =>
  async (clause) => {
    const query = await clause.query(
      'query',
      {},
      hasOwnScope ? new Scope(clause.scope) : undefined,
    );
    return { run: () => query.run(() => true) };
  };

const table = (names: readonly string[], make: (name: string) => Operator): Operators =>
  Object.fromEntries(names.map((name) => [name, make(name)]));

export const trialOperators = (trial: Trial): Operators => ({
  ...table(Object.keys(OPERATORS), () => ending),
  ...table(PASSING, (name) => OPERATORS[name]!),
  ...table(GATHERING, () => gathering(false)),
  ...table(
    Object.keys(FINDING),
    (name) => async (clause) => trial.oneSolutionOf(await FINDING[name]!(clause), clause.machine),
  ),
  Count: gathering(true),
  Optional: async (clause) => {
    const query = await clause.query();
    return { run: (next) => query.run(next) };
  },
  Path: following((source) => trial.oneMatchOf(source)),
});
