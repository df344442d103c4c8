import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { diffTrees } from '../../src/tree/diff.ts';
import { editTree, REMOVED } from '../../src/tree/edit.ts';
import { NodeBuffer } from '../../src/tree/node-buffer.ts';
import { loadNode } from '../../src/tree/node-store.ts';
import { MAX_KEY_BYTES, STORED_SHAPE } from '../../src/tree/shape.ts';
import { leavesApart, markNodes } from '../../src/tree/structure.ts';
import { EMPTY_ROOT, Tree } from '../../src/tree/tree.ts';
import { collect, memoryNodes, sortedEntries, TINY_SHAPE } from './memory-nodes.ts';

// Few keys, so that edits collide, with shared prefixes and the lowest and highest byte.
const keys = fc.oneof(
  fc.nat(300).map(String),
  fc.string({ unit: fc.constantFrom('\0', 'a', 'b', '\xff'), maxLength: 4 }),
);
const values = fc.string({ unit: fc.constantFrom('x', '\0', '\xff'), minLength: 1, maxLength: 30 });
const batches = fc.oneof(
  fc.array(fc.tuple(keys, fc.option(values, { nil: REMOVED, freq: 3 })), {
    maxLength: 200,
    size: 'max',
  }),
  fc.array(fc.tuple(keys, fc.option(values, { nil: REMOVED, freq: 2 })), { maxLength: 3 }),
  // Clears one end or the middle, which takes whole subtrees away.
  fc.tuple(keys, keys).map(([from, to]) => ({ from, to })),
);
const histories = fc.array(batches, { minLength: 1, maxLength: 6 });

async function apply(memory, root, model, batch) {
  const isCleared = (key) => batch.from < batch.to === (key >= batch.from && key < batch.to);
  const edits = new Map(
    Array.isArray(batch) ? batch : [...model.keys()].filter(isCleared).map((key) => [key, REMOVED]),
  );
  for (const [key, value] of edits) {
    if (value === REMOVED) model.delete(key);
    else model.set(key, value);
  }
  const sorted = sortedEntries(edits);
  const streamed = [sorted.slice(0, 7), [], sorted.slice(7)];
  return memory.write((buffer) => editTree(buffer, root, streamed, TINY_SHAPE));
}

const build = (memory, entries, shape) =>
  memory.write((buffer) => editTree(buffer, EMPTY_ROOT, [sortedEntries(entries)], shape));

const differences = (old, model) =>
  [...new Set([...old.keys(), ...model.keys()])]
    .sort()
    .map((key) => ({ key, before: old.get(key), after: model.get(key) }))
    .filter((one) => one.before !== one.after);

describe('against a Map', () => {
  test('any order of edits gives the root of a bulk build, at every height', async () => {
    const heights = new Set();
    await fc.assert(
      fc.asyncProperty(histories, async (history) => {
        const [memory, model] = [memoryNodes(), new Map()];
        let root = EMPTY_ROOT;
        for (const batch of history) {
          root = await apply(memory, root, model, batch);
          expect(root).toBe(await build(memoryNodes(), model, TINY_SHAPE));
          heights.add((await loadNode(memory.nodes, root)).level);
        }
      }),
      { numRuns: 300 },
    );
    expect([...heights]).toEqual(expect.arrayContaining([0, 1, 2, 3, 4]));
  });

  test('lookups, ranges and counts agree', async () => {
    const bound = fc.option(keys, { nil: undefined });
    await fc.assert(
      fc.asyncProperty(
        histories,
        fc.array(keys),
        bound,
        bound,
        async (history, probes, from, to) => {
          const [memory, model] = [memoryNodes(), new Map()];
          let root = EMPTY_ROOT;
          for (const batch of history) root = await apply(memory, root, model, batch);
          const tree = new Tree(memory.nodes, root);

          const asked = [...probes, ...model.keys()];
          expect(await tree.getMany(asked)).toEqual(asked.map((key) => model.get(key)));
          const inRange = sortedEntries(model)
            .filter(
              ([key]) => (from === undefined || key >= from) && (to === undefined || key < to),
            )
            .map(([key, value]) => ({ key, value }));
          expect(await collect(tree.scan({ from, to }))).toEqual(inRange);
          expect(await collect(tree.scan({ from, to }, true))).toEqual(inRange.toReversed());
          for (const count of [0, 1, 7, Infinity])
            expect(await tree.take({ from, to }, count)).toEqual(inRange.slice(0, count));
          expect(await tree.count({ from, to })).toBe(inRange.length);
          expect(await tree.size()).toBe(model.size);
        },
      ),
    );
  });

  test('a diff lists exactly the keys that differ', async () => {
    await fc.assert(
      fc.asyncProperty(histories, histories, async (first, second) => {
        const [memory, model] = [memoryNodes(), new Map()];
        let root = EMPTY_ROOT;
        for (const batch of first) root = await apply(memory, root, model, batch);
        const [before, old] = [new Tree(memory.nodes, root), new Map(model)];
        for (const batch of second) {
          root = await apply(memory, root, model, batch);
          expect(await collect(diffTrees(before, new Tree(memory.nodes, root)))).toEqual(
            differences(old, model),
          );
        }
      }),
    );
  });

  test('edits that are not stored yet build on each other, and add no leaf that is not needed', async () => {
    await fc.assert(
      fc.asyncProperty(histories, async (history) => {
        const [buffer, model] = [new NodeBuffer(memoryNodes().nodes), new Map()];
        const needed = new Set([EMPTY_ROOT]);
        let tree = new Tree(buffer, EMPTY_ROOT);
        for (const batch of history) {
          const [before, old] = [tree, new Map(model)];
          const root = await apply({ write: (edit) => edit(buffer) }, tree.root, model, batch);
          tree = new Tree(buffer, root);
          expect(root).toBe(await build(memoryNodes(), model, TINY_SHAPE));
          expect(await tree.getMany([...model.keys()])).toEqual([...model.values()]);
          expect(await tree.size()).toBe(model.size);
          expect(await collect(diffTrees(before, tree))).toEqual(differences(old, model));
          expect(await collect(diffTrees(tree, before))).toEqual(differences(model, old));
          await markNodes(tree, needed);
        }
        const leaves = buffer.unstored().filter(({ bytes }) => bytes[1] === 0);
        expect(leaves.filter(({ hash }) => !needed.has(hash))).toEqual([]);
      }),
      { numRuns: 200 },
    );
  });
});

