import { describe, expect, test } from 'vitest';
import { hashOf } from '../../../src/store/hash.ts';
import { encodeDelta, encodeWhole } from '../../../src/store/node-encoding.ts';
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

export function describeCollection({ openFresh }) {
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

    test('leaves a node that it may not rewrite with no need of another', async () => {
      const { database } = await withCommits();
      const [old, fresh] = ['a', 'c'].map((end) => node('lake '.repeat(99) + end));
      await database.stageNodes([old]);
      const collection = await database.beginCollection();
      await publish(database, { nodes: [{ ...fresh, replaces: old }] });
      await collection.raiseFloor(1);
      const form = await encodeWhole(fresh.bytes);
      expect(await collection.rewriteNodes([{ ...form, hash: fresh.hash }])).toEqual([]);
      expect(await collection.removeNodes([old.hash])).toEqual([old.hash]);
      expect(await database.readNodes([fresh.hash])).toEqual([fresh.bytes]);
    });

    test('may take the base of garbage, which is whole once it is published again', async () => {
      const { database } = await withCommits();
      const [old, other, fresh] = ['a', 'b', 'c'].map((end) => node('lake '.repeat(99) + end));
      await database.stageNodes([old]);
      const collection = await database.beginCollection();
      await publish(database, { nodes: [other, { ...fresh, replaces: old }] });
      await collection.raiseFloor(1);
      await collection.removeNodes([old.hash]);
      await publish(database, { nodes: [{ ...fresh, replaces: other }] });
      expect(await database.readNodes([fresh.hash])).toEqual([fresh.bytes]);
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
}
