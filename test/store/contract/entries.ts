import { describe, expect, test } from 'vitest';
import { createDatabase, publish } from './rows.ts';

export function describeEntries({ prepare, openFresh }) {
  describe('entries', () => {
    const entry = (key, fields) => ({ kind: 'note', key, value: `${key}\0é`, ...fields });
    const names = (rows) => rows.map(({ kind, key }) => `${kind} ${key}`);

    test('changes are made together, and only from the revisions expected', async () => {
      const { database } = await createDatabase(await openFresh());
      const write = (...changes) => database.writeEntries(changes);
      expect(await write(entry('a', { revision: 0, dueAt: 5 }), entry('b'))).toBe(true);
      expect(await write(entry('c'), entry('a', { revision: 0 }))).toBe(false);
      expect(await write(entry('c', { revision: 1 }))).toBe(false);
      expect(await database.readEntries('note', ['c', 'a'])).toEqual([
        undefined,
        entry('a', { revision: 1, dueAt: 5 }),
      ]);
      expect(
        await write(entry('a', { revision: 1, value: '' }), entry('b', { value: undefined })),
      ).toBe(true);
      expect(await database.listEntries('note', undefined, 9)).toEqual([
        entry('a', { revision: 2, value: '' }),
      ]);
    });

    test('of processes that create one together, one succeeds', async () => {
      const open = await prepare();
      const stores = [await open(), await open(), await open()];
      const { record } = await createDatabase(stores[0]);
      const create = (store) =>
        store.database(record.id).writeEntries([entry('a', { revision: 0 })]);
      expect((await Promise.all(stores.map(create))).filter(Boolean)).toEqual([true]);
    });

    test('they are listed by kind, and by when they are due, until the database is gone', async () => {
      const store = await openFresh();
      const { record, database } = await createDatabase(store);
      await database.writeEntries([
        entry('b', { dueAt: 1 }),
        entry('a', { dueAt: 2 }),
        entry('c'),
        entry('a', { kind: 'other', dueAt: 1 }),
      ]);
      const [first] = await database.listEntries('note', undefined, 1);
      expect(names(await database.listEntries('note', first, 9))).toEqual(['note b', 'note c']);
      expect(names(await database.listEntries(undefined, entry('b'), 9))).toEqual([
        'note c',
        'other a',
      ]);
      const due = (key) => ({ database: record.id, organization: 'admin', name: 'lake', key });
      expect(await store.listDueEntries('note', 2, 9)).toEqual([due('b'), due('a')]);
      expect(await store.listDueEntries('note', 1, 9)).toEqual([due('b')]);
      await store.deleteDatabase(record.id);
      expect(await database.listEntries(undefined, undefined, 9)).toEqual([]);
      await expect(database.writeEntries([entry('a')])).rejects.toMatchObject({
        code: 'NOT_FOUND',
      });
    });

    test('they are written together with a publication, or neither is', async () => {
      const { database } = await createDatabase(await openFresh());
      const proposal = { id: 'p', revision: 0, record: '', status: 'PENDING', createdAt: 1 };
      const entries = [entry('a', { revision: 0 })];
      expect(await publish(database, { entries: [entry('a', { revision: 1 })], proposal })).toBe(
        'moved',
      );
      expect(await publish(database, { entries, proposal: { ...proposal, revision: 1 } })).toBe(
        'moved',
      );
      expect([await database.listRefs(), await database.readProposalRevision()]).toEqual([[], 0]);
      expect(await publish(database, { entries, proposal })).toBe('published');
      expect(await database.readEntries('note', ['a'])).toEqual([entry('a', { revision: 1 })]);
    });
  });
}
