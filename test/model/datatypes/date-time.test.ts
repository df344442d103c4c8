import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseNumber } from '../../../src/json/number.ts';
import { dateOfDayNumber, dayNumber, isRealDate } from '../../../src/model/datatypes/calendar.ts';
import {
  canonicalDate,
  canonicalDateTime,
  dateTimeOf,
  instantOf,
} from '../../../src/model/datatypes/date-time.ts';
import { intervalBounds } from '../../../src/model/datatypes/interval.ts';

const pad = (number) => String(number).padStart(2, '0');

test('days are counted as Date counts them', async () => {
  await fc.assert(
    fc.property(fc.integer({ min: -1e8, max: 1e8 }), (days) => {
      const model = new Date(days * 86_400_000);
      const date = {
        year: model.getUTCFullYear(),
        month: model.getUTCMonth() + 1,
        day: model.getUTCDate(),
      };
      expect(dateOfDayNumber(days)).toEqual(date);
      expect(dayNumber(date)).toBe(days);
    }),
    { numRuns: 1000 },
  );
});

test.each([-999_999_999, -400, 0, 1900, 999_999_500])('400 years from %i join up', (start) => {
  for (let year = start; year < start + 400; year++) {
    const first = dayNumber({ year, month: 1, day: 1 });
    expect(dateOfDayNumber(first)).toEqual({ year, month: 1, day: 1 });
    expect(dateOfDayNumber(first - 1)).toEqual({ year: year - 1, month: 12, day: 31 });
  }
});

test.each([1900, 2000, 2023, 2024])('exactly the real days of %i are accepted', (year) => {
  for (let month = 0; month <= 13; month++) {
    for (let day = 0; day <= 32; day++) {
      const text = `${year}-${pad(month)}-${pad(day)}`;
      const isReal = new Date(Date.UTC(year, month - 1, day)).toISOString().startsWith(text);
      expect(isRealDate({ year, month, day }), text).toBe(isReal);
      expect(canonicalDate(text)).toBe(isReal ? text : undefined);
      expect(canonicalDateTime(`${text}T01:02:03Z`)).toBe(isReal ? `${text}T01:02:03Z` : undefined);
    }
  }
});

test('a dateTime in any zone is the instant that Date reads', async () => {
  const dates = fc.date({ min: new Date('0001'), max: new Date('9998'), noInvalidDate: true });
  await fc.assert(
    fc.property(dates, fc.constantFrom('+', '-'), fc.nat(14 * 60), (date, sign, minutes) => {
      const zone = `${sign}${pad(Math.floor(minutes / 60))}:${pad(minutes % 60)}`;
      const text = date.toISOString().replace('Z', zone);
      const canonical = canonicalDateTime(text);
      expect(canonical).toBe(new Date(text).toISOString().replace('.000', ''));
      expect(instantOf(canonical)).toBe(Date.parse(text) / 1000);
    }),
    { numRuns: 1000 },
  );
});

test.each([
  ['1970-01-01T00:00:00Z', '0'],
  ['1969-12-31T23:59:59.750Z', '-0.25'],
  ['2024-05-01T08:00:00.123456789Z', '1714550400.123456789'],
  ['400001970-01-01T00:00:01Z', '12622780800000001'],
])('%s is %s seconds after 1970', (text, seconds) => {
  expect(instantOf(text)).toStrictEqual(parseNumber(seconds));
});

test('microseconds become a canonical dateTime without loss', async () => {
  expect(dateTimeOf(1_714_550_400_250_000)).toBe('2024-05-01T08:00:00.250Z');
  expect(dateTimeOf(-1)).toBe('1969-12-31T23:59:59.999999Z');
  await fc.assert(
    fc.property(fc.maxSafeInteger(), (microseconds) => {
      const text = dateTimeOf(microseconds);
      expect(canonicalDateTime(text)).toBe(text);
      expect(instantOf(text)).toStrictEqual(parseNumber(`${microseconds}e-6`));
    }),
  );
});

test.each([
  ['2024-05-01/2024-06-01', '2024-05-01T00:00:00Z', '2024-06-01T00:00:00Z'],
  ['2024-01-31/P1M', '2024-01-31T00:00:00Z', '2024-02-29T00:00:00Z'],
  ['P1Y1MT0.5S/2024-03-31', '2023-02-27T23:59:59.500Z', '2024-03-31T00:00:00Z'],
  ['2024-05-01+02:00/PT36H', '2024-04-30T22:00:00Z', '2024-05-02T10:00:00Z'],
])('the interval %s runs from %s to %s', (interval, start, end) => {
  expect(intervalBounds(interval)).toEqual([instantOf(start), instantOf(end)]);
});

test('text of another kind has no instant and no bounds', () => {
  expect(() => instantOf('today')).toThrow('"today" is not a dateTime');
  expect(() => intervalBounds('P1D/P1D')).toThrow('"P1D/P1D" is not an interval');
});
