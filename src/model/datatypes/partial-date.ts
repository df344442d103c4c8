/** Dates that lack a year, a month or a day. */
import { isRealDate, MAX_YEAR_DIGITS } from './calendar.ts';
import { ZONE, zoneSuffix } from './zone.ts';

type Parts = Partial<Record<'year' | 'month' | 'day' | 'zone', string>>;

const YEAR = `(?<year>-?\\d{1,${MAX_YEAR_DIGITS}})`;
const MONTH = '(?<month>\\d\\d)';
const DAY = '(?<day>\\d\\d)';
/** A date without a year is checked in a leap year, so that 29 February is valid. */
const LEAP_YEAR = '2000';

export const canonicalYear = partialDate(YEAR, ({ year }) => yearText(year));
export const canonicalMonth = partialDate(`--${MONTH}`, ({ month }) => `--${month}`);
export const canonicalDay = partialDate(`---${DAY}`, ({ day }) => `---${day}`);
export const canonicalYearMonth = partialDate(
  `${YEAR}-${MONTH}`,
  ({ year, month }) => `${yearText(year)}-${month}`,
);
export const canonicalMonthDay = partialDate(
  `--?${MONTH}-${DAY}`,
  ({ month, day }) => `--${month}-${day}`,
);

function partialDate(form: string, spell: (parts: Parts) => string) {
  const pattern = new RegExp(`^${form}(?<zone>${ZONE})$`);
  return (text: string): string | undefined => {
    const parts: Parts | undefined = pattern.exec(text)?.groups;
    if (!parts) return undefined;
    const { year = LEAP_YEAR, month = '1', day = '1', zone } = parts;
    const isReal = isRealDate({ year: Number(year), month: Number(month), day: Number(day) });
    return isReal ? spell(parts) + zoneSuffix(zone || undefined) : undefined;
  };
}

/** Pads a year to four characters, counting a minus sign as one. */
function yearText(written?: string): string {
  const year = Number(written);
  return year < 0 ? `-${String(-year).padStart(3, '0')}` : String(year).padStart(4, '0');
}
