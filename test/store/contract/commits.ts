import { expect, test } from 'vitest';
import { hashOf } from '../../../src/store/hash.ts';
import { commit, contents, createDatabase, hashes, ledgerRow, publish, rowsNamed } from './rows.ts';

export function describeCommits({ openFresh }) {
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
}
