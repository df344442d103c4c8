import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Budget } from '../../../src/common/budget.ts';
import { DEFAULT_LIMITS } from '../../../src/common/limits.ts';
import { open } from '../../../src/index.ts';
import { stagedRef } from '../../../src/review/proposal.ts';
import { STORED } from '../../../src/service/stored.ts';
import { baseOf } from '../../../src/store/node-encoding.ts';
import { Connection } from '../../../src/store/sqlite/connection.ts';
import { SqliteDatabase } from '../../../src/store/sqlite/sqlite-database.ts';
import { SqliteStore } from '../../../src/store/sqlite/sqlite-store.ts';
import { MAX_CHAIN } from '../../../src/versioning/collect/compact.ts';
import { damageStore, manyLakes, noise, openSite, withFile } from '../../maintenance/fixtures.ts';
import { runInStore, testOnSqlite } from '../../support/engine.ts';
import { temporaryFolder } from '../../support/folder.ts';
import { startTestServer } from '../../support/server.ts';
import { snapshotOf } from '../../support/stored.ts';
import { LAKE, lake, optional } from '../fixtures.ts';

afterEach(() => vi.restoreAllMocks());

const DAY_MS = 24 * 60 * 60 * 1000;
const twoCommits = (prefix) => [
  manyLakes(50, prefix),
  [lake('L7', { fish: [noise(prefix, 3000)] })],
];

describe('what is kept', () => {
  test('a deleted branch leaves no row behind, once its grace period is over', async () => {
    const site = await openSite();
    const [rows, contents] = [await site.rows(), await site.contents('main')];
    const id = await site.abandon('draft', ...twoCommits('d'));
    const now = Date.now();
    const later = (days) => vi.spyOn(Date, 'now').mockReturnValue(now + days * DAY_MS);

    later(29.9);
    expect(await site.collect({ graceDays: undefined })).toMatchObject({ removedCommits: 0 });
    expect(await site.head(id)).toBe(id);
    later(30.1);
    expect(await site.collect({ graceDays: undefined })).toMatchObject({
      removedCommits: 2,
      sparedCommits: 0,
    });
    expect(await site.rows()).toEqual(rows);
    await expect(site.contents(id)).rejects.toMatchObject({ code: 'NOT_FOUND' });
    expect((await site.database.reflog('draft'))[0]).toMatchObject({ before: undefined });
    expect(await (await site.reopen()).contents('main')).toEqual(contents);
    await site.expectIntact();
  });

  test('tags, merges, squashes and pending proposals keep their commits', async () => {
    const site = await openSite();
    const [tagged, merged, proposed] = [
      await site.abandon('a', ...twoCommits('a')),
      await site.abandon('b', manyLakes(5, 'b')),
      await site.abandon('c', manyLakes(5, 'c')),
    ];
    await site.database.createTag('v1', tagged);
    await site.merge(merged);
    await site.database.squash({ branch: 'main' });
    const { review } = site.database;
    const { id } = await review.submitMerge({ from: proposed, target: 'main' });
    expect(await site.collect()).toMatchObject({ removedCommits: 0, sparedCommits: 0 });

    await review.abandon(id);
    expect(await site.collect()).toMatchObject({ removedCommits: 1 });
    await site.database.deleteTag('v1');
    await site.database.squash({ branch: 'main', forget: true });
    await site.collect();
    expect(await site.rows()).toMatchObject({ commits: 1, ledger: 0 });
    await site.expectIntact();
  });

  test('what a failed write has staged goes', async () => {
    const site = await openSite();
    const rows = await site.rows();
    const failing = site.database.write('main', { message: 'Load' }, async (transaction) => {
      await transaction.store(manyLakes(2500, 'x', 600), { mode: 'insert' });
      await transaction.commit();
      throw new Error('Changed my mind');
    });
    await expect(failing).rejects.toThrow('Changed my mind');
    expect((await site.rows()).ledger).toBeGreaterThan(rows.ledger);
    expect((await site.collect()).freedBytes).toBeGreaterThan(1_000_000);
    expect(await site.rows()).toEqual(rows);
  });
});

