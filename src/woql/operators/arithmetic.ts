/** `Eval` and `Sum`. Exact operands give an exact decimal; a floating-point one gives a double. */
import { XSD } from '../../model/context.ts';
import type { Clause } from '../clause.ts';
import { withInputs } from '../goal.ts';
import { bindAnswers, mapping, type Operators } from '../operator.ts';
import {
  decimal,
  double,
  doubleOf,
  familyOf,
  isFiniteNumber,
  wrongOperand,
  ratioOf,
  requireList,
  requireNumeric,
  whole,
} from '../values/literals.ts';
import {
  add,
  divide,
  floor,
  multiply,
  power,
  subtract,
  type Rational,
} from '../values/rational.ts';
import { current, type Literal, type Term } from '../values/term.ts';

type Operation = (left: Literal, right: Literal) => Literal;
type Expression = () => Literal;

const XSD_FLOAT = `${XSD}float`;

const isExact = (number: Literal) => familyOf(number) === 'exact';

/** A float counts as the shortest decimal that stands for it, so 0.1 is not 0.10000000149011612. */
function operandOf(number: Literal): number {
  const value = doubleOf(number);
  if (number.datatype !== XSD_FLOAT || !Number.isFinite(value)) return value;
  for (let digits = 1; ; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === Math.fround(value)) return short;
  }
}

function either(
  exact: (a: Rational, b: Rational) => Rational,
  floating: (a: number, b: number) => number,
): Operation {
  return (a, b) =>
    isExact(a) && isExact(b)
      ? decimal(exact(ratioOf(a), ratioOf(b)))
      : double(floating(operandOf(a), operandOf(b)));
}

function divisor(number: Literal): Literal {
  if (isFiniteNumber(number) && ratioOf(number)[0] === 0n)
    throw wrongOperand('a divisor other than zero', number);
  return number;
}

function wholeRatio(number: Literal): Rational {
  if (!isFiniteNumber(number) || ratioOf(number)[1] !== 1n)
    throw wrongOperand('a whole number', number);
  return ratioOf(number);
}

const plus = either(add, (a, b) => a + b);
const quotient = either(divide, (a, b) => a / b);

const exponential: Operation = (base, exponent) => {
  if (doubleOf(exponent) < 0) divisor(base);
  const isWhole = isExact(base) && isExact(exponent) && ratioOf(exponent)[1] === 1n;
  return isWhole
    ? decimal(power(ratioOf(base), ratioOf(exponent)[0]))
    : double(operandOf(base) ** operandOf(exponent));
};

const binary =
  (operation: Operation) =>
  (clause: Clause, leaves: Term[]): Expression => {
    const [left, right] = ['left', 'right'].map((field) =>
      readExpression(clause.part(field), leaves),
    );
    return () => operation(left!(), right!());
  };

const EXPRESSIONS: Record<string, (clause: Clause, leaves: Term[]) => Expression> = {
  Plus: binary(plus),
  Minus: binary(either(subtract, (a, b) => a - b)),
  Times: binary(either(multiply, (a, b) => a * b)),
  Divide: binary((a, b) => quotient(a, divisor(b))),
  Div: binary((a, b) => decimal([floor(divide(wholeRatio(a), wholeRatio(divisor(b)))), 1n])),
  Exp: binary(exponential),
  Floor(clause, leaves) {
    const argument = readExpression(clause.part('argument'), leaves);
    return () => {
      const number = argument();
      if (!isFiniteNumber(number)) throw wrongOperand('a finite number', number);
      return whole(floor(ratioOf(number)));
    };
  },
};

/** Adds the values that it reads to `leaves`. */
function readExpression(clause: Clause, leaves: Term[]): Expression {
  if (!['variable', 'data', '@value'].some((field) => clause.has(field))) {
    return clause.choose(EXPRESSIONS, 'an arithmetic operator')(clause, leaves);
  }
  const leaf = clause.readValue(clause.input, []);
  leaves.push(leaf);
  return () => requireNumeric(current(leaf));
}

const ZERO = whole(0);

export const ARITHMETIC: Operators = {
  Eval(clause) {
    const leaves: Term[] = [];
    const expression = readExpression(clause.part('expression'), leaves);
    const result = clause.value('result');
    // Adding zero gives a lone operand the type that any result has.
    const evaluate = () => plus(expression(), ZERO);
    return withInputs(leaves, (_, next) => bindAnswers(clause, [result], [[evaluate()]], next));
  },

  Sum: mapping(['list'], 'result', (list) => {
    const numbers = requireList(list).map(requireNumeric);
    if (numbers.every(isExact)) return decimal(numbers.map(ratioOf).reduce(add, [0n, 1n]));
    return double(numbers.reduce((sum, number) => sum + operandOf(number), 0));
  }),
};
