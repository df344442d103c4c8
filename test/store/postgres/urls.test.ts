/** URLs as providers print them, and as psql reads them. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { generate } from 'selfsigned';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { describeStore, hasStore } from '../../../src/store/open-store.ts';
import { parseAddress } from '../../../src/store/postgres/address.ts';
import { connect } from '../../../src/store/postgres/connect.ts';
import { freePort } from '../../support/daemon.ts';
import { temporaryFolder } from '../../support/folder.ts';
import { directStoreUrl } from '../../support/postgres-store.ts';
import { PASSWORD, runSql, startCluster } from '../../support/postgres.ts';
import { createDatabase } from '../contract/rows.ts';
import { openAt } from './fixtures.ts';

const USER = `varve:${PASSWORD}`;
const PATIENT = { timeout: 30_000, interval: 20 };

const certify = (name, passphrase?) =>
  generate([{ name: 'commonName', value: name }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions: [{ name: 'subjectAltName', altNames: [{ type: 2, value: name }] }],
    passphrase,
  });

/** Its certificate is its own, and for `localhost`. The database `template1` takes only a client's certificate. */
let secure;
let certificates;

beforeAll(async () => {
  const [server, client, other] = await Promise.all([
    certify('localhost'),
    certify('varve', 'open-up'),
    certify('localhost'),
  ]);
  certificates = {
    server: server.cert,
    other: other.cert,
    client: client.cert,
    key: client.private,
  };
  secure = await startCluster(
    { fsync: 'off', ssl: 'on', ssl_ca_file: 'clients.crt' },
    {
      'server.crt': server.cert,
      'server.key': server.private,
      'clients.crt': client.cert,
      'pg_hba.conf': `local all all scram-sha-256
        hostssl template1 all all cert
        hostssl postgres all all scram-sha-256`,
    },
  );
});
afterAll(() => secure?.close());
afterEach(() => vi.unstubAllEnvs());

/** Puts the path of a file in place of each `<name>` of a certificate. */
function withFiles(text) {
  const folder = temporaryFolder();
  vi.stubEnv('HOME', folder);
  return text.replace(/<(\w+)>/g, (_, name) => {
    writeFileSync(join(folder, name), certificates[name]);
    return join(folder, name);
  });
}

const secureUrl = (rest) =>
  withFiles(`postgres://${USER}@${rest.replace('/', `:${secure.port}/`)}`);

async function isEncrypted(url) {
  const { session } = await connect(parseAddress(url));
  const [{ ssl }] = await session.rows('SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()');
  await session.end();
  return ssl;
}

test.each([
  '127.0.0.1/postgres',
  '127.0.0.1/postgres?sslmode=allow',
  '127.0.0.1/postgres?sslmode=prefer',
  '127.0.0.1/postgres?sslmode=require',
  '127.0.0.1/postgres?sslmode=require&channel_binding=require',
  '127.0.0.1/postgres?sslmode=no-verify',
  '127.0.0.1/postgres?sslmode=require&sslrootcert=<server>',
  '127.0.0.1/postgres?sslmode=verify-ca&sslrootcert=<server>',
  'localhost/postgres?sslmode=verify-full&sslrootcert=<server>',
  '127.0.0.1/template1?sslmode=require&sslcert=<client>&sslkey=<key>&sslpassword=open-up',
])('%s opens over TLS with a private certificate', async (rest) => {
  const url = secureUrl(rest);
  expect(await (await openAt(url)).listDatabases()).toEqual([]);
  expect(await isEncrypted(url)).toBe(true);
});

test.each([
  ['127.0.0.1/postgres?sslmode=disable', /no encryption/],
  ['localhost/postgres?sslmode=verify-full', /self.signed/],
  ['localhost/postgres?sslmode=verify-ca', /self.signed/],
  ['localhost/postgres?ssl=true', /self.signed/],
  ['localhost/postgres?sslrootcert=system', /self.signed/],
  ['localhost/postgres?sslmode=require&sslrootcert=<other>', /self.signed|signature/],
  ['127.0.0.1/postgres?sslmode=verify-full&sslrootcert=<server>', /does not match/],
  ['127.0.0.1/template1?sslmode=require', /requires a valid client certificate/],
])('%s is refused, with the cause', async (rest, cause) => {
  await expect(hasStore(secureUrl(rest))).rejects.toThrow(cause);
});

