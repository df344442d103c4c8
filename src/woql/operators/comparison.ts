import { XSD_STRING } from '../../model/triples/triple.ts';
import { noViableMode } from '../errors.ts';
import { withInputs } from '../goal.ts';
import type { Operator, Operators } from '../operator.ts';
import { compareStrictly } from '../values/order.ts';
import { current, isLiteral, type Term } from '../values/term.ts';

function testing(fields: readonly string[], holds: (...values: Term[]) => boolean): Operator {
  return (clause) => {
    const inputs = fields.map((field) => clause.value(field));
    const goal = withInputs(
      inputs,
      (values, next) => clause.machine.attempt(() => holds(...values), next),
      noViableMode,
    );
    return { ...goal, isRepeatable: true };
  };
}

const ordering = (holds: (order: number) => boolean) =>
  testing(['left', 'right'], (left, right) => holds(compareStrictly(left, right)));

/** An IRI or a string equals only itself, so `Equals` on one gives the same rows in any order. */
const hasOneSpelling = (term: Term) =>
  typeof term === 'string' || (isLiteral(term) && term.datatype === XSD_STRING);

export const COMPARISON: Operators = {
  Equals(clause) {
    const { machine } = clause;
    const [left, right] = [clause.value('left'), clause.value('right')];
    const holds = () => {
      const [a, b] = [current(left), current(right)];
      return isLiteral(a) && isLiteral(b) ? compareStrictly(a, b) === 0 : machine.unify(a, b);
    };
    const isPure = [left, right].some(hasOneSpelling);
    return {
      run: (next) => machine.attempt(holds, next),
      cost: isPure ? () => 0 : undefined,
      isRepeatable: isPure,
    };
  },
  Less: ordering((order) => order < 0),
  Greater: ordering((order) => order > 0),
  Lte: ordering((order) => order <= 0),
  Gte: ordering((order) => order >= 0),
  InRange: testing(
    ['value', 'start', 'end'],
    (value, start, end) => compareStrictly(start, value) <= 0 && compareStrictly(value, end) < 0,
  ),
};
