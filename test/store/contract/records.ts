import { describe, expect, test } from 'vitest';
import { createDatabase, node, publish } from './rows.ts';

export function describeRecords({ openFresh }) {
  test('a remote changes only from the location that was expected', async () => {
    const { database } = await createDatabase(await openFresh());
    expect(await database.swapRemote('b', undefined, 'one')).toBe(true);
    expect(await database.swapRemote('b', undefined, 'two')).toBe(false);
    expect(await database.swapRemote('a', 'one', 'two')).toBe(false);
    expect(await database.swapRemote('a', undefined, 'two')).toBe(true);
    expect(await database.swapRemote('b', 'one', 'three')).toBe(true);
    expect(await database.listRemotes()).toEqual([
      { name: 'a', location: 'two' },
      { name: 'b', location: 'three' },
    ]);
    expect(await database.swapRemote('a', 'two', undefined)).toBe(true);
    expect(await database.listRemotes()).toEqual([{ name: 'b', location: 'three' }]);
  });

  describe('proposals', () => {
    const proposal = (id, fields) => ({
      id,
      revision: 0,
      record: id,
      status: 'PENDING',
      createdAt: 1,
      ...fields,
    });
    const ids = (rows) => rows.map(({ id }) => id);

    test('a save needs the last revision, and gives the next of the database', async () => {
      const store = await openFresh();
      const { database } = await createDatabase(store);
      const all = { offset: 0, limit: 9 };
      await database.saveProposal(proposal('a'));
      await database.saveProposal(proposal('b', { createdAt: 2, dueAt: 50 }));
      expect(await database.saveProposal(proposal('a'))).toBe(false);
      expect(await database.saveProposal(proposal('a', { revision: 1, status: 'STALE' }))).toBe(
        true,
      );

      expect(await database.readProposal('a')).toEqual(
        proposal('a', { revision: 3, status: 'STALE' }),
      );
      expect(await database.readProposalRevision()).toBe(3);
      expect(ids(await database.listProposals(undefined, all))).toEqual(['b', 'a']);
      expect(ids(await database.listProposals('STALE', all))).toEqual(['a']);
      expect(ids(await database.listProposalsAfter(1, 9))).toEqual(['b', 'a']);
      expect(await store.listDueProposals(49)).toEqual([]);
      expect(await store.listDueProposals(50)).toEqual([
        { organization: 'admin', name: 'lake', proposal: 'b' },
      ]);
    });

    test('each save and each move of a ref counts as a change, until the database is gone', async () => {
      const store = await openFresh();
      const { record, database } = await createDatabase(store);
      const counts = [await database.readChangeCount()];
      for (const change of [
        () => publish(database, {}),
        () => database.saveProposal(proposal('a')),
        () => publish(database, { commit: undefined }),
        () => database.stageNodes([node('a')]),
      ]) {
        await change();
        counts.push(await database.readChangeCount());
      }
      expect(counts).toEqual([0, 1, 2, 3, 3]);
      await store.deleteDatabase(record.id);
      await expect(database.readChangeCount()).rejects.toMatchObject({ code: 'NOT_FOUND' });
    });

    test('one is saved together with a publication, or neither is', async () => {
      const { database } = await createDatabase(await openFresh());
      await database.saveProposal(proposal('a'));
      const committed = (revision) => proposal('a', { revision, status: 'COMMITTED' });
      expect(await publish(database, { proposal: committed(7) })).toBe('moved');
      expect(await database.listRefs()).toEqual([]);
      expect(await publish(database, { proposal: committed(1) })).toBe('published');
      expect(await database.readProposal('a')).toEqual(committed(2));
    });
  });
}
