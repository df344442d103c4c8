import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { afterEach, expect, test, vi } from 'vitest';
import { select } from '../../src/query/select.ts';
import { valueFilter } from '../../src/query/value-filter.ts';
import { SqliteIndex } from '../../src/store/sqlite/sqlite-index.ts';
import { JsonTree } from '../../src/tree/json-tree.ts';
import { INTEGER, lexical, type } from '../model/fixtures.ts';
import { temporaryFolder } from '../support/folder.ts';
import { snapshotOf } from '../support/stored.ts';
import { classOf, createDatabase, fieldOf, INDEXED, openService, write } from './open.ts';

const CLASSES = [type('Core', { ...lexical('n'), n: INTEGER, a: INTEGER, b: INTEGER, c: INTEGER })];
const core = (n, a = n % 500) => ({ '@type': 'Core', n, a, b: a, c: a });
const CORES = Array.from({ length: 1500 }, (_, n) => core(n));
const SEVENS = [7, 507, 1007];

afterEach(() => vi.restoreAllMocks());

async function open(settings = INDEXED) {
  const folder = temporaryFolder();
  const service = await openService(settings, folder);
  return { folder, service, database: await createDatabase(service, CLASSES, CORES, 'cores') };
}

async function reopen(folder, onFault?) {
  const service = await openService(INDEXED, folder, onFault);
  const database = await service.asAdmin().database({ organization: 'admin', name: 'cores' });
  return { service, database };
}

/** The cores whose `field` is 7, and whether it took a scan to find them. */
async function sevens(database, ref = 'main', field = 'a') {
  const { source } = await snapshotOf(database, ref);
  const scan = vi.spyOn(source.layer, 'scan');
  const filter = valueFilter(fieldOf(source, 'Core', field), 'some', { eq: 7 });
  const found = await select(source, { classes: [classOf(source, 'Core')], filter });
  const numbers = found.map(({ body }) => body['.n']).sort((a, b) => a - b);
  return { numbers, scanned: scan.mock.calls.length > 0 };
}

const scanned = (numbers = SEVENS) => ({ numbers, scanned: true });
const indexed = (numbers = SEVENS) => ({ numbers, scanned: false });

async function built(settings?) {
  const opened = await open(settings);
  await sevens(opened.database);
  await opened.service.indexesIdle();
  return opened;
}

function inIndexFile(folder, sql) {
  const file = new Sqlite(join(folder, 'indexes.sqlite'));
  try {
    const statement = file.prepare(sql);
    return statement.reader ? statement.pluck().all() : statement.run();
  } finally {
    file.close();
  }
}

test('a scan answers while the index is being built, and writes go on', async () => {
  const { service, database } = await open();
  let release;
  const held = new Promise((resolve) => (release = resolve));
  const { saveRoot } = SqliteIndex.prototype;
  vi.spyOn(SqliteIndex.prototype, 'saveRoot').mockImplementation(async function (...saved) {
    await held;
    return saveRoot.apply(this, saved);
  });
  expect(await sevens(database)).toEqual(scanned());
  await write(database, { put: [core(1, 7)] });
  expect(await sevens(database)).toEqual(scanned([1, ...SEVENS]));
  release();
  await service.indexesIdle();
  expect(await sevens(database)).toEqual(indexed([1, ...SEVENS]));
});

test('many first queries at once all get their answer', async () => {
  const { database } = await open();
  const answers = await Promise.all(Array.from({ length: 12 }, () => sevens(database)));
  expect(answers.map(({ numbers }) => numbers)).toEqual(answers.map(() => SEVENS));
  expect(answers.filter((answer) => answer.scanned)).toHaveLength(1);
});

test('a small layer is scanned, and nothing is stored for it', async () => {
  const { folder, database } = await built({ minDocuments: CORES.length + 1 });
  expect(await sevens(database)).toEqual(scanned());
  expect(inIndexFile(folder, 'SELECT id FROM indexes')).toEqual([]);
});

