import pg from 'pg';
import { expect, onTestFinished, test, vi } from 'vitest';
import { BANK, clientOf } from '../../review/bank.ts';
import { startCluster } from '../../support/postgres.ts';
import { startTestServer } from '../../support/server.ts';

const PATIENT = { timeout: 30_000, interval: 20 };

/** As providers do when a disk fills up. A setting of the database holds for new connections only. */
test.each([
  ['server', 'ALTER SYSTEM', 'pg_reload_conf()'],
  ['database', 'ALTER DATABASE postgres', 'pg_terminate_backend(pid)'],
])(
  'while the %s is read-only, a server answers reads but is not ready',
  async (_, alter, apply) => {
    const cluster = await startCluster({ fsync: 'off' });
    onTestFinished(cluster.close);
    await using server = await startTestServer({ store: cluster.url });
    await server.createDatabase('bank', BANK, { '@type': 'Account', name: 'ada', balance: 100 });
    const admin = clientOf(server, 'admin');
    const operator = new pg.Client(cluster.url.replace(/postgres$/, 'template1'));
    await operator.connect();
    onTestFinished(() => operator.end());
    const untilReadiness = (status) =>
      vi.waitUntil(async () => (await fetch(`${server.url}/api/ready`)).status === status, PATIENT);
    await untilReadiness(200);

    await operator.query(`${alter} SET default_transaction_read_only = on`);
    await operator.query(`SELECT ${apply} FROM pg_stat_activity WHERE application_name = 'varve'`);
    await untilReadiness(503);
    expect(await admin.account('ada')).toMatchObject({ balance: 100 });
    const write =
      'mutation { updateAccount(id: "Account/ada", increment: {balance: 1}) { balance } }';
    expect((await server.graphql('admin/bank', write)).errors).toMatchObject([
      { message: expect.stringContaining('PostgreSQL is read-only') },
    ]);

    await operator.query(`${alter} RESET default_transaction_read_only`);
    await operator.query('SELECT pg_reload_conf()');
    await untilReadiness(200);
    await vi.waitUntil(async () => !(await server.graphql('admin/bank', write)).errors, PATIENT);
    expect(await admin.account('ada')).toMatchObject({ balance: 101 });
  },
);
