import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { toJson } from '../../src/json/value.ts';
import { encodeText } from '../../src/store/bytes.ts';
import { REMOVED } from '../../src/tree/edit.ts';
import { encodeJson, JsonTree } from '../../src/tree/json-tree.ts';
import { MAX_INLINE_BYTES, MAX_VALUE_BYTES } from '../../src/tree/out-of-line.ts';
import { EMPTY_ROOT } from '../../src/tree/tree.ts';
import { collect, memoryNodes, sortedEntries } from './memory-nodes.ts';

async function put(memory, root, entries) {
  const edits = [...entries].map(([id, value]) => [
    encodeText(id),
    value === undefined ? REMOVED : encodeJson(id, value),
  ]);
  const tree = await memory.write((buffer) =>
    new JsonTree(buffer, root).edit(buffer, [sortedEntries(edits)]),
  );
  return new JsonTree(memory.nodes, tree.root);
}

const storedValues = ({ stored }) => [...stored.values()].filter((bytes) => bytes[0] === 0x56);

// Sizes on both sides of the limit, and text that looks like structure or like a pointer.
const texts = fc
  .tuple(
    fc.constantFrom('a', 'é', '"', '\\', '\0', '{"[:', `\0${'0'.repeat(40)}`),
    fc.oneof(
      fc.nat(3),
      fc.integer({ min: 160, max: 260 }),
      fc.integer({ min: 500, max: 520 }),
      fc.integer({ min: 1010, max: 1030 }),
    ),
  )
  .map(([unit, count]) => unit.repeat(count));
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 2 },
    texts,
    fc.oneof(fc.integer(), fc.boolean(), fc.constant(null), fc.bigInt()),
    fc.array(tie('json'), { maxLength: 3 }),
    fc.dictionary(fc.oneof(texts, fc.constant('__proto__')), tie('json'), { maxKeys: 3 }),
  ),
}));
const ids = fc.oneof(fc.nat(40).map(String), fc.constantFrom('größe', '\u{1F30A}', '\uFFFD'));
const edits = fc.array(
  fc.tuple(
    ids,
    fc.option(
      json.map((value) => toJson(value)),
      { nil: undefined },
    ),
  ),
  {
    maxLength: 25,
    size: 'max',
  },
);

test('values that cross the out-of-line size either way read back, and give the root of a bulk build', async () => {
  const crossings = { out: 0, back: 0 };
  const isLarge = (value) => value !== undefined && encodeJson('', value).length > MAX_INLINE_BYTES;
  await fc.assert(
    fc.asyncProperty(fc.array(edits, { minLength: 2, maxLength: 4 }), async (history) => {
      const [memory, model] = [memoryNodes(), new Map()];
      let tree = new JsonTree(memory.nodes, EMPTY_ROOT);
      for (const batch of history.map((pairs) => new Map(pairs))) {
        const [previous, old] = [tree, new Map(model)];
        for (const [id, value] of batch) {
          if (old.has(id) && value !== undefined && isLarge(value) !== isLarge(old.get(id))) {
            crossings[isLarge(value) ? 'out' : 'back']++;
          }
          if (value === undefined) model.delete(id);
          else model.set(id, value);
        }
        tree = await put(memory, tree.root, batch);
        expect(tree.root).toBe((await put(memoryNodes(), EMPTY_ROOT, model)).root);
        for (const { id, before, after } of await collect(previous.changesTo(tree))) {
          expect([before, after]).toEqual([old.get(id), model.get(id)]);
        }
      }
      expect(await tree.getMany([...model.keys()])).toEqual([...model.values()]);
      expect(new Map((await collect(tree.scan())).map(({ id, body }) => [id, body]))).toEqual(
        model,
      );
    }),
    { numRuns: 60 },
  );
  expect(Math.min(crossings.out, crossings.back)).toBeGreaterThan(20);
});

test.each([
  [MAX_INLINE_BYTES, 0],
  [MAX_INLINE_BYTES + 1, 1],
])('a value of %i bytes makes %i values of its own', async (size, count) => {
  const memory = memoryNodes();
  await put(memory, EMPTY_ROOT, [['id', 'x'.repeat(size - 2)]]);
  expect(storedValues(memory)).toHaveLength(count);
});

test('a large part that many values share is stored once', async () => {
  const memory = memoryNodes();
  const shared = Object.fromEntries(
    Array.from({ length: 1000 }, (_, index) => [`key${index}`, 'some value']),
  );
  const entries = Array.from({ length: 300 }, (_, index) => [String(index), { index, shared }]);
  const tree = await put(memory, EMPTY_ROOT, entries);
  expect(storedValues(memory)).toHaveLength(1);
  expect(await tree.getMany(['299'])).toEqual([{ index: 299, shared }]);
  expect(await collect(tree.scan())).toHaveLength(300);
});

test('a value past the size limit is refused by name', () => {
  expect(() => encodeJson('Note/long', 'x'.repeat(MAX_VALUE_BYTES))).toThrow(
    /Note\/long takes 16777218 bytes/,
  );
});

test('large values are parsed about a megabyte at a time', async () => {
  const memory = memoryNodes();
  const empty = new JsonTree(memory.nodes, EMPTY_ROOT);
  const tree = await put(
    memory,
    EMPTY_ROOT,
    [...'abcde'].map((id) => [id, id.repeat(600_000)]),
  );
  for (const batches of [tree.scan(), empty.changesTo(tree)]) {
    const ids = [];
    for await (const batch of batches) ids.push(batch.map(({ id }) => id).join(''));
    expect(ids).toEqual(['ab', 'cd', 'e']);
  }
});