test('an index reaches other commits and branches by reading what differs', async () => {
  const { database } = await built();
  const first = await database.resolve('main');
  await database.createBranch('side', 'main');
  await write(database, { put: [core(1, 7)] });
  const between = await write(database, { put: [core(7, 8)] });
  await write(database, { put: [core(2000, 7)] });
  await write(database, { branch: 'side', remove: ['Core/507'] });

  const { changesTo } = JsonTree.prototype;
  let changes = 0;
  vi.spyOn(JsonTree.prototype, 'changesTo').mockImplementation(async function* (...compared) {
    for await (const batch of changesTo.apply(this, compared)) {
      changes += batch.length;
      yield batch;
    }
  });
  expect(await sevens(database)).toEqual(indexed([1, 507, 1007, 2000]));
  expect(await sevens(database, between.commit.id)).toEqual(indexed([1, 507, 1007]));
  expect(await sevens(database, 'side')).toEqual(indexed([7, 1007]));
  expect(await sevens(database, first.id)).toEqual(indexed());
  expect(changes).toBeGreaterThan(0);
  expect(changes).toBeLessThan(10);
});

test('an index survives a restart', async () => {
  const { folder, service } = await built();
  await service.close();
  const { database } = await reopen(folder);
  await write(database, { put: [core(1, 7)] });
  expect(await sevens(database)).toEqual(indexed([1, ...SEVENS]));
});

test('closing during a build leaves nothing that misleads the next start', async () => {
  const { folder, service, database } = await open();
  const { source } = await snapshotOf(database, 'main');
  await select(source, { classes: [classOf(source, 'Core')], limit: 1 });
  await service.close();
  const again = await reopen(folder);
  const { source: reopened } = await snapshotOf(again.database, 'main');
  expect(await select(reopened, { classes: [classOf(source, 'Core')] })).toHaveLength(CORES.length);
});

test('the least recently used index is evicted, and built again when wanted', async () => {
  const { folder, service, database } = await open({ ...INDEXED, maxIndexes: 2 });
  for (const field of ['a', 'b', 'a', 'c']) {
    await sevens(database, 'main', field);
    await service.indexesIdle();
  }
  const stored = inIndexFile(folder, `SELECT definition ->> '$[3][0].key' FROM indexes`);
  expect(stored.filter(Boolean)).toEqual(['.a', '.c']);
  expect(await sevens(database, 'main', 'a')).toEqual(indexed());
  expect(await sevens(database, 'main', 'b')).toEqual(scanned());
});

test('past the limit on bytes, the indexes in use stay, until they have rested', async () => {
  const { service, database } = await open({ ...INDEXED, maxBytes: 1 });
  async function askTwice(field) {
    await sevens(database, 'main', field);
    await service.indexesIdle();
    return sevens(database, 'main', field);
  }
  expect(await askTwice('a')).toEqual(indexed());
  expect(await askTwice('b')).toEqual(scanned());
  expect(await askTwice('a')).toEqual(indexed());

  using clock = vi.spyOn(Date, 'now');
  clock.mockReturnValue(new Date().getTime() + 11 * 60_000);
  expect(await askTwice('b')).toEqual(indexed());
  expect(await askTwice('a')).toEqual(scanned());
});

test('an index that is evicted while it is being built leaves nothing behind', async () => {
  const { folder, service, database } = await open({ ...INDEXED, maxIndexes: 1 });
  const answers = await Promise.all(
    ['a', 'b', 'c'].map((field) => sevens(database, 'main', field)),
  );
  expect(answers.map(({ numbers }) => numbers)).toEqual([SEVENS, SEVENS, SEVENS]);
  await service.indexesIdle();
  const stored = inIndexFile(folder, `SELECT definition ->> '$[3][0].key' FROM indexes`);
  expect(stored.filter(Boolean)).toHaveLength(1);
});

