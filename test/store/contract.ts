import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { hashOf } from '../../src/store/hash.ts';
import { encodeDelta, encodeWhole } from '../../src/store/node-encoding.ts';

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
    needs: [],
    reflog: [],
    holder: 'me',
    commit: hashOf('head'),
  };
  return database.publish({ ref, expected: await database.readRef(ref), ...empty, ...fields });
}

/** A commit with one node and one ledger row, all by this name. */
const contents = (name, fields = {}) => ({
  nodes: [node(name)],
  commits: [commit(name)],
  ledgerRows: [ledgerRow(name, 1, name)],
  needs: [],
  ...fields,
});

const rowsNamed = async (database, name) => [
  ...(await database.readNodes([hashOf(name)])),
  ...(await database.readCommits([hashOf(name)])),
  ...(await database.readLedgerRows(name, 1, 1)),
];

const hashes = (...names) => names.map((name) => hashOf(name));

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

  test('commits are stored without a ref, but only on top of what is still there', async () => {
    const { database } = await createDatabase(await openFresh());
    expect(await database.storeCommits(contents('a'))).toBe(true);
    expect(await database.storeCommits(contents('a'))).toBe(true);
    expect(await database.storeCommits(contents('b', { needs: hashes('a', 'x') }))).toBe(false);
    expect(await publish(database, contents('b', { needs: hashes('x') }))).toBe('collected');

    expect(await rowsNamed(database, 'a')).toEqual([
      Buffer.from('a'),
      commit('a'),
      ledgerRow('a', 1, 'a'),
    ]);
    expect(await rowsNamed(database, 'b')).toEqual([undefined, undefined]);
    expect(await database.listRefs()).toEqual([]);
  });

  describe('a collection', () => {
    const proposal = { id: 'p', revision: 0, record: 'p', status: 'PENDING', createdAt: 1 };

    async function withCommits(...names) {
      const store = await openFresh();
      const { database } = await createDatabase(store);
      for (const name of names) await database.storeCommits(contents(name));
      return { store, database };
    }

    test('fails no write by beginning, and ends the one before it', async () => {
      const { database } = await withCommits('a');
      const expected = await database.readRef('branch/main');
      const first = await database.beginCollection();
      await first.condemnCommits(hashes('a'));
      await first.raiseFloor(1);
      const second = await database.beginCollection();
      expect([expected.epoch, first.epoch, second.epoch]).toEqual([0, 1, 2]);
      expect((await database.readRef('branch/main')).epoch).toBe(2);
      expect(await publish(database, { expected })).toBe('published');

      for (const step of [
        () => first.condemnCommits(hashes('a')),
        () => first.removeCommits(hashes('a')),
        () => first.raiseFloor(1),
        () => first.rewriteNodes([{ ...node('b'), hash: hashOf('a'), encoding: 0 }]),
        () => first.removeNodes(hashes('a')),
        () => first.removeLedgerRows([ledgerRow('a', 1, 'a')]),
      ]) {
        await expect(step()).rejects.toThrow(/Another collection/);
      }
      expect(await rowsNamed(database, 'a')).toEqual([
        Buffer.from('a'),
        commit('a', { condemned: true }),
        ledgerRow('a', 1, 'a'),
      ]);
    });

    test('removes commits only if all are still condemned', async () => {
      const names = ['kept', 'published on', 'stored on', 'stored again', 'proposed', 'garbage'];
      const { database } = await withCommits(...names);
      const collection = await database.beginCollection();
      await collection.condemnCommits(hashes(...names, 'unknown'));
      const listed = await database.listCommits({ limit: 9 });
      expect(listed.map(({ condemned }) => condemned)).toEqual(names.map(() => true));

      expect(await database.keepCommits(hashes('unknown', 'kept'))).toBe(false);
      expect(await database.keepCommits(hashes('kept'))).toBe(true);
      await publish(database, { needs: hashes('published on') });
      await database.storeCommits(contents('new', { needs: hashes('stored on') }));
      await database.storeCommits(contents('stored again'));
      expect(await database.saveProposal(proposal, hashes('unknown'))).toBe(false);
      expect(await database.saveProposal(proposal, hashes('proposed'))).toBe(true);

      const kept = await collection.removeCommits(hashes(...names));
      expect(new Set(kept)).toEqual(new Set(hashes(...names.slice(0, -1))));
      expect(await database.readCommits(hashes('kept', 'garbage'))).toStrictEqual([
        commit('kept'),
        commit('garbage', { condemned: true }),
      ]);
      expect(await collection.removeCommits(hashes('garbage', 'unknown'))).toEqual([]);
      expect(await database.readCommits(hashes('garbage'))).toEqual([undefined]);
    });

    test('removes only nodes and ledger rows that were last written under the floor', async () => {
      const names = ['old', 'staged again', 'published again', 'new'];
      const { store, database } = await withCommits(...names.slice(0, 3));
      const other = (await createDatabase(store, 'other')).database;
      await other.storeCommits(contents('old'));
      const collection = await database.beginCollection();
      await database.stageNodes([node('staged again'), node('new'), node('new')]);
      await database.stageLedgerRows(['staged again', 'new'].map((one) => ledgerRow(one, 1, one)));
      await publish(database, contents('published again'));
      const sweep = async () => {
        await collection.removeLedgerRows(names.map((name) => ledgerRow(name, 1, name)));
        return collection.removeNodes(hashes(...names, 'unknown'));
      };
      expect(await sweep()).toEqual([]);
      await collection.raiseFloor(1);
      await collection.raiseFloor(0);
      expect(await sweep()).toEqual(hashes('old'));

      expect(await database.listNodes(undefined, 9)).toHaveLength(3);
      expect(
        (await database.listLedgerRows(undefined, 9)).map((row) => row.document).sort(),
      ).toEqual(names.slice(1).sort());
      expect(await rowsNamed(other, 'old')).toEqual([
        Buffer.from('old'),
        commit('old'),
        ledgerRow('old', 1, 'old'),
      ]);
    });

    test('refuses what was staged under the floor', async () => {
      const { database } = await withCommits();
      const collection = await database.beginCollection();
      expect(await database.storeCommits(contents('a', { stagedSince: 0 }))).toBe(true);
      await collection.raiseFloor(1);
      expect(await database.storeCommits(contents('b', { stagedSince: 0 }))).toBe(false);
      expect(await publish(database, { stagedSince: 0 })).toBe('collected');
      expect(await publish(database, { stagedSince: 1 })).toBe('published');
    });

    test('rewrites old nodes, and a node that is written again stands alone', async () => {
      const { database } = await withCommits();
      const [a, b, c, fresh] = ['a', 'b', 'c', 'd'].map((end) => node('lake '.repeat(99) + end));
      await database.stageNodes([a, b, c]);
      const collection = await database.beginCollection();
      await database.stageNodes([fresh]);
      await collection.raiseFloor(1);
      const forms = [
        await encodeWhole(a.bytes),
        await encodeDelta(b.bytes, a),
        await encodeDelta(c.bytes, b),
        await encodeDelta(fresh.bytes, a),
      ];
      const all = [a, b, c, fresh].map(({ hash }) => hash);
      const rewritten = await collection.rewriteNodes(
        forms.map((form, index) => ({ ...form, hash: all[index] })),
      );
      expect(new Set(rewritten)).toEqual(new Set(all.slice(0, 3)));
      expect(await database.readEncodedNodes([...all, hashOf('unknown')])).toEqual([
        ...forms.slice(0, 3),
        { encoding: 0, bytes: fresh.bytes },
        undefined,
      ]);
      expect(await database.readNodes(all)).toEqual([a, b, c, fresh].map(({ bytes }) => bytes));

      expect(await collection.removeNodes([b.hash])).toEqual([b.hash]);
      await expect(database.readNodes([c.hash])).rejects.toThrow(/its base .* is missing/);
      await database.stageNodes([c]);
      expect(await database.readNodes([c.hash])).toEqual([c.bytes]);
    });
  });

  test('nodes, ledger rows and the reflog are listed page by page', async () => {
    const store = await openFresh();
    const { database } = await createDatabase(store);
    const nodes = ['a', 'bb', 'ccc', 'dddd', 'eeeee'].map(node);
    const ledgerRows = ['größe', 'Z', 'a'].flatMap((document) => [
      ledgerRow(document, 1, 'a'),
      ledgerRow(document, 2, 'b'),
      ledgerRow(document, 2, 'c'),
    ]);
    const reflog = [3, 1, 2].map((time) => ({ action: 'RESET', after: hashOf('a'), time }));
    await publish(database, { ref: 'b', nodes, ledgerRows, reflog });
    await publish((await createDatabase(store, 'other')).database, { ...contents('x'), reflog });
    await publish(database, { ref: 'a', reflog });
    async function all(list) {
      const rows = [];
      for (let page; (page = await list(rows.at(-1))).length > 0;) {
        expect(page.length).toBeLessThanOrEqual(2);
        rows.push(...page);
      }
      return rows;
    }

    expect(await all((last) => database.listNodes(last?.hash, 2))).toEqual(
      nodes
        .map(({ hash, bytes }) => ({ hash, size: bytes.length }))
        .sort((a, b) => (a.hash < b.hash ? -1 : 1)),
    );
    expect(new Set(await all((last) => database.listLedgerRows(last, 2)))).toEqual(
      new Set(ledgerRows),
    );
    expect(await all((last) => database.listReflog(last?.serial ?? 0, 2))).toEqual(
      ['b', 'a'].flatMap((ref) =>
        reflog.map((row) => ({ ...row, ref, serial: expect.any(Number) })),
      ),
    );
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

  test('a picture shows no later change, and holds none up', async () => {
    const store = await openFresh();
    const { record, database } = await createDatabase(store);
    await publish(database, contents('a'));
    const before = await rowsNamed(database, 'a');
    const begun = await store.beginDatabase({ ...record, name: 'begun' });
    const picture = await store.openPicture();
    await publish(database, { ...contents('b'), commit: hashOf('b') });
    await store.deleteDatabase(record.id);

    const frozen = picture.database(record.id);
    expect([picture.databases, picture.lastDatabaseId]).toEqual([[record], begun.id]);
    expect((await frozen.readRef('branch/main')).commit).toBe(hashOf('head'));
    expect(await rowsNamed(frozen, 'a')).toEqual(before);
    expect(await rowsNamed(frozen, 'b')).toEqual([undefined, undefined]);
    await picture.close();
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
