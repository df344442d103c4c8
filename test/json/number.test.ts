import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { addNumbers, compareNumbers, divideNumbers } from '../../src/json/arithmetic.ts';
import {
  ExactNumber,
  fromDouble,
  isWhole,
  MAX_NUMBER_LENGTH,
  numberText,
  parseNumber,
} from '../../src/json/number.ts';
import { errorOf, numbers, numberTexts, ratioOf } from './arbitraries.ts';

const magnitude = (units) => (units < 0n ? -units : units);

test.each([
  ['.5', 0.5],
  ['5.', 5],
  ['+1', 1],
  ['007', 7],
  ['-0.0', 0],
  ['0e999999999', 0],
  ['12.50', 12.5],
  ['1E20', 1e20],
  ['1e-6', 0.000001],
  ['-0.0000012345678901234567', -0.0000012345678901234567],
])('%s is the JavaScript number %d', (text, number) => {
  expect(parseNumber(text)).toBe(number);
});

test.each([
  ['1e21', '1000000000000000000000'],
  ['-1e-7', '-0.0000001'],
  ['9007199254740993', '9007199254740993'],
  ['0.10000000000000000010', '0.1000000000000000001'],
])('%s is the exact number %s', (text, canonical) => {
  const number = parseNumber(text);
  expect(number).toBeInstanceOf(ExactNumber);
  expect(Object.isFrozen(number)).toBe(true);
  expect([number.text, `${number}`, number.toJSON()]).toEqual([canonical, canonical, canonical]);
});

test.each(['', '.', '-', 'e5', '1e', '1.2.3', ' 1', '1\n', '0x1', 'NaN', '1_000'])(
  '%j is not a number',
  (text) => expect(parseNumber(text)).toBeUndefined(),
);

test('the limit applies to the canonical text', () => {
  expect(numberText(parseNumber('1e999'))).toHaveLength(MAX_NUMBER_LENGTH);
  expect(numberText(parseNumber('1e-998'))).toHaveLength(MAX_NUMBER_LENGTH);
  expect(parseNumber(`${'0'.repeat(1e6)}1.${'0'.repeat(1e6)}`)).toBe(1);
  const tooLong = ['1e1000', '-1e999', '1e-999', '1e999999999', `1e-${'9'.repeat(400)}`];
  for (const text of [...tooLong, '1'.repeat(1e6), `0.${'1'.repeat(999)}`]) {
    const error = errorOf(() => parseNumber(text));
    expect(error.code).toBe('LIMIT_EXCEEDED');
    expect(error.message.length).toBeLessThan(200);
  }
});

test('a number keeps its value, and has one spelling and one form', async () => {
  await fc.assert(
    fc.property(numberTexts, (text) => {
      const number = parseNumber(text);
      const canonical = numberText(number);
      const [[a, b], [c, d]] = [ratioOf(text), ratioOf(canonical)];
      expect(a * d).toBe(c * b);
      expect(canonical).toMatch(/^(?!-0$)-?(0|[1-9]\d*)(\.\d*[1-9])?$/);
      expect(typeof number === 'number').toBe(String(Number(canonical)) === canonical);
      expect(isWhole(number)).toBe(a % b === 0n);
    }),
    { numRuns: 2000 },
  );
});

test('a double reads back from its text', async () => {
  expect(fromDouble(-0)).toBe(0);
  expect(errorOf(() => fromDouble(Infinity)).code).toBe('BAD_INPUT');
  await fc.assert(
    fc.property(fc.double({ noNaN: true, noDefaultInfinity: true }), (double) => {
      expect(fromDouble(double)).toStrictEqual(parseNumber(String(double)));
      expect(Number(numberText(fromDouble(double)))).toBe(double + 0);
    }),
  );
});

test.each([
  ['0.1', '0.2', '0.3'],
  ['9007199254740991', '2', '9007199254740993'],
  ['1e30', '-1e30', '0'],
])('%s + %s is %s', (a, b, sum) => {
  expect(addNumbers(parseNumber(a), parseNumber(b))).toStrictEqual(parseNumber(sum));
});

test('order and sums agree with fractions', async () => {
  await fc.assert(
    fc.property(numbers, numbers, (x, y) => {
      const sum = addNumbers(x, y);
      const [[a, b], [c, d], [e, f]] = [x, y, sum].map(ratioOf);
      expect(e * b * d).toBe((a * d + c * b) * f);
      expect(compareNumbers(x, y)).toBe(Math.sign(Number(a * d - c * b)));
      expect(compareNumbers(sum, x)).toBe(Math.sign(Number(c)));
    }),
    { numRuns: 1000 },
  );
});

test.each([
  ['1', '4', '0.25'],
  ['0', '-3', '0'],
  ['1', '3', `0.${'3'.repeat(34)}`],
  ['2', '-3', `-0.${'6'.repeat(33)}7`],
  [`1${'0'.repeat(33)}5`, '10', `1${'0'.repeat(33)}`],
  [`1${'0'.repeat(32)}15`, '10', `1${'0'.repeat(32)}2`],
  [`1${'0'.repeat(33)}5.0001`, '10', `1${'0'.repeat(32)}1`],
  ['9'.repeat(35), '1', '1e35'],
])('%s / %s is %s', (a, b, quotient) => {
  expect(divideNumbers(parseNumber(a), parseNumber(b))).toStrictEqual(parseNumber(quotient));
});

test('a quotient is right to 34 digits', async () => {
  expect(errorOf(() => divideNumbers(1, 0)).code).toBe('BAD_INPUT');
  const divisors = numbers.filter((number) => number !== 0 && numberText(number).length < 60);
  await fc.assert(
    fc.property(numbers, divisors, (x, y) => {
      const quotient = divideNumbers(x, y);
      const [[a, b], [c, d], [e, f]] = [x, y, quotient].map(ratioOf);
      expect(String(magnitude(e)).replace(/0+$/, '').length).toBeLessThanOrEqual(34);
      expect(magnitude(e * b * c - a * d * f) * 2n * 10n ** 33n <= magnitude(a * d * f)).toBe(true);
    }),
    { numRuns: 500 },
  );
});
