/** Numbers as people write them. The first reading has a decimal point, the second a comma. */
import { MAX_NUMBER_LENGTH } from '../../json/number.ts';
import { NO_READING, type Readings, type Side } from './conventions.ts';

const PLAIN = /^-?\d+$/;
/** A minus sign, a dash, or the brackets and trailing minus of accountants. */
const NEGATIVE = /^[-−–] ?(.*)$|^\((.*)\)$|^(.*)-$/;
const SPELLINGS = [spelling('.', ','), spelling(',', '.')];

function spelling(mark: string, groupMark: string): RegExp {
  const inThrees = `[1-9]\\d{0,2}(?<group>[${groupMark} '’\\u00a0\\u202f\\u2009])\\d{3}(?:\\k<group>\\d{3})*`;
  const inLakhs = mark === '.' ? '|[1-9]\\d?(?:,\\d\\d)+,\\d{3}' : '';
  return new RegExp(
    `^(?=[${mark}]?\\d)(?<whole>\\d*|${inThrees}${inLakhs})(?:[${mark}](?<fraction>\\d+))?(?<exponent>[eE][+-]?\\d+)?$`,
  );
}

export function numberReadings(text: string): Readings {
  if (PLAIN.test(text)) return [text, text];
  if (text.length > 2 * MAX_NUMBER_LENGTH) return NO_READING;
  const negated = NEGATIVE.exec(text)?.slice(1).join('');
  const [withPoint, withComma] = SPELLINGS.map((pattern) => {
    const {
      whole,
      fraction,
      exponent = '',
    } = pattern.exec(negated ?? text.replace(/^\+/, ''))?.groups ?? {};
    if (whole === undefined) return undefined;
    const digits = whole.replace(/\D/g, '') + (fraction === undefined ? '' : `.${fraction}`);
    return (negated === undefined ? '' : '-') + digits + exponent;
  });
  return [withPoint, withComma];
}

/**
 * The usual reading of `1.234` and `1,234`. Tables with decimal commas use semicolons, so in those a
 * point is ambiguous. In a column of whole numbers, the mark can only separate thousands.
 */
export function usualNumberSide(
  text: string,
  separator: string,
  isWhole: boolean,
): Side | undefined {
  if (separator === ';') return isWhole && text.includes('.') ? 1 : undefined;
  return isWhole || text.includes('.') ? 0 : undefined;
}
