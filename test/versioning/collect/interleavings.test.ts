/** Puts other work, or a crash, between any two steps of a collection. */
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Transfer } from '../../../src/service/sync-transfer.ts';
import { manyLakes, noise, openSite, siteOf } from '../../maintenance/fixtures.ts';
import { snapshotOf } from '../../support/stored.ts';
import {
  bundleOf,
  cloneOf,
  collect,
  expectSameHistory,
  locationOf,
  pull,
  push,
} from '../../sync/fixtures.ts';
import { labOf, LAKE, lake, openDatabase, openService } from '../fixtures.ts';
import { COLLECTION, DATABASE, STORE } from '../../support/engine.ts';
import { temporaryFolder } from '../../support/folder.ts';
import { hasCluster } from '../../support/postgres-store.ts';

afterEach(() => vi.restoreAllMocks());

const READS = [
  'listCommits',
  'listRefs',
  'listReflog',
  'listProposalsAfter',
  'listNodes',
  'listLedgerRows',
];
const STEPS = [
  // Between two reads both engines do the same, so the quicker one stands for both.
  [DATABASE, hasCluster() ? ['listNodes'] : READS],
  [
    COLLECTION,
    [
      'condemnCommits',
      'removeCommits',
      'raiseFloor',
      'rewriteNodes',
      'removeNodes',
      'removeLedgerRows',
    ],
  ],
];