describe('readers', () => {
  test.each(['this process', 'another process'])(
    'a scan in %s keeps its commit and its history, until it ends',
    async (where) => {
      const site = await openSite(manyLakes(600));
      const reader = where === 'this process' ? site : await site.reopen({ cacheBytes: 20_000 });
      const id = await site.abandon('draft', manyLakes(600, 'M'), manyLakes(600, 'N'));
      await site.abandon('unread', manyLakes(5, 'u'));
      const lifetime = new DisposableStack();
      const scan = (await snapshotOf(reader.database.until(lifetime), id)).source.layer.tree.scan();
      let count = (await scan.next()).value.length;

      expect(await site.collect()).toMatchObject({ removedCommits: 1, sparedCommits: 2 });
      for await (const entries of scan) count += entries.length;
      lifetime.dispose();
      expect(count).toBe(1800);
      await site.expectIntact();

      expect(await site.collect()).toMatchObject({ removedCommits: 2, sparedCommits: 0 });
      await expect(reader.contents(id)).rejects.toMatchObject({ code: 'NOT_FOUND' });
    },
  );

  testOnSqlite("the library's snapshot is spared, and reading writes nothing", async () => {
    const data = temporaryFolder();
    await using varve = await open({ data, cacheBytes: 20_000 });
    const lakes = await varve.createDatabase('lakes', {
      classes: [LAKE],
      documents: manyLakes(99),
    });
    await (await lakes.createBranch('draft')).update('Lake/L7', { set: { depth: 70 } });
    // Keeps the renewal of the process's notice out of the count.
    vi.spyOn(SqliteStore.prototype, 'postNotice').mockResolvedValue();
    const write = vi.spyOn(Connection.prototype, 'write');
    const snapshot = await lakes.at('draft');
    await snapshot.get('Lake/L7');
    expect(write).not.toHaveBeenCalled();
    vi.restoreAllMocks();

    await lakes.deleteBranch('draft');
    expect(await varve.collectGarbage({ database: 'lakes', graceDays: 0 })).toMatchObject([
      { database: 'admin/lakes', removedCommits: 0, sparedCommits: 1 },
    ]);
    expect((await snapshot.history('Lake/L7')).map(({ document }) => document.depth)).toEqual([
      70, 7,
    ]);
    expect(await snapshot.graphql('{ Lake(id: "Lake/L7") { depth } }')).toEqual({
      data: { Lake: [{ depth: 70 }] },
    });
    snapshot.close();
    expect(await varve.collectGarbage({ database: 'lakes', graceDays: 0 })).toMatchObject([
      { removedCommits: 1 },
    ]);
  });

  testOnSqlite("the library's calls keep their commits while they run, and no longer", async () => {
    await using varve = await open({ data: temporaryFolder(), cacheBytes: 20_000 });
    const lakes = await varve.createDatabase('lakes', { classes: [LAKE] });
    const collect = async () =>
      (await varve.collectGarbage({ database: 'lakes', graceDays: 0 }))[0];
    const draft = await lakes.createBranch('draft');
    await draft.insert(manyLakes(600, 'L', 600));
    await Promise.all([draft.list('Lake'), draft.history('Lake/L7'), lakes.diff('main', 'draft')]);
    await lakes.merge('draft', { dryRun: true });
    const pieces = draft.export({ format: 'csv', type: 'Lake' });
    let text = (await pieces.next()).value;
    await lakes.deleteBranch('draft');

    expect(await collect()).toMatchObject({ removedCommits: 0, sparedCommits: 1 });
    for await (const piece of pieces) text += piece;
    expect(text.trim().split('\n')).toHaveLength(601);
    expect(await collect()).toMatchObject({ removedCommits: 1, sparedCommits: 0 });
  });

  test('a follower keeps the commit that it stands at, and lets go as it moves on', async () => {
    const site = await openSite();
    const start = await site.database.resolve('main');
    await site.put('main', lake('passing'));
    const stop = new AbortController();
    const commits = site.database.follow('main', start, stop.signal);
    await commits.next();
    await site.database.reset('main', start.id);
    expect(await site.collect()).toMatchObject({ removedCommits: 0, sparedCommits: 1 });

    await site.put('main', lake('lasting'));
    expect((await commits.next()).value.commit.id).toBe(await site.head('main'));
    expect(await site.collect()).toMatchObject({ removedCommits: 1, sparedCommits: 0 });
    await commits.return();
  });

  test("a request keeps what it has read, a proposal's staged state too, until its budget ends", async () => {
    const site = await openSite();
    const from = await site.abandon('draft', ...twoCommits('d'));
    const { id } = await site.database.review.submitMerge({ from, target: 'main' });
    const budget = new Budget(DEFAULT_LIMITS);
    const database = await site.service.asAdmin().within(budget).database(site.database.record);
    await database.view(stagedRef({ id }));
    await site.database.review.abandon(id);
    expect(await site.collect()).toMatchObject({ removedCommits: 0, sparedCommits: 2 });
    budget[Symbol.dispose]();
    expect(await site.collect()).toMatchObject({ removedCommits: 2, sparedCommits: 0 });
  });

  test('requests that have ended keep nothing', async () => {
    await using server = await startTestServer();
    await server.createDatabase('lakes', [LAKE], manyLakes(300));
    const ask = async (path, operation) => {
      const { data, errors } = await server.graphql(`admin/lakes${path}`, operation);
      expect(errors).toBeUndefined();
      return data;
    };
    await ask('', 'mutation { _createBranch(name: "draft") { name } }');
    await ask('/local/branch/draft', 'mutation { deleteLake(id: "Lake/L7") }');
    for (let again = 0; again < 2; again++) {
      await ask('/local/branch/draft', '{ Lake(orderBy: { depth: ASC }, limit: 9) { _version } }');
    }
    await ask('', '{ _diff(from: "main", to: "draft") { documentId } }');
    await ask('', 'mutation { _deleteBranch(name: "draft") }');

    const collect = (args) => `mutation { _collectGarbage${args} { removedCommits } }`;
    expect(await ask('/_meta', collect(''))).toEqual({ _collectGarbage: { removedCommits: 0 } });
    expect(await ask('/_meta', collect('(graceDays: 0)'))).toEqual({
      _collectGarbage: { removedCommits: 1 },
    });
    const { errors } = await server.graphql('admin/lakes/_meta', collect('(graceDays: -1)'));
    expect(errors).toMatchObject([{ extensions: { code: 'BAD_INPUT' } }]);
  });

  test("a dry run's result stays readable, though it rests on staged nodes", async () => {
    const site = await openSite();
    const reader = await site.reopen({ cacheBytes: 20_000 });
    const rows = await site.rows();
    const results = [];
    const lifetime = new DisposableStack();
    await reader.database
      .until(lifetime)
      .write('main', { message: 'Try', dryRun: true }, async (transaction) => {
        await transaction.store(manyLakes(2500, 'x', 600), { mode: 'insert' });
        results.push((await transaction.commit()).view[STORED].source.layer.tree);
      });
    await site.collect();
    let count = 0;
    for await (const entries of results.pop().scan()) count += entries.length;
    expect(count).toBe(2700);
    lifetime.dispose();
    await site.collect();
    expect(await site.rows()).toEqual(rows);
  });
});

