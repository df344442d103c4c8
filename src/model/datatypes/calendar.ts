/**
 * The proleptic Gregorian calendar with a year 0, as in XSD 1.1. `Date` stops at the year 275,760,
 * so days are counted here.
 */
export interface CalendarDate {
  readonly year: number;
  readonly month: number;
  readonly day: number;
}

/** With years of at most this many digits, counts of days and months are exact in a double. */
export const MAX_YEAR_DIGITS = 9;
export const MAX_YEAR = 10 ** MAX_YEAR_DIGITS - 1;

const MONTH_LENGTHS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const MEAN_YEAR_LENGTH = 365.2425;
/** Days from 0000-01-01 to 1970-01-01. */
const EPOCH = 719_528;

export function isRealDate({ year, month, day }: CalendarDate): boolean {
  return day >= 1 && day <= daysInMonth(year, month);
}

/** Days since 1970-01-01. */
export function dayNumber({ year, month, day }: CalendarDate): number {
  const leapDays = Math.ceil(year / 4) - Math.ceil(year / 100) + Math.ceil(year / 400);
  let days = year * 365 + leapDays + day - 1 - EPOCH;
  for (let past = 1; past < month; past++) days += daysInMonth(year, past);
  return days;
}

export function dateOfDayNumber(days: number): CalendarDate {
  const firstDay = (year: number) => dayNumber({ year, month: 1, day: 1 });
  // The estimate is at most one year out.
  let year = Math.floor((days + EPOCH) / MEAN_YEAR_LENGTH);
  if (firstDay(year) > days) year--;
  else if (firstDay(year + 1) <= days) year++;

  let month = 1;
  let day = days - firstDay(year) + 1;
  while (month < 12 && day > daysInMonth(year, month)) day -= daysInMonth(year, month++);
  return { year, month, day };
}

/** If the new month has no such day, the result is its last day. */
export function addMonths(date: CalendarDate, months: number): CalendarDate {
  const total = date.year * 12 + date.month - 1 + months;
  const year = Math.floor(total / 12);
  const month = total - year * 12 + 1;
  return { year, month, day: Math.min(date.day, daysInMonth(year, month)) };
}

/** Returns 0 for a month that does not exist. */
function daysInMonth(year: number, month: number): number {
  const isLeapYear = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  return month === 2 && isLeapYear ? 29 : (MONTH_LENGTHS[month - 1] ?? 0);
}
