import { describe, expect, test, vi } from 'vitest';
import { Activity } from '../../../src/common/activity.ts';
import { hashOf } from '../../../src/store/hash.ts';
import { UnknownOutcomeError } from '../../../src/store/store.ts';
import { temporaryStoreUrl } from '../../support/postgres-store.ts';
import { runSql } from '../../support/postgres.ts';
import { createDatabase, node } from '../contract/rows.ts';
import { holdTransaction, openAt, startNetwork } from './fixtures.ts';

const PATIENT = { timeout: 30_000, interval: 20 };

async function behindNetwork(parameters?) {
  const direct = temporaryStoreUrl(parameters);
  // Making the tables may take longer than a test's short timeouts.
  await openAt(temporaryStoreUrl({ schema: new URL(direct).searchParams.get('schema') }));
  const network = await startNetwork(direct);
  const activity = new Activity();
  const store = await openAt(network.url, activity);
  return { direct, network, store, activity, ...(await createDatabase(store)) };
}

const MOVE = {
  ...{ nodes: [], commits: [], ledgerRows: [], needs: [], holder: 'me' },
  ...{ ref: 'branch/marked', expected: { generation: 0 }, commit: hashOf('head') },
  reflog: [{ action: 'CREATE', time: 1 }],
};

describe('a publication whose connection is lost is made once, and answered as made,', () => {
  async function lose(how) {
    const setting = await behindNetwork();
    const caught = setting.network.catchNext(MOVE.ref);
    const publishing = setting.database.publish(MOVE);
    await how(await caught, publishing, setting);
    expect(await publishing).toBe('published');
    return setting.database;
  }
  const movesOf = async (database) => (await database.listReflog(0, 9)).length;

  test('if it never arrives', async () => {
    expect(await movesOf(await lose(({ cut }) => cut()))).toBe(1);
  });

  test('if only its answer is lost, though the ref has moved on since', async () => {
    const database = await lose(async ({ cut, deliver }, _, { database }) => {
      await deliver();
      const next = { ...MOVE, expected: { generation: 1 }, holder: 'you' };
      expect(await database.publish(next)).toBe('published');
      cut();
    });
    expect(await movesOf(database)).toBe(2);
  });

  test('if the first copy is still running when the second arrives', async () => {
    const database = await lose(async ({ cut, send }, _, { direct }) => {
      const release = await holdTransaction(direct, 'LOCK TABLE reflog');
      const schema = new URL(direct).searchParams.get('schema');
      const waiting = `SELECT FROM pg_locks WHERE NOT granted AND pid IN (SELECT pid FROM pg_locks
        WHERE relation = '${schema}.reflog'::regclass OR pg_blocking_pids(pid) && ARRAY(
          SELECT pid FROM pg_locks WHERE relation = '${schema}.reflog'::regclass))`;
      const untilWaiting = (count) =>
        vi.waitFor(async () => expect(await runSql(direct, waiting)).toHaveLength(count), PATIENT);
      send();
      await untilWaiting(1);
      cut();
      await untilWaiting(2);
      await release();
    });
    expect(await movesOf(database)).toBe(1);
  });
});

test('a first copy that arrives after its successors changes nothing', async () => {
  const { network, database } = await behindNetwork();
  const caught = network.catchNext('marked');
  const adding = database.swapRemote('marked', undefined, 'there');
  const { cut, deliver } = await caught;
  cut();
  expect(await adding).toBe(true);
  expect(await database.swapRemote('marked', 'there', undefined)).toBe(true);
  await deliver();
  expect(await database.listRemotes()).toEqual([]);
});

test('calls wait out a short outage', async () => {
  const { network, database, activity } = await behindNetwork({ reconnect_timeout: 50_000 });
  activity.once('connectionLoss', network.comeBack);
  network.goDown();
  const [refs] = await Promise.all([database.listRefs(), database.stageNodes([node('a')])]);
  expect([refs, await database.readNodes([hashOf('a')])]).toEqual([[], [Buffer.from('a')]]);
});

test('calls fail during a long outage, and work again after it', async () => {
  const { network, database } = await behindNetwork({ reconnect_timeout: 2000 });
  network.goDown();
  for (let call = 0; call < 100; call++) {
    await expect(call === 0 ? database.listRefs() : database.publish(MOVE)).rejects.toMatchObject({
      code: 'STORAGE_FAILURE',
      message: 'The store failed: PostgreSQL cannot be reached',
    });
  }
  network.comeBack();
  expect(await vi.waitFor(() => database.publish(MOVE), PATIENT)).toBe('published');
});

test('connections that fall silent are given up together', async () => {
  const { network, database, activity } = await behindNetwork({ statement_timeout: 1500 });
  await Promise.all(Array.from({ length: 5 }, () => database.listRefs()));
  const onLoss = vi.fn();
  activity.on('connectionLoss', onLoss);
  network.freeze();
  expect(await database.publish(MOVE)).toBe('published');
  await Promise.all(Array.from({ length: 5 }, () => database.listRefs()));
  expect(onLoss).toHaveBeenCalledTimes(1);
});

test('a statement that takes too long is undone', async () => {
  const { direct, database } = await behindNetwork({ statement_timeout: 1500 });
  const release = await holdTransaction(direct, 'LOCK TABLE reflog');
  await expect(database.publish(MOVE)).rejects.toThrow('did not finish a statement in time');
  await release();
  expect(await database.listRefs()).toEqual([]);
});

test('closing does not wait for PostgreSQL to come back', async () => {
  const { network, store, database, activity } = await behindNetwork({
    reconnect_timeout: 600_000,
  });
  activity.once('connectionLoss', () => setImmediate(() => store.close()));
  network.goDown();
  await expect(database.listRefs()).rejects.toThrow('The store has been closed');
  await store.close();
});

test('a write that can be neither made nor ruled out says so', async () => {
  const { direct, network, database } = await behindNetwork({ statement_timeout: 1500 });
  const release = await holdTransaction(direct, 'LOCK TABLE reflog');
  const caught = network.catchNext(MOVE.ref);
  const publishing = database.publish(MOVE);
  const { cut, deliver } = await caught;
  cut();
  await expect(publishing).rejects.toBeInstanceOf(UnknownOutcomeError);
  await release();
  expect(await database.listRefs()).toEqual([]);
  await deliver();
  expect(await database.listRefs()).toHaveLength(1);
});