describe('compaction', () => {
  async function chainLengths(data) {
    const rows = await runInStore(data, 'SELECT hash, encoding, bytes FROM nodes');
    const bases = new Map(rows.map((row) => [row.hash.toString('hex'), baseOf(row)]));
    const lengthOf = (hash) => (bases.get(hash) ? 1 + lengthOf(bases.get(hash)) : 0);
    return new Map([...bases.keys()].map((hash) => [hash, lengthOf(hash)]));
  }
  const storedBytes = async (data) =>
    (await runInStore(data, 'SELECT sum(length(bytes)) AS n FROM nodes'))[0].n;

  test('old nodes become short chains of deltas, heads stay whole, and every state is the same', async () => {
    const classes = [{ ...LAKE, story: optional('xsd:string') }];
    const site = await openSite(manyLakes(300), classes);
    const story = noise('story', 8000);
    const states = new Map();
    for (let round = 0; round < 3; round++) {
      for (let step = 0; step < 25; step++) {
        const depth = 1000 * round + step;
        const edited = story.slice(0, 4000) + depth + story.slice(4000);
        await site.set('main', 'Lake/L7', { depth, story: edited });
        states.set(await site.head('main'), await site.get('main', 'Lake/L7'));
      }
      const before = await storedBytes(site.data);
      const { freedBytes } = await site.collect();
      expect(before - (await storedBytes(site.data))).toBe(freedBytes);
      expect(Math.max(...(await chainLengths(site.data)).values())).toBe(MAX_CHAIN);
    }
    expect(await storedBytes(site.data)).toBeLessThan(70_000);
    expect(await site.collect()).toMatchObject({ compactedNodes: 0, removedNodes: 0 });

    const cold = await site.reopen();
    for (const [id, document] of states) expect(await cold.get(id, 'Lake/L7')).toEqual(document);
    await cold.service.close();

    // The new head rests on bases that are garbage now.
    const old = [...states.keys()][40];
    await site.database.reset('main', old);
    expect(await site.collect()).toMatchObject({ removedCommits: 34 });
    expect(
      (await chainLengths(site.data)).get((await site.database.resolve('main')).instance),
    ).toBe(0);
    await site.expectIntact();
  });
});

