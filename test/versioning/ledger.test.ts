import { afterEach, expect, test, vi } from 'vitest';
import { findDocuments } from '../../src/query/find.ts';
import { blame } from '../../src/versioning/blame.ts';
import { snapshotOf } from '../support/stored.ts';
import { keyed, LAKE, lake, openDatabase, optional } from './fixtures.ts';

afterEach(() => vi.useRealTimers());

test('a deletion is a version, and numbers go on after it', async () => {
  const lab = await openDatabase([LAKE], [lake('a')]);
  await lab.set('main', 'Lake/a', { depth: 1 });
  await lab.put('main', lake('other'));
  await lab.remove('main', 'Lake/a');
  await lab.put('main', lake('a', { depth: 2 }));
  const snapshot = await snapshotOf(lab.database, 'main');

  const summary = async (page) =>
    (await snapshot.historyOf('Lake/a', page)).map(({ version, change }) => `${version} ${change}`);
  expect(await summary()).toEqual(['4 CREATED', '3 DELETED', '2 UPDATED', '1 CREATED']);
  expect(await summary({ offset: 1, limit: 2 })).toEqual(['3 DELETED', '2 UPDATED']);
  expect(await summary({ offset: 9 })).toEqual([]);
  const { commit } = await snapshot.getVersion('Lake/a', 2);
  expect(await lab.get(commit.id, 'Lake/a')).toEqual({ name: 'a', depth: 1 });
  expect([await snapshot.getVersion('Lake/a', 5), await snapshot.historyOf('Lake/none')]).toEqual([
    undefined,
    [],
  ]);
});

test('a time finds the first commit made at or before it, even if the clock went back', async () => {
  const lab = await openDatabase();
  const start = Date.now();
  vi.useFakeTimers({ toFake: ['Date'] });
  const commits = [];
  for (const [index, minutes] of [1, 2, 9, 3, 4, 8, 5, 6, 7, 12, 10, 11].entries()) {
    vi.setSystemTime(start + minutes * 60_000);
    commits.unshift(await lab.put('main', lake('a', { depth: index })));
  }
  const snapshot = await snapshotOf(lab.database, 'main');
  for (const { time } of commits) {
    expect((await snapshot.asOf(time)).commit.id).toBe(commits.find((one) => one.time <= time).id);
  }
  expect((await snapshot.asOf(0)).commit.depth).toBe(0);
});

async function blameOf(lab, id) {
  const snapshot = await snapshotOf(lab.database, 'main');
  const [document] = await findDocuments(snapshot.source, [id]);
  return Object.fromEntries(
    (await blame(snapshot, document)).map(({ field, commit }) => [field, commit.author]),
  );
}

test('blame names who gave each field its value, through merges', async () => {
  const lab = await openDatabase([LAKE], [lake('a', { depth: 0, area: 0 })]);
  await lab.branch('dev');
  await lab.set('dev', 'Lake/a', { area: 5, fish: ['eel'] }, { author: 'ann' });
  await lab.set('main', 'Lake/a', { fish: ['pike'] }, { author: 'bo' });
  await lab.merge('dev', 'main', { author: 'merger' });
  for (let depth = 1; depth <= 40; depth++)
    await lab.set('main', 'Lake/a', { depth }, { author: `diver ${depth}` });
  expect(await blameOf(lab, 'Lake/a')).toEqual({
    name: 'admin',
    depth: 'diver 40',
    area: 'ann',
    fish: 'merger',
  });
});

test('blame works on a subdocument, and starts anew after a deletion', async () => {
  const shore = keyed('Shore', 'side', { '@subdocument': [], length: 'xsd:integer' });
  const pond = (length) => ({
    '@type': 'Pond',
    name: 'p',
    shore: { '@type': 'Shore', side: 'north', length },
  });
  const lab = await openDatabase(
    [shore, keyed('Pond', 'name', { shore: optional('Shore') })],
    [pond(1)],
  );
  const put = (length, author) =>
    lab.write('main', (one) => one.store([pond(length)], { mode: 'upsert' }), { author });
  await lab.remove('main', 'Pond/p');
  await put(1, 'ann');
  await put(2, 'bo');
  expect(await blameOf(lab, 'Pond/p/shore/Shore/north')).toEqual({ side: 'ann', length: 'bo' });
});
