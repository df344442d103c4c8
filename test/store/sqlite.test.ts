import { randomBytes } from 'node:crypto';
import { copyFileSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Connection } from '../../src/store/sqlite/connection.ts';
import { DATA_FILE } from '../../src/store/sqlite/layout.ts';
import { SqliteStore } from '../../src/store/sqlite/sqlite-store.ts';
import { FORMAT_VERSION } from '../../src/store/store.ts';
import { temporaryFolder } from '../support/folder.ts';
import { describeStoreContract } from './contract.ts';
import { createDatabase, node } from './contract/rows.ts';

async function openIn(folder) {
  const store = await SqliteStore.open(folder);
  onTestFinished(() => store.close());
  return store;
}

function withFile(folder, work) {
  const file = new Sqlite(join(folder, 'varve.sqlite'));
  try {
    return work(file);
  } finally {
    file.close();
  }
}

describeStoreContract(() => {
  const folder = temporaryFolder();
  return () => openIn(folder);
});

test('the data file is in WAL mode, fully synchronous, self-shrinking and of the latest format', async () => {
  const connection = await Connection.open(join(temporaryFolder(), DATA_FILE.name), DATA_FILE);
  const names = ['journal_mode', 'synchronous', 'auto_vacuum', 'page_size', 'user_version'];
  const settings = await connection.write(({ database }) =>
    names.map((name) => database.pragma(name, { simple: true })),
  );
  await connection.close();
  expect(settings).toEqual(['wal', 2, 2, 4096, FORMAT_VERSION]);
});

test('a newer format is refused, and left as it is', async () => {
  const folder = temporaryFolder();
  await (await SqliteStore.open(folder)).close();
  withFile(folder, (file) => file.pragma('user_version = 99'));
  const before = readFileSync(join(folder, 'varve.sqlite'));
  await expect(SqliteStore.open(folder)).rejects.toThrow(
    /format version 99, but this Varve reads up to version 2/,
  );
  expect(readFileSync(join(folder, 'varve.sqlite')).equals(before)).toBe(true);
});

test('an upgrade that fails midway leaves the earlier format, and the next one succeeds', async () => {
  const folder = temporaryFolder();
  copyFileSync(
    new URL('fixtures/format-1/varve.sqlite', import.meta.url),
    join(folder, 'varve.sqlite'),
  );
  const state = (file) => [
    file.pragma('user_version', { simple: true }),
    file.prepare(`SELECT count(*) FROM sqlite_schema WHERE name = 'entries'`).pluck().get(),
  ];
  withFile(folder, (file) => file.exec('CREATE TABLE entries_due (in_the_way)'));
  await expect(SqliteStore.open(folder)).rejects.toThrow(/entries_due/);
  expect(withFile(folder, state)).toEqual([1, 0]);

  withFile(folder, (file) => file.exec('DROP TABLE entries_due'));
  for (const store of await Promise.all([openIn(folder), openIn(folder)])) await store.close();
  expect(withFile(folder, state)).toEqual([FORMAT_VERSION, 1]);
});

test("another program's file is refused", async () => {
  const [foreign, text] = [temporaryFolder(), temporaryFolder()];
  withFile(foreign, (file) => file.exec('CREATE TABLE notes (text)'));
  await expect(SqliteStore.open(foreign)).rejects.toThrow(/varve.sqlite is not a Varve store/);
  writeFileSync(join(text, 'varve.sqlite'), 'just some text, long enough to be taken for a header');
  await expect(SqliteStore.open(text)).rejects.toThrow(
    /Cannot open the data folder .*not a database/,
  );
});

test('deleting a database gives its space back', async () => {
  const folder = temporaryFolder();
  const store = await openIn(folder);
  const { record, database } = await createDatabase(store);
  await database.stageNodes(
    Array.from({ length: 2500 }, () => node(randomBytes(2000).toString('hex'))),
  );
  const size = () =>
    ['', '-wal'].reduce(
      (sum, suffix) => sum + statSync(join(folder, `varve.sqlite${suffix}`)).size,
      0,
    );
  expect(size()).toBeGreaterThan(10_000_000);
  await store.deleteDatabase(record.id);
  expect(size()).toBeLessThan(300_000);
});

test('the successors of compacted nodes take their room', async () => {
  const folder = temporaryFolder();
  const store = await openIn(folder);
  const { database } = await createDatabase(store);
  const stage = async (length) => {
    const nodes = Array.from({ length }, () => node(randomBytes(1500).toString('hex')));
    await database.stageNodes(nodes);
    return nodes;
  };
  const expected = new Map();
  async function compact(...steps) {
    const collection = await database.beginCollection();
    await collection.raiseFloor(collection.epoch);
    for (const [nodes, size] of steps) {
      for (const { hash } of nodes) expected.set(hash, { encoding: 1, bytes: randomBytes(size) });
      await collection.rewriteNodes(nodes.map(({ hash }) => ({ hash, ...expected.get(hash) })));
    }
    await store.shrink();
    return statSync(join(folder, 'varve.sqlite')).size;
  }

  const old = await stage(600);
  const before = await compact([old, 1200]);
  const after = await compact([await stage(200), 1190], [old.filter((_, at) => at % 3 === 0), 40]);
  expect(after - before).toBeLessThan(200 * 400);
  expect(await database.readEncodedNodes([...expected.keys()])).toEqual([...expected.values()]);
});

test('a deletion that was cut short is finished on opening', async () => {
  const folder = temporaryFolder();
  const store = await SqliteStore.open(folder);
  await (await createDatabase(store)).database.stageNodes([node('a')]);
  await store.close();
  withFile(folder, (file) => file.exec(`UPDATE databases SET state = 'deleting'`));
  await openIn(folder);
  expect(
    withFile(folder, (file) =>
      file.prepare('SELECT 1 FROM nodes UNION SELECT 1 FROM databases').all(),
    ),
  ).toEqual([]);
});

test('while another process holds the write lock, reads are answered and writes wait', async () => {
  const folder = temporaryFolder();
  const { database } = await createDatabase(await openIn(folder));
  const other = new Sqlite(join(folder, 'varve.sqlite'));
  other.exec('BEGIN IMMEDIATE');
  const writing = database.stageNodes([node('a')]);
  await new Promise((resolve) => setTimeout(resolve, 20));
  expect(await database.readNodes([node('a').hash])).toEqual([undefined]);
  other.close();
  await writing;
  expect(await database.readNodes([node('a').hash])).toEqual([node('a').bytes]);
});

test('a kept answer ends with the write of another connection, even if the clock is stopped', async () => {
  using clock = vi.spyOn(performance, 'now');
  clock.mockReturnValue(0);
  const folder = temporaryFolder();
  const [writer, reader] = await Promise.all(
    [0, 1].map(() => Connection.open(join(folder, DATA_FILE.name), DATA_FILE)),
  );
  const count = () =>
    reader.readCached('count', (sql) => sql.get('SELECT count(*) AS n FROM remotes').n);
  for (let n = 1; n <= 100; n++) {
    await writer.write((sql) => {
      sql.run(`INSERT INTO remotes VALUES (1, ?, '')`, String(n));
      void count();
    });
    expect(await count()).toBe(n);
  }
  await Promise.all([writer.close(), reader.close()]);
});