/** Runs `work` once, before the first step that `isDue`. Tells whether there was one. */
async function interrupt(isDue, work, collection) {
  let [count, hasRun] = [0, false];
  const spies = STEPS.flatMap(([prototype, names]) =>
    names.map((name) => {
      const original = prototype[name];
      return vi.spyOn(prototype, name).mockImplementation(async function (...given) {
        if (!hasRun && isDue(name, count++)) {
          hasRun = true;
          await work();
        }
        return original.apply(this, given);
      });
    }),
  );
  try {
    await collection();
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
  return hasRun;
}

/** As if every other process had stood still until its notice lapsed. */
function hideNotices() {
  const own = new WeakMap();
  vi.spyOn(STORE, 'postNotice').mockImplementation(async function (notice) {
    own.set(this, notice);
  });
  vi.spyOn(STORE, 'listNotices').mockImplementation(async function () {
    return own.has(this) ? [own.get(this)] : [];
  });
}

/** Two processes that know nothing of each other. Each call gives them a new database. */
async function openStrangers() {
  hideNotices();
  // The engine's own upkeep takes most of the time, and no part in these races.
  vi.spyOn(STORE, 'shrink').mockResolvedValue();
  vi.spyOn(STORE, 'findFaults').mockResolvedValue([]);
  const data = temporaryFolder();
  const [first, second] = [await openService(data), await openService(data)];
  let last;
  return async (documents = manyLakes(80)) => {
    if (last) await first.asAdmin().deleteDatabase(last);
    const lab = await openDatabase([LAKE], documents, first);
    last = lab.database.record;
    return [
      siteOf(data, first, lab),
      siteOf(data, second, labOf(await second.asAdmin().database(last))),
    ];
  };
}

const commitsOf = (name) => [
  [lake(name, { fish: [noise(name, 1500)] })],
  [lake(name, { depth: 1 })],
];
const unlessGone = (error) =>
  expect(error.message).toMatch(/removed by a garbage collection|There is no/);

test('whatever a process does with garbage between two steps is either refused or kept whole', async () => {
  const next = await openStrangers();
  const outcomes = new Set();
  for (let step = 0, isReached = true; isReached; step++) {
    const [site, other] = await next();
    const { database } = other;
    await other.branch('moved');
    await other.branch('merged');
    await other.branch('bundled');
    for (const documents of commitsOf('bundled')) await other.put('bundled', ...documents);
    const bundle = await bundleOf(other, { refs: ['bundled'] });
    await database.deleteBranch('bundled');
    const ids = {};
    for (const name of ['branch', 'reset', 'merge', 'proposal', 'read', 'again']) {
      ids[name] = await other.abandon(name, ...commitsOf(name));
    }
    // Turns the garbage into deltas.
    await site.collect({ graceDays: 1 });

    const expected = [];
    const attempt = (ref, name, action) =>
      action.then(
        () => (outcomes.add(`${name} kept`), expected.push([ref, name])),
        (error) => (outcomes.add(`${name} refused`), unlessGone(error)),
      );
    async function work() {
      await attempt('revived', 'branch', other.branch('revived', ids.branch));
      await attempt('moved', 'reset', database.reset('moved', ids.reset));
      await attempt('merged', 'merge', other.merge(ids.merge, 'merged'));
      await attempt(
        ids.proposal,
        'proposal',
        database.review.submitMerge({ from: ids.proposal, target: 'main' }),
      );
      await attempt('bundle/bundled', 'bundled', database.sync.unbundle([bundle]));
      await other.branch('twin');
      for (const documents of commitsOf('again')) await other.put('twin', ...documents);
      expected.push(['twin', 'again']);
      await other.database.squash({ branch: 'main', forget: true });
    }
    isReached = await interrupt((_, count) => count === step, work, site.collect);

    await site.expectIntact();
    for (const [ref, name] of expected) {
      expect(await site.get(ref, `Lake/${name}`)).toEqual({ name, depth: 1 });
    }
  }
  expect([...outcomes].sort()).toEqual([
    ...['branch kept', 'branch refused', 'bundled kept', 'merge kept', 'merge refused'],
    ...['proposal kept', 'proposal refused', 'reset kept', 'reset refused'],
  ]);
});

describe.each([
  ['a crash', () => Promise.reject(new Error('Killed')), /Killed/],
  ['another collection', (other) => other.collect(), /Another collection|is missing|is damaged/],
])('%s at any step', (_, interfere, message) => {
  test('leaves the store intact, and the next one finishes the work', async () => {
    const next = await openStrangers();
    let step = 0;
    for (let isReached = true; isReached; step++) {
      const [site, other] = await next();
      await site.set('main', 'Lake/L1', { depth: 100 });
      const [rows, head] = [await site.rows(), await site.head('main')];
      for (let depth = 0; depth < 3; depth++) await site.set('main', 'Lake/L1', { depth });
      // The head to be now rests on bases that will be garbage.
      await site.collect();
      await site.database.reset('main', head);

      isReached = await interrupt(
        (_, count) => count === step,
        () => interfere(other),
        () => site.collect().catch((error) => expect(error.message).toMatch(message)),
      );
      await site.expectIntact();
      await site.collect();
      expect(await site.rows()).toEqual(rows);
      await site.expectIntact();
    }
    expect(step).toBeGreaterThan(hasCluster() ? 5 : 15);
  });
});

test('a read that begins after the poll keeps its commit too', async () => {
  const site = await openSite();
  const id = await site.abandon('draft', ...commitsOf('late'));
  const snapshots = [];
  using lifetime = new DisposableStack();
  const read = async () => snapshots.push(await snapshotOf(site.database.until(lifetime), id));
  await interrupt((name) => name === 'removeCommits', read, site.collect);
  expect(await snapshots[0].historyOf('Lake/late')).toHaveLength(2);
  expect((await site.rows()).commits).toBe(4);
  await site.expectIntact();
});

test('collections of one database take turns, in one process and across two', async () => {
  const site = await openSite();
  const other = await site.reopen();
  await site.abandon('draft', ...commitsOf('draft'));
  const results = await Promise.all([site.collect(), site.collect(), other.collect()]);
  expect(results.map(({ removedCommits }) => removedCommits).sort()).toEqual([0, 0, 2]);
});

test('a squash that forgets needs the garbage that its group has just reset the branch to', async () => {
  const [site, other] = await (await openStrangers())();
  const [head, id] = [await site.head('main'), await site.abandon('draft', ...commitsOf('draft'))];
  const untilWaiting = (count) =>
    vi.waitUntil(() => site.service.activity.writes === count, 30_000);
  let release;
  const wait = new Promise((resolve) => (release = resolve));
  const writes = [site.database.write('main', { message: 'Wait', once: true }, () => wait)];
  await untilWaiting(1);
  writes.push(site.database.reset('main', id));
  await untilWaiting(2);
  writes.push(site.database.squash({ branch: 'main', forget: true }));
  await untilWaiting(3);

  // However slow the machine, the two share a publication.
  let now = performance.now();
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => (now += 0.01));
  const { publish } = DATABASE;
  let seen;
  vi.spyOn(DATABASE, 'publish').mockImplementationOnce(async function (publication) {
    clock.mockRestore();
    seen = [publication.reflog.map(({ action }) => action), (await other.collect()).removedCommits];
    return publish.call(this, publication);
  });
  release();
  const [, reset] = await Promise.allSettled(writes);
  expect(seen).toEqual([['RESET', 'SQUASH'], 2]);
  await site.expectIntact();
  expect(reset.reason.message).toContain(id);
  expect(await site.contents('main')).toEqual(await site.contents(head));
});

