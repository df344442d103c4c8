import { afterEach, describe, expect, test, vi } from 'vitest';
import { VarveError } from '../../src/common/errors.ts';
import { SqliteDatabase } from '../../src/store/sqlite/sqlite-database.ts';
import { UnknownOutcomeError } from '../../src/store/store.ts';
import { temporaryFolder } from '../support/folder.ts';
import { snapshotOf } from '../support/stored.ts';
import {
  iri,
  keyed,
  labOf,
  LAKE,
  lake,
  openDatabase,
  openService,
  optional,
  setOf,
} from './fixtures.ts';

afterEach(() => vi.restoreAllMocks());

const deepen = (lab) =>
  lab.write('main', (one) => one.update(['Lake/a'], { increment: { depth: 1 } }));
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const { publish } = SqliteDatabase.prototype;

test('writes that wait together share a publication, and one that fails spares the others', async () => {
  const lab = await openDatabase([LAKE], [lake('a', { depth: 0 })]);
  const spy = vi.spyOn(SqliteDatabase.prototype, 'publish');
  const results = await Promise.allSettled(
    times(40, (index) =>
      index === 7 ? lab.put('main', lake('bad', { depth: 'x' })) : deepen(lab),
    ),
  );
  expect(results.flatMap(({ reason }, index) => (reason ? [[index, reason.code]] : []))).toEqual([
    [7, 'SCHEMA_VIOLATION'],
  ]);
  expect([await lab.contents('main'), await lab.version('main', 'Lake/a')]).toEqual([
    { 'Lake/a': { name: 'a', depth: 39 } },
    40,
  ]);
  expect(spy.mock.calls.length).toBeLessThan(39);
});

test('two services on one folder lose no write', async () => {
  const data = temporaryFolder();
  const first = await openDatabase([LAKE], [lake('a', { depth: 0 })], await openService(data));
  const second = labOf(await (await openService(data)).asAdmin().database(first.database.record));
  await Promise.all(
    times(8, async (client) => {
      for (let round = 0; round < 15; round++) await deepen(client % 2 ? first : second);
    }),
  );
  expect([
    (await second.get('main', 'Lake/a')).depth,
    await first.version('main', 'Lake/a'),
  ]).toEqual([120, 121]);
});

describe('when the store fails', () => {
  const failure = () => new VarveError('STORAGE_FAILURE', 'The disk hiccuped');

  test('before the commit, a group runs again, and nothing is applied twice', async () => {
    const lab = await openDatabase([LAKE], [lake('a', { depth: 0 })]);
    vi.spyOn(SqliteDatabase.prototype, 'publish').mockRejectedValueOnce(failure());
    const results = await Promise.allSettled(times(5, () => deepen(lab)));
    const acknowledged = results.filter(({ status }) => status === 'fulfilled').length;
    expect(acknowledged).toBeGreaterThanOrEqual(4);
    expect((await lab.get('main', 'Lake/a')).depth).toBe(acknowledged);
  });

  test('and the commit may yet be made, its writes fail and do not run again', async () => {
    const lab = await openDatabase([LAKE], [lake('a', { depth: 0 })]);
    let arrive;
    vi.spyOn(SqliteDatabase.prototype, 'publish').mockImplementationOnce(function (publication) {
      arrive = () => publish.call(this, publication);
      return Promise.reject(new UnknownOutcomeError(failure()));
    });
    const results = await Promise.allSettled(times(5, () => deepen(lab)));
    const unknown = results.filter(({ reason }) => reason instanceof UnknownOutcomeError).length;
    expect(unknown).toBeGreaterThan(0);
    const late = (await arrive()) === 'published' ? unknown : 0;
    expect((await lab.get('main', 'Lake/a')).depth).toBe(5 - unknown + late);
  });
});

