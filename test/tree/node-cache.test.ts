import { expect, test } from 'vitest';
import { editTree } from '../../src/tree/edit.ts';
import { NodeBuffer } from '../../src/tree/node-buffer.ts';
import { NodeCache } from '../../src/tree/node-cache.ts';
import { EMPTY_ROOT, Tree } from '../../src/tree/tree.ts';
import { memoryNodes, TINY_SHAPE } from './memory-nodes.ts';

const KEYS = Array.from({ length: 400 }, (_, index) => String(1000 + index));
const EDITS = 500;

/** A tree of several levels, whose first key then gets one value after the other. */
async function editOften(cacheBytes) {
  const { nodes, reads } = memoryNodes(cacheBytes);
  const roots = [];
  async function commit(edits) {
    const buffer = new NodeBuffer(nodes);
    roots.push(await editTree(buffer, roots.at(-1) ?? EMPTY_ROOT, [edits], TINY_SHAPE));
    await nodes.stage(buffer.unstored());
    buffer.markStored(buffer.unstored());
  }
  await commit(KEYS.map((key) => [key, '000']));
  for (let edit = 1; edit <= EDITS; edit++)
    await commit([[KEYS[0], String(edit).padStart(3, '0')]]);
  return { nodes, reads, trees: roots.map((root) => new Tree(nodes, root)) };
}

test('the inner nodes that edits leave behind give way to those in use', async () => {
  const { nodes, reads, trees } = await editOften(700_000);
  expect(nodes.cache.bytes).toBeLessThan(700_000);

  await trees.at(-1).getMany(KEYS);
  await trees.at(-2).getMany(KEYS);
  expect(reads.nodes).toBe(0);

  expect(await trees[7].getMany([KEYS[0]])).toEqual(['007']);
  expect(reads.nodes).toBeGreaterThan(0);
});

test('they stay while there is room', async () => {
  const { reads, trees } = await editOften(50_000_000);
  for (const [edit, tree] of trees.entries()) {
    expect(Number(await tree.getMany([KEYS[0]]))).toBe(edit);
  }
  expect(reads.nodes).toBe(0);
});

test('a large, full cache keeps what one branch replaced, for the branch that it came from', () => {
  const cache = new NodeCache(64 * 1024 * 1024);
  const bytes = 'x'.repeat(1500);
  const add = (node) => cache.add('', { bytes, forgetDecoded() {}, ...node }, false);
  for (let leaf = 0; leaf < 40_000; leaf++) add({ hash: `leaf ${leaf}` });
  expect(cache.get('', 'leaf 0')).toBeUndefined();

  const shared = KEYS.map((key) => `shared ${key}`);
  for (const hash of shared) add({ hash, isInner: true });
  for (const hash of shared) add({ hash: `new ${hash}`, isInner: true, predecessor: hash });
  expect(shared.filter((hash) => !cache.get('', hash))).toEqual([]);
});
