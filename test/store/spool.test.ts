import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { Spool } from '../../src/store/spool.ts';
import { collect, sortedEntries } from '../tree/memory-nodes.ts';

const bytes = fc.string({
  unit: fc.constantFrom('\0', 'a', '\x7f', '\x80', '\xff', '1'),
  maxLength: 4,
});

const values = fc.oneof(
  { arbitrary: bytes, weight: 8 },
  { arbitrary: bytes.map((some) => some.repeat(3000)), weight: 1 },
);

test.each([
  ['in memory', undefined],
  ['spilled to disk', 500],
  ['spilled at every entry', 1],
])('a spool %s equals a Map', async (_, memoryBytes) => {
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(bytes, values), { size: 'medium' }),
      bytes,
      async (pairs, probe) => {
        const [spool, model] = [new Spool(memoryBytes), new Map(pairs)];
        for (const [key, value] of pairs) {
          spool.set(key, value);
          await spool.settle();
        }
        for (const key of [probe, ...model.keys()]) expect(spool.get(key)).toBe(model.get(key));
        expect(await collect(spool.sorted())).toEqual(sortedEntries(model));
        spool.clear();
        expect(spool.isEmpty).toBe(true);
      },
    ),
  );
});

test('a spool of hundreds of runs finds each key, and reads back across batches', async () => {
  const spool = new Spool(1000);
  const keys = Array.from({ length: 3500 }, (_, index) => String((index * 7919) % 3500));
  for (const key of keys) {
    spool.set(key, key);
    await spool.settle();
  }
  expect(keys.map((key) => spool.get(key))).toEqual(keys);
  expect(keys.filter((key) => spool.get(`${key}-`) !== undefined)).toEqual([]);
  expect((await collect(spool.sorted())).map(([key]) => key)).toEqual(keys.toSorted());
  spool.clear();
});
