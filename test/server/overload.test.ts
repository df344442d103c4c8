import { once } from 'node:events';
import { request, ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { createClient } from 'graphql-ws';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { open } from '../../src/index.ts';
import { ARRIVAL_MS, LEAST_ARRIVING_BYTES } from '../../src/server/arrival.ts';
import { temporaryFolder } from '../support/folder.ts';
import { startServerProcess } from '../support/process.ts';
import { ADMIN, startTestServer } from '../support/server.ts';

const COUNTER = { '@type': 'Class', '@id': 'Counter', value: 'xsd:int' };
const INCREMENT = 'mutation { updateCounter(id: "Counter/hits", increment: {value: 1}) { value } }';
const READ = '{ Counter { value } }';
const HEADERS = { Authorization: ADMIN, 'Content-Type': 'application/json' };
const codeOf = ({ errors }) => errors?.[0].extensions.code;

const untilMetric = (url, line) =>
  vi.waitFor(async () => {
    const metrics = await fetch(`${url}/api/metrics`, { headers: HEADERS });
    expect((await metrics.text()).split('\n')).toContain(line);
  }, 30_000);

async function startCounter(options) {
  const server = await startTestServer({ graceMs: 100, ...options });
  onTestFinished(() => server.close());
  const counters = await server.createDatabase('counters', [COUNTER], {
    ...{ '@type': 'Counter', '@id': 'Counter/hits', value: 0 },
  });
  const url = `${server.url}/api/graphql/admin/counters`;
  const socket = createClient({
    url: url.replace('http', 'ws'),
    webSocketImpl: WebSocket,
    connectionParams: { Authorization: ADMIN },
  });
  onTestFinished(() => socket.dispose());
  const bySocket = (query) =>
    socket
      .iterate({ query })
      .next()
      .then(
        ({ value }) => value,
        (errors) => ({ errors }),
      );
  const post = (query, path = 'admin/counters') => server.graphql(path, query);
  return { server, counters, url, socket, bySocket, post };
}

/** Keeps the branch's queue from moving. Resolves to the function that lets it go. */
async function block(counters) {
  let release;
  let ended;
  await new Promise((started) => {
    const wait = () => new Promise((resolve) => started((release = resolve)));
    ended = counters.transaction(wait, { idleTimeoutMs: 60_000 });
  });
  onTestFinished(() => release());
  return () => (release(), ended);
}

/** A request whose body has not all arrived. */
function beginRequest(url) {
  const sending = request(url, { method: 'POST', headers: HEADERS }).on('error', () => {});
  sending.write('{');
  onTestFinished(() => void sending.destroy());
  return sending;
}

function expectRefusal({ status, headers }) {
  expect([status, headers.get('Retry-After')]).toEqual([503, '1']);
}

async function expectApiRefusal(response) {
  expectRefusal(response);
  expect((await response.json())['api:error']).toEqual({ '@type': 'api:Overloaded' });
}

test("a branch's full queue refuses writes on every front door, and nothing else", async () => {
  const { server, counters, post, bySocket } = await startCounter({ maxWaitingWrites: 3 });
  await counters.createBranch('other');
  const release = await block(counters);
  const waiting = [1, 2, 3].map(() => post(INCREMENT));
  await untilMetric(server.url, 'varve_writes_in_flight 4');

  for (const mutation of [INCREMENT, 'mutation { _merge(from: "other") { status } }']) {
    const refused = await post(mutation);
    expectRefusal(refused);
    expect(refused.errors).toMatchObject([
      { message: expect.stringMatching(/"main" .* 3 writes/), extensions: { code: 'OVERLOADED' } },
    ]);
  }
  await expectApiRefusal(
    await fetch(`${server.url}/api/document/admin/counters?author=ann&message=More`, {
      ...{ method: 'POST', headers: HEADERS, body: '{"@type": "Counter", "value": 1}' },
    }),
  );
  expect(codeOf(await bySocket(INCREMENT))).toBe('OVERLOADED');
  await expect(counters.delete('Counter/hits')).rejects.toMatchObject({ code: 'OVERLOADED' });

  // Sent again as a whole, it would fail on its own first half.
  const half = await post(
    'mutation { _createBranch(name: "new") { name } _merge(from: "other") { status } }',
  );
  expect([half.status, codeOf(half)]).toEqual([200, 'OVERLOADED']);
  expect((await post(READ)).data).toEqual({ Counter: [{ value: 0 }] });
  expect(codeOf(await post(INCREMENT, 'admin/counters/local/branch/other'))).toBeUndefined();

  await release();
  expect((await Promise.all(waiting)).map(codeOf)).toEqual([undefined, undefined, undefined]);
  expect((await post(INCREMENT)).data).toEqual({ updateCounter: { value: 4 } });
  await untilMetric(server.url, 'varve_overload_refusals_total{queue="writes"} 6');
  await untilMetric(server.url, 'varve_writes_in_flight 0');
  expect(server.logs.filter(({ err }) => err)).toEqual([]);
});

test('a full server refuses requests on every front door, but answers its probes', async () => {
  const { server, url, post, bySocket } = await startCounter({ maxRequests: 2 });
  const slow = [beginRequest(url), beginRequest(url)];
  await untilMetric(server.url, 'varve_requests_in_flight 2');

  const refused = await post(READ);
  expectRefusal(refused);
  expect(codeOf(refused)).toBe('OVERLOADED');
  await expectApiRefusal(await fetch(`${server.url}/api/db`, { headers: HEADERS }));
  expect(codeOf(await bySocket(READ))).toBe('OVERLOADED');
  for (const probe of ['ok', 'ready']) {
    expect((await fetch(`${server.url}/api/${probe}`)).status).toBe(200);
  }

  for (const one of slow) one.destroy();
  await untilMetric(server.url, 'varve_requests_in_flight 0');
  expect([codeOf(await post(READ)), codeOf(await bySocket(READ))]).toEqual([undefined, undefined]);
  await untilMetric(server.url, 'varve_overload_refusals_total{queue="requests"} 3');
});

test('a write keeps its place after its client has left, and a subscription takes none', async () => {
  const { server, counters, url, socket } = await startCounter({ maxRequests: 1 });
  const query = 'subscription { _commitAdded { message } }';
  const headers = { ...HEADERS, Accept: 'text/event-stream' };
  const stream = await fetch(url, { method: 'POST', headers, body: JSON.stringify({ query }) });
  const events = socket.iterate({ query });
  await untilMetric(server.url, 'varve_subscriptions 2');

  const release = await block(counters);
  const sending = beginRequest(url).end(`"query": ${JSON.stringify(INCREMENT)}}`);
  await untilMetric(server.url, 'varve_writes_in_flight 2');
  sending.destroy();
  await Promise.all([stream.body.cancel(), events.return()]);
  await untilMetric(server.url, 'varve_subscriptions 0');
  await untilMetric(server.url, 'varve_requests_in_flight 1');
  await release();
  await untilMetric(server.url, 'varve_requests_in_flight 0');
});

test('the limits have flags, and a bad one is refused', async () => {
  const flags = ['--max-requests', '7', '--max-waiting-writes', '5'];
  const { url } = await startServerProcess(temporaryFolder(), flags);
  await untilMetric(url, 'varve_requests_limit 7');
  await untilMetric(url, 'varve_waiting_writes_limit 5');
  await expect(open({ data: temporaryFolder(), maxWaitingWrites: 0 })).rejects.toThrow(
    'maxWaitingWrites must be a number from 1',
  );
});

test('transfers and large uploads share their places, and give them back however they end', async () => {
  const { server, counters, post } = await startCounter({
    maxTransfers: 2,
    api: { maxBodyBytes: 1000 },
  });
  const call = (route, body = '{}') =>
    fetch(`${server.url}/api/${route}`, { method: 'POST', headers: HEADERS, body });
  const upload = 'document/admin/counters?author=me&message=Upload';
  const blanks = ' '.repeat(2_000_000);
  const [pushing, uploading] = ['transfer/admin/counters/receive', upload].map((route) =>
    beginRequest(`${server.url}/api/${route}`),
  );
  uploading.write(blanks);
  await untilMetric(server.url, 'varve_transfers_in_flight 2');

  await expectApiRefusal(await call('transfer/admin/counters/send', '{"commits": []}'));
  for (const route of [
    'transfer/admin/counters/receive',
    'bundle/admin/counters',
    'unbundle/admin/counters',
  ]) {
    await expectApiRefusal(await call(route));
  }
  await expectApiRefusal(await call(upload, `${blanks}[]`));
  await expect(server.varve.clone('copy', counters)).rejects.toMatchObject({ code: 'OVERLOADED' });
  expect((await post(INCREMENT)).errors).toBeUndefined();

  for (const sending of [pushing, uploading]) sending.destroy();
  await untilMetric(server.url, 'varve_transfers_in_flight 0');
  await server.varve.clone('copy', counters);
  expect((await call(upload, `${blanks}[]`)).status).toBe(200);
  await untilMetric(server.url, 'varve_transfers_in_flight 0');
});

test('a body may take any time while it makes headway, and is cut off when it stops', async () => {
  const { server } = await startCounter({});
  const url = `${server.url}/api/document/admin/counters?author=me&message=Upload`;
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  const sockets = vi.spyOn(ServerResponse.prototype, 'assignSocket');
  onTestFinished(() => sockets.mockRestore());
  const [steady, stalled] = [beginRequest(url), beginRequest(url)];
  const statuses = [steady, stalled].map(
    async (one) => (await once(one, 'response'))[0].statusCode,
  );
  await vi.waitUntil(() => sockets.mock.calls.length === 2, 30_000);

  const received = () => Math.max(...sockets.mock.calls.map(([socket]) => socket.bytesRead));
  for (let period = 0; period < 3; period++) {
    const goal = received() + LEAST_ARRIVING_BYTES;
    steady.write(' '.repeat(LEAST_ARRIVING_BYTES));
    while (received() < goal) await sleep(5);
    vi.advanceTimersByTime(ARRIVAL_MS);
  }
  steady.end('"@type": "Counter", "value": 1}');
  expect(await Promise.all(statuses)).toEqual([200, 408]);
  expect(sockets.mock.calls[0][0].server).toMatchObject({
    requestTimeout: 0,
    headersTimeout: 60_000,
  });
});