describe('a tree of 50,000 entries', async () => {
  const memory = memoryNodes();
  const keyAt = (index) => `Product/${((index * 2654435761) % 2 ** 32).toString(36)}`;
  const entries = Array.from({ length: 50_000 }, (_, index) => [
    keyAt(index),
    'v'.repeat(100 + (index % 100)),
  ]);
  const tree = new Tree(memory.nodes, await build(memory, entries));
  const nodes = [...memory.stored.values()];
  const edited = async (edits) =>
    new Tree(
      memory.nodes,
      await memory.write((buffer) => editTree(buffer, tree.root, [sortedEntries(edits)])),
    );
  const readsOf = async (work) => {
    Object.assign(memory.reads, { calls: 0, nodes: 0 });
    await work();
    return { ...memory.reads };
  };

  test('has leaves near 4 KB and inner nodes near 1.5 KB', () => {
    const meanAt = (level) => {
      const sizes = nodes.filter((bytes) => bytes[1] === level).map(({ length }) => length);
      return sizes.reduce((sum, size) => sum + size) / sizes.length;
    };
    expect(meanAt(0)).toBeGreaterThan(3200);
    expect(meanAt(0)).toBeLessThan(4200);
    expect(meanAt(1)).toBeGreaterThan(900);
    expect(meanAt(1)).toBeLessThan(1600);
    expect(Math.max(...nodes.map(({ length }) => length))).toBeLessThan(
      STORED_SHAPE.leaf.max + 250,
    );
  });

  test('reads many keys with one round trip per level', async () => {
    const { level } = await loadNode(memory.nodes, tree.root);
    const { calls } = await readsOf(() => tree.getMany(entries.slice(0, 500).map(([key]) => key)));
    expect(calls).toBe(level + 1);
  });

  test('rewrites, and diffs, only the path to a change', async () => {
    const before = memory.stored.size;
    const changed = await edited([[keyAt(7), 'w'.repeat(107)]]);
    const { level } = await loadNode(memory.nodes, tree.root);
    expect(memory.stored.size - before).toBe(level + 1);
    expect((await readsOf(() => collect(diffTrees(tree, changed)))).nodes).toBe(2 * (level + 1));
    expect(await leavesApart(tree, changed, Infinity)).toBe(2);
    expect(await leavesApart(tree, changed, 1)).toBe(Infinity);
  });

  test('marks every node without reading a leaf', async () => {
    const reached = new Set();
    const reads = await readsOf(() => markNodes(tree, reached));
    expect(reached.size).toBe(nodes.length);
    expect(reads.nodes).toBe(nodes.filter((bytes) => bytes[1] > 0).length);
  });
});

test('keys as long as the limit make a tree of finite height, and longer ones are refused', async () => {
  const memory = memoryNodes();
  const entries = Array.from({ length: 40 }, (_, index) => [
    String(index).padStart(MAX_KEY_BYTES, 'k'),
    'v',
  ]);
  const tree = new Tree(memory.nodes, await build(memory, entries));
  expect(await tree.size()).toBe(40);
  expect((await loadNode(memory.nodes, tree.root)).level).toBeLessThanOrEqual(6);
  await expect(build(memory, [['k'.repeat(MAX_KEY_BYTES + 1), 'v']])).rejects.toMatchObject({
    code: 'LIMIT_EXCEEDED',
  });
});

test('a missing or damaged node is an error, never wrong data', async () => {
  const memory = memoryNodes();
  const tree = new Tree(memory.nodes, await build(memory, [['key', 'value']]));
  memory.stored.get(tree.root).write('V', 8);
  await expect(tree.getMany(['key'])).rejects.toThrow(`Node ${tree.root} is damaged`);
  memory.stored.delete(tree.root);
  await expect(tree.getMany(['key'])).rejects.toThrow(`Node ${tree.root} is missing`);
});
