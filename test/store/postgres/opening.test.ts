import { readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { describeStore, hasStore, openStore } from '../../../src/store/open-store.ts';
import { parseAddress } from '../../../src/store/postgres/address.ts';
import { connect } from '../../../src/store/postgres/connect.ts';
import { directStoreUrl, temporaryStoreUrl } from '../../support/postgres-store.ts';
import { newSchemaName, PASSWORD, runSql } from '../../support/postgres.ts';
import { createDatabase, node } from '../contract/rows.ts';
import { openAt, startNetwork } from './fixtures.ts';

const schemaOf = (url) => new URL(url).searchParams.get('schema');
const changed = (url, parts) => Object.assign(new URL(url), parts).href;
const failureOf = (url) => openStore(url).then(expect.unreachable, (error) => error);
const inFull = (error) => inspect(error, { depth: null, showHidden: true });

test('of servers that start together on an empty database, all succeed', async () => {
  const url = temporaryStoreUrl();
  expect(await hasStore(url)).toBe(false);
  const stores = await Promise.all(Array.from({ length: 6 }, () => openAt(url)));
  const { record } = await createDatabase(stores[0]);
  for (const store of stores) expect(await store.listDatabases()).toEqual([record]);
  expect(await hasStore(url)).toBe(true);
});

test('a newer format is refused, and left as it is', async () => {
  const url = temporaryStoreUrl();
  await (await openStore(url)).close();
  const routines = `FROM pg_proc WHERE pronamespace = '${schemaOf(url)}'::regnamespace`;
  const [{ name }] = await runSql(
    url,
    `SELECT proname AS name ${routines} AND proname ~ 'publish'`,
  );
  await runSql(url, `UPDATE varve_store SET format_version = 99; DROP FUNCTION ${name}`);
  await expect(openStore(url)).rejects.toThrow(/version 99, but this Varve reads up to version 2/);
  expect(await runSql(url, `SELECT ${routines} AND proname = '${name}'`)).toEqual([]);

  await runSql(url, 'UPDATE varve_store SET format_version = 2');
  await openAt(url);
  expect(await runSql(url, `SELECT ${routines} AND proname = '${name}'`)).toHaveLength(1);
});

test('an upgrade that fails midway changes nothing, and servers that then start together all succeed', async () => {
  const url = temporaryStoreUrl();
  const released = readFileSync(new URL('../fixtures/format-1/postgres.sql', import.meta.url));
  await runSql(url, `CREATE SCHEMA ${schemaOf(url)}; ${released} CREATE TABLE entries_due ()`);
  const state = `SELECT format_version, to_regclass('entries') IS NOT NULL AS upgraded FROM varve_store`;
  await expect(openStore(url)).rejects.toThrow(/entries_due/);
  expect(await runSql(url, state)).toEqual([{ format_version: 1, upgraded: false }]);

  await runSql(url, 'DROP TABLE entries_due');
  for (const store of await Promise.all(Array.from({ length: 6 }, () => openAt(url)))) {
    expect(await store.getDatabase('survey', 'lakes')).toBeDefined();
  }
  expect(await runSql(url, state)).toEqual([{ format_version: 2, upgraded: true }]);
});

test("another program's schema is refused", async () => {
  const url = temporaryStoreUrl();
  await runSql(url, `CREATE SCHEMA ${schemaOf(url)}; CREATE TABLE notes (text text)`);
  await expect(openStore(url)).rejects.toThrow(/is not a Varve store/);
});

test('a role needs no more than a schema of its own, in a database of any encoding and locale', async () => {
  const [name, admin] = [newSchemaName(), directStoreUrl()];
  await runSql(admin, `CREATE ROLE ${name} LOGIN PASSWORD 'p/w@#%'`);
  const { session } = await connect(parseAddress(admin));
  await session.run(
    `CREATE DATABASE ${name} TEMPLATE template0 ENCODING LATIN1 LOCALE_PROVIDER icu ICU_LOCALE 'sv'`,
  );
  await session.end();
  const there = changed(admin, { pathname: name });
  const url = changed(there, { username: name, password: encodeURIComponent('p/w@#%') });
  await expect(openStore(url)).rejects.toThrow(/Cannot open the store .*permission denied/);

  await runSql(there, `CREATE SCHEMA ${schemaOf(url)} AUTHORIZATION ${name}`);
  const store = await openAt(url);
  const names = ['Z', 'a', 'a\0', 'a\0b', 'ä', '湖', '🌊'];
  for (const one of names.toReversed()) await createDatabase(store, one);
  expect((await store.listDatabases()).map((record) => record.name)).toEqual(names);
  await store.shrink();
});

test.each([
  ['off', 'on'],
  ['local', 'local'],
  ['remote_apply', 'remote_apply'],
])('with synchronous_commit = %s, commits are made with %s', async (given, used) => {
  const options = `-c synchronous_commit=${given} -c default_transaction_isolation=serializable`;
  const { session } = await connect(parseAddress(directStoreUrl({ options })));
  const settings = await session.rows(
    `SELECT current_setting('synchronous_commit') AS used, current_setting('transaction_isolation') AS isolation`,
  );
  await session.end();
  expect(settings).toEqual([{ used, isolation: 'read committed' }]);
});

test('a deletion that was cut short is finished on opening, and leaves no row', async () => {
  const url = temporaryStoreUrl();
  const { database } = await createDatabase(await openAt(url));
  const nodes = Array.from({ length: 6000 }, (_, index) => node(`node ${index}`));
  await database.stageNodes(nodes);
  await database.index('by depth').stageNodes(nodes);
  await runSql(url, `UPDATE databases SET state = 'deleting'`);
  await Promise.all([openAt(url), openAt(url)]);
  const left = ['databases', 'nodes', 'indexes', 'index_nodes'].map(
    (one) => `SELECT 1 FROM ${one}`,
  );
  expect(await runSql(url, left.join(' UNION '))).toEqual([]);
});

test('an invalid index is named as a fault', async () => {
  const url = temporaryStoreUrl();
  const store = await openAt(url);
  await runSql(
    url,
    `UPDATE pg_index SET indisvalid = false WHERE indexrelid = 'commits_by_time'::regclass`,
  );
  expect(await store.findFaults()).toEqual(['the index commits_by_time is invalid']);
});

test('a failure to connect names its cause, and never the password', async () => {
  const url = directStoreUrl();
  const network = await startNetwork(url);
  network.goDown();
  for (const [wrong, cause] of [
    [changed(url, { password: `not-${PASSWORD}` }), /password authentication failed/],
    [changed(url, { pathname: 'none' }), /database "none" does not exist/],
    [`${changed(url, { password: '', pathname: 'none' })}&password=${PASSWORD}`, /does not exist/],
    [`${url}&sslmode=verify-full`, /does not support SSL/],
    [`${url}&sslrootcert=none.pem`, /none.pem/],
    [network.url, /terminated|ECONNRESET|EPIPE/],
  ]) {
    const error = await failureOf(wrong);
    expect(error).toMatchObject({ code: 'STORAGE_FAILURE', message: expect.stringMatching(cause) });
    expect(error.message).toContain('Cannot open the store postgres://varve@127.0.0.1:');
    expect(inFull(error)).not.toContain(PASSWORD);
  }
});

test.each([
  ['postgres://ann:se/cret@db/lakes', /percent-encoded/],
  ['postgres://ann:12/cret@db/lakes', /percent-encoded/],
  ['postgres://ann:12?cret@db/lakes', /percent-encoded/],
  ['postgres://ann:12#cret@db/lakes', /percent-encoded/],
  ['postgres://ann:se%cret@db/lakes', /percent-encoded/],
  ['postgres:/ann:secret@db/lakes', /must start with postgres:\/\//],
  ['"postgres://ann:secret@db/lakes"', /must start with/],
  ['mysql://ann:secret@db/lakes', /must start with/],
  ['host=db password=secret', /must start with/],
  ['postgres://ann:secret@db/lakes?schema=a"b', /its schema/],
  ['postgres://ann:secret@db:x/lakes', /its port/],
  ['postgres://ann:secret@/lakes?host=a,b,c&port=1,2', /2 ports for 3 hosts/],
  ['postgres://ann:secret@db/lakes?sslmode=required', /its sslmode/],
  ['postgres://ann:secret@db/lakes?sslmode=require&sslrootcert=system', /verify-full/],
  ['postgres://ann:secret@db/lakes?target_session_attrs=standby', /its target_session_attrs/],
  ['postgres://ann:secret@db/lakes?pool_size=0', /its pool_size/],
  ['postgres://ann:secret@db/lakes?statement_timeout=5s', /its statement_timeout/],
])('%s is refused, and not repeated', (location, message) => {
  expect(() => describeStore(location)).toThrow(message);
  try {
    describeStore(location);
  } catch (error) {
    expect(inFull(error)).not.toContain('cret');
  }
});

test('a store is described without its secrets', () => {
  const url = 'postgresql://ann:se@cret@db:5433/lakes?sslpassword=secret&schema=survey';
  expect(describeStore(url)).toBe('postgres://ann@db:5433/lakes?schema=survey');
});