test('sslrootcert=system trusts what OpenSSL is told to, and checks the name', async () => {
  vi.stubEnv('SSL_CERT_FILE', withFiles('<server>'));
  expect(await isEncrypted(secureUrl('localhost/postgres?sslrootcert=system'))).toBe(true);
  await expect(hasStore(secureUrl('127.0.0.1/postgres?sslrootcert=system'))).rejects.toThrow(
    'does not match',
  );
});

test("psql's variables stand in for what the URL leaves out", async () => {
  vi.stubEnv('PGHOST', 'localhost').stubEnv('PGPORT', String(secure.port));
  vi.stubEnv('PGSSLMODE', 'verify-full').stubEnv('PGSSLROOTCERT', withFiles('<server>'));
  const url = `postgres://${USER}@/postgres`;
  expect(await isEncrypted(url)).toBe(true);
  vi.stubEnv('PGSSLROOTCERT', withFiles('<other>'));
  await expect(hasStore(url)).rejects.toThrow(/self.signed|signature/);
});

test('where there is no TLS, prefer does without, and require does not', async () => {
  expect(await isEncrypted(directStoreUrl({ sslmode: 'prefer' }))).toBe(false);
  await expect(hasStore(directStoreUrl({ sslmode: 'require' }))).rejects.toThrow('not support SSL');
});

test.each([
  `${USER}@/postgres?host=FOLDER&port=PORT`,
  `${USER}@ENCODED:PORT/postgres?sslmode=require`,
  `?host=FOLDER&port=PORT&dbname=postgres&user=varve&password=${PASSWORD}&application_name=a@b`,
])('postgres://%s opens over a unix socket', async (rest) => {
  const url = `postgres://${rest}`
    .replace('PORT', secure.port)
    .replace('FOLDER', secure.sockets)
    .replace('ENCODED', encodeURIComponent(secure.sockets));
  expect(await (await openAt(url)).listDatabases()).toEqual([]);
  expect(decodeURIComponent(describeStore(url))).toContain(secure.sockets);
  expect(describeStore(url)).not.toContain(PASSWORD);
});

test('of several hosts, the primary is found, and found again after a failover', async () => {
  const [first, second] = await Promise.all([
    startCluster({ fsync: 'off' }),
    startCluster({ fsync: 'off' }, { 'standby.signal': '' }),
  ]);
  for (const cluster of [first, second]) onTestFinished(cluster.close);
  const hosts = [await freePort(), second.port, first.port].map((port) => `127.0.0.1:${port}`);
  const url = `postgres://${USER}@${hosts.join()}/postgres`;
  const store = await openAt(url);
  const { record } = await createDatabase(store, 'first');
  expect(await (await openAt(first.url)).listDatabases()).toEqual([record]);

  await first.stop();
  await expect(hasStore(url)).rejects.toThrow(/ECONNREFUSED.*is a standby.*ECONNREFUSED/);
  // It has replicated nothing, which shows which of the two answers.
  await runSql(second.url, 'SELECT pg_promote()');
  const promoted = await createDatabase(await openAt(second.url), 'second');
  expect(await vi.waitFor(() => store.listDatabases(), PATIENT)).toEqual([promoted.record]);
});

test('target_session_attrs=read-write passes over a host that is read-only', async () => {
  const readOnly = await startCluster({ fsync: 'off', default_transaction_read_only: 'on' });
  onTestFinished(readOnly.close);
  const url = `postgres://${USER}@/postgres?host=127.0.0.1,127.0.0.1&port=${readOnly.port},${secure.port}`;
  await expect(openAt(url)).rejects.toThrow('read-only');
  expect(await (await openAt(`${url}&target_session_attrs=read-write`)).listDatabases()).toEqual(
    [],
  );
});
