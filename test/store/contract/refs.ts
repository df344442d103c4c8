import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { hashOf } from '../../../src/store/hash.ts';
import { commit, createDatabase, ledgerRow, node, publish } from './rows.ts';

export function describeRefs({ prepare, openFresh }) {
  describe('publishing', () => {
    test('all of it is there for a store opened later', async () => {
      const open = await prepare();
      const first = await open();
      const { record, database } = await createDatabase(first);
      const nodes = [node('small'), node('large '.repeat(10_000))];
      const stored = {
        nodes,
        commits: [commit('c')],
        ledgerRows: [ledgerRow('größe', 1, 'c', 'CREATED')],
      };
      expect(await publish(database, stored)).toBe('published');
      await first.close();

      const reopened = (await open()).database(record.id);
      expect(await reopened.readNodes(nodes.map(({ hash }) => hash))).toEqual(
        nodes.map(({ bytes }) => bytes),
      );
      expect(await reopened.readCommits([hashOf('c'), hashOf('x')])).toEqual([
        commit('c'),
        undefined,
      ]);
      expect(await reopened.readLatestLedgerRows(['größe', 'x'])).toEqual([stored.ledgerRows, []]);
      expect(await reopened.listRefs()).toEqual([{ name: 'branch/main', commit: hashOf('head') }]);
    });

    test('of racing swaps from two stores one wins, and the others store nothing', async () => {
      const open = await prepare();
      const { record, database } = await createDatabase(await open());
      const racers = [database, database, (await open()).database(record.id)];
      const expected = await database.readRef('branch/main');
      const outcomes = await Promise.all(
        racers.map((one, index) => publish(one, { expected, nodes: [node(`n${index}`)] })),
      );
      expect(outcomes.toSorted()).toEqual(['moved', 'moved', 'published']);
      const stored = await database.readNodes(racers.map((_, index) => hashOf(`n${index}`)));
      expect(stored.map(Boolean)).toEqual(outcomes.map((outcome) => outcome === 'published'));
    });

    test('a ref that was deleted and made again does not pass for the old one', async () => {
      const { database } = await createDatabase(await openFresh());
      await publish(database, {});
      const expected = await database.readRef('branch/main');
      await publish(database, { commit: undefined });
      expect([await database.listRefs(), (await database.readRef('branch/main')).commit]).toEqual([
        [],
        undefined,
      ]);
      await publish(database, {});
      expect(await publish(database, { expected })).toBe('moved');
    });

    test('a faulty publication stores nothing, and spares those that wait with it', async () => {
      const { database } = await createDatabase(await openFresh());
      const results = await Promise.allSettled([
        publish(database, { ref: 'a' }),
        publish(database, {
          ref: 'b',
          nodes: [node('n')],
          commits: [commit('c', { author: null })],
        }),
        publish(database, { ref: 'c' }),
      ]);
      expect(results.map(({ value, reason }) => value ?? reason.code)).toEqual([
        'published',
        'STORAGE_FAILURE',
        'published',
      ]);
      expect((await database.listRefs()).map(({ name }) => name)).toEqual(['a', 'c']);
      expect(await database.readNodes([hashOf('n')])).toEqual([undefined]);
    });
  });

  test('a ref keeps its protection and the log of its moves', async () => {
    const { database } = await createDatabase(await openFresh());
    const reflog = [
      { action: 'CREATE', after: hashOf('a'), user: 'ann', time: 5 },
      { action: 'RESET', before: hashOf('a'), after: hashOf('head'), time: 4 },
    ];
    await publish(database, { reflog, protection: 'rules' });
    expect((await database.readRef('branch/main')).protection).toBe('rules');
    expect((await database.listRefs())[0].protection).toBe('rules');
    const read = (ref, offset) => database.readReflog(ref, { offset, limit: 9 });
    expect(await read('branch/main', 0)).toEqual(reflog.toReversed());
    expect([await read('branch/main', 1), await read('other', 0)]).toEqual([[reflog[0]], []]);
    await publish(database, {});
    expect((await database.readRef('branch/main')).protection).toBeUndefined();
  });

  describe('leases', () => {
    test('one keeps others from its ref until its holder publishes or releases', async () => {
      const { database } = await createDatabase(await openFresh());
      expect(await database.acquireLease('branch/main', 'you', 60_000)).toBe(true);
      expect(await database.acquireLease('branch/main', 'you', 60_000)).toBe(true);
      expect(await database.acquireLease('branch/main', 'me', 60_000)).toBe(false);
      await database.releaseLease('branch/main', 'me');
      expect(await publish(database, {})).toBe('leased');
      expect(await publish(database, { holder: 'you' })).toBe('published');
      expect(await database.acquireLease('branch/main', 'me', 60_000)).toBe(true);
      await database.releaseLease('branch/main', 'me');
      expect(await publish(database, { holder: 'you' })).toBe('published');
    });

    test('one expires', async () => {
      const { database } = await createDatabase(await openFresh());
      await database.acquireLease('branch/main', 'you', 1);
      await sleep(5);
      expect(await publish(database, {})).toBe('published');
    });
  });
}
