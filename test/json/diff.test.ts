import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { diffJson, KeptFieldError } from '../../src/json/diff.ts';
import { findHunks } from '../../src/json/list-hunks.ts';
import { parseJson } from '../../src/json/parse.ts';
import { applyPatch } from '../../src/json/patch.ts';
import { printCanonical, printJson } from '../../src/json/print.ts';
import { isJsonObject, MAX_JSON_DEPTH } from '../../src/json/value.ts';
import { errorOf, nested, similarValues } from './arbitraries.ts';
import { copyList, KEEP, patchList, swap, swapList } from './operations.ts';

const WIRE = { wire: true };

/** Sends the patch through its text, as a client would, and returns that text. */
function expectRoundTrip(before, after, options) {
  const text = printJson(diffJson(before, after, options));
  const result = applyPatch(before, parseJson(text));
  expect(result.ok).toBe(true);
  expect(printCanonical(result.value)).toBe(printCanonical(after));
  return text;
}

test.each([
  [1, 1, {}],
  [{ a: { b: [1] } }, { a: { b: [1] } }, {}],
  [[1], [1], KEEP],
  [{ a: 1, b: { c: 1, d: 1 } }, { a: 1, b: { c: 2, d: 1 } }, { b: { c: swap(1, 2) } }],
  [{ a: {} }, { a: [] }, { a: swap({}, []) }],
  [['a', 'b', 'z'], ['a', 'b', 'c', 'z'], copyList(2, swapList([], ['c']))],
  [[1, 2, 3, 4, 5], [2, 3, 5], swapList([1], [], copyList(2, swapList([4], [])))],
  [[], [1], swapList([], [1])],
  [['a', 'z'], ['b', 'z'], patchList([swap('a', 'b')])],
  [[0, 0, 1, 1], [0, 1, 1, 1], copyList(1, patchList([swap(0, 1)]))],
  [
    [1, 2],
    [2, 3],
    [swap(1, 2), swap(2, 3)],
  ],
  [
    [{ n: 0 }, { n: 1 }],
    [{ n: 0 }, { n: 2 }],
    [{}, { n: swap(1, 2) }],
  ],
  [
    [{ n: 0 }, { n: 1 }],
    [{ n: 1 }, { n: 2 }],
    swapList([{ n: 0 }], [], copyList(1, swapList([], [{ n: 2 }]))),
  ],
])('%j to %j', (before, after, patch) => {
  expect(diffJson(before, after)).toStrictEqual(patch);
  expect(diffJson(before, after, WIRE)).toStrictEqual(patch);
  expectRoundTrip(before, after);
});

test('an absent key is a side left out, or null on the wire', () => {
  const [before, after] = [{ a: 1, c: null }, { b: 2 }];
  expect(diffJson(before, after)).toStrictEqual({
    a: { '@op': 'SwapValue', '@before': 1 },
    b: { '@op': 'SwapValue', '@after': 2 },
    c: { '@op': 'SwapValue', '@before': null },
  });
  expect(diffJson(before, after, WIRE)).toStrictEqual({ a: swap(1, null), b: swap(null, 2) });
});

test('on the wire the top-level id is kept and nested ids are ignored', () => {
  const document = (id, n) => ({
    '@id': 'A',
    _id: 7,
    sub: { '@id': id, n },
    list: [0, { '@id': id }],
  });
  expect(diffJson(document('x', 1), document('y', 1), WIRE)).toStrictEqual({ '@id': 'A', _id: 7 });
  expect(diffJson(document('x', 1), document('y', 2), { wire: true, keep: {} })).toStrictEqual({
    '@id': 'A',
    sub: { n: swap(1, 2) },
  });
  const error = errorOf(() => diffJson({ '@id': 'A' }, { '@id': 'B' }, WIRE));
  expect(error).toBeInstanceOf(KeptFieldError);
  expect(error).toMatchObject({ code: 'BAD_INPUT', key: '@id', before: 'A', after: 'B' });
});

test('kept fields become assertions, and may not change', () => {
  const keep = { home: { city: true }, n: false, missing: true };
  const person = (city, n) => ({ home: { city, street: 'Low' }, n });
  expect(diffJson(person('Ely', 1), person('Ely', 2), { keep })).toStrictEqual({
    home: { city: 'Ely' },
    n: swap(1, 2),
  });
  expect(() => diffJson(person('Ely', 1), person('Rye', 1), { keep })).toThrow('"city" must be');
  expect(() => diffJson({}, { missing: 1 }, { keep })).toThrow(KeptFieldError);
  expect(() => diffJson({ n: 1 }, { n: 1 }, { keep: { n: 'yes' } })).toThrow('keep must give "n"');
});

test('kept data that looks like an operation is not run', () => {
  const document = { '@op': 'KeepList', a: [{ '@op': 'ForceValue', '@after': 1 }] };
  expectRoundTrip(document, { ...document, b: 1 }, { keep: { '@op': true, a: true } });
});

