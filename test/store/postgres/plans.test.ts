import { expect, test, vi } from 'vitest';
import { hashOf } from '../../../src/store/hash.ts';
import { directStoreUrl } from '../../support/postgres-store.ts';
import { runSql } from '../../support/postgres.ts';
import { createDatabase, node } from '../contract/rows.ts';
import { openAt } from './fixtures.ts';

const ROUNDS = 150;

test.each([
  ['never measured', 'SELECT'],
  ['measured while empty', 'ANALYZE nodes, commits, ledger, refs, reflog, proposals, index_nodes'],
])('plans made for tables that were %s do not scan them once they grow', async (_, measure) => {
  const url = directStoreUrl({ pool_size: 1 });
  const store = await openAt(url);
  await runSql(url, measure);
  const { database } = await createDatabase(store);
  const one = { offset: 0, limit: 1 };
  for (let time = 0; time < ROUNDS; time++) {
    const [name, id] = [`${time}`, hashOf(`${time}`)];
    const place = { depth: 1, jump: id, jumpDepth: 0, jumpTime: 0, rank: 1, originDepth: 0 };
    await database.publish({
      ...{ ref: name, expected: await database.readRef(name), commit: id, holder: 'me' },
      nodes: [node(name)],
      commits: [{ id, record: name, time, author: name, schema: id, instance: id, ...place }],
      ledgerRows: [{ document: 'd', version: time, commit: id, depth: 1, change: 'UPDATED' }],
      needs: time > 0 ? [hashOf(`${time - 1}`)] : [],
      reflog: [{ action: 'CREATE', time }],
      proposal: { id: name, revision: 0, record: '', status: name, createdAt: time },
    });
    await database.keepCommits([id]);
    await database.readNodes([id]);
    await database.readCommits([id]);
    await database.readLatestLedgerRows(['d']);
    await database.listCommits({ descending: true, limit: 1 });
    for (const [column, equals] of Object.entries({ author: name, schema: id, instance: id })) {
      await database.listCommits({ where: { column, equals }, limit: 1 });
    }
    await database.readReflog('0', one);
    await database.readProposal(name);
    await database.listProposals('0', one);
    await database.listProposals(undefined, one);
    await database.listProposalsAfter(time, 1);
    const absent = [hashOf('absent')];
    const collection = await database.beginCollection();
    await collection.condemnCommits(absent);
    await collection.removeCommits(absent);
    await collection.removeNodes(absent);
    await database.index('by name').stageNodes([node(name)]);
    await database.index('by name').sweep({ keep: [], layers: [], nodes: absent });
  }
  await store.close();

  // PostgreSQL reports its counts once the connection has ended. A scan would read 75 rows a round.
  const tables = await vi.waitFor(async () => {
    const rows = await runSql(
      url,
      `SELECT relname, n_tup_ins, seq_tup_read + (SELECT sum(idx_tup_read)::bigint
         FROM pg_stat_user_indexes WHERE relid = own.relid) AS read
       FROM pg_stat_user_tables own WHERE schemaname = current_schema()`,
    );
    expect(rows.find(({ relname }) => relname === 'commits').n_tup_ins).toBe(ROUNDS);
    return rows;
  }, 30_000);
  expect(tables.filter(({ read }) => read > 20 * ROUNDS)).toEqual([]);
});
