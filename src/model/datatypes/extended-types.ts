/** The `xdd` datatypes that are checked and then kept as the text that was given. */
import { orRefusal, VarveError } from '../../common/errors.ts';
import { compareNumbers } from '../../json/arithmetic.ts';
import type { JsonNumber } from '../../json/number.ts';
import { parseJson } from '../../json/parse.ts';
import { parseUrl } from '../url.ts';
import { nanosecondsOf, parseDate, toSeconds } from './date-time.ts';
import { checked, type Definition, type Family } from './definition.ts';
import { readDecimal, readInteger } from './number-types.ts';
import { canonicalYear } from './partial-date.ts';
import { anyText } from './text-types.ts';

const POINTS = 'a list of points such as "[[0,0],[4.5,0],[0,3]]"';
/**
 * The most points in a list, which is checked without a pause. A document can hold about as many.
 */
const MAX_POINTS = 1_000_000;
/** Matches a point in its usual spelling, which is valid without parsing its numbers. */
const PLAIN_POINT = /^ ?\[-?\d{1,40}(?:\.\d{1,40})?, ?-?\d{1,40}(?:\.\d{1,40})?\]$/;

export const EXTENDED_TYPES: Family = {
  'xdd:coordinate': checked(undefined, 'a point such as "[59.3,18.1]"', isPoint),
  'xdd:coordinatePolygon': checked(undefined, POINTS, isPointList),
  'xdd:coordinatePolyline': checked(undefined, POINTS, isPointList),
  'xdd:integerRange': range('whole number', '[1,5]', readInteger),
  'xdd:decimalRange': range('number', '[0.5,2]', readDecimal),
  'xdd:dateRange': range('date', '[2024-05-01,2024-06-01]', (text) => {
    const moment = parseDate(text);
    return moment && toSeconds(nanosecondsOf(moment));
  }),
  'xdd:gYearRange': range('year', '[1990,2024]', (text) =>
    canonicalYear(text) === undefined ? undefined : parseInt(text, 10),
  ),
  'xdd:url': checked('xsd:string', 'an absolute URL such as https://example.com/', isUrl),
  'xdd:email': checked('xsd:string', 'an email address such as ada@example.com', (text) =>
    /^[^\s@]+@[^\s@]+$/.test(text),
  ),
  'xdd:json': checked('xsd:string', 'a string that holds JSON', isJsonText),
  'xdd:html': anyText('xsd:string'),
};

function range(
  noun: string,
  example: string,
  getPosition: (text: string) => JsonNumber | undefined,
): Definition {
  const expected = `a string with one ${noun}, or a rising range such as "${example}"`;
  return checked(undefined, expected, (text) => {
    const [least, most] = (getPair(text) ?? [text, text]).map(getPosition);
    return least !== undefined && most !== undefined && compareNumbers(least, most) <= 0;
  });
}

function getInsideBrackets(text: string): string | undefined {
  const trimmed = text.trim();
  return trimmed.startsWith('[') && trimmed.endsWith(']') ? trimmed.slice(1, -1) : undefined;
}

function getPair(text: string): string[] | undefined {
  const parts = getInsideBrackets(text)?.split(',', 3);
  return parts?.length === 2 ? parts.map((part) => part.trim()) : undefined;
}

function isPoint(text: string): boolean {
  return getPair(text)?.every((part) => readDecimal(part) !== undefined) ?? false;
}

function isPointList(text: string): boolean {
  const points = getInsideBrackets(text)?.split(/(?<=\])\s*,/, MAX_POINTS + 1);
  if (points && points.length > MAX_POINTS) {
    throw new VarveError('LIMIT_EXCEEDED', `A polygon or a line may have ${MAX_POINTS} points`);
  }
  return points?.every((point) => PLAIN_POINT.test(point) || isPoint(point)) ?? false;
}

function isUrl(text: string): boolean {
  // The URL parser would drop or escape white space, but the text is stored as it is.
  return !/\s/.test(text) && parseUrl(text) !== undefined;
}

function isJsonText(text: string): boolean {
  return !(orRefusal(() => parseJson(text)) instanceof VarveError);
}