test('old states of an index are swept, but not those of branch heads', async () => {
  const { folder, service, database } = await built();
  await database.createBranch('side', 'main');
  const early = await write(database, { put: [core(1, 7)] });
  await sevens(database);
  for (let round = 0; round < 140; round++) {
    await write(database, { put: [core(2, 1000 + round)] });
    await sevens(database);
  }
  await service.indexesIdle();
  const layers = inIndexFile(folder, 'SELECT lower(hex(layer)) FROM roots');
  expect(layers.length).toBeLessThan(30);
  expect(layers).toContain((await database.resolve('side')).instance);
  expect(layers).not.toContain(early.commit.instance);

  await service.close();
  const again = await reopen(folder);
  expect(await sevens(again.database, 'side')).toEqual(indexed());
  expect(await sevens(again.database, early.commit.id)).toEqual(indexed([1, ...SEVENS]));
});

function overwrite(folder, position, bytes) {
  const path = join(folder, 'indexes.sqlite');
  const content = readFileSync(path);
  bytes.copy(content, position);
  writeFileSync(path, content);
}

/** All but the first, so that the file opens. */
const damagePages = (folder) => overwrite(folder, 8192, Buffer.alloc(2 ** 22, 0xa5));

test('a damaged file that two processes have open keeps neither from deleting or indexing', async () => {
  const { folder, service: first } = await built();
  await createDatabase(first, CLASSES, [], 'spare');
  await first.close();
  damagePages(folder);
  const [one, other] = [await reopen(folder), await reopen(folder)];
  await one.service.asAdmin().deleteDatabase({ organization: 'admin', name: 'spare' });
  await sevens(one.database);
  await one.service.indexesIdle();
  expect(await sevens(other.database)).toEqual(indexed());
  await other.service.close();
  expect(inIndexFile(folder, 'PRAGMA integrity_check')).toEqual(['ok']);
});

test('a file that cannot be written is replaced', async () => {
  const { folder, service: first } = await built();
  await first.close();
  // The version of SQLite's format that a writer must know. Unlike a file's mode, it binds root too.
  overwrite(folder, 18, Buffer.from([3]));
  const { service, database } = await reopen(folder);
  await sevens(database, 'main', 'b');
  await service.indexesIdle();
  expect(await sevens(database, 'main', 'b')).toEqual(indexed());
});

test.each([
  ['is deleted', (folder) => rmSync(join(folder, 'indexes.sqlite'))],
  ['is no database', (folder) => writeFileSync(join(folder, 'indexes.sqlite'), 'text'.repeat(999))],
  ['has damaged pages', damagePages],
  ['has lost its nodes', (folder) => inIndexFile(folder, 'DELETE FROM nodes')],
  ['has lost some nodes', (folder) => inIndexFile(folder, 'DELETE FROM nodes WHERE rowid > 1')],
  ['has wrong nodes', (folder) => inIndexFile(folder, `UPDATE nodes SET bytes = x'0001'`)],
  ['has wrong roots', (folder) => inIndexFile(folder, 'UPDATE roots SET root = randomblob(20)')],
])('answers stay right, and the index returns, if its file %s', async (_, damage) => {
  for (const movesOn of [false, true]) {
    const { folder, service: first } = await built();
    await first.close();
    damage(folder);
    const { service, database } = await reopen(folder);
    if (movesOn) await write(database, { put: [core(1, 7)] });
    const numbers = movesOn ? [1, ...SEVENS] : SEVENS;
    expect(await sevens(database)).toEqual(scanned(numbers));
    await sevens(database);
    await service.indexesIdle();
    expect(await sevens(database)).toEqual(indexed(numbers));
  }
});

test('whichever page of the file is overwritten, reads and writes go on', async () => {
  const { folder, service: first, database: original } = await built();
  const { id: indexedCommit } = await original.resolve('main');
  await first.close();
  const path = join(folder, 'indexes.sqlite');
  const sound = readFileSync(path);
  const pageSize = sound.readUInt16BE(16);
  for (let start = 0; start < sound.length; start += pageSize) {
    writeFileSync(path, Buffer.from(sound).fill(0xa5, start, start + pageSize));
    const { service, database } = await reopen(folder, () => {});
    expect((await sevens(database, indexedCommit)).numbers).toEqual(SEVENS);
    await write(database, { put: [core(2, 1000 + start)] });
    expect((await sevens(database)).numbers).toEqual(SEVENS);
    await service.close();
  }
});
