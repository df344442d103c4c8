import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { hashOf } from '../../src/store/hash.ts';
import {
  baseOf,
  decodeNode,
  decodeNodes,
  encodeDelta,
  encodeWhole,
} from '../../src/store/node-encoding.ts';
import { node } from './contract/rows.ts';

const pieces = fc.array(
  fc.constantFrom('', 'a', 'ab', 'lake '.repeat(20), '\0\xff', 'x'.repeat(40_000)),
);
const text = fc.oneof(
  pieces.map((all) => all.join('')),
  fc.string({ size: 'large' }),
);

test('any node comes back from its whole form, and from a delta against any other', async () => {
  await fc.assert(
    fc.asyncProperty(text, text, text, text, async (start, before, after, end) => {
      const [base, { hash, bytes }] = [node(start + before + end), node(start + after + end)];
      const [whole, delta] = [await encodeWhole(bytes), await encodeDelta(bytes, base)];
      expect([baseOf(whole), baseOf(delta)]).toEqual([undefined, base.hash]);
      expect(decodeNode(hash, whole).equals(bytes)).toBe(true);
      expect(decodeNode(hash, delta, base.bytes).equals(bytes)).toBe(true);
    }),
  );
});

test('a delta costs what changed, also in two places', async () => {
  const lines = Array.from({ length: 100 }, (_, index) => hashOf(String(index)));
  const size = async (changed) =>
    (await encodeDelta(Buffer.from(changed.join()), node(lines.join()))).bytes.length;
  expect(await size(lines.with(50, 'new'))).toBe(31);
  expect(await size(lines.with(1, 'new').with(98, 'newer'))).toBeLessThan(120);
});

test('a chain that is turned around while it is read is read again, and a circle is damage', async () => {
  const [a, b] = [node('lake a'), node('lake b')];
  const [aOnB, bOnA] = [await encodeDelta(a.bytes, b), await encodeDelta(b.bytes, a)];
  const answers = [aOnB, bOnA, await encodeWhole(a.bytes)];
  expect(await decodeNodes([a.hash], async () => [answers.shift()])).toEqual([a.bytes]);
  await expect(
    decodeNodes([a.hash], async ([hash]) => [hash === a.hash ? aOnB : bOnA]),
  ).rejects.toThrow(`Node ${a.hash} is damaged: its bases form a circle`);
});
