import { expect, test } from 'vitest';
import { apply } from '../../src/service/apply.ts';
import { keyed, openDatabase } from './fixtures.ts';

const NOTE = keyed('Note', 'name', { content: 'sys:JSON' });
const range = (length) => Array.from({ length }, (_, at) => at);
const manyKeys = (count, value) => Object.fromEntries(range(count).map((at) => [`k${at}`, value]));

/** `main` and `other` have each changed every note of `base`. */
async function openDiverged(count, contentOf) {
  const notes = (side) =>
    range(count).map((at) => ({ '@type': 'Note', name: `n${at}`, content: contentOf(side) }));
  const lab = await openDatabase([NOTE], notes('base'));
  for (const name of ['base', 'other']) await lab.branch(name);
  await lab.put('main', ...notes('ours'));
  await lab.put('other', ...notes('theirs'));
  return lab;
}

test('conflicts of long values are reported a few at a time, and can all be settled', async () => {
  const long = (side) => side.padEnd(1024 * 1024, '.');
  const lab = await openDiverged(12, long);
  const head = await lab.head('main');
  const { status, conflicts } = await lab.merge('other');
  expect([status, conflicts.length]).toEqual(['CONFLICT', 6]);
  const request = { branch: 'main', before: 'base', after: 'other', author: 'a', message: 'm' };
  await expect(apply(lab.database, request)).rejects.toThrow('conflicts in 8 documents');
  expect(await lab.head('main')).toBe(head);

  await lab.merge('other', 'main', { prefer: 'THEIRS' });
  expect(await lab.contents('main')).toEqual(await lab.contents('other'));
});

test('one document cannot pass the limit on conflicts', { timeout: 60_000 }, async () => {
  const lab = await openDiverged(1, (side) => manyKeys(100_100, side[0]));
  expect((await lab.merge('other')).conflicts).toHaveLength(100_000);
});

test('each of many resolutions for one document finds its conflict', async () => {
  const lab = await openDiverged(1, (side) => manyKeys(20_000, side));
  const resolutions = range(20_000).map((at) => ({
    ...{ documentId: 'Note/n0', path: ['content', `k${at}`] },
    value: at,
  }));
  expect((await lab.merge('other', 'main', { resolutions })).status).toBe('MERGED');
  const { content } = await lab.get('main', 'Note/n0');
  expect(Object.entries(content).filter(([key, value]) => key === `k${value}`)).toHaveLength(
    20_000,
  );
});
