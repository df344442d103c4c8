import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { hashOf } from '../../src/store/hash.ts';

export const node = (text) => ({ hash: hashOf(text), bytes: Buffer.from(text) });

export async function createDatabase(store, name = 'lake') {
  const record = await store.beginDatabase({
    organization: 'admin',
    name,
    label: 'A lake',
    comment: '',
  });
  await store.finalizeDatabase(record.id);
  return { record, database: store.database(record.id) };
}

const commit = (name, fields = {}) => ({
  id: hashOf(name),
  record: name,
  time: 1_700_000_000_000_000,
  author: 'ann',
  schema: hashOf('schema'),
  instance: hashOf('instance'),
  depth: 1,
  jump: hashOf('jump'),
  jumpDepth: 0,
  jumpTime: 5,
  rank: 2,
  originDepth: 3,
  ...fields,
});

const ledgerRow = (document, version, name, change = 'UPDATED') => ({
  document,
  version,
  commit: hashOf(name),
  depth: version,
  change,
});

async function publish(database, fields) {
  const ref = fields.ref ?? 'branch/main';
  const empty = {
    nodes: [],
    commits: [],
    ledgerRows: [],
    reflog: [],
    holder: 'me',
    commit: hashOf('head'),
  };
  return database.publish({ ref, expected: await database.readRef(ref), ...empty, ...fields });
}

/** What every store must do. `prepare` gives a function that opens one new store, again and again. */
export function describeStoreContract(prepare) {
  const openFresh = async () => (await prepare())();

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

  describe('publishing', () => {
    test('all of it is there for a store opened later', async () => {
      const open = await prepare();
      const first = await open();
      const { record, database } = await createDatabase(first);
      const nodes = [node('small'), node('large '.repeat(10_000))];
      const contents = {
        nodes,
        commits: [commit('c')],
        ledgerRows: [ledgerRow('größe', 1, 'c', 'CREATED')],
      };
      expect(await publish(database, contents)).toBe('published');
      await first.close();

      const reopened = (await open()).database(record.id);
      expect(await reopened.readNodes(nodes.map(({ hash }) => hash))).toEqual(
        nodes.map(({ bytes }) => bytes),
      );
      expect(await reopened.readCommits([hashOf('c'), hashOf('x')])).toEqual([
        commit('c'),
        undefined,
      ]);
      expect(await reopened.readLatestLedgerRows(['größe', 'x'])).toEqual([
        contents.ledgerRows,
        [],
      ]);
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

    test('a write that began before a collection must start over', async () => {
      const { database } = await createDatabase(await openFresh());
      const expected = await database.readRef('branch/main');
      await database.advanceEpoch();
      expect([await publish(database, { expected }), await publish(database, {})]).toEqual([
        'collected',
        'published',
      ]);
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

  test('commits are stored without a ref, but only in the epoch that was read', async () => {
    const { database } = await createDatabase(await openFresh());
    const contents = (name) => ({
      nodes: [node(name)],
      commits: [commit(name)],
      ledgerRows: [ledgerRow(name, 1, name)],
    });
    const stored = async (name) => [
      ...(await database.readNodes([hashOf(name)])),
      ...(await database.readCommits([hashOf(name)])),
      ...(await database.readLedgerRows(name, 1, 1)),
    ];
    const { epoch } = await database.readRef('branch/main');
    expect(await database.storeCommits(contents('a'), epoch)).toBe(true);
    expect(await database.storeCommits(contents('a'), epoch)).toBe(true);
    await database.advanceEpoch();
    expect(await database.storeCommits(contents('b'), epoch)).toBe(false);

    expect(await stored('a')).toEqual([Buffer.from('a'), commit('a'), ledgerRow('a', 1, 'a')]);
    expect(await stored('b')).toEqual([undefined, undefined]);
    expect(await database.listRefs()).toEqual([]);
  });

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

  test('commits are found by prefix, time, author and layer', async () => {
    const { database } = await createDatabase(await openFresh());
    const commits = Array.from({ length: 12 }, (_, index) =>
      commit(`c${index}`, {
        time: index >> 1,
        author: `a${index % 3}`,
        instance: hashOf(`i${index % 2}`),
      }),
    ).sort((a, b) => a.time - b.time || (a.id < b.id ? -1 : 1));
    await publish(database, { commits });
    const list = (query) => database.listCommits({ limit: 99, ...query });

    expect(await database.findCommitIds(commits[3].id.slice(0, 7), 2)).toEqual([commits[3].id]);
    expect(await database.findCommitIds('', 2)).toHaveLength(2);
    expect(await list({ after: commits[2], limit: 3 })).toEqual(commits.slice(3, 6));
    expect(await list({ after: commits[5], since: 1, descending: true })).toEqual(
      commits.slice(2, 5).reverse(),
    );
    expect(await list({ since: 2, until: 3 })).toEqual(commits.slice(4, 8));
    for (const [column, equals] of [
      ['author', 'a1'],
      ['instance', hashOf('i0')],
      ['schema', hashOf('none')],
    ]) {
      expect(await list({ where: { column, equals } })).toEqual(
        commits.filter((one) => one[column] === equals),
      );
    }
  });

  test('the ledger keeps the rows of all branches, and takes one twice', async () => {
    const { database } = await createDatabase(await openFresh());
    const rows = [
      ledgerRow('d', 1, 'a', 'CREATED'),
      ledgerRow('d', 2, 'b'),
      ledgerRow('d', 3, 'c'),
      ledgerRow('d', 3, 'e', 'DELETED'),
    ];
    await database.stageLedgerRows(rows);
    await database.stageLedgerRows(rows);
    expect(new Set((await database.readLatestLedgerRows(['d']))[0])).toEqual(
      new Set(rows.slice(2)),
    );
    expect(await database.readLedgerRows('d', 1, 2)).toEqual([rows[1], rows[0]]);
  });

  test('an index never keeps a root whose nodes may have been swept', async () => {
    const { database } = await createDatabase(await openFresh());
    const index = database.index('by price');
    const [one, two, three] = ['1', '2', '3'].map((name) => ({
      layer: hashOf(`l${name}`),
      root: hashOf(name),
    }));
    await index.saveRoot(one, [node('1')]);
    await index.saveRoot(two, [node('2')], one.layer);
    expect(await database.readNodes([one.root])).toEqual([undefined]);

    const garbage = { layers: [one.layer], nodes: [one.root] };
    expect(await index.sweep({ keep: [], ...garbage })).toBe(false);
    expect(await index.sweep({ keep: [two.layer], ...garbage })).toBe(true);
    expect(await index.saveRoot(three, [node('3')], one.layer)).toBe(false);
    expect([await index.listRoots(), await index.listNodes()]).toEqual([[two], [two.root]]);
    await index.drop();
    expect([await database.listIndexes(), await index.listNodes()]).toEqual([[], []]);
  });
}
