/** Dates, instants and durations as literals, and the arithmetic on them. */
import { DEFAULT_CONTEXT, XSD } from '../../model/context.ts';
import {
  addMonths,
  dateOfDayNumber,
  dayNumber,
  isRealDate,
  MAX_YEAR,
  type CalendarDate,
} from '../../model/datatypes/calendar.ts';
import {
  FRACTION_DIGITS,
  NANOSECONDS_PER_SECOND,
  nanosecondsOf,
  pad,
  parseDate,
  parseDateTime,
  SECONDS_PER_DAY,
  yearText,
  type Moment,
} from '../../model/datatypes/date-time.ts';
import { getDatatype } from '../../model/datatypes/catalog.ts';
import {
  monthsIn,
  nanosecondsIn,
  parseDuration,
  type Duration,
} from '../../model/datatypes/duration.ts';
import { tooMuch } from '../errors.ts';
import { getLiteral, requireLiteral } from './literals.ts';
import { floor } from './rational.ts';
import { isLiteral, type Literal, type Term } from './term.ts';

export const XSD_DATE = `${XSD}date`;
export const XSD_DATE_TIME = `${XSD}dateTime`;
const XSD_DURATION = `${XSD}duration`;
export const NANOSECONDS_PER_DAY = BigInt(SECONDS_PER_DAY) * NANOSECONDS_PER_SECOND;

export const getDate = (term: Term): Moment | undefined =>
  isLiteral(term) && term.datatype === XSD_DATE ? parseDate(term.text) : undefined;

/** The moment of a date or a dateTime. Undefined for any other term. */
export function getMoment(term: Term): Moment | undefined {
  const isInstant = isLiteral(term) && getDatatype(term.datatype)?.kind === 'dateTime';
  return isInstant ? parseDateTime(term.text) : getDate(term);
}

export function getDuration(term: Term): Duration | undefined {
  const isDuration =
    isLiteral(term) && term.datatype.startsWith(XSD) && /duration$/i.test(term.datatype);
  return isDuration ? parseDuration(term.text) : undefined;
}

function requireYear(year: number): void {
  if (!(Math.abs(year) <= MAX_YEAR)) throw tooMuch(`A year may be at most ${MAX_YEAR}`);
}

function dateText({ year, month, day }: CalendarDate): string {
  requireYear(year);
  return `${yearText(year)}-${pad(month)}-${pad(day)}`;
}

export const dateLiteral = (date: CalendarDate, zone = ''): Literal =>
  requireLiteral(dateText(date) + zone, XSD_DATE);

export function addDays(date: CalendarDate, days: number): CalendarDate {
  requireYear(date.year + Math.trunc(days / 366));
  return dateOfDayNumber(dayNumber(date) + days);
}

export const lastOfMonth = (date: CalendarDate): CalendarDate => addMonths({ ...date, day: 31 }, 0);

/** Hours, minutes and seconds with their fraction, within a day. */
function clockParts(nanoseconds: bigint): [string, string, string] {
  const seconds = nanoseconds / NANOSECONDS_PER_SECOND;
  const fraction = pad(nanoseconds % NANOSECONDS_PER_SECOND, FRACTION_DIGITS);
  return [pad(seconds / 3600n), pad((seconds / 60n) % 60n), `${pad(seconds % 60n)}.${fraction}`];
}

export const clockText = (nanoseconds: bigint) => clockParts(nanoseconds).join(':');

export function instantLiteral(nanoseconds: bigint, datatype = XSD_DATE_TIME): Literal {
  const days = floor([nanoseconds, NANOSECONDS_PER_DAY]);
  const date = addDays({ year: 1970, month: 1, day: 1 }, Number(days));
  return requireLiteral(
    `${dateText(date)}T${clockText(nanoseconds - days * NANOSECONDS_PER_DAY)}Z`,
    datatype,
  );
}

/** The duration is written in days and time, since the length of a month varies. */
export function durationBetween(start: Moment, end: Moment): Literal {
  const signed = nanosecondsOf(end) - nanosecondsOf(start);
  const length = signed < 0n ? -signed : signed;
  const [hours, minutes, seconds] = clockParts(length % NANOSECONDS_PER_DAY);
  const parts = `${length / NANOSECONDS_PER_DAY}DT${hours}H${minutes}M${seconds}S`;
  return requireLiteral(`${signed < 0n ? '-' : ''}P${parts}`, XSD_DURATION);
}

/**
 * Moves a date or dateTime by months, then by the rest. A date stays one if it ends on a midnight.
 * With `keepsMonthEnd`, the last day of a month leads to the last day of another.
 */
export function shift(
  from: Literal,
  duration: Duration,
  direction: 1n | -1n,
  keepsMonthEnd: boolean,
): Literal {
  const moment = getMoment(from)!;
  const months = Number(monthsIn(duration) * direction);
  const isMonthEnd = !isRealDate({ ...moment, day: moment.day + 1 });
  const date = addMonths(keepsMonthEnd && isMonthEnd ? { ...moment, day: 31 } : moment, months);
  requireYear(date.year);
  const rest = nanosecondsIn(duration) * direction;
  if (from.datatype === XSD_DATE && rest % NANOSECONDS_PER_DAY === 0n) {
    return dateLiteral(addDays(date, Number(rest / NANOSECONDS_PER_DAY)), moment.zone);
  }
  const datatype = from.datatype === XSD_DATE ? XSD_DATE_TIME : from.datatype;
  return instantLiteral(nanosecondsOf({ ...moment, ...date }) + rest, datatype);
}

export const XDD_INTERVAL = DEFAULT_CONTEXT.getIri('xdd:dateTimeInterval')!;

export type IntervalParts = Record<'start' | 'end' | 'duration', Literal>;

/** An interval that was written with a duration keeps that duration as it was written. */
export function getIntervalParts(term: Term): IntervalParts | undefined {
  if (!isLiteral(term) || term.datatype !== XDD_INTERVAL) return undefined;
  const texts = term.text.split('/');
  const [first, last] = texts.map(
    (one) => getLiteral(one, XSD_DATE) ?? getLiteral(one, XSD_DATE_TIME),
  );
  if (first && last)
    return {
      start: first,
      end: last,
      duration: durationBetween(getMoment(first)!, getMoment(last)!),
    };
  const duration = { text: texts[first ? 1 : 0]!, datatype: XSD_DURATION };
  const length = parseDuration(duration.text)!;
  return {
    start: first ?? shift(last!, length, -1n, false),
    end: last ?? shift(first!, length, 1n, false),
    duration,
  };
}
