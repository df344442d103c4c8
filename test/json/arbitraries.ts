import * as fc from 'fast-check';
import { fromDouble, parseNumber } from '../../src/json/number.ts';

const digits = (minLength) =>
  fc.string({ unit: fc.constantFrom(...'0000123456789'), minLength, maxLength: 24, size: 'max' });

/** Every spelling that JSON allows, dense around the limits of a double. */
export const numberTexts = fc.oneof(
  fc
    .tuple(
      fc.constantFrom('', '-'),
      fc.oneof(
        fc.constant('0'),
        digits(1).map((whole) => String(BigInt(whole))),
      ),
      fc.oneof(
        fc.constant(''),
        fc.tuple(fc.nat(8), digits(1)).map(([zeros, rest]) => `.${'0'.repeat(zeros)}${rest}`),
      ),
      fc.constantFrom('', '', '', '', 'e0', 'E+3', 'e-9', 'e25', 'e-400', 'e400'),
    )
    .map((parts) => parts.join('')),
  fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
  fc.constantFrom('-0', '-0.0', '0.000001', '0.0000001', '9007199254740993', '1e21'),
);

export const numbers = numberTexts.map((text) => parseNumber(text));

// Few keys and values, so that two documents overlap; among them all that could be misread.
const keys = fc.constantFrom(
  'a',
  'b',
  '@op',
  '@id',
  '@before',
  '__proto__',
  'constructor',
  '9',
  '10',
);
const fewScalars = fc.constantFrom(null, true, 0, 1, '1', 'a', 'SwapValue', fromDouble(1e21));

export const texts = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.string({ unit: fc.constantFrom(...'"\\[]{}:,-01e.\n', '\ud800') }),
);

function documentsOf(scalars, names) {
  return fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4, depthSize: 'medium' },
      scalars,
      fc.array(tie('value'), { maxLength: 5 }),
      fc.array(fc.tuple(names, tie('value')), { maxLength: 4 }).map(Object.fromEntries),
    ),
  })).value;
}

export const similarValues = documentsOf(fewScalars, keys);
export const anyValues = documentsOf(fc.oneof(fewScalars, numbers, texts), fc.oneof(keys, texts));

/** A number's text as a numerator and a denominator, worked out without the code under test. */
export function ratioOf(text) {
  const [mantissa, exponent = '0'] = String(text).toLowerCase().split('e');
  const [whole, fraction = ''] = mantissa.split('.');
  const power = BigInt(exponent) - BigInt(fraction.length);
  const units = BigInt(whole + fraction);
  return power < 0n ? [units, 10n ** -power] : [units * 10n ** power, 1n];
}

export function nested(depth, core) {
  return depth === 0 ? core : [nested(depth - 1, core)];
}

export function errorOf(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('Expected an error');
}
