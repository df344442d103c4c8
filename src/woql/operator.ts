/** An operator compiles a clause into a goal. These are the common ways to make one. */
import { visitEach } from '../query/triples/triple-source.ts';
import type { Clause } from './clause.ts';
import { unbound } from './errors.ts';
import { freeAmong, namesOf, withInputs, type Flow, type Goal, type Next } from './goal.ts';
import { bytesOf, resolve, Variable, type Term } from './values/term.ts';

export type Operator = (clause: Clause) => Goal | Promise<Goal>;
export type Operators = Record<string, Operator>;

/** For each answer, a value for each output. An output that is bound is compared by value. */
export function bindAnswers(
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
    return withInputs(given, (values, next) => bindAnswers(clause, wanted, solve(...values), next));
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
        return bindAnswers(clause, terms, values.length > 0 ? [values] : [], next);
      },
    };
  };
}
