/** Exact fractions, so that a third times three is one. */
import { MAX_NUMBER_LENGTH, numberText, requireNumber } from '../../json/number.ts';
import { tooMuch } from '../errors.ts';

/** In lowest terms, with a positive denominator. */
export type Rational = readonly [numerator: bigint, denominator: bigint];

/** The places kept of a fraction that has no end in decimal notation. */
const FRACTION_DIGITS = 20;
const MAX_DIGITS = 2 * MAX_NUMBER_LENGTH;
const LIMIT = 10n ** BigInt(MAX_DIGITS);

const magnitude = (whole: bigint) => (whole < 0n ? -whole : whole);
const tooLong = () => tooMuch(`A computed number may have ${MAX_NUMBER_LENGTH} digits`);

function rational(numerator: bigint, denominator = 1n): Rational {
  let [divisor, rest] = [magnitude(numerator), magnitude(denominator)];
  while (rest !== 0n) [divisor, rest] = [rest, divisor % rest];
  if (denominator < 0n) divisor = -divisor;
  const reduced = [numerator / divisor, denominator / divisor] as const;
  if (magnitude(reduced[0]) > LIMIT || reduced[1] > LIMIT) throw tooLong();
  return reduced;
}

/** Parses plain decimal notation, without an exponent. */
export function parseRational(text: string): Rational {
  const [whole, fraction] = text.split('.') as [string, string?];
  if (fraction === undefined) return [BigInt(whole), 1n];
  return rational(BigInt(whole + fraction), 10n ** BigInt(fraction.length));
}

export const add = ([a, b]: Rational, [c, d]: Rational) => rational(a * d + c * b, b * d);
export const subtract = ([a, b]: Rational, [c, d]: Rational) => rational(a * d - c * b, b * d);
export const multiply = ([a, b]: Rational, [c, d]: Rational) => rational(a * c, b * d);
export const divide = ([a, b]: Rational, [c, d]: Rational) => rational(a * d, b * c);
export const floor = ([a, b]: Rational): bigint => a / b - (a % b < 0n ? 1n : 0n);

export function compareRationals([a, b]: Rational, [c, d]: Rational): number {
  return a * d === c * b ? 0 : a * d < c * b ? -1 : 1;
}

export function power([a, b]: Rational, exponent: bigint): Rational {
  const times = magnitude(exponent);
  const largest = magnitude(a) > b ? magnitude(a) : b;
  if (largest === 1n) return [times === 0n ? 1n : a ** (2n - (times % 2n)), 1n];
  if (BigInt(largest.toString(2).length - 1) * times > 4 * MAX_DIGITS) throw tooLong();
  return exponent < 0n ? rational(b ** times, a ** times) : rational(a ** times, b ** times);
}

/** Prints a fraction as a decimal. One with too many digits is rounded half up. */
export function decimalOf([numerator, denominator]: Rational): { text: string; isExact: boolean } {
  const needed =
    denominator === 1n ? 0 : Math.min(denominator.toString(2).length, MAX_NUMBER_LENGTH / 2);
  const isExact = 10n ** BigInt(needed) % denominator === 0n;
  const places = isExact ? needed : FRACTION_DIGITS;
  const units =
    (2n * magnitude(numerator) * 10n ** BigInt(places) + denominator) / (2n * denominator);
  return {
    text: numberText(requireNumber(`${numerator < 0n ? '-' : ''}${units}e-${places}`)),
    isExact,
  };
}
