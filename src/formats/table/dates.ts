/** Dates and times as people write them. The first reading has the day first, the second the month. */
import { canonicalDate, canonicalDateTime, pad } from '../../model/datatypes/date-time.ts';
import { NO_READING, type Readings, type Side } from './conventions.ts';

const MAX_LENGTH = 80;
const LOCALES = ['en', 'en-GB', 'de', 'fr', 'es', 'it', 'pt', 'nl', 'sv'];

const CLOCK =
  /(?<![\d:+-])(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s?(?:([ap])\.?m\.?)?\s?(z|utc|gmt|(?:utc|gmt)?([+-]\d\d)(?::?(\d\d))?)?$/i;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /i;
const YEAR_FIRST = /^(\d{4})([-/.]?)(\d\d)\2(\d\d)$|^(\d{4})[-/.](\d\d?)[-/.](\d\d?)$/;
const YEAR_LAST = /^(\d\d?)([-/]|\. ?)(\d\d?)\2(\d{4})$/;
const DAY_THEN_NAME =
  /^(\d\d?)(?:st|nd|rd|th|er|\.)?[- /]?(?:de |of )?(\p{L}+)\.?,?[- /]?(?:de )?(\d{4})$/u;
const NAME_THEN_DAY = /^(\p{L}+)\.?[- ](\d\d?)(?:st|nd|rd|th)?(?:, ?|[- ])(\d{4})$/u;

let months: Map<string, number> | undefined;

function getMonth(name: string): number | undefined {
  months ??= new Map(
    LOCALES.flatMap((locale) =>
      (['long', 'short'] as const).flatMap((month) => {
        const names = new Intl.DateTimeFormat(locale, { month, timeZone: 'UTC' });
        return Array.from({ length: 12 }, (_, at): [string, number] => [
          names.format(Date.UTC(2000, at)).toLowerCase().replace('.', ''),
          at + 1,
        ]);
      }),
    ),
  );
  return months.get(name.toLowerCase());
}

/** Each reading is `Y-MM-DD`, then `T` and the time if the text has one. */
export function dateReadings(written: string): Readings {
  if (written.length > MAX_LENGTH) return NO_READING;
  const exact = canonicalDate(written) ?? canonicalDateTime(written);
  if (exact !== undefined && /^-?\d{4}/.test(written)) {
    const reading = written.replace(' ', 'T');
    return [reading, reading];
  }
  const text = written.replace(/\s+/g, ' ').replace(WEEKDAY, '');
  const clock = CLOCK.exec(text);
  const time = clock ? getTime(clock[0]) : '';
  if (time === undefined) return NO_READING;
  const day = clock ? text.slice(0, clock.index).replace(/(?:,? at |,? |T)$/i, '') : text;
  const [first, second] = dayReadings(day).map((date) => date && (time ? `${date}T${time}` : date));
  return [first, second];
}

function dayReadings(text: string): Readings {
  const date = (year?: string, month?: string | number, day?: string) =>
    month === undefined ? undefined : canonicalDate(`${year}-${pad(month)}-${pad(day!)}`);
  const sure = (reading: string | undefined): Readings => [reading, reading];
  let match;
  if ((match = YEAR_FIRST.exec(text))) {
    return sure(date(match[1] ?? match[5], match[3] ?? match[6], match[4] ?? match[7]));
  }
  if ((match = DAY_THEN_NAME.exec(text)))
    return sure(date(match[3], getMonth(match[2]!), match[1]));
  if ((match = NAME_THEN_DAY.exec(text)))
    return sure(date(match[3], getMonth(match[1]!), match[2]));
  match = YEAR_LAST.exec(text);
  return match
    ? [date(match[4], match[3], match[1]), date(match[4], match[1], match[3])]
    : NO_READING;
}

/** `hh:mm:ss`, with any fraction and zone. */
export function getTime(text: string): string | undefined {
  const match = text.length <= MAX_LENGTH ? CLOCK.exec(text) : null;
  if (match?.index !== 0) return undefined;
  const [, written, minutes, seconds = '00', fraction, half, zone, zoneHours, zoneMinutes = '00'] =
    match;
  let hours = Number(written);
  if (half && (hours < 1 || hours > 12)) return undefined;
  if (half) hours = (hours % 12) + (half.toLowerCase() === 'p' ? 12 : 0);
  const offset = zoneHours ? `${zoneHours}:${zoneMinutes}` : zone && 'Z';
  return `${pad(hours)}:${minutes}:${seconds}${fraction ? `.${fraction}` : ''}${offset ?? ''}`;
}

/** A date that is written with dots usually has the day first. */
export const usualDateSide = (text: string): Side | undefined =>
  /^\d\d?\./.test(text) ? 0 : undefined;

/** Why a text is not read as a date, if that can be told. */
export function explainDate(text: string): string | undefined {
  if (/^\d{5}(?:[.,]\d+)?$/.test(text)) {
    return "that looks like a spreadsheet's count of days; format the column as dates and save again";
  }
  const hasShortYear = /^\d\d?[-/. ](?:\d\d?|\p{L}{3,})[-/. ]\d\d(?!\d)/u.test(text);
  return hasShortYear ? 'write the year with four digits' : undefined;
}
