import { expect, onTestFinished, test } from 'vitest';
import { open } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { LAKE, lake } from '../versioning/fixtures.ts';

async function diverged() {
  const varve = await open(temporaryFolder());
  onTestFinished(() => varve.close());
  const main = await varve.createDatabase('lakes', {
    classes: [LAKE],
    documents: lake('a', { depth: 1 }),
  });
  const dev = await main.createBranch('dev');
  await dev.update('Lake/a', { set: { depth: 2 } }, { author: 'ann' });
  await main.update('Lake/a', { set: { area: 5 } }, { author: 'bo' });
  return { main, dev };
}

test('a branch is rebased, squashed and reset, and its reflog tells of each', async () => {
  const { main, dev } = await diverged();
  const tagged = await main.createTag('before', { ref: 'dev' });
  expect((await dev.rebase('main')).status).toBe('MERGED');
  expect(await dev.aheadBehind('main')).toEqual({ ahead: 1, behind: 0 });
  expect(await main.mergeBase('main', 'dev')).toEqual(await main.head());
  expect(
    (await dev.blame('Lake/a')).map(({ field, commit }) => `${field} ${commit.author}`),
  ).toEqual(['area bo', 'depth ann', 'name admin']);
  expect(await dev.squash({ message: 'All' })).toMatchObject({ message: 'All', parents: [] });
  expect(await dev.reset('before')).toEqual(tagged);
  expect((await dev.reflog()).map(({ action }) => action)).toEqual([
    'RESET',
    'SQUASH',
    'REBASE',
    'CREATE',
  ]);
  expect(await main.tags()).toEqual([{ name: 'before', commit: tagged }]);
  await main.deleteTag('before');
  expect(await main.tags()).toEqual([]);
});

test('a change is picked, reverted and patched back in', async () => {
  const { main } = await diverged();
  const depth = async () => (await main.get('Lake/a')).depth;
  const { commit } = await main.cherryPick('dev');
  expect([commit.author, await depth()]).toEqual(['ann', 2]);
  await main.revert(commit.id, { message: 'Too deep' });
  expect([(await main.head()).message, await depth()]).toEqual(['Too deep', 1]);
  const { ids } = await main.patch([
    { '@id': 'Lake/a', depth: { '@op': 'SwapValue', '@before': 1, '@after': 3 } },
  ]);
  expect([ids, await depth()]).toEqual([['Lake/a'], 3]);
});

test('a proposed branch is read, reported on and committed', async () => {
  const { main } = await diverged();
  await main.protect([{ name: 'ci', kind: 'EXTERNAL', reporters: ['admin'] }]);
  const { id, ref, changes } = await main.proposals.proposeMerge('dev');
  expect(await changes()).toMatchObject([{ fields: [{ path: ['depth'], after: 2 }] }]);
  expect((await (await main.at(ref)).graphql('{ Lake { depth area } }')).data).toEqual({
    Lake: [{ depth: 2, area: 5 }],
  });
  await expect(main.createBranch('staged', { from: ref })).rejects.toMatchObject({
    code: 'NOT_FOUND',
  });
  await expect(main.proposals.approve(id)).rejects.toMatchObject({ code: 'FORBIDDEN' });
  await main.proposals.report(id, { validator: 'ci', status: 'SUCCEEDED' });
  expect((await main.proposals.commit(id)).commit).toBe((await main.head()).id);
  expect(await main.proposals.list({ status: 'COMMITTED' })).toMatchObject([{ id }]);
});

test.each([
  ({ dev }) => dev.rebase('main', { prefer: 'mine' }),
  ({ dev }) => dev.rebase('main', { strategy: 'MERGE' }),
  ({ dev }) => dev.revert('dev', { message: 5 }),
  ({ dev }) => dev.squash({ since: 1 }),
  ({ dev }) => dev.protect([{ name: 'a', kind: 'EXTERNAL', reporters: 'admin' }]),
  ({ main }) => main.proposals.submit('Lake/a', '2', null),
  ({ main }) => main.proposals.proposeMerge('dev', { commitAt: 'tomorrow' }),
])('%s is refused', async (misuse) => {
  await expect(misuse(await diverged())).rejects.toMatchObject({ code: 'BAD_INPUT' });
});
