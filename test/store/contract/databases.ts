import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { hashOf } from '../../../src/store/hash.ts';
import { encodeDelta } from '../../../src/store/node-encoding.ts';
import {
  commit,
  contents,
  createDatabase,
  hashes,
  ledgerRow,
  node,
  publish,
  rowsNamed,
} from './rows.ts';

export function describeDatabases({ prepare, openFresh }) {
  describe('databases', () => {
    test('one has no name until it is finalized, and only one gets a name', async () => {
      const store = await openFresh();
      const description = { organization: 'admin', name: 'größe', label: 'L', comment: 'C' };
      const [first, second] = [
        await store.beginDatabase(description),
        await store.beginDatabase(description),
      ];
      expect(await store.listDatabases()).toEqual([]);
      expect(await store.getDatabase('admin', 'größe')).toBeUndefined();
      expect([
        await store.finalizeDatabase(second.id),
        await store.finalizeDatabase(first.id),
      ]).toEqual([true, false]);
      expect(await store.listDatabases()).toEqual([
        { ...description, id: second.id, createdAt: second.createdAt },
      ]);
    });

    test('a begun one can be found, and only a finalized one described anew', async () => {
      const store = await openFresh();
      const { record } = await createDatabase(store);
      const begun = await store.beginDatabase(record);
      expect(await store.listBegunDatabases('admin', 'lake')).toEqual([begun]);
      expect(await store.updateDatabase(begun.id, { label: 'New' })).toBeUndefined();
      await store.updateDatabase(record.id, { comment: 'Deep' });
      const updated = { ...record, label: '', comment: 'Deep' };
      expect(await store.updateDatabase(record.id, { label: '' })).toEqual(updated);
      expect(await store.getDatabase('admin', 'lake')).toEqual(updated);
    });

    test('they share nothing, and a deleted one leaves nothing to its successor', async () => {
      const store = await openFresh();
      const other = await createDatabase(store, 'other');
      const { record, database } = await createDatabase(store);
      await publish(database, {
        nodes: [node('a')],
        commits: [commit('c')],
        ledgerRows: [ledgerRow('d', 1, 'c')],
      });
      await database.index('i').saveRoot({ layer: hashOf('l'), root: hashOf('a') }, [node('a')]);
      await database.swapRemote('origin', undefined, 'admin/other');
      const isEmpty = async (one) => {
        expect(await one.listRemotes()).toEqual([]);
        expect(await one.readNodes([hashOf('a')])).toEqual([undefined]);
        expect(await one.readCommits([hashOf('c')])).toEqual([undefined]);
        expect(await one.readLedgerRows('d', 1, 9)).toEqual([]);
        expect([await one.listRefs(), await one.listIndexes()]).toEqual([[], []]);
      };
      await isEmpty(other.database);

      await store.deleteDatabase(record.id);
      await isEmpty(database);
      await expect(database.stageNodes([node('b')])).rejects.toMatchObject({ code: 'NOT_FOUND' });
      await expect(database.readRef('branch/main')).rejects.toMatchObject({ code: 'NOT_FOUND' });
      expect((await createDatabase(store)).record.id).toBeGreaterThan(record.id);
    });
  });

  test('a notice is seen by other stores until it is replaced, is removed or expires', async () => {
    const open = await prepare();
    const [store, other] = [await open(), await open()];
    await store.postNotice({ holder: 'a', text: 'one' }, 60_000);
    await store.postNotice({ holder: 'a', text: 'two' }, 60_000);
    await store.postNotice({ holder: 'b', text: 'brief' }, 1);
    await sleep(5);
    expect(await other.listNotices()).toEqual([{ holder: 'a', text: 'two' }]);
    await store.removeNotice('a');
    expect(await other.listNotices()).toEqual([]);
  });

  test('a snapshot shows no later change, and holds none up', async () => {
    const store = await openFresh();
    const { record, database } = await createDatabase(store);
    await publish(database, contents('a'));
    const before = await rowsNamed(database, 'a');
    const begun = await store.beginDatabase({ ...record, name: 'begun' });
    const snapshot = await store.openSnapshot();
    await publish(database, { ...contents('b'), commit: hashOf('b') });
    await store.deleteDatabase(record.id);

    const frozen = snapshot.database(record.id);
    expect([snapshot.databases, snapshot.lastDatabaseId]).toEqual([[record], begun.id]);
    expect((await frozen.readRef('branch/main')).commit).toBe(hashOf('head'));
    expect(await rowsNamed(frozen, 'a')).toEqual(before);
    expect(await rowsNamed(frozen, 'b')).toEqual([undefined, undefined]);
    await snapshot.close();
    await store.shrink();
    expect(await store.findFaults()).toEqual([]);
  });

  describe('restoring', () => {
    const record = { id: 7, organization: 'o', name: 'n', label: 'L', comment: 'C', createdAt: 5 };
    const proposals = [
      { id: 'p', revision: 9, record: 'p', status: 'PENDING', createdAt: 1, dueAt: 4 },
      { id: 'a', revision: 3, record: 'a', status: 'STALE', createdAt: 1 },
    ];
    const reflog = [2, 1].map((time) => ({ action: 'RESET', before: hashOf('a'), time }));
    const refs = [{ name: 'branch/main', commit: hashOf('a'), protection: 'rules' }];
    const remotes = [{ name: 'origin', location: 'o/other' }];

    async function* parts(failure?) {
      const delta = await encodeDelta(Buffer.from('ab'), node('a'));
      const rows = {
        nodes: [
          { ...node('a'), encoding: 0 },
          { ...delta, hash: hashOf('ab') },
        ],
        commits: [commit('a')],
        ledgerRows: [ledgerRow('a', 1, 'a')],
        reflog: reflog.map((row) => ({ ...row, ref: 'branch/gone' })),
        ...{ refs, proposals, remotes },
      };
      yield { kind: 'store', lastDatabaseId: 20 };
      yield { kind: 'database', record };
      for (const kind of Object.keys(rows)) yield { kind, database: 7, rows: rows[kind] };
      if (failure) throw failure;
    }

    test('brings back every kind of row, and gives out no id again', async () => {
      const store = await openFresh();
      expect(await store.restore(parts())).toBe(true);
      const [database, page] = [store.database(7), { offset: 0, limit: 9 }];
      expect(await store.listDatabases()).toEqual([record]);
      expect(await rowsNamed(database, 'a')).toEqual([
        Buffer.from('a'),
        commit('a'),
        ledgerRow('a', 1, 'a'),
      ]);
      expect(await database.readNodes(hashes('ab'))).toEqual([Buffer.from('ab')]);
      expect([await database.listRefs(), await database.listRemotes()]).toEqual([refs, remotes]);
      expect(await database.readReflog('branch/gone', page)).toEqual(reflog.toReversed());
      expect(await database.listProposals(undefined, page)).toEqual(proposals.toReversed());
      expect((await createDatabase(store)).record.id).toBeGreaterThan(20);

      expect(await publish(database, { stagedSince: 0 })).toBe('collected');
      expect(await publish(database, { nodes: [node('ab')], stagedSince: 1 })).toBe('published');
      expect(await database.readEncodedNodes(hashes('ab'))).toMatchObject([{ encoding: 0 }]);
    });

    test('stores nothing if it breaks off, and never touches a store with a database', async () => {
      const store = await openFresh();
      await expect(store.restore(parts(new Error('Cut off')))).rejects.toThrow('Cut off');
      expect(await store.listDatabases()).toEqual([]);
      expect(await rowsNamed(store.database(7), 'a')).toEqual([undefined, undefined]);

      await store.beginDatabase(record);
      expect(await store.restore(parts())).toBe(false);
      expect(await store.listDatabases()).toEqual([]);
    });
  });
}
