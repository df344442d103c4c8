/** `Sequence`: the values from a start up to, but not including, an end. */
import { XSD } from '../../model/context.ts';
import { dateOfDayNumber, dayNumber } from '../../model/datatypes/calendar.ts';
import {
  NANOSECONDS_PER_SECOND,
  nanosecondsOf,
  pad,
  yearText,
} from '../../model/datatypes/date-time.ts';
import { XSD_DECIMAL } from '../../model/triples/triple.ts';
import { withInputs } from '../goal.ts';
import { bindAnswers, type Operators } from '../operator.ts';
import {
  decimal,
  familyOf,
  isFiniteNumber,
  wrongOperand,
  ratioOf,
  requireLiteral,
  requireNumeric,
  whole,
} from '../values/literals.ts';
import { areAlike } from '../values/order.ts';
import { add, divide, floor, multiply, subtract, type Rational } from '../values/rational.ts';
import { isFree, isLiteral, resolve, type Literal, type Term } from '../values/term.ts';
import {
  clockText,
  dateLiteral,
  getMoment,
  instantLiteral,
  NANOSECONDS_PER_DAY,
  XSD_DATE,
} from '../values/time.ts';

/** Places the values of a type on a line, on which a step of 1 is the type's unit. */
interface Scale {
  position(value: Literal): Rational;
  value(position: Rational, datatype: string): Literal;
  readonly allowsFractions?: boolean;
}

/** A year that is not a leap year, and whose first day is day 0. */
const COMMON_YEAR = 1970;

function counted(
  position: (...parts: number[]) => number,
  spell: (position: number) => string,
): Scale {
  return {
    position({ text }) {
      const parts = text
        .replace(/^--+/, '')
        .match(/^-?\d+|\d+/g)!
        .map(Number);
      return [BigInt(position(...parts)), 1n];
    },
    value: ([at], datatype) => requireLiteral(spell(Number(at)), datatype),
  };
}

const NUMBERS: Scale = {
  position: ratioOf,
  value: (at, datatype) =>
    datatype === XSD_DECIMAL ? decimal(at) : requireLiteral(decimal(at).text, datatype),
  allowsFractions: true,
};

const INSTANTS: Scale = {
  position: (value) => [nanosecondsOf(getMoment(value)!), NANOSECONDS_PER_SECOND],
  value: (at, datatype) =>
    instantLiteral(floor(multiply(at, [NANOSECONDS_PER_SECOND, 1n])), datatype),
  allowsFractions: true,
};

const SCALES: Record<string, Scale> = {
  [XSD_DATE]: {
    position: (value) => [
      nanosecondsOf({ ...getMoment(value)!, zone: undefined }),
      NANOSECONDS_PER_DAY,
    ],
    value: ([at]) => dateLiteral(dateOfDayNumber(Number(at))),
  },
  [`${XSD}time`]: counted(
    (hours, minutes, seconds) => (hours * 60 + minutes) * 60 + seconds,
    (seconds) => clockText(BigInt(seconds) * NANOSECONDS_PER_SECOND),
  ),
  [`${XSD}gYear`]: counted((year) => year, String),
  [`${XSD}gYearMonth`]: counted(
    (year, month) => year * 12 + month - 1,
    (months) =>
      `${yearText(Math.floor(months / 12))}-${pad(months - 12 * Math.floor(months / 12) + 1)}`,
  ),
  [`${XSD}gMonth`]: counted(
    (month) => month,
    (month) => `--${pad(month)}`,
  ),
  [`${XSD}gDay`]: counted(
    (day) => day,
    (day) => `---${pad(day)}`,
  ),
  [`${XSD}gMonthDay`]: counted(
    (month, day) => dayNumber({ year: COMMON_YEAR, month, day }),
    (days) => `--${pad(dateOfDayNumber(days).month)}-${pad(dateOfDayNumber(days).day)}`,
  ),
};

function scaleOf(start: Term): Scale {
  if (familyOf(start)) return NUMBERS;
  const scale = isLiteral(start) && (SCALES[start.datatype] ?? (getMoment(start) && INSTANTS));
  if (!scale) throw wrongOperand('a number, a date or a time', start);
  return scale;
}

function* members(start: Term, end: Term, step: Term, sought: Term): Generator<Term[]> {
  const scale = scaleOf(start);
  if (!areAlike(start, end)) throw wrongOperand('an end of the same kind as the start', end);
  const literals = [start, end, requireNumeric(step)] as [Literal, Literal, Literal];
  for (const one of literals) if (!isFiniteNumber(one)) throw wrongOperand('a finite number', one);
  const [from, to, stride] = [
    scale.position(literals[0]),
    scale.position(literals[1]),
    ratioOf(literals[2]),
  ];
  if (stride[1] !== 1n && !scale.allowsFractions) throw wrongOperand('a whole step', step);
  if (stride[0] <= 0n) return;
  const count = -floor(divide(subtract(from, to), stride));
  let [first, last] = [0n, count - 1n];
  if (!isFree(sought)) {
    if (!areAlike(start, sought) || !isFiniteNumber(sought as Literal)) return;
    first = floor(divide(subtract(scale.position(sought as Literal), from), stride));
    if (first < 0n) return;
    if (first < last) last = first;
  }
  for (let at = first; at <= last; at++) {
    yield [scale.value(add(from, multiply(stride, [at, 1n])), literals[0].datatype), whole(count)];
  }
}

export const SEQUENCES: Operators = {
  Sequence(clause) {
    const value = clause.value('value');
    const inputs = [
      clause.value('start'),
      clause.value('end'),
      clause.optional('step') ?? whole(1),
    ];
    const count = clause.optional('count');
    const answers = () =>
      members(...([...inputs, value].map((term) => resolve(term)) as Parameters<typeof members>));
    return {
      ...withInputs(inputs, (_, next) =>
        bindAnswers(clause, count ? [value, count] : [value], answers(), next),
      ),
      isRepeatable: true,
      leastSteps() {
        const [first] = isFree(value) && !inputs.some(isFree) ? answers() : [];
        return Promise.resolve(first ? Number((first[1] as Literal).text) : 0);
      },
    };
  },
};
