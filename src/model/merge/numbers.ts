/** The merge rules `sum`, `max` and `min`. Each gives undefined where it has no answer. */
import { addNumbers, compareNumbers, subtractNumbers } from '../../json/arithmetic.ts';
import { isJsonNumber } from '../../json/number.ts';
import { compareText } from '../../json/text.ts';
import type { Json } from '../../json/value.ts';
import { nanosecondsOf, parseDate, parseDateTime } from '../datatypes/date-time.ts';
import type { Datatype } from '../datatypes/datatype.ts';
import type { Sides } from './sides.ts';

/** A value that both sides first set counts from zero. A sum that its datatype cannot hold is none. */
export function sumOf([base = 0, ours, theirs]: Sides, datatype: Datatype): Json | undefined {
  if (!isJsonNumber(base) || !isJsonNumber(ours) || !isJsonNumber(theirs)) return undefined;
  return datatype.read(addNumbers(ours, subtractNumbers(theirs, base)));
}

export function extremeOf([, ours, theirs]: Sides, rule: 'max' | 'min'): Json | undefined {
  if (ours === undefined || theirs === undefined) return undefined;
  const order = getOrder(ours, theirs);
  if (order === undefined) return undefined;
  return (rule === 'max' ? order >= 0 : order <= 0) ? ours : theirs;
}

function getOrder(a: Json, b: Json): number | undefined {
  if (isJsonNumber(a) && isJsonNumber(b)) return compareNumbers(a, b);
  if (a === 'NaN' || b === 'NaN') return undefined;
  if (a === 'INF' || b === '-INF') return 1;
  if (a === '-INF' || b === 'INF') return -1;
  if (typeof a !== 'string' || typeof b !== 'string') return undefined;
  const [first, second] = [a, b].map((text) => parseDateTime(text) ?? parseDate(text));
  // A time of day is stored in UTC and at one width, so it sorts as text.
  return first && second ? Number(nanosecondsOf(first) - nanosecondsOf(second)) : compareText(a, b);
}
