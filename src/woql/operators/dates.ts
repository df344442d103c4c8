/** Operators on the calendar. An input of the wrong type gives no row. */
import { XSD } from '../../model/context.ts';
import { addMonths, dayNumber, type CalendarDate } from '../../model/datatypes/calendar.ts';
import type { Moment } from '../../model/datatypes/date-time.ts';
import { mapping, relation, reversible, type Operators } from '../operator.ts';
import { whole, XSD_INTEGER } from '../values/literals.ts';
import { isLiteral, type Literal, type Term } from '../values/term.ts';
import {
  addDays,
  dateLiteral,
  durationBetween,
  getDate,
  getDuration,
  getMoment,
  lastOfMonth,
  shift,
} from '../values/time.ts';

type DayOfMonth = (date: CalendarDate) => CalendarDate;

const firstOfMonth: DayOfMonth = (date) => ({ ...date, day: 1 });

/** 1 for Monday. Day 0 was a Thursday. */
const isoWeekday = (date: CalendarDate) => ((((dayNumber(date) + 3) % 7) + 7) % 7) + 1;

function neighbouring(field: string, days: number) {
  const moved = (term: Term, by: number) => {
    const date = getDate(term);
    return date && dateLiteral(addDays(date, by), date.zone);
  };
  return reversible(['date', field], (date, other) => {
    if (!date && !other) return undefined;
    const answer = date ? [date, moved(date, days)] : [moved(other!, -days), other];
    return answer.includes(undefined) ? [] : (answer as Term[]);
  });
}

const ofMonth = (pick: DayOfMonth) =>
  mapping(['year_month'], 'date', (term) => {
    if (!isLiteral(term) || term.datatype !== `${XSD}gYearMonth`) return undefined;
    const [, year, month] = /^(-?\d+)-(\d\d)/.exec(term.text)!.map(Number);
    return dateLiteral(pick({ year: year!, month: month!, day: 1 }));
  });

const ofMonths = (pick: DayOfMonth) =>
  relation(['start', 'end'], ['date'], function* (first, last) {
    const [start, end] = [getDate(first), getDate(last)];
    if (!start || !end) return;
    for (let months = 0; ; months++) {
      const date = pick(addMonths(start, months));
      if (dayNumber(date) >= dayNumber(end)) return;
      if (dayNumber(date) >= dayNumber(start)) yield [dateLiteral(date)];
    }
  });

const weekday = (renumber: (iso: number) => number) =>
  mapping(['date'], 'weekday', (term) => {
    const date = getMoment(term);
    return date && whole(renumber(isoWeekday(date)), XSD_INTEGER);
  });

export const DATES: Operators = {
  DayAfter: neighbouring('next', 1),
  DayBefore: neighbouring('previous', -1),
  MonthStartDate: ofMonth(firstOfMonth),
  MonthEndDate: ofMonth(lastOfMonth),
  MonthStartDates: ofMonths(firstOfMonth),
  MonthEndDates: ofMonths(lastOfMonth),
  Weekday: weekday((iso) => iso),
  WeekdaySundayStart: weekday((iso) => (iso % 7) + 1),

  IsoWeek: relation(['date'], ['year', 'week'], (term) => {
    const date = getMoment(term);
    if (!date) return [];
    // A week belongs to the year of its Thursday.
    const thursday = addDays(date, 4 - isoWeekday(date));
    const days = dayNumber(thursday) - dayNumber({ year: thursday.year, month: 1, day: 1 });
    return [[thursday.year, Math.floor(days / 7) + 1].map((count) => whole(count, XSD_INTEGER))];
  }),

  DateDuration: reversible(['start', 'end', 'duration'], (start, end, duration) => {
    if ([start, end, duration].filter(Boolean).length < 2) return undefined;
    const [from, to, length] = [
      start && getMoment(start),
      end && getMoment(end),
      duration && getDuration(duration),
    ];
    if ((start && !from) || (end && !to) || (duration && !length)) return [];
    if (!length) {
      const between = durationBetween(from as Moment, to as Moment);
      const isSameDay = between.text === 'PT0S' && getDate(start!) && getDate(end!);
      return [start!, end!, isSameDay ? { ...between, shownAs: 'P0D' } : between];
    }
    if (from) return [start!, shift(start as Literal, length, 1n, true), duration!];
    return [shift(end as Literal, length, -1n, true), end!, duration!];
  }),
};
