import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { KeySearch } from '../../src/tree/key-search.ts';

const bytes = fc.string({ unit: fc.constantFrom('\0', '\x01', 'a', '\xff'), maxLength: 9 });

test('it counts as a comparison of all keys does, or says that it cannot', async () => {
  let answered = 0;
  const rests = fc.uniqueArray(bytes, { minLength: 1 });
  await fc.assert(
    fc.property(bytes, rests, bytes, fc.boolean(), (prefix, ends, end, isInside) => {
      const keys = ends.map((one) => prefix + one).sort();
      const key = isInside ? prefix + end : end;
      const count = new KeySearch(keys).countBefore(key);
      if (count === undefined) return;
      answered++;
      expect(count).toBe(keys.filter((one) => one < key).length);
    }),
    { numRuns: 3000 },
  );
  expect(answered).toBeGreaterThan(500);
});
