/** Through PgBouncer in transaction mode. `npm run test:pgbouncer` sends all other tests that way too. */
import { afterAll, beforeAll, describe, expect, inject, onTestFinished, test } from 'vitest';
import { parseAddress } from '../../../src/store/postgres/address.ts';
import { connect } from '../../../src/store/postgres/connect.ts';
import { startPgBouncer, USES_PGBOUNCER } from '../../support/pgbouncer.ts';
import { temporaryStoreUrl } from '../../support/postgres-store.ts';
import { newSchemaName, PASSWORD, runSql } from '../../support/postgres.ts';
import { describeStoreContract } from '../contract.ts';
import { createDatabase, node } from '../contract/rows.ts';
import { holdTransaction, openAt } from './fixtures.ts';

async function poolFor(url, settings?) {
  const pooler = await startPgBouncer(url, settings);
  onTestFinished(pooler.close);
  return pooler.url;
}

describe.runIf(USES_PGBOUNCER)('through PgBouncer', () => {
  let shared;
  beforeAll(async () => void (shared = await startPgBouncer(inject('directPostgresUrl'))));
  afterAll(() => shared?.close());

  describeStoreContract(() => {
    const url = temporaryStoreUrl({}, shared.url);
    return () => openAt(url);
  });

  test('of servers that start together on an empty database, all succeed', async () => {
    const url = temporaryStoreUrl({}, shared.url);
    const stores = await Promise.all(Array.from({ length: 6 }, () => openAt(url)));
    const { record } = await createDatabase(stores[0]);
    for (const store of stores) expect(await store.listDatabases()).toEqual([record]);
  });

  test('the next client of a connection inherits no setting, lock or statement', async () => {
    const pooled = await poolFor(inject('directPostgresUrl'), { default_pool_size: 1 });
    // PgBouncer itself sets `application_name`.
    const inherited = () =>
      runSql(
        pooled,
        `SET LOCAL search_path TO DEFAULT; SELECT pg_backend_pid() AS connection,
          ARRAY(SELECT name FROM pg_prepared_statements) AS statements,
          ARRAY(SELECT mode FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()) AS locks,
          ARRAY(SELECT name || '=' || setting FROM pg_settings 
            WHERE source = 'session' AND name <> 'application_name') AS settings`,
      );
    const before = await inherited();
    const store = await openAt(temporaryStoreUrl({}, pooled));
    const { database } = await createDatabase(store);
    await database.stageNodes([node('a')]);
    await expect(store.database(99).stageNodes([node('a')])).rejects.toThrow('has been deleted');
    await (await store.openSnapshot()).close();
    await store.shrink();
    expect(await inherited()).toEqual(before);
  });

  test("a role's own settings make no commit less safe", async () => {
    const role = newSchemaName();
    await runSql(
      inject('directPostgresUrl'),
      `CREATE ROLE ${role} LOGIN PASSWORD '${PASSWORD}';
       ALTER ROLE ${role} SET synchronous_commit = off;
       ALTER ROLE ${role} SET default_transaction_isolation = serializable`,
    );
    const direct = Object.assign(new URL(inject('directPostgresUrl')), { username: role });
    const { session } = await connect(parseAddress(await poolFor(direct)));
    const settings = await session.rows(
      `SELECT current_setting('synchronous_commit') AS commit, current_setting('transaction_isolation') AS isolation`,
    );
    await session.end();
    expect(settings).toEqual([{ commit: 'on', isolation: 'read committed' }]);
  });

  test('a statement that takes too long is undone', async () => {
    const schema = newSchemaName();
    const { record } = await createDatabase(
      await openAt(temporaryStoreUrl({ schema }, shared.url)),
    );
    const url = temporaryStoreUrl({ schema, statement_timeout: 1500 }, shared.url);
    const database = (await openAt(url)).database(record.id);
    const release = await holdTransaction(url, 'LOCK TABLE nodes');
    await expect(database.stageNodes([node('a')])).rejects.toThrow('did not finish a statement');
    await release();
    expect(await database.listNodes(undefined, 1)).toEqual([]);
  });
});