describe('a long write', () => {
  /** Collects twice after the write has staged nodes and ledger rows. */
  const load = (writer, collector, request) => {
    let runs = 0;
    return writer.database.write('main', { message: 'Load', ...request }, async (transaction) => {
      await transaction.store(manyLakes(2500, 'x', 600), { mode: 'insert' });
      await transaction.commit();
      if (++runs === 1) for (let again = 0; again < 2; again++) await collector.collect();
      return runs;
    });
  };

  test.each(['this process', 'another process'])(
    'is not failed by a collection in %s',
    async (where) => {
      const site = await openSite();
      const collector = where === 'this process' ? site : await site.reopen();
      expect(await load(site, collector, { once: true })).toBe(1);
      await site.expectIntact();
    },
  );

  test('whose notice has lapsed runs again, or fails if it cannot', async () => {
    const [site, other] = await (await openStrangers())();
    const head = await site.head('main');
    await expect(load(site, other, { once: true })).rejects.toThrow(/Garbage was collected/);
    expect(await site.head('main')).toBe(head);
    expect(await load(site, other, {})).toBe(2);
    await site.expectIntact();
  });
});

describe('a transfer', () => {
  test('keeps the commits that it has stored, and does not start over', async () => {
    const site = await openSite([lake('a')]);
    const clone = await cloneOf(site.service, locationOf(site));
    for (let depth = 0; depth < 140; depth++) await clone.set('main', 'Lake/a', { depth });
    const { storeCommits } = DATABASE;
    const spared = [];
    vi.spyOn(DATABASE, 'storeCommits').mockImplementation(async function (contents) {
      spared.push((await site.collect()).sparedCommits);
      return storeCommits.call(this, contents);
    });
    await push(clone);
    expect(spared).toEqual([0, 128]);
    await expectSameHistory(site, clone);
    await site.expectIntact();
  });

  test('that is being sent keeps its commits', async () => {
    const site = await openSite();
    await site.branch('draft');
    for (const prefix of 'abc') await site.put('draft', ...manyLakes(500, prefix, 600));
    using lifetime = new DisposableStack();
    const chunks = (await site.database.until(lifetime).transfer.bundle())[Symbol.asyncIterator]();
    const first = (await chunks.next()).value;
    await site.database.deleteBranch('draft');
    expect(await site.collect()).toMatchObject({ removedCommits: 0, sparedCommits: 3 });
    const copy = await cloneOf(site.service, { bundle: [first, await collect(chunks)] });
    expect(Object.keys(await copy.contents('draft'))).toHaveLength(1700);
  });

  test('is pushed again if the remote collects what it said it had', async () => {
    const site = await openSite();
    const clone = await cloneOf(site.service, locationOf(site));
    await clone.put('main', lake('first'));
    await push(clone, { remoteBranch: 'draft' });
    await site.database.deleteBranch('draft');
    await clone.put('main', lake('second'));
    const { receive } = Transfer.prototype;
    vi.spyOn(Transfer.prototype, 'receive').mockImplementationOnce(async function (...given) {
      expect(await site.collect()).toMatchObject({ removedCommits: 1 });
      return receive.apply(this, given);
    });
    expect(await push(clone)).toMatchObject({ changed: true, commits: 2 });
    await expectSameHistory(site, clone);
  });

  test('is fetched again if a collection takes what it builds on', async () => {
    const [site, other] = await (await openStrangers())();
    const origin = await cloneOf(site.service, locationOf(site));
    await site.database.sync.addRemote('origin', locationOf(origin));
    await origin.put('main', lake('first'));
    await site.database.sync.fetch({});
    await origin.put('main', lake('second'));
    const { storeCommits } = DATABASE;
    vi.spyOn(DATABASE, 'storeCommits').mockImplementationOnce(async function (contents) {
      await other.database.sync.removeRemote('origin');
      await other.database.sync.addRemote('origin', locationOf(origin));
      expect(await other.collect()).toMatchObject({ removedCommits: 1 });
      return storeCommits.call(this, contents);
    });
    await pull(site);
    await expectSameHistory(origin, site);
    await site.expectIntact();
  });
});