test('a large write that breaks off stores nothing, and one that ends has every version', async () => {
  const lab = await openDatabase([LAKE], [lake('7')]);
  async function* lakes(breakAt) {
    for (let index = 0; index < 12_000; index++) {
      if (index === breakAt) throw new Error('Cut off');
      yield lake(String(index), { depth: index, fish: ['x'.repeat(100)] });
    }
  }
  const load = (breakAt?) =>
    lab.write('main', (one) => one.store(lakes(breakAt), { mode: 'upsert' }));
  await expect(load(11_000)).rejects.toThrow('Cut off');
  expect(Object.keys(await lab.contents('main'))).toEqual(['Lake/7']);
  await load();
  const snapshot = await snapshotOf(lab.database, 'main');
  expect(await snapshot.versionsOf(['Lake/7', 'Lake/0', 'Lake/9999', 'Lake/x'])).toEqual([
    2, 1, 1, 0,
  ]);
});

describe('links', () => {
  const classes = [
    keyed('Person', 'name', { friends: setOf('Person'), boss: optional('Person') }),
    keyed('Desk', 'code', { owner: 'Person' }),
  ];
  const person = (name, fields = {}) => ({ '@type': 'Person', name, ...fields });

  test('are checked at the end, so documents may come in any order', async () => {
    const lab = await openDatabase(classes);
    await lab.put(
      'main',
      person('ann', { boss: 'Person/bo' }),
      person('bo', { boss: 'Person/ann' }),
    );
    await expect(
      lab.put('main', person('cy', { friends: ['Person/ann', 'Person/nobody'] })),
    ).rejects.toMatchObject({
      violations: [
        { documentId: iri('Person/cy'), message: expect.stringContaining('Person/nobody') },
      ],
    });
  });

  test('to a deleted document go where they may, and refuse the deletion where not', async () => {
    const desk = { '@type': 'Desk', code: 'd', owner: 'Person/ann' };
    const lab = await openDatabase(classes, [
      person('ann', { boss: 'Person/bo', friends: ['Person/bo'] }),
      person('bo'),
      desk,
    ]);
    await lab.remove('main', 'Person/bo');
    expect(await lab.get('main', 'Person/ann')).toEqual({ name: 'ann' });
    await expect(lab.remove('main', 'Person/ann')).rejects.toMatchObject({
      violations: [{ documentId: iri('Desk/d'), path: ['owner'] }],
    });
  });
});

test.each([3, 600])(
  'a unique constraint holds among %i documents, and lets two swap',
  async (count) => {
    const classes = [{ ...LAKE, '@metadata': { unique: [['depth', 'area']] } }];
    const lab = await openDatabase(
      classes,
      times(count, (depth) => lake(`n${depth}`, { depth, area: 0 })),
    );
    await expect(lab.set('main', 'Lake/n0', { depth: 1 })).rejects.toMatchObject({
      violations: [{ code: 'unique_constraint_violation', documentId: iri('Lake/n0') }],
    });
    await lab.put(
      'main',
      lake('n0', { depth: 1, area: 0 }),
      lake('n1', { depth: 0, area: 0 }),
      lake('x', { depth: 1 }),
      lake('y', { depth: 1 }),
    );
    await expect(
      lab.setSchema('main', [{ ...LAKE, '@metadata': { unique: [['area']] } }]),
    ).rejects.toMatchObject({ code: 'SCHEMA_VIOLATION' });
  },
);

test('a follower gets each commit once and in order, also those of another service', async () => {
  const data = temporaryFolder();
  const lab = await openDatabase([LAKE], [lake('a', { depth: 0 })], await openService(data));
  const other = labOf(await (await openService(data)).asAdmin().database(lab.database.record));
  const followed = lab.database.follow(
    'main',
    await lab.database.resolve('main'),
    new AbortController().signal,
  );
  const made = [await deepen(lab), await deepen(other)];
  const seen = [(await followed.next()).value, (await followed.next()).value];
  const waiting = followed.next();
  made.push(await deepen(other));
  seen.push((await waiting).value);
  expect(seen.map(({ commit }) => commit.id)).toEqual(made.map(({ id }) => id));
  await followed.return();
});
