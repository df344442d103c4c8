import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { open, restore } from '../../src/index.ts';
import { expectSample } from '../store/expect-sample.ts';
import { describeStore, writeSample } from '../store/sample-store.ts';
import { runInStore } from '../support/engine.ts';
import { temporaryFolder } from '../support/folder.ts';
import { collect } from '../sync/fixtures.ts';
import { labOf, LAKE, lake, openService } from '../versioning/fixtures.ts';
import { damageStore, manyLakes, noise, openSite, siteOf } from './fixtures.ts';

const backupOf = (site, since?) =>
  collect(site.service.maintenance.backUp({ since: since && [since] }));

/** All that a restore stores, but for the forms of nodes and the nodes that are only bases. */
const rowsOf = (data) =>
  Promise.all(
    [
      'SELECT id, name, label FROM databases ORDER BY id',
      'SELECT database, id, record FROM commits ORDER BY 1, 2',
      'SELECT database, document, version, commit_id FROM ledger ORDER BY 1, 2, 3, 4',
      'SELECT database, name, commit_id FROM refs ORDER BY 1, 2',
      'SELECT database, ref, action, after_id FROM reflog ORDER BY database, serial',
    ].map((statement) => runInStore(data, statement)),
  );

/** Restores the chain, and holds it equal to a whole backup of the site as it is now. */
async function expectRestores(site, first, ...increments) {
  const [data, whole] = [temporaryFolder(), temporaryFolder()];
  await restore(first, { data, increments });
  await restore(await backupOf(site), whole);
  expect(await rowsOf(data)).toEqual(await rowsOf(whole));
  const service = await openService(data);
  const copy = siteOf(data, service, labOf(await service.asAdmin().database(site.database.record)));
  await copy.expectIntact();
  expect(await copy.contents('main')).toEqual(await site.contents('main'));
}

test('an increment takes the room of what is new, and a chain restores the latest state', async () => {
  const site = await openSite(manyLakes(1000, 'L', 600));
  await site.branch('draft');
  const chain = [await backupOf(site)];
  const steps = [
    () => site.set('main', 'Lake/L1', { depth: 100 }),
    () => site.put('draft', lake('vast', { fish: [noise('vast', 20_000)] })),
    () => undefined,
    async () => {
      await site.merge('draft');
      await site.database.deleteBranch('draft');
      // This turns deltas around, so that the files have other forms of the same nodes.
      await site.collect();
      await site.set('main', 'Lake/L1', { depth: 1 });
    },
    () => site.database.reset('main', 'main~1'),
  ];
  for (const step of steps) {
    await step();
    chain.push(await backupOf(site, chain.at(-1)));
    expect(chain.at(-1).length).toBeLessThan(chain[0].length / 10);
  }
  await expectRestores(site, ...chain);
  await expectRestores(site, chain[0], await backupOf(site, chain[0]));
});

test('a commit that was collected since does not come back', async () => {
  const site = await openSite();
  await site.abandon('secret', [lake('secret')]);
  const first = await backupOf(site);
  expect(await site.collect()).toMatchObject({ removedCommits: 1 });
  const second = await backupOf(site, first);
  await site.put('main', lake('later'));
  await expectRestores(site, first, second, await backupOf(site, second));
});

test('databases, users and records follow the latest increment, through files', async () => {
  const [data, copy, folder] = [temporaryFolder(), temporaryFolder(), temporaryFolder()];
  const [first, second] = [join(folder, 'first'), join(folder, 'second')];
  {
    await using varve = await open(data);
    await varve.createDatabase('gone', { classes: [LAKE], documents: [lake('old')] });
    await varve.backup(first);
    await varve.deleteDatabase('gone');
  }
  await writeSample({ data });
  await using varve = await open(data);
  await varve.backup(second, { since: first });
  await restore(first, { data: copy, increments: [second] });
  await expectSample({ data: copy }, await describeStore(varve));

  const before = readFileSync(first);
  await expect(varve.backup(first, { since: second })).rejects.toThrow(/replaces no file/);
  expect(readFileSync(first)).toEqual(before);
  writeFileSync(first, before.subarray(0, -1));
  await expect(varve.backup(join(folder, 'third'), { since: first })).rejects.toThrow(
    /The earlier backup is refused/,
  );
});

test('a chain with a file missing, replaced or out of order restores nothing', async () => {
  const site = await openSite();
  const full = await backupOf(site);
  await site.put('main', lake('one'));
  const one = await backupOf(site, full);
  await site.branch('draft');
  const two = await backupOf(site, one);
  const data = temporaryFolder();
  for (const [[first, ...increments], why] of [
    [[one], /it is an increment/],
    [[one, two], /it is an increment/],
    [[full, two], /file 2 is not an increment of file 1/],
    [[full, two, one], /file 3 is not an increment of file 2|file 2 is not/],
    [[one, full], /file 2 is not an increment of file 1/],
    [[await backupOf(site), one], /file 2 is not an increment of file 1/],
    [[full.subarray(0, -1), one], /The backup is refused/],
  ]) {
    await expect(restore(first, { data, increments })).rejects.toThrow(why);
    expect(await runInStore(data, 'SELECT 1 FROM databases UNION SELECT 1 FROM nodes')).toEqual([]);
  }
});

test('a new node that is damaged fails the increment', async () => {
  const site = await openSite();
  const full = await backupOf(site);
  await site.put('main', lake('new'));
  const latest = 'SELECT instance FROM commits ORDER BY time DESC LIMIT 1';
  await damageStore(site.data, `UPDATE nodes SET bytes = hash WHERE hash IN (${latest})`);
  await expect(backupOf(site, full)).rejects.toMatchObject({ code: 'STORAGE_FAILURE' });
});
