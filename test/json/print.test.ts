import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseNumber } from '../../src/json/number.ts';
import { printCanonical, printJson } from '../../src/json/print.ts';
import { isJsonObject } from '../../src/json/value.ts';
import { anyValues, texts } from './arbitraries.ts';

const EXACT = '123456789012345678901234567890';

test('an exact number is bare, and all around it is as JSON.stringify prints it', async () => {
  const anything = fc.anything({
    withDate: true,
    withNullPrototype: true,
    withBoxedValues: true,
    withSparseArray: true,
    withMap: true,
  });
  await fc.assert(
    fc.property(anything, fc.nat(12), (other, indent) => {
      const value = { other, error: { toJSON: (key) => [key, parseNumber(EXACT)] }, skipped() {} };
      const expected = JSON.stringify(value, undefined, indent).replace(`"${EXACT}"`, EXACT);
      expect(printJson(value, indent)).toBe(expected);
    }),
    { numRuns: 500 },
  );
});

test('a string that looks like a number stays a string', () => {
  expect(printJson([EXACT, parseNumber(EXACT)])).toBe(`["${EXACT}",${EXACT}]`);
  expect(printJson(undefined)).toBe('null');
});

test.each([
  [{ b: [1, null], a: { d: true, c: '' } }, '{"a":{"c":"","d":true},"b":[1,null]}'],
  [{ 9: 0, 10: 0, '': 0 }, '{"":0,"10":0,"9":0}'],
  [{ '😀': 0, '\uffff': 0 }, '{"\uffff":0,"😀":0}'],
  [JSON.parse('{"b":0,"__proto__":1}'), '{"__proto__":1,"b":0}'],
  [[parseNumber('1e-7'), 0.5], '[0.0000001,0.5]'],
  [[1e21, -0], '[1000000000000000000000,0]'],
])('the canonical text of %j is %s', (value, text) => {
  expect(printCanonical(value)).toBe(text);
});

test('canonical strings are spelled as JSON.stringify spells them', async () => {
  await fc.assert(
    fc.property(texts, (text) => {
      expect(printCanonical({ b: 0, a: text })).toBe(JSON.stringify({ a: text, b: 0 }));
    }),
  );
});

test('the canonical text does not depend on the order of keys', async () => {
  const reversed = (value) => {
    if (Array.isArray(value)) return value.map(reversed);
    if (!isJsonObject(value)) return value;
    const entries = Object.entries(value).map(([key, member]) => [key, reversed(member)]);
    return Object.fromEntries(entries.reverse());
  };
  await fc.assert(
    fc.property(anyValues, (value) => printCanonical(reversed(value)) === printCanonical(value)),
    { numRuns: 500 },
  );
});
