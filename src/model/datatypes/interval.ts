/** Half-open stretches of time: `start/end`, `start/duration` or `duration/end`. */
import { VarveError } from '../../common/errors.ts';
import type { JsonNumber } from '../../json/number.ts';
import { addMonths, MAX_YEAR } from './calendar.ts';
import {
  canonicalDate,
  canonicalDateTime,
  type Moment,
  nanosecondsOf,
  parseDate,
  parseDateTime,
  toSeconds,
} from './date-time.ts';
import { canonicalDuration, monthsIn, nanosecondsIn, parseDuration } from './duration.ts';

/** Nanoseconds since 1970. */
type Bounds = readonly [start: bigint, end: bigint];

const MAX_PARTS = 3;

/** `start/end/duration` is stored as `start/end`, so its duration must agree with the two ends. */
export function canonicalInterval(text: string): string | undefined {
  const [first = '', second = '', length, excess] = text.split('/', MAX_PARTS + 1);
  const start = canonicalPart(first);
  const end = canonicalPart(second);
  if (start === undefined || end === undefined || excess !== undefined) return undefined;
  const bounds = getBounds(start, end);
  if (!bounds || bounds[0] > bounds[1]) return undefined;
  return length === undefined || spans(length, first, second) ? `${start}/${end}` : undefined;
}

/** The start and the end, in exact seconds since 1970. */
export function intervalBounds(canonical: string): [JsonNumber, JsonNumber] {
  const [first = '', second = ''] = canonical.split('/');
  const bounds = getBounds(first, second);
  if (!bounds) throw new VarveError('BAD_INPUT', `${JSON.stringify(canonical)} is not an interval`);
  return [toSeconds(bounds[0]), toSeconds(bounds[1])];
}

function canonicalPart(text: string): string | undefined {
  return canonicalDateTime(text) ?? canonicalDate(text) ?? canonicalDuration(text);
}

function parseMoment(text: string): Moment | undefined {
  return parseDateTime(text) ?? parseDate(text);
}

function getBounds(first: string, second: string): Bounds | undefined {
  const start = parseMoment(first);
  const end = parseMoment(second);
  const from = start ? nanosecondsOf(start) : end && getShifted(end, first, -1n);
  const to = end ? nanosecondsOf(end) : start && getShifted(start, second, 1n);
  return from === undefined || to === undefined ? undefined : [from, to];
}

/**
 * Whether a duration leads from either end to the other. Both directions are tried, because adding
 * months clamps the day and so cannot always be reversed.
 */
function spans(length: string, first: string, second: string): boolean {
  const start = parseMoment(first);
  const end = parseMoment(second);
  if (!start || !end) return false;
  return (
    getShifted(start, length, 1n) === nanosecondsOf(end) ||
    getShifted(end, length, -1n) === nanosecondsOf(start)
  );
}

/** Months first, then the rest, as in XSD 1.1, appendix E.3.3. */
function getShifted(moment: Moment, length: string, direction: bigint): bigint | undefined {
  const duration = parseDuration(length);
  if (!duration) return undefined;
  const date = addMonths(moment, Number(monthsIn(duration) * direction));
  if (Math.abs(date.year) > MAX_YEAR) return undefined;
  return nanosecondsOf({ ...moment, ...date }) + nanosecondsIn(duration) * direction;
}
