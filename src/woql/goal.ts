/** A compiled part of a query, and the common ways to make one. */
import { visitEach } from '../query/triples/triple-source.ts';
import type { Clause } from './clause.ts';
import { unbound } from './errors.ts';
import type { Flow, Next } from './machine.ts';
import { bytesOf, resolve, Variable, type Term } from './values/term.ts';

export interface Goal {
  /** Calls `next` for each solution, with its variables bound, until that returns false. */
  run(next: Next): Flow;
  /**
   * Only on a pure relation, one with the same solutions whichever of its variables are bound
   * first: roughly how many it has under the present bindings. Such goals may change places.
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

export type Operator = (clause: Clause) => Goal | Promise<Goal>;
export type Operators = Record<string, Operator>;

export const namesOf = (variables: readonly Variable[]) => [
  ...new Set(variables.map(({ name }) => name)),
];

export const freeAmong = (terms: readonly Term[]): Variable[] =>
  terms.map((term) => resolve(term)).filter((term) => term instanceof Variable);

/** A goal that gets its inputs resolved, and is an error while one is free. */
export function needing(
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

/** For each answer, a value for each output. An output that is bound is compared by value. */
export function answering(
  clause: Clause,
  outputs: readonly Term[],
  answers: Iterable<readonly Term[]>,
  next: Next,
): Flow {
  const { machine } = clause;
  return visitEach(answers, (answer) =>
    machine.attempt(
      () => outputs.every((output, at) => machine.agree(output, answer[at]!)),
      next,
      answer.reduce((bytes, value) => bytes + bytesOf(value), 0),
    ),
  );
}

/** An operator with any number of answers, from the fields `inputs` to the fields `outputs`. */
export function relation(
  inputs: readonly string[],
  outputs: readonly string[],
  solve: (...values: Term[]) => Iterable<readonly Term[]>,
): Operator {
  return (clause) => {
    const given = inputs.map((field) => clause.value(field));
    const wanted = outputs.map((field) => clause.value(field));
    return needing(given, (values, next) => answering(clause, wanted, solve(...values), next));
  };
}

/** An operator with one answer, or none. */
export function mapping(
  inputs: readonly string[],
  output: string,
  compute: (...values: Term[]) => Term | undefined,
): Operator {
  return relation(inputs, [output], (...values) => {
    const result = compute(...values);
    return result === undefined ? [] : [[result]];
  });
}

/**
 * An operator that runs in several directions. `solve` gets undefined for each free field. It returns
 * values for all of them, nothing if there are none, or undefined if too few are bound.
 */
export function reversible(
  fields: readonly string[],
  solve: (...values: (Term | undefined)[]) => readonly Term[] | undefined,
): Operator {
  return (clause) => {
    const terms = fields.map((field) => clause.value(field));
    const answer = () =>
      solve(
        ...terms
          .map((term) => resolve(term))
          .map((value) => (value instanceof Variable ? undefined : value)),
      );
    return {
      missing: () => (answer() ? [] : freeAmong(terms)),
      run(next) {
        const values = answer();
        if (!values) throw unbound(namesOf(freeAmong(terms)));
        return answering(clause, terms, values.length > 0 ? [values] : [], next);
      },
    };
  };
}
