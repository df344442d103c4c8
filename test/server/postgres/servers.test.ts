/** Servers that share a PostgreSQL, and nothing else. */
import { expect, onTestFinished, test, vi } from 'vitest';
import { PostgresDatabase } from '../../../src/store/postgres/postgres-database.ts';
import { BANK, clientOf, openBank } from '../../review/bank.ts';
import { startNetwork } from '../../store/postgres/fixtures.ts';
import { temporaryStoreUrl } from '../../support/postgres-store.ts';
import { PASSWORD } from '../../support/postgres.ts';
import { basic, startTestServer } from '../../support/server.ts';
import { subscribe } from './fixtures.ts';

const PATIENT = { timeout: 60_000, interval: 20 };
const COMMITS = 'subscription { _commitAdded { id: identifier } }';

/** `far` reaches the store through a network that can fail. */
async function openTwo(parameters?) {
  const store = temporaryStoreUrl(parameters);
  const bank = await openBank({ store });
  const network = await startNetwork(store);
  const far = await startTestServer({ store: network.url, metricsToken: 'scrape' });
  onTestFinished(() => far.close());
  const metrics = async () => {
    const headers = { Authorization: 'Bearer scrape' };
    return (await (await fetch(`${far.url}/api/metrics`, { headers })).text()).split('\n');
  };
  const untilSubscribed = (count) =>
    vi.waitFor(
      async () => expect(await metrics()).toContain(`varve_subscriptions ${count}`),
      PATIENT,
    );
  return { ...bank, far, network, metrics, untilSubscribed };
}

test("one server's next request sees the other's new class, user and deletion", async () => {
  const { server, far } = await openTwo();
  const [here, there] = [clientOf(server, 'admin'), clientOf(far, 'admin')];
  expect((await there.ask('{ Loan { sum } }')).code).toBe('BAD_INPUT');
  await here.ask('mutation ($classes: [JSONValue!]!) { _setSchema(classes: $classes) }', {
    classes: [...BANK, { '@type': 'Class', '@id': 'Loan', sum: 'xsd:int' }],
  });
  expect(await there.ask('{ Loan { sum } }')).toEqual([]);

  expect(await clientOf(far, 'rita').account('ada')).toMatchObject({ balance: 100 });
  await server.graphql('_system', 'mutation { _deleteUser(name: "rita") }');
  expect((await clientOf(far, 'rita').account('ada')).code).toBe('UNAUTHENTICATED');

  await server.varve.deleteDatabase('bank');
  expect((await there.account('ada')).code).toBe('NOT_FOUND');
});

test('a right that one server revokes ends a subscription on the other', async () => {
  const { server, far, walt, untilSubscribed } = await openTwo();
  const { id } = await walt.ask('{ _head { id: identifier } }');
  const query = `subscription { _commitAdded(after: "${id}") { id: identifier } }`;
  const { results, ended } = subscribe(far, query, basic('rita', 'rita-secret'));
  await untilSubscribed(1);
  await walt.set('ada', 'balance: 1');
  await vi.waitUntil(() => results.length > 0, PATIENT);
  const revoke = 'mutation { _revoke(user: "rita", scope: "admin/bank", roles: ["reader"]) }';
  await server.graphql('_system', revoke);
  await walt.set('ada', 'balance: 2');
  await ended;
  expect(results.map(({ errors }) => errors?.[0].extensions.code)).toEqual([
    undefined,
    'FORBIDDEN',
  ]);
});

test('subscribers that wait read nothing, and all hear of a commit', async () => {
  const { far, walt, untilSubscribed } = await openTwo();
  const { id } = await walt.ask('{ _head { id: identifier } }');
  const query = `subscription { _commitAdded(after: "${id}") { id: identifier } }`;
  const subscribers = Array.from({ length: 40 }, () => subscribe(far, query));
  await untilSubscribed(40);
  const [polls, reads] = ['readChangeCount', 'readRef'].map((name) =>
    vi.spyOn(PostgresDatabase.prototype, name),
  );
  onTestFinished(() => void vi.restoreAllMocks());
  await vi.waitFor(async () => {
    vi.clearAllMocks();
    await vi.waitUntil(() => polls.mock.calls.length >= 3, PATIENT);
    expect(reads).not.toHaveBeenCalled();
  }, PATIENT);

  await walt.set('ada', 'balance: 1');
  await vi.waitUntil(() => subscribers.every(({ results }) => results.length === 1), PATIENT);
});

test('a server that has lost PostgreSQL says so, and then catches up by itself', async () => {
  const { server, far, network, walt, metrics, untilSubscribed } = await openTwo({
    reconnect_timeout: 3000,
  });
  const statusOf = async (route) => (await fetch(`${far.url}/api/${route}`)).status;
  const polls = vi.spyOn(PostgresDatabase.prototype, 'readChangeCount');
  onTestFinished(() => void vi.restoreAllMocks());
  const { results } = subscribe(far, COMMITS);
  await untilSubscribed(1);
  await vi.waitUntil(() => polls.mock.calls.length >= 3, PATIENT);

  network.goDown();
  expect([await statusOf('ready'), await statusOf('ok')]).toEqual([503, 200]);
  const refused = await far.graphql('admin/bank', '{ Account { name } }');
  expect([refused.status, refused.errors[0].extensions.code]).toEqual([503, 'STORAGE_FAILURE']);
  expect(await metrics()).toEqual(
    expect.arrayContaining(['varve_store_up 0', 'varve_postgres_connection_losses_total 1']),
  );
  await walt.set('bob', 'balance: 1');
  // Only the server that is cut off will be left to commit it.
  const soon = new Date(Date.now() + 2000).toISOString();
  const { id } = await walt.submit('ada', 1, { balance: 5 }, soon);
  await server.varve.close();

  network.comeBack();
  await vi.waitUntil(async () => (await statusOf('ready')) === 200, PATIENT);
  await vi.waitUntil(() => results.length >= 2, PATIENT);
  const there = clientOf(far, 'walt');
  expect(await there.read(id)).toMatchObject({ status: 'COMMITTED', committer: 'walt' });
  const log = await there.ask('{ _log(limit: 2) { id: identifier } }');
  expect(results.map(({ data }) => data._commitAdded)).toEqual(log.reverse());
  expect(JSON.stringify(far.logs)).toContain('PostgreSQL cannot be reached');
  expect(JSON.stringify(far.logs)).not.toContain(PASSWORD);
});