testOnSqlite(
  'an index forgets collected states, and goes on from the others without a fault',
  async () => {
    const data = temporaryFolder();
    const faults = [];
    await using varve = await open({ data, onError: (fault) => faults.push(fault) });
    const lakes = await varve.createDatabase('lakes', {
      classes: [LAKE],
      documents: manyLakes(400),
    });
    const deepest = async (branch) =>
      (await lakes.branch(branch).list('Lake', { orderBy: { depth: 'desc' }, limit: 1 }))[0].name;
    const roots = () =>
      withFile(data, (file) => file.prepare('SELECT * FROM roots').all().length, 'indexes.sqlite');
    await vi.waitFor(
      async () => expect([await deepest('main'), roots()]).toEqual(['L399', 1]),
      30_000,
    );
    await (await lakes.createBranch('draft')).insert(lake('secret', { depth: 999 }));
    expect([await deepest('draft'), roots()]).toEqual(['secret', 2]);
    await lakes.deleteBranch('draft');

    await varve.collectGarbage({ graceDays: 0 });
    expect(roots()).toBe(1);
    const holding = `SELECT 1 FROM nodes WHERE instr(bytes, 'secret')`;
    expect(withFile(data, (file) => file.prepare(holding).all(), 'indexes.sqlite')).toEqual([]);
    await lakes.insert(lake('public', { depth: 500 }));
    expect([await deepest('main'), roots(), faults]).toEqual(['public', 2, []]);
  },
);

describe('damage stops a collection before it removes what lies behind', () => {
  test.each([
    ['a missing head', 'DELETE FROM commits WHERE depth = 4', /Commit \w+ is missing/],
    ['a missing ancestor', 'DELETE FROM commits WHERE depth = 3', /Commit \w+ is missing/],
    ['a wrong rank', 'UPDATE commits SET rank = 9 WHERE depth = 3', /does not rank above/],
    ['a changed record', `UPDATE commits SET record = '{}' WHERE depth = 3`, /is damaged/],
    [
      'a missing root',
      'DELETE FROM nodes WHERE hash IN (SELECT instance FROM commits)',
      /Node \w+ is missing/,
    ],
  ])('%s', async (_, damage, message) => {
    const site = await openSite();
    for (const documents of twoCommits('m')) await site.put('main', ...documents);
    await damageStore(site.data, damage);
    const rows = await site.rows();
    await expect(site.collect()).rejects.toThrow(message);
    expect(await site.rows()).toEqual(rows);
  });
});

test.each([3, 4])(
  'a commit at depth %i that a damaged index does not list loses nothing',
  async (depth) => {
    const site = await openSite();
    for (const documents of twoCommits('m')) await site.put('main', ...documents);
    const [rows, { listCommits }] = [site.rows(), SqliteDatabase.prototype];
    vi.spyOn(SqliteDatabase.prototype, 'listCommits').mockImplementation(async function (page) {
      return (await listCommits.call(this, page)).filter((row) => row.depth !== depth);
    });
    expect(await site.collect()).toMatchObject({ removedCommits: 0, sparedCommits: 0 });
    expect(site.rows()).toEqual(rows);
  },
);

test('a short grace period needs the right to delete the database', async () => {
  const site = await openSite([]);
  const { administration } = site.service.asAdmin();
  await administration.createUser('jo', 'jo-secret');
  await administration.createRole('janitor', ['meta_write_access']);
  await administration.grant({ user: 'jo', scope: { organization: 'admin' }, roles: ['janitor'] });
  const jo = await site.service.authenticate(`Basic ${btoa('jo:jo-secret')}`);
  const { record } = site.database;
  expect(await jo.collectGarbage(record)).toMatchObject({ removedCommits: 0 });
  await expect(jo.collectGarbage(record, { graceDays: 29 })).rejects.toMatchObject({
    code: 'FORBIDDEN',
  });
});

test('a signal stops it, and so does closing the store', async () => {
  const site = await openSite();
  await site.reopen();
  const stop = new AbortController();
  const stopped = site.collect({ signal: stop.signal });
  const closed = site.collect();
  const outcomes = Promise.allSettled([stopped, closed]);
  stop.abort(new Error('Enough'));
  await sleep(0);
  await site.service.close();
  expect((await outcomes).map(({ reason }) => reason.message)).toEqual([
    'Enough',
    expect.stringMatching(/has been closed/),
  ]);
});
