/** Operators on half-open stretches of time. An input of the wrong type gives no row. */
import { mapping, reversible, type Operators } from '../operator.ts';
import { getLiteral, text } from '../values/literals.ts';
import { compareStrictly } from '../values/order.ts';
import type { Literal, Term } from '../values/term.ts';
import {
  getDuration,
  getIntervalParts,
  getMoment,
  XDD_INTERVAL,
  type IntervalParts,
} from '../values/time.ts';

const composing = (...fields: [keyof IntervalParts, keyof IntervalParts]) =>
  reversible([...fields, 'interval'], (first, second, interval) => {
    if (interval) {
      const parts = getIntervalParts(interval);
      return parts ? [...fields.map((field) => parts[field]), interval] : [];
    }
    if (!first || !second) return undefined;
    const given = [first, second] as Literal[];
    const fit = given.every((one, at) =>
      fields[at] === 'duration' ? getDuration(one) : getMoment(one),
    );
    const made = fit && getLiteral(given.map((one) => one.text).join('/'), XDD_INTERVAL);
    return made ? [first, second, made] : [];
  });

/** The relation of two overlapping intervals, by how their starts compare and then their ends. */
const OVERLAPPING = [
  ['overlaps', 'finished_by', 'contains'],
  ['starts', 'equals', 'started_by'],
  ['during', 'finishes', 'overlapped_by'],
];

/** Allen's relation of x to y. */
function relate(xStart: Term, xEnd: Term, yStart: Term, yEnd: Term): Literal {
  const order = (a: Term, b: Term) => Math.sign(compareStrictly(a, b));
  const [starts, ends] = [order(xStart, yStart), order(xEnd, yEnd)];
  if (starts < 0 && ends < 0 && order(xEnd, yStart) <= 0)
    return text(order(xEnd, yStart) < 0 ? 'before' : 'meets');
  if (starts > 0 && ends > 0 && order(xStart, yEnd) >= 0)
    return text(order(xStart, yEnd) > 0 ? 'after' : 'met_by');
  return text(OVERLAPPING[starts + 1]![ends + 1]!);
}

export const INTERVALS: Operators = {
  Interval: composing('start', 'end'),
  IntervalStartDuration: composing('start', 'duration'),
  IntervalDurationEnd: composing('duration', 'end'),
  IntervalRelation: mapping(['x_start', 'x_end', 'y_start', 'y_end'], 'relation', relate),
  IntervalRelationTyped: mapping(['x', 'y'], 'relation', (first, second) => {
    const [x, y] = [getIntervalParts(first), getIntervalParts(second)];
    return x && y && relate(x.start, x.end, y.start, y.end);
  }),
};
