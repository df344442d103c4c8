import { runInNewContext } from 'node:vm';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseNumber } from '../../src/json/number.ts';
import { printCanonical } from '../../src/json/print.ts';
import {
  getOwn,
  isJsonObject,
  jsonEquals,
  MAX_JSON_DEPTH,
  setOwn,
  toJson,
} from '../../src/json/value.ts';
import { anyValues, errorOf, nested, similarValues } from './arbitraries.ts';

test('only objects are objects', () => {
  expect([{}, [], null, parseNumber('1e30'), 'a'].filter(isJsonObject)).toEqual([{}]);
});

test.each(['__proto__', 'constructor', 'größe'])('%s is a key like any other', (key) => {
  const object = {};
  expect(getOwn(object, key)).toBeUndefined();
  setOwn(object, key, { a: 1 });
  expect(getOwn(object, key)).toEqual({ a: 1 });
  expect(JSON.stringify(object)).toBe(`{"${key}":{"a":1}}`);
  expect(Object.getPrototypeOf(object)).toBe(Object.prototype);
});

test('values are equal when their canonical texts are', async () => {
  expect(jsonEquals(undefined, null)).toBe(false);
  expect(jsonEquals({ a: 1, b: parseNumber('1e30') }, { b: parseNumber('1e30'), a: 1 })).toBe(true);
  expect(jsonEquals({ text: '0.0000001' }, parseNumber('1e-7'))).toBe(false);
  expect(jsonEquals(JSON.parse('{"__proto__":{}}'), { a: {} })).toBe(false);
  await fc.assert(
    fc.property(similarValues, similarValues, (a, b) => {
      expect(jsonEquals(a, b)).toBe(printCanonical(a) === printCanonical(b));
    }),
    { numRuns: 1000 },
  );
});

test('a normal value is returned as it is', async () => {
  await fc.assert(fc.property(anyValues, (value) => toJson(value) === value));
});

test("a caller's value is normalised, and left unchanged", () => {
  const shared = { a: [1] };
  const input = Object.freeze({
    numbers: Object.freeze([5n, 2n ** 64n, 1e21, -0]),
    time: new Date(0),
    dropped: undefined,
    bare: Object.assign(Object.create(null), { ['__proto__']: 1n }),
    foreign: runInNewContext('({ a: 1 })'),
    twice: [shared, shared],
  });
  const json = toJson(input);
  expect(json).toStrictEqual({
    numbers: [5, parseNumber('18446744073709551616'), parseNumber('1e21'), 0],
    time: '1970-01-01T00:00:00.000Z',
    bare: JSON.parse('{"__proto__":1}'),
    foreign: { a: 1 },
    twice: [shared, shared],
  });
  expect(json.twice).toBe(input.twice);
});

const cycle = [];
cycle.push(cycle);

test.each([
  [NaN, 'NaN, at a.0'],
  [-Infinity, '-Infinity, at a.0'],
  [undefined, 'undefined, at a.0'],
  [() => 1, 'a function, at a.0'],
  [Symbol(), 'a symbol, at a.0'],
  [new Map(), 'an instance of Map, at a.0'],
  [new Uint8Array(1), 'an instance of Uint8Array, at a.0'],
  [new Date(NaN), 'an invalid Date, at a.0'],
  [cycle, 'a value that contains itself, at a.0.0'],
])('what JSON cannot hold is refused with its path (%#)', (value, what) => {
  expect(errorOf(() => toJson({ a: [value] }))).toMatchObject({
    code: 'BAD_INPUT',
    message: `JSON cannot hold ${what}`,
  });
});

test('depth is limited', () => {
  expect(toJson(nested(MAX_JSON_DEPTH, 1n))).toEqual(nested(MAX_JSON_DEPTH, 1));
  expect(errorOf(() => toJson(nested(MAX_JSON_DEPTH, {}))).code).toBe('LIMIT_EXCEEDED');
  expect(errorOf(() => toJson([[]], 1)).code).toBe('LIMIT_EXCEEDED');
});
