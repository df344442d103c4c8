import * as fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { ExactReader } from '../../src/json/exact-reader.ts';
import { parseNumber } from '../../src/json/number.ts';
import { parseJson, parseJsonSequence, parseStoredJson } from '../../src/json/parse.ts';
import { printCanonical, printJson } from '../../src/json/print.ts';
import { jsonEquals, MAX_JSON_DEPTH } from '../../src/json/value.ts';
import { anyValues, errorOf, numberTexts, similarValues, texts } from './arbitraries.ts';

const readExactly = (text) => new ExactReader(text, MAX_JSON_DEPTH).readLastValue();

test('a number is exact wherever it stands', async () => {
  await fc.assert(
    fc.property(numberTexts, texts, (text, neighbour) => {
      const number = parseNumber(text);
      const quoted = JSON.stringify(neighbour);
      expect(parseJson(text)).toStrictEqual(number);
      expect(parseJson(`[${quoted}, ${text}]`)).toStrictEqual([neighbour, number]);
      expect(parseJson(`{"a":${text},"b":${quoted}}`)).toStrictEqual({ a: number, b: neighbour });
      for (const value of [number, [number], [neighbour, number], { a: number }]) {
        expect(parseStoredJson(printCanonical(value))).toStrictEqual(value);
      }
    }),
    { numRuns: 2000 },
  );
});

test('every reader reads back what was printed', async () => {
  await fc.assert(
    fc.property(anyValues, fc.nat(2), (value, indent) => {
      expect(jsonEquals(parseJson(printJson(value, indent)), value)).toBe(true);
      expect(jsonEquals(readExactly(printJson(value, indent)), value)).toBe(true);
      expect(jsonEquals(parseStoredJson(printCanonical(value)), value)).toBe(true);
    }),
    { numRuns: 1000 },
  );
});

test('damaged text is refused exactly when JSON.parse refuses it', async () => {
  const damage = fc.string({ unit: fc.constantFrom(...'"\\[]{}:,-01.u \n\0'), maxLength: 2 });
  await fc.assert(
    fc.property(similarValues, fc.nat(), fc.nat(2), damage, (value, seed, cut, put) => {
      const whole = printJson(value);
      const at = seed % (whole.length + 1);
      const text = whole.slice(0, at) + put + whole.slice(at + cut);
      let expected;
      try {
        expected = JSON.stringify(JSON.parse(text));
      } catch {
        expect(errorOf(() => parseJson(text)).code).toBe('BAD_INPUT');
        return;
      }
      expect(JSON.stringify(JSON.parse(printJson(readExactly(text))))).toBe(expected);
      expect(jsonEquals(parseJson(text), readExactly(text))).toBe(true);
    }),
    { numRuns: 3000 },
  );
});

test('ordinary input is left to JSON.parse', () => {
  const text = '{"hash":"3e5f","id":"12345678901234567890","n":[0,-0.5,0.30000000000000004]}';
  const readValue = vi.spyOn(ExactReader.prototype, 'readValue');
  const values = [parseJson(text), parseStoredJson(text), ...parseJsonSequence(`${text}\n${text}`)];
  expect(values).toEqual(Array(4).fill(JSON.parse(text)));
  expect(readValue).not.toHaveBeenCalled();
  parseJson('[1e3]');
  expect(readValue).toHaveBeenCalled();
  readValue.mockRestore();
});

test.each([
  ['', 'a value but found the end of the text, at line 1, column 1'],
  ['{\n  "a": 1,\n}', 'a key in double quotes but found "}", at line 3, column 1'],
  ['[1 2]', '"," or "]" but found "2", at line 1, column 4'],
  ['{"a" 1}', '":" but found "1", at line 1, column 6'],
  ['["a\nb"]', 'the closing quote of a string but found "\\n", at line 1, column 4'],
  ['"\\x"', 'an escape such as \\n or \\u00e9 but found "x", at line 1, column 3'],
  ['[01]', 'the value to end but found "1", at line 1, column 3'],
  ['{} {}', 'the end of the text but found "{", at line 1, column 4'],
])('%j is refused with its place', (text, reason) => {
  expect(errorOf(() => parseJson(text))).toMatchObject({
    code: 'BAD_INPUT',
    message: `Invalid JSON: expected ${reason}`,
  });
});

test('a number that is too long is refused with its place', () => {
  expect(errorOf(() => parseJson('[\n 1e999999999]'))).toMatchObject({
    code: 'LIMIT_EXCEEDED',
    message: expect.stringMatching(/1e999999999 .* line 2, column 2$/),
  });
});

test.each(['1', '1e30'])('depth is limited, and never overflows the stack, around %s', (core) => {
  const deep = (depth) => '['.repeat(depth) + core + ']'.repeat(depth);
  expect(parseJson(deep(MAX_JSON_DEPTH))).toHaveLength(1);
  expect(parseJson(deep(100_000), { maxDepth: 100_000 }).length).toBe(1);
  expect(errorOf(() => parseJson(deep(MAX_JSON_DEPTH + 1))).code).toBe('LIMIT_EXCEEDED');
  expect(errorOf(() => parseJsonSequence(deep(3), { maxDepth: 2 })).code).toBe('LIMIT_EXCEEDED');
});

test('a string of megabytes is read', () => {
  const long = 'a'.repeat(5e6) + '"\\'.repeat(2e5);
  expect(parseJson(`[1e0,${JSON.stringify(long)}]`)[1] === long).toBe(true);
});

test('a byte-order mark is skipped', () => {
  expect(parseJson('\ufeff{"a":1}')).toEqual({ a: 1 });
  expect(parseJsonSequence('\ufeff1')).toEqual([1]);
});

test('a sequence is read value by value', async () => {
  expect(parseJsonSequence(' \n')).toEqual([]);
  expect(parseJsonSequence('{}{"a":"}"}[1e0]"x"null\r\n1 2')).toEqual([
    {},
    { a: '}' },
    [1],
    'x',
    null,
    1,
    2,
  ]);
  expect(() => parseJsonSequence('{}\n{}\n{"a":}')).toThrow('line 3, column 6');
  expect(() => parseJsonSequence('truefalse')).toThrow('expected the value to end');
  await fc.assert(
    fc.property(fc.array(anyValues), (values) =>
      jsonEquals(parseJsonSequence(values.map((value) => printJson(value)).join('\n')), values),
    ),
  );
});
