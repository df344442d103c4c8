import { expect, test } from 'vitest';
import { BloomFilter } from '../../src/common/bloom-filter.ts';

test('a filter has all of its members, and next to no similar text', () => {
  const filter = new BloomFilter();
  const ids = Array.from({ length: 200_000 }, (_, index) => `Order/${index}`);
  const [members, others] = [0, 1].map((rest) => ids.filter((_, index) => index % 2 === rest));
  expect(filter.mayHave(members[0])).toBe(false);
  for (const id of members) filter.add(id);
  expect(members.every((id) => filter.mayHave(id))).toBe(true);
  expect(others.filter((id) => filter.mayHave(id))).toEqual([]);
});
