/** Operators on half-open stretches of time. An input of the wrong type gives no row. */
import { mapping, reversible, type Operators } from '../operator.ts';
import { getLiteral, text } from '../values/literals.ts';
import { compareStrictly } from '../values/order.ts';
import { isLiteral, type Literal, type Term } from '../values/term.ts';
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

const ENDS = ['x_start', 'x_end', 'y_start', 'y_end'];
const STARTS = [0, 2] as const;
const FINISHES = [1, 3] as const;

/** The pairs of ends that each relation makes equal, by their positions in `ENDS`. */
const EQUAL_ENDS = new Map<string, readonly (readonly [x: number, y: number])[]>([
  ['equals', [STARTS, FINISHES]],
  ['meets', [[1, 2]]],
  ['met_by', [[0, 3]]],
  ['starts', [STARTS]],
  ['started_by', [STARTS]],
  ['finishes', [FINISHES]],
  ['finished_by', [FINISHES]],
]);

/** An end may be unbound if the relation makes it equal to one that is bound. */
const relating = reversible([...ENDS, 'relation'], (...values) => {
  const [ends, relation] = [values.slice(0, -1), values.at(-1)];
  const pairs = relation && isLiteral(relation) ? EQUAL_ENDS.get(relation.text) : undefined;
  for (const [x, y] of pairs ?? []) [ends[x], ends[y]] = [ends[x] ?? ends[y], ends[y] ?? ends[x]];
  if (ends.includes(undefined)) return undefined;
  const known = ends as [Term, Term, Term, Term];
  return [...known, relate(...known)];
});

export const INTERVALS: Operators = {
  Interval: composing('start', 'end'),
  IntervalStartDuration: composing('start', 'duration'),
  IntervalDurationEnd: composing('duration', 'end'),
  IntervalRelation: relating,
  IntervalRelationTyped: mapping(['x', 'y'], 'relation', (first, second) => {
    const [x, y] = [getIntervalParts(first), getIntervalParts(second)];
    return x && y && relate(x.start, x.end, y.start, y.end);
  }),
};
