import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { open, restore } from '../../src/index.ts';
import { expectSample } from '../store/expect-sample.ts';
import { describeStore, writeSample } from '../store/sample-store.ts';
import { COLLECTION, runInStore, testOnSqlite } from '../support/engine.ts';
import { temporaryFolder } from '../support/folder.ts';
import { collect } from '../sync/fixtures.ts';
import { labOf, lake, openService } from '../versioning/fixtures.ts';
import { damageStore, manyLakes, noise, openSite, siteOf } from './fixtures.ts';

afterEach(() => vi.restoreAllMocks());

const backupOf = (site) => collect(site.service.maintenance.backUp({}));

async function restored(backup, { database }) {
  const data = temporaryFolder();
  await restore(backup, data);
  const service = await openService(data);
  const site = siteOf(data, service, labOf(await service.asAdmin().database(database.record)));
  await site.expectIntact();
  return site;
}

test('a restored store shows all that its original did, and takes no more room', async () => {
  const [data, copy, file] = [temporaryFolder(), temporaryFolder(), join(temporaryFolder(), 'all')];
  await writeSample({ data });
  await using varve = await open(data);
  const size = await varve.backup(file);
  expect(size).toMatchObject({ databases: 3, bytes: statSync(file).size });
  expect(statSync(file).mode & 0o077).toBe(0);
  expect(await restore(file, copy)).toEqual(size);
  const forms = 'SELECT database, hash, encoding, bytes FROM nodes ORDER BY database, hash';
  expect(await runInStore(data, forms)).toEqual(
    expect.arrayContaining(await runInStore(copy, forms)),
  );
  await expectSample({ data: copy }, await describeStore(varve));
});

test('it is of one moment, whatever is written, collected or deleted while it runs', async () => {
  const site = await openSite(manyLakes(1500, 'L', 600));
  await site.branch('draft');
  await site.put('draft', ...manyLakes(500, 'D', 600));
  const before = [await site.contents('main'), await site.contents('draft')];
  const chunks = site.service.maintenance.backUp({});
  const first = (await chunks.next()).value;

  await site.put('main', lake('late'));
  await site.database.deleteBranch('draft');
  expect(await site.collect()).toMatchObject({ removedCommits: 1 });
  await site.service.asAdmin().deleteDatabase(site.database.record);

  const copy = await restored([first, await collect(chunks)], site);
  expect([await copy.contents('main'), await copy.contents('draft')]).toEqual(before);
});

test('it has the bases that a collection which was cut off has left to no commit', async () => {
  const site = await openSite();
  await site.set('main', 'Lake/L1', { depth: 100 });
  await site.collect();
  await site.database.reset('main', 'main~1');
  vi.spyOn(COLLECTION, 'rewriteNodes').mockRejectedValueOnce(new Error('Killed'));
  await expect(site.collect()).rejects.toThrow('Killed');
  const copy = await restored(await backupOf(site), site);
  expect(await copy.contents('main')).toEqual(await site.contents('main'));
});

test('a value and a commit that are larger than a block come back', async () => {
  const site = await openSite([lake('vast', { fish: [noise('vast', 1_000_000)] })]);
  await site.set('main', 'Lake/vast', { depth: 1 }, { metadata: noise('note', 600_000) });
  const copy = await restored(await backupOf(site), site);
  expect(await copy.database.resolve('main')).toMatchObject({ metadata: noise('note', 600_000) });
  expect(await copy.contents('main')).toEqual(await site.contents('main'));
});

test('one that is cut, altered or added to anywhere is refused, and restores nothing', async () => {
  const site = await openSite(manyLakes(1000, 'L', 600));
  const backup = await backupOf(site);
  const places = Array.from({ length: 12 }, (_, index) => Math.floor((backup.length * index) / 12));
  const flipped = (at) => Buffer.from(backup).fill(backup[at] ^ 1, at, at + 1);
  const firstBlockEnd = 12 + 4 + backup.readUInt32BE(12) + 16;
  const data = temporaryFolder();
  for (const broken of [
    ...[...places, firstBlockEnd, backup.length - 1].map((at) => backup.subarray(0, at)),
    ...[...places, 11, 14, backup.length - 1].map(flipped),
    Buffer.concat([backup.subarray(0, 12), backup.subarray(firstBlockEnd)]),
    Buffer.concat([backup, Buffer.of(0)]),
    await collect(await site.database.transfer.bundle()),
  ]) {
    await expect(restore(broken, data)).rejects.toThrow(
      /The backup is refused: .*Nothing was restored/,
    );
    expect(await runInStore(data, 'SELECT 1 FROM databases UNION SELECT 1 FROM nodes')).toEqual([]);
  }
  expect(await restore(backup, data)).toMatchObject({ databases: 2 });
});

test('a store that has been used is not restored into', async () => {
  const site = await openSite();
  const backup = await backupOf(site);
  await site.put('main', lake('newer'));
  await expect(restore(backup, site.data)).rejects.toMatchObject({ code: 'ALREADY_EXISTS' });
  expect(await site.get('main', 'Lake/newer')).toEqual({ name: 'newer' });
});

test.each([
  [
    'UPDATE nodes SET bytes = hash WHERE hash IN (SELECT instance FROM commits)',
    /Node \w+ is damaged/,
  ],
  ['DELETE FROM commits WHERE depth = 1', /Commit \w+ is missing/],
  ['DELETE FROM commits WHERE depth = 2', /Commit \w+ is missing/],
])('after %s a backup fails, and leaves the last one in place', async (damage, message) => {
  const [{ data }, folder] = [await openSite(), temporaryFolder()];
  const file = join(folder, 'nightly');
  await using varve = await open(data);
  await varve.backup(file);
  await varve.backup(file);
  const good = readFileSync(file);
  await damageStore(data, damage);
  await expect(varve.backup(file)).rejects.toThrow(message);
  expect([readdirSync(folder), readFileSync(file).equals(good)]).toEqual([['nightly'], true]);
});

testOnSqlite(
  'a backup takes the place of no other file, and leaves none when it is stopped',
  async () => {
    const data = temporaryFolder();
    await using varve = await open(data);
    writeFileSync(join(data, 'notes'), 'Precious');
    for (const name of ['notes', 'varve.sqlite', 'varve.sqlite-wal', '.']) {
      await expect(varve.backup(join(data, name))).rejects.toThrow('It was left as it is');
    }
    const signal = AbortSignal.abort(new Error('Enough'));
    await expect(varve.backup(join(data, 'stopped'), { signal })).rejects.toThrow('Enough');
    expect(existsSync(join(data, 'stopped'))).toBe(false);
  },
);

test('one that the closing of the store ends does not pass for whole', async () => {
  const site = await openSite(manyLakes(1000, 'L', 600));
  const chunks = site.service.maintenance.backUp({});
  await chunks.next();
  await site.service.close();
  await expect(collect(chunks)).rejects.toThrow(/has been closed/);
  expect(readdirSync(site.data).filter((name) => !name.endsWith('.sqlite'))).toEqual([]);
});
