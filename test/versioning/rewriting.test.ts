import { describe, expect, test } from 'vitest';
import { LAKE, lake, openDatabase } from './fixtures.ts';

/** `dev` has two commits of Ann's, and `main` one of its own. */
async function diverged() {
  const lab = await openDatabase([LAKE], [lake('a', { depth: 1, area: 1 })]);
  await lab.branch('dev');
  await lab.set('dev', 'Lake/a', { depth: 2 }, { message: 'Two', author: 'ann' });
  await lab.set('dev', 'Lake/a', { depth: 3 }, { message: 'Three', author: 'ann' });
  await lab.set('main', 'Lake/a', { area: 5 }, { message: 'Wider' });
  return lab;
}

const START = ['Write', 'Define the classes'];
const aheadBehind = async ({ database }, a, b) =>
  database.aheadBehind(await database.resolve(a), b);

test('a rebase copies the commits of the branch, after which it can be fast-forwarded', async () => {
  const lab = await diverged();
  const forward = () => lab.merge('dev', 'main', { strategy: 'FAST_FORWARD_ONLY' });
  await expect(forward()).rejects.toMatchObject({ code: 'DIVERGED' });
  expect(await aheadBehind(lab, 'dev', 'main')).toEqual({ ahead: 2, behind: 1 });

  const result = await lab.database.rebase({ branch: 'dev', onto: 'main' });

  expect(await lab.messages('dev')).toEqual(['Three', 'Two', 'Wider', ...START]);
  expect(result.commit).toMatchObject({ author: 'ann', user: 'admin' });
  expect(await result.changes()).toMatchObject([
    { before: { area: 1 }, after: { area: 5, depth: 3 } },
  ]);
  expect(await aheadBehind(lab, 'dev', 'main')).toEqual({ ahead: 2, behind: 0 });
  expect((await lab.database.rebase({ branch: 'dev', onto: 'main' })).status).toBe('UP_TO_DATE');
  expect((await forward()).commit.id).toBe(result.commit.id);
});

test('a fast-forward is refused where it would renumber versions', async () => {
  const lab = await diverged();
  await lab.merge('main', 'dev');
  await expect(lab.merge('dev', 'main', { strategy: 'FAST_FORWARD_ONLY' })).rejects.toMatchObject({
    code: 'DIVERGED',
  });
});

test('a replay keeps the history of the target, and replaying back meets no conflict', async () => {
  const lab = await diverged();
  const { copies } = await lab.merge('dev', 'main', { strategy: 'REPLAY' });
  expect(await lab.messages('main')).toEqual(['Three', 'Two', 'Wider', ...START]);
  expect(copies).toEqual([
    { original: await lab.head('dev~1'), copy: await lab.head('main~1') },
    { original: await lab.head('dev'), copy: await lab.head('main') },
  ]);
  expect((await lab.merge('main', 'dev', { strategy: 'REPLAY' })).status).toBe('MERGED');
  expect(await lab.contents('dev')).toEqual(await lab.contents('main'));
});

test('a rebase reports the conflicts of all its steps, each once, and takes their resolutions', async () => {
  const lab = await diverged();
  await lab.set('main', 'Lake/a', { depth: 9 });
  await lab.set('dev', 'Lake/a', { area: 6 });
  const head = await lab.head('dev');
  const rebase = (options) => lab.database.rebase({ branch: 'dev', onto: 'main', ...options });

  expect((await rebase()).conflicts).toMatchObject([
    { path: ['depth'], ours: 9 },
    { path: ['area'], ours: 5, theirs: 6 },
  ]);
  expect(await lab.head('dev')).toBe(head);
  await rebase({
    resolutions: [
      { documentId: 'Lake/a', path: ['depth'], take: 'THEIRS' },
      { documentId: 'Lake/a', path: ['area'], value: 7 },
    ],
  });
  expect(await lab.get('dev', 'Lake/a')).toEqual({ name: 'a', depth: 3, area: 7 });
});

test('a cherry-pick takes one change with its author, and a revert takes it out again', async () => {
  const lab = await diverged();
  const picked = await lab.database.cherryPick({ branch: 'main', commit: 'dev~1' });
  expect(picked.commit).toMatchObject({ author: 'ann', message: 'Two' });
  await lab.put('main', lake('b'));
  expect(await lab.get('main', 'Lake/a')).toEqual({ name: 'a', depth: 2, area: 5 });

  const revert = () => lab.database.revert({ branch: 'main', commit: picked.commit.id });
  expect((await revert()).commit.message).toMatch(/^Revert "Two"/);
  expect(await lab.contents('main')).toEqual({
    'Lake/a': { name: 'a', depth: 1, area: 5 },
    'Lake/b': { name: 'b' },
  });
  expect([(await revert()).status, await lab.version('main', 'Lake/a')]).toEqual(['UP_TO_DATE', 4]);
});

describe('a squash', () => {
  test('replaces the commits since a ref, or all', async () => {
    const lab = await diverged();
    const contents = await lab.contents('dev');
    await lab.database.squash({ branch: 'dev', since: 'main', message: 'Deeper' });
    expect([await lab.messages('dev'), await lab.version('dev', 'Lake/a')]).toEqual([
      ['Deeper', ...START],
      2,
    ]);
    await lab.database.squash({ branch: 'dev' });
    expect([await lab.messages('dev'), await lab.version('dev', 'Lake/a')]).toEqual([
      ['Squash dev'],
      1,
    ]);
    expect(await lab.contents('dev')).toEqual(contents);
    expect((await lab.database.mergeBase('dev', 'main')).id).toBe(await lab.head('main~1'));
  });

  test('that forgets shares nothing with the old history', async () => {
    const lab = await diverged();
    await lab.database.squash({ branch: 'dev', forget: true });
    expect(await lab.database.mergeBase('dev', 'main')).toBeUndefined();
  });
});

test('the reflog keeps a head that was reset or deleted', async () => {
  const lab = await diverged();
  const [head, older] = [await lab.head('dev'), await lab.head('dev~2')];
  await lab.database.reset('dev', 'dev~2');
  await lab.database.deleteBranch('dev');

  const reflog = await lab.database.reflog('dev');

  expect(
    reflog.map(({ action, before, after, user }) => [action, before?.id, after?.id, user]),
  ).toEqual([
    ['DELETE', older, undefined, 'admin'],
    ['RESET', head, older, 'admin'],
    ['CREATE', undefined, older, 'admin'],
  ]);
  await lab.branch('dev', head);
  expect(await lab.version('dev', 'Lake/a')).toBe(3);
});

test('a tag is a ref that stays, and shares no name with a branch', async () => {
  const lab = await diverged();
  const { database } = lab;
  const { commit } = await database.createTag('v1', 'dev');
  await lab.put('dev', lake('b'));
  expect([await lab.head('v1'), await lab.head('v1~1')]).toEqual([commit.id, commit.parents[0]]);
  expect(await database.tags()).toEqual([{ name: 'v1', commit }]);
  for (const create of [
    () => database.createTag('v1', 'main'),
    () => database.createTag('dev', 'main'),
    () => lab.branch('v1'),
  ]) {
    await expect(create()).rejects.toMatchObject({ code: 'ALREADY_EXISTS' });
  }
  await expect(lab.put('v1', lake('c'))).rejects.toMatchObject({ code: 'NOT_FOUND' });
  await database.deleteTag('v1');
  await expect(lab.head('v1')).rejects.toThrow('There is no branch, tag or commit "v1"');
  await expect(database.deleteTag('v1')).rejects.toMatchObject({ code: 'NOT_FOUND' });
});
