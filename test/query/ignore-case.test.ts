import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { valueFilter } from '../../src/query/value-filter.ts';
import { STRING, type } from '../model/fixtures.ts';
import { fieldOf, sourceOf } from './open.ts';

async function openMatcher() {
  const field = fieldOf(await sourceOf([type('Town', { name: STRING })], []), 'Town', 'name');
  return (text, operator, operand, ignoreCase = true) =>
    valueFilter(field, 'some', { [operator]: operand, ignoreCase }).holds(text);
}

const MATCHING = ['eq', 'in', 'contains', 'startsWith', 'endsWith', 'allOfTerms', 'anyOfTerms'];

test.each([
  ['İzmir', 'izmir'],
  ['İzmir', 'IZMIR'],
  ['Diyarbakır', 'DIYARBAKIR'],
  ['Straße', 'STRASSE'],
  ['STRAẞE', 'strasse'],
  ['ΟΔΟΣ', 'οδοσ'],
  ['ﬁeld', 'FIELD'],
  ['Malmö', 'MALMO\u0308'],
  ['MALMO\u0308', 'malmö'],
])('%s and %s are equal when case is ignored', async (one, other) => {
  const holds = await openMatcher();
  for (const [text, operand] of [
    [one, other],
    [other, one],
  ]) {
    const equal = [...MATCHING, 'le', 'ge'];
    expect(equal.filter((operator) => !holds(text, operator, operand))).toEqual([]);
    expect(
      ['ne', 'notIn', 'lt', 'gt'].filter((operator) => holds(text, operator, operand)),
    ).toEqual([]);
    expect(holds(text, 'eq', operand, false)).toBe(false);
  }
});

test('a regex also matches the folded text', async () => {
  const holds = await openMatcher();
  expect([holds('İzmir', 'regex', '^izm'), holds('MALMO\u0308', 'regex', 'mö$')]).toEqual([
    true,
    true,
  ]);
  expect(holds('İzmir', 'regex', '^izm', false)).toBe(false);
});

test('accents still count', async () => {
  const holds = await openMatcher();
  expect([...MATCHING, 'regex'].filter((operator) => holds('Malmö', operator, 'malmo'))).toEqual(
    [],
  );
});

test('ignoring case never loses a match', async () => {
  const holds = await openMatcher();
  const text = fc.string({
    unit: fc.constantFrom(...'ΣσςΟİIiıßSeé \u0301\u0307\u0323\u0345𐐀'),
    maxLength: 4,
  });
  await fc.assert(
    fc.property(text, text, text, (before, part, after) => {
      expect(holds(before + part + after, 'contains', part)).toBe(true);
      expect(holds(before + part + after, 'allOfTerms', [before, after])).toBe(true);
      expect(holds(part + after, 'startsWith', part)).toBe(true);
      expect(holds(before + part, 'endsWith', part)).toBe(true);
    }),
    { numRuns: 2000 },
  );
});
