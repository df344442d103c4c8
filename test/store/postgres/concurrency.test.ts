/** What many connections at once must keep, and one writer keeps by itself. */
import { randomBytes } from 'node:crypto';
import { expect, test, vi } from 'vitest';
import { Activity } from '../../../src/common/activity.ts';
import { hashOf } from '../../../src/store/hash.ts';
import { directStoreUrl, temporaryStoreUrl } from '../../support/postgres-store.ts';
import { runSql } from '../../support/postgres.ts';
import { createDatabase, node } from '../contract/rows.ts';
import { holdTransaction, openAt } from './fixtures.ts';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const NOTHING = { nodes: [], commits: [], ledgerRows: [], needs: [] };
const move = (generation, fields = {}) => ({
  ...{ ...NOTHING, reflog: [], holder: 'me', commit: hashOf('head') },
  ...{ ref: 'branch/main', expected: { generation }, ...fields },
});

async function openTwice(parameters?) {
  // PgBouncer refuses the parameter `options`.
  const url = (parameters?.options ? directStoreUrl : temporaryStoreUrl)(parameters);
  const activity = new Activity();
  const stores = [await openAt(url, activity), await openAt(url)];
  const { record } = await createDatabase(stores[0]);
  const statements = [];
  activity.on('statement', (kind) => statements.push(kind));
  return { url, stores, statements, databases: stores.map((store) => store.database(record.id)) };
}

test('a follower of proposals misses none that are saved at once', async () => {
  const { databases } = await openTwice();
  const proposal = { revision: 0, record: '', status: 'PENDING', createdAt: 1 };
  const saving = Promise.all(
    times(200, (index) => databases[index % 2].saveProposal({ ...proposal, id: `p${index}` })),
  );
  const seen = [];
  while (seen.at(-1) !== 200) {
    const rows = await databases[0].listProposalsAfter(seen.at(-1) ?? 0, 999);
    seen.push(...rows.map(({ revision }) => revision));
  }
  expect(await saving).toEqual(times(200, () => true));
  expect(seen).toEqual(times(200, (index) => index + 1));
});

test('batches of the same rows in opposite orders never deadlock', async () => {
  // A deadlock would stand until the statement timed out.
  const { databases } = await openTwice({ options: '-c deadlock_timeout=1h' });
  for (let round = 0; round < 4; round++) {
    const nodes = times(1500, (index) => node(`${round} ${index}`));
    const ledgerRows = nodes.map(({ hash }) => ({
      ...{ document: hash, version: 1, commit: hash, depth: 1, change: 'CREATED' },
    }));
    const batch = (index) => (rows) => (index % 2 ? rows.toReversed() : rows);
    await Promise.all(
      times(4, (index) =>
        Promise.all([
          databases[index >> 1].stageNodes(batch(index)(nodes)),
          databases[index >> 1].stageLedgerRows(batch(index)(ledgerRows)),
        ]),
      ),
    );
  }
  expect(await databases[0].listNodes(undefined, Infinity)).toHaveLength(6000);
});

test('of many that race for a name, a new ref, a lease or a remote, one wins', async () => {
  const { stores, databases } = await openTwice();
  const winners = async (race) => (await Promise.all(times(16, race))).filter(Boolean).length;
  const description = { organization: 'admin', name: 'sought', label: '', comment: '' };
  const begun = await Promise.all(times(16, () => stores[0].beginDatabase(description)));
  const either = (index) => databases[index % 2];
  expect([
    await winners((index) => stores[index % 2].finalizeDatabase(begun[index].id)),
    await winners(
      async (n) => (await either(n).publish(move(0, { holder: `${n}` }))) === 'published',
    ),
    await winners((index) => either(index).acquireLease('other', `${index}`, 60_000)),
    await winners((index) => either(index).swapRemote('origin', undefined, `${index}`)),
  ]).toEqual([1, 1, 1, 1]);
});

test('a collection and a deletion wait for a write that is under way', async () => {
  const { url, stores, databases } = await openTwice();
  const locks = `SELECT FROM pg_locks WHERE classid = 'databases'::regclass AND locktype = 'advisory'`;
  const until = (count) =>
    vi.waitFor(async () => expect(await runSql(url, locks)).toHaveLength(count), 30_000);
  const [{ id }] = await stores[0].listDatabases();
  const actions = [() => databases[1].beginCollection(), () => stores[1].deleteDatabase(id)];
  for (const [generation, act] of actions.entries()) {
    const release = await holdTransaction(url, 'LOCK TABLE nodes');
    const publishing = databases[0].publish(move(generation, { nodes: [node(`${generation}`)] }));
    await until(1);
    const acting = act();
    await until(2);
    await release();
    expect(await publishing).toBe('published');
    await acting;
  }
  expect(await runSql(url, 'SELECT 1 FROM nodes UNION SELECT 1 FROM refs')).toEqual([]);
});

