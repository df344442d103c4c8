import { canonicalDate, canonicalDateTime, canonicalTime } from './date-time.ts';
import { ANY_SIMPLE_TYPE, type Definition, type Family, respelled } from './definition.ts';
import {
  canonicalDayTimeDuration,
  canonicalDuration,
  canonicalYearMonthDuration,
} from './duration.ts';
import { canonicalInterval } from './interval.ts';
import {
  canonicalDay,
  canonicalMonth,
  canonicalMonthDay,
  canonicalYear,
  canonicalYearMonth,
} from './partial-date.ts';

const dateTime = (parent: string): Definition => ({
  ...respelled(parent, 'a date and time such as 2024-05-01T08:00:00Z', canonicalDateTime),
  kind: 'dateTime',
});

export const TIME_TYPES: Family = {
  'xsd:dateTime': dateTime(ANY_SIMPLE_TYPE),
  'xsd:dateTimeStamp': dateTime('xsd:dateTime'),
  'xsd:date': respelled(ANY_SIMPLE_TYPE, 'a date such as 2024-05-01', canonicalDate),
  'xsd:time': respelled(ANY_SIMPLE_TYPE, 'a time such as 08:00:00Z', canonicalTime),
  'xsd:gYear': {
    kind: 'string',
    parent: ANY_SIMPLE_TYPE,
    expected: 'a year such as 2024',
    read: (input) =>
      typeof input === 'string' || typeof input === 'number'
        ? canonicalYear(`${input}`)
        : undefined,
  },
  'xsd:gYearMonth': respelled(
    ANY_SIMPLE_TYPE,
    'a year and month such as 2024-05',
    canonicalYearMonth,
  ),
  'xsd:gMonth': respelled(ANY_SIMPLE_TYPE, 'a month such as --05', canonicalMonth),
  'xsd:gMonthDay': respelled(ANY_SIMPLE_TYPE, 'a month and day such as --05-01', canonicalMonthDay),
  'xsd:gDay': respelled(ANY_SIMPLE_TYPE, 'a day of the month such as ---01', canonicalDay),
  'xsd:duration': respelled(ANY_SIMPLE_TYPE, 'a duration such as P1Y2M3DT4H', canonicalDuration),
  'xsd:yearMonthDuration': respelled(
    'xsd:duration',
    'a duration in years and months, such as P1Y2M',
    canonicalYearMonthDuration,
  ),
  'xsd:dayTimeDuration': respelled(
    'xsd:duration',
    'a duration without years or months, such as P3DT4H',
    canonicalDayTimeDuration,
  ),
  'xdd:dateTimeInterval': {
    ...respelled(
      undefined,
      'an interval that does not end before it starts, such as 2024-05-01/2024-06-01 or 2024-05-01/P1M',
      canonicalInterval,
    ),
    kind: 'interval',
  },
};