test('copyValue shows the elements that are passed over', () => {
  expect(diffJson([1, 2], [1, 2, 3], { copyValue: true })).toStrictEqual({
    ...copyList(2, swapList([], [3], { ...KEEP, '@value': [] })),
    '@value': [1, 2],
  });
  expect(diffJson([1], [0, 1], { copyValue: true })['@rest']['@value']).toEqual([1]);
});

describe('for any two values', () => {
  /** `value` with a few parts removed, repeated or replaced. */
  function edited(value, draw) {
    const chance = () => draw(fc.nat, 7);
    if (chance() === 0) return draw(() => similarValues);
    if (Array.isArray(value)) {
      return value.flatMap(
        (element) => [[], [element, element]][chance()] ?? [edited(element, draw)],
      );
    }
    if (!isJsonObject(value)) return value;
    const kept = Object.entries(value).filter(() => chance() > 0);
    return Object.fromEntries(kept.map(([key, member]) => [key, edited(member, draw)]));
  }

  test('the patch leads exactly from one to the other', async () => {
    await fc.assert(
      fc.property(similarValues, fc.gen(), fc.boolean(), (before, draw, copyValue) => {
        const after = edited(before, draw);
        const original = printJson([before, after]);
        expectRoundTrip(before, after, { copyValue });
        expectRoundTrip(after, before, { copyValue });
        expect(printJson([before, after])).toBe(original);
      }),
      { numRuns: 2000 },
    );
  });

  test('the wire patch does so too, but for nulls and nested ids', async () => {
    const visible = (value) =>
      JSON.parse(
        JSON.stringify(value, (key, member) =>
          key === '@id' || member === null ? undefined : member,
        ),
      );
    await fc.assert(
      fc.property(similarValues, fc.gen(), (value, draw) => {
        const [before, after] = [{ value }, { value: edited(value, draw) }];
        const result = applyPatch(before, diffJson(before, after, WIRE), WIRE);
        expect(result.ok).toBe(true);
        expect(printCanonical(visible(result.value))).toBe(printCanonical(visible(after)));
      }),
      { numRuns: 1000 },
    );
  });
});

test('hunks leave a longest common subsequence', async () => {
  const lists = fc.array(fc.nat(9), { maxLength: 60, size: 'max' });
  await fc.assert(
    fc.property(lists, lists, (a, b) => {
      let longest = Array(b.length + 1).fill(0);
      for (const symbol of a) {
        const row = [0];
        b.forEach((other, y) =>
          row.push(symbol === other ? longest[y] + 1 : Math.max(row[y], longest[y + 1])),
        );
        longest = row;
      }
      const removed = findHunks(a, b).reduce(
        (sum, hunk) => sum + hunk.beforeEnd - hunk.beforeStart,
        0,
      );
      expect(a.length - removed).toBe(longest.at(-1));
      expectRoundTrip(a, b);
    }),
    { numRuns: 1000 },
  );
});

describe('long lists', () => {
  const listOf = (length, make) => Array.from({ length }, (_, at) => make(at));
  const numbers = listOf(100_000, (at) => at);

  test.each([
    ['numbers', (at) => at],
    ['repeated values', (at) => at % 3],
    ['objects', (at) => ({ at })],
  ])('a few edits to %s give a small patch', (_, make) => {
    const before = numbers.map(make);
    const after = before.toSpliced(99_990, 2).with(50_000, make(-1)).toSpliced(3, 0, make(7));
    expect(expectRoundTrip(before, after).length).toBeLessThan(1000);
  });

  test.each([
    ['unrelated', numbers.map((at) => -at - 1).slice(1)],
    ['reversed', numbers.toReversed()],
    ['thinned', numbers.filter((at) => at % 7 > 0)],
    ['edited all over', numbers.map((at) => (at % 50 === 0 ? 'x' : at))],
  ])('a list that is %s gives a right patch of bounded depth', (_, after) => {
    expectRoundTrip(numbers, after);
  });

  test('hunks are merged across the shortest gaps', () => {
    const after = numbers.filter((at) => at % 2 === 0 || (at > 200 && at < 99_800));
    expect(expectRoundTrip(numbers, after).length).toBeLessThan(20_000);
  });

  test('chains inside chains share the depth', () => {
    const tower = (levels, mark) => [
      ...listOf(300, (at) => (at % 2 === 0 ? at : mark)),
      ...listOf(5, (at) => -at - 1),
      levels === 0 ? mark : tower(levels - 1, mark),
    ];
    expectRoundTrip(tower(40, 'a'), tower(40, 'b'));
    expectRoundTrip(tower(MAX_JSON_DEPTH - 2, 'a'), tower(MAX_JSON_DEPTH - 2, 'b'));
    expectRoundTrip(nested(MAX_JSON_DEPTH - 2, [1, 2, 3]), nested(MAX_JSON_DEPTH - 2, [1, 3]));
  });
});