test("a lease goes by PostgreSQL's clock, and a renewal never outlives it", async () => {
  const { databases } = await openTwice();
  await databases[0].acquireLease('branch/main', 'me', 600_000);
  vi.setSystemTime(Date.now() + 3_600_000);
  const isTaken = await databases[1]
    .acquireLease('branch/main', 'you', 1)
    .finally(vi.useRealTimers);
  expect(isTaken).toBe(false);

  for (let generation = 0; generation < 20; generation++) {
    const renewals = times(3, () => databases[0].acquireLease('branch/main', 'me', 600_000));
    expect(await databases[0].publish(move(generation))).toBe('published');
    await Promise.all(renewals);
    expect(await databases[1].acquireLease('branch/main', 'you', 600_000)).toBe(true);
    await databases[1].releaseLease('branch/main', 'you');
  }
});

test('a lease ends with the connection of its holder', async () => {
  // A pooler would keep the connection open.
  const { stores, databases } = await openTwice({ options: '-c deadlock_timeout=1s' });
  await databases[0].acquireLease('branch/main', 'dying', 600_000);
  expect(await databases[1].publish(move(0))).toBe('leased');
  await stores[0].close();
  await vi.waitUntil(() => databases[1].acquireLease('branch/main', 'me', 600_000), 30_000);
  expect(await databases[1].publish(move(0))).toBe('published');
});

test('a publication is one statement, and reads that wait together share one', async () => {
  const { databases, statements } = await openTwice();
  const nodes = times(50, (index) => node(`${index}`));
  await databases[0].publish(move(0, { nodes }));
  await Promise.all(times(500, (index) => databases[0].readRef(`branch/${index % 7}`)));
  await Promise.all(nodes.map(({ hash }) => databases[0].readNodes([hash])));
  expect(statements).toEqual(['write', 'read', 'read']);
});

test('a read of a ref sees each move that was answered before it, amid other reads', async () => {
  const { databases } = await openTwice();
  let isDone = false;
  const others = times(4, async () => {
    while (!isDone) await databases[0].readRef('branch/main');
  });
  const seen = [];
  for (let generation = 0; generation < 100; generation++) {
    await databases[1].publish(move(generation));
    seen.push((await databases[0].readRef('branch/main')).generation);
  }
  isDone = true;
  await Promise.all(others);
  expect(seen).toEqual(times(100, (index) => index + 1));
});

test('long texts, NUL characters, lone surrogates and the largest numbers are kept', async () => {
  const [database] = (await openTwice()).databases;
  const noise = (bytes) => randomBytes(bytes / 2).toString('hex');
  const [id, time] = [hashOf('c'), Number.MAX_SAFE_INTEGER];
  const commit = {
    ...{ id, record: '\0\\x\ud800', time, author: `\0${noise(4000)}`, schema: id, instance: id },
    ...{ depth: 2 ** 40, jump: id, jumpDepth: 0, jumpTime: -time, rank: 1, originDepth: 0 },
  };
  const row = {
    document: `\0${noise(2046)}\0`,
    version: 2 ** 40,
    commit: id,
    depth: 1,
    change: 'DELETED',
  };
  const large = { hash: id, bytes: randomBytes(5_000_000) };
  await database.storeCommits({ nodes: [large], commits: [commit], ledgerRows: [row], needs: [] });
  const definition = noise(20_000);
  await database.index(definition).stageNodes([node('a')]);

  const byAuthor = (equals) =>
    database.listCommits({
      where: { column: 'author', equals },
      since: 0.5,
      until: 1e30,
      limit: 9,
    });
  expect(await byAuthor(commit.author)).toEqual([{ ...commit, record: '\0\\x\ufffd' }]);
  expect(await byAuthor(commit.author.slice(0, -1))).toEqual([]);
  expect(await database.readLedgerRows(row.document, 0, Infinity)).toEqual([row]);
  expect((await database.readNodes([id]))[0].equals(large.bytes)).toBe(true);
  expect(await database.listIndexes()).toEqual([definition]);
  expect(await database.readProposal('\0')).toBeUndefined();
});
