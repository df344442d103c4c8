/** A workbook stores dates, times and padded codes as numbers. Only a cell's format tells them apart. */
import { format, getFormatDateInfo, getFormatFromId, getFormatInfo, isValidFormat } from 'numfmt';

/** Returns the text that a number stands for, or undefined if it is just a number. */
export type NumberReader = (value: number) => string | undefined;

export const DAY_MS = 86_400_000;
/** Serial numbers count days from here, from March 1900 on. */
export const EPOCH_1900 = Date.UTC(1899, 11, 30);
const EPOCH_1904 = Date.UTC(1904, 0, 1);
/** The 1900 system counts a 29 February 1900, which never was. */
export const FALSE_LEAP_DAY = 60;
const END_OF_9999 = Date.UTC(10_000, 0, 1);
/** Zeros that pad, perhaps with separators: a postcode or a telephone number. */
const PADDED = /^(?=.*0.*0)[0\\ "()-]+$/;

const asNumber: NumberReader = () => undefined;

/** `given` is a pattern, or the id of a built-in one. */
export function numberReader(given: string | number, is1904: boolean): NumberReader {
  const pattern = typeof given === 'string' ? given : builtInPattern(given);
  if (!isValidFormat(pattern)) return asNumber;
  if (PADDED.test(pattern))
    return (value) => (Number.isInteger(value) && value >= 0 ? format(pattern, value) : undefined);
  if (!getFormatInfo(pattern).isDate) return asNumber;
  if (/\[(?:h+|m+|s+)\]/i.test(pattern)) return (value) => format('[h]:mm:ss', value);

  const { year, month, day, hours } = getFormatDateInfo(pattern);
  return (value) => {
    const days = !is1904 && value > 0 && value < FALSE_LEAP_DAY ? value + 1 : value;
    const instant = (is1904 ? EPOCH_1904 : EPOCH_1900) + Math.round(days * DAY_MS);
    if (!(Math.abs(instant) < END_OF_9999)) return undefined;
    const [date, time] = new Date(instant)
      .toISOString()
      .replace(/(?:\.000)?Z/, '')
      .split('T');
    if (!year && !month && !day && value < 1) return time;
    return hours || time !== '00:00:00' ? `${date}T${time}` : date;
  };
}

/** The ids from 27 to 36 and from 50 to 58 are dates and times of East Asian locales. */
function builtInPattern(id: number): string {
  if (id === 32 || id === 33) return 'h:mm:ss';
  if ((id >= 27 && id <= 36) || (id >= 50 && id <= 58)) return 'yyyy-mm-dd';
  return getFormatFromId(id) || 'General';
}
