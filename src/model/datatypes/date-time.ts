/** Dates, times and dateTimes: their spellings, and the instants that they stand for. */
import { VarveError } from '../../common/errors.ts';
import { type JsonNumber, requireNumber } from '../../json/number.ts';
import {
  type CalendarDate,
  dateOfDayNumber,
  dayNumber,
  isRealDate,
  MAX_YEAR,
  MAX_YEAR_DIGITS,
} from './calendar.ts';
import { offsetOf, ZONE, zoneSuffix } from './zone.ts';

/** A date or a dateTime as it was written. A date stands for the midnight at which it begins. */
export interface Moment extends CalendarDate {
  /** Whole seconds since midnight. */
  readonly seconds: number;
  /** The digits after the decimal point. */
  readonly fraction: string;
  readonly zone: string | undefined;
}

export const SECONDS_PER_DAY = 86_400;
export const FRACTION_DIGITS = 9;
export const NANOSECONDS_PER_SECOND = 10n ** BigInt(FRACTION_DIGITS);
const MICROSECONDS_PER_SECOND = 1_000_000;

// A year of one or two digits is refused: `05-01-24` is not meant as a date in the year 5.
const DAY = `(-\\d{1,${MAX_YEAR_DIGITS}}|\\d{3,${MAX_YEAR_DIGITS}})-(\\d\\d)-(\\d\\d)`;
// In XSD and ISO 8601, 24:00:00 is the midnight at which a day ends.
const END_OF_DAY = '24(?=:00(?::00(?:\\.0+)?)?(?:$|[Z+-]))';
const CLOCK = `([01]\\d|2[0-3]|${END_OF_DAY}):([0-5]\\d)(?::([0-5]\\d)(?:\\.(\\d{1,${FRACTION_DIGITS}}))?)?`;
const DATE = new RegExp(`^${DAY}${ZONE}$`);
const TIME = new RegExp(`^${CLOCK}${ZONE}$`);
const DATE_TIME = new RegExp(`^${DAY}[T ]${CLOCK}${ZONE}$`);

// Most input is spelled canonically already, and is recognised without being taken apart.
const COMMON_DAY =
  '\\d{4}-(?:(?!02)(?:0[1-9]|1[0-2])-(?:29|30)|(?:0[1-9]|1[0-2])-(?:0[1-9]|1\\d|2[0-8]))';
const COMMON_DATE = new RegExp(`^${COMMON_DAY}$`);
const COMMON_DATE_TIME = new RegExp(
  `^${COMMON_DAY}T(?:[01]\\d|2[0-3]):[0-5]\\d:[0-5]\\d(?:\\.(?!000)\\d{3})?Z$`,
);

export function parseDate(text: string): Moment | undefined {
  const match = DATE.exec(text);
  return match ? getMoment(match, 0, '', match[4]) : undefined;
}

export function parseDateTime(text: string): Moment | undefined {
  const match = DATE_TIME.exec(text);
  if (!match) return undefined;
  return getMoment(match, secondsOf(match[4], match[5], match[6]), match[7] ?? '', match[8]);
}

export function canonicalDate(text: string): string | undefined {
  if (COMMON_DATE.test(text)) return text;
  const moment = parseDate(text);
  return moment && dateText(moment) + zoneSuffix(moment.zone);
}

/** In UTC, with 0, 3, 6 or 9 fraction digits. */
export function canonicalDateTime(text: string): string | undefined {
  if (COMMON_DATE_TIME.test(text)) return text;
  const moment = parseDateTime(text);
  if (!moment) return undefined;
  const seconds = moment.seconds - offsetOf(moment.zone);
  const days = Math.floor(seconds / SECONDS_PER_DAY);
  const date = days === 0 ? moment : dateOfDayNumber(dayNumber(moment) + days);
  return Math.abs(date.year) > MAX_YEAR ? undefined : dateTimeText(date, seconds, moment.fraction);
}

/** In UTC, in whole seconds. */
export function canonicalTime(text: string): string | undefined {
  const match = TIME.exec(text);
  if (!match) return undefined;
  return `${clockText(secondsOf(match[1], match[2], match[3]) - offsetOf(match[5]))}Z`;
}

/** Exact seconds since 1970. */
export function instantOf(dateTime: string): JsonNumber {
  const moment = parseDateTime(dateTime);
  if (!moment) throw new VarveError('BAD_INPUT', `${JSON.stringify(dateTime)} is not a dateTime`);
  return toSeconds(nanosecondsOf(moment));
}

/** The canonical dateTime at whole `microseconds` since 1970. */
export function dateTimeOf(microseconds: number): string {
  const fraction = modulo(microseconds, MICROSECONDS_PER_SECOND);
  const seconds = Math.round((microseconds - fraction) / MICROSECONDS_PER_SECOND);
  const date = dateOfDayNumber(Math.floor(seconds / SECONDS_PER_DAY));
  return dateTimeText(date, seconds, pad(fraction, 6));
}

/** Nanoseconds since 1970. */
export function nanosecondsOf(moment: Moment): bigint {
  const midnight = BigInt(dayNumber(moment)) * BigInt(SECONDS_PER_DAY);
  const seconds = midnight + BigInt(moment.seconds - offsetOf(moment.zone));
  return seconds * NANOSECONDS_PER_SECOND + BigInt(moment.fraction.padEnd(FRACTION_DIGITS, '0'));
}

export function toSeconds(nanoseconds: bigint): JsonNumber {
  return requireNumber(`${nanoseconds}e-${FRACTION_DIGITS}`);
}

function getMoment(
  match: RegExpExecArray,
  seconds: number,
  fraction: string,
  zone: string | undefined,
): Moment | undefined {
  const year = Number(match[1]);
  const moment = { year, month: Number(match[2]), day: Number(match[3]), seconds, fraction, zone };
  return isRealDate(moment) ? moment : undefined;
}

function secondsOf(hours?: string, minutes?: string, seconds = '0'): number {
  return Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
}

function dateTimeText(date: CalendarDate, seconds: number, fraction: string): string {
  const digits = fraction.padEnd(FRACTION_DIGITS, '0').replace(/(?:000)+$/, '');
  return `${dateText(date)}T${clockText(seconds)}${digits && '.'}${digits}Z`;
}

function dateText({ year, month, day }: CalendarDate): string {
  return `${yearText(year)}-${pad(month)}-${pad(day)}`;
}

/** What a clock shows `elapsed` seconds after some midnight. */
function clockText(elapsed: number): string {
  const seconds = modulo(elapsed, SECONDS_PER_DAY);
  const minutes = Math.floor(seconds / 60);
  return `${pad(Math.floor(minutes / 60), 2)}:${pad(minutes % 60, 2)}:${pad(seconds % 60, 2)}`;
}

export const pad = (part: number | bigint | string, width = 2) => String(part).padStart(width, '0');
export const yearText = (year: number) => (year < 0 ? `-${pad(-year, 4)}` : pad(year, 4));
const modulo = (number: number, base: number) => ((number % base) + base) % base;
