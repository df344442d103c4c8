/** A compiled part of a query. */
import { unbound } from './errors.ts';
import { resolve, Variable, type Term } from './values/term.ts';

/** Whether the search goes on. */
export type Flow = Promise<boolean>;
/** The rest of the query, called once for each solution. */
export type Next = () => Flow | boolean;

export interface Goal {
  /** Calls `next` for each solution, with its variables bound, until that returns false. */
  run(next: Next): Flow;
  /**
   * Ranks the goal by how many solutions it is likely to have under the present bindings. Only a
   * pure relation has a cost: its solutions do not depend on the order of goals, so the planner may
   * move it.
   */
  cost?(): number;
  /** Steps that it is certain to take under the present bindings, if all its solutions are wanted. */
  readonly leastSteps?: () => Promise<number>;
  /** It has no effect but to bind variables to constants, so a dry run may run it too. */
  readonly isRepeatable?: boolean;
  /** The variables that it cannot run without, and that are still free. */
  missing?(): Variable[];
  /** Whether no goal may be moved past it. */
  readonly isFence?: boolean;
}

/** A part of a conjunction, which also tells every variable that it mentions. */
export interface Conjunct extends Goal {
  variables(): readonly Variable[];
}

export const namesOf = (variables: readonly Variable[]) => [
  ...new Set(variables.map(({ name }) => name)),
];

export const freeAmong = (terms: readonly Term[]): Variable[] =>
  terms.map((term) => resolve(term)).filter((term) => term instanceof Variable);

/** A goal that gets its inputs resolved, and is an error while one is free. */
export function withInputs(
  inputs: readonly Term[],
  run: (values: Term[], next: Next) => Flow,
  refuse = unbound,
): Goal {
  return {
    missing: () => freeAmong(inputs),
    run(next) {
      const values = inputs.map((input) => resolve(input));
      const free = values.filter((value) => value instanceof Variable);
      if (free.length > 0) throw refuse(namesOf(free));
      return run(values, next);
    },
  };
}
