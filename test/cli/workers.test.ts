/** `varve serve --workers`, as real processes. */
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { createClient as createEventClient } from 'graphql-sse';
import { createClient as createSocketClient } from 'graphql-ws';
import { expect, onTestFinished, test, vi } from 'vitest';
import WebSocket from 'ws';
import { heapFlagsOfWorkers } from '../../src/cli/heap-flags.ts';
import { open } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { hasCluster, urlOfFolder } from '../support/postgres-store.ts';
import { runVarve, startServerProcess } from '../support/process.ts';
import { ADMIN, postGraphQL } from '../support/server.ts';

const RESTOCK = 'mutation { updateProduct(id: "Product/tent", increment: { stock: 1 }) { stock } }';
const LAKE = 'type Lake { name: String! depth: Int }';

const eventually = (check) => vi.waitFor(check, 60_000);

async function startWorkers(flags = [], options?) {
  const data = temporaryFolder();
  const store = hasCluster() ? ['--store', urlOfFolder(data)] : [];
  const all = ['--workers', '2', ...store, ...flags];
  const server = await startServerProcess(data, all, options);
  const logged = (message) =>
    server.output.stderr
      .split('\n')
      .slice(0, -1)
      .filter((line) => line.startsWith('{'))
      .map((line) => JSON.parse(line))
      .filter(({ msg }) => msg === message);
  /** The ids of all that have been ready, in that order. */
  const workers = () => logged('A worker is ready').map(({ worker }) => worker);
  const untilReady = (total) => eventually(() => expect(workers()).toHaveLength(total));
  await untilReady(2);
  return { ...server, data, logged, workers, untilReady };
}

/** Each call has a connection of its own, so the calls go round the workers. */
async function get(url) {
  const sent = request(url, { agent: false, headers: { Authorization: ADMIN } }).end();
  const [response] = await once(sent, 'response');
  expect(response.statusCode).toBe(200);
  return text(response);
}

async function scrape(url) {
  const lines = (await get(`${url}/api/metrics`)).split('\n').filter((line) => /^\w/.test(line));
  const series = Object.fromEntries(lines.map((line) => line.split(/ (?=\S+$)/)));
  expect(Object.keys(series)).toHaveLength(lines.length);
  return series;
}

const PINGS = 'varve_http_requests_total{method="GET",route="/api/ok",status="200"}';

async function tentsIn(data) {
  await using varve = await open(data);
  return (await (await varve.database('shop')).get('Product/tent')).stock;
}

test('workers share a port and their metrics, which outlast them', async () => {
  const { url, stop, logged, workers, untilReady } = await startWorkers([
    '--log-level',
    'debug',
    '--max-workers',
    '3',
  ]);
  for (let count = 0; count < 6; count++) await get(`${url}/api/ok`);
  await eventually(() => expect(logged('Answered')).toHaveLength(6));
  expect(new Set(logged('Answered').map(({ pid }) => pid))).toEqual(new Set(workers()));

  for (const series of [await scrape(url), await scrape(url)]) {
    expect(series).toMatchObject({
      [PINGS]: '6',
      'varve_http_request_duration_seconds_count{method="GET",route="/api/ok"}': '6',
      'varve_build_info{version="0.1.0"}': '1',
      varve_store_up: '1',
      varve_requests_limit: '8192',
      varve_workers: '2',
      varve_worker_deaths_total: '0',
    });
  }

  // With no worker left, the port is closed for a moment. It must come back as the same one.
  for (const pid of workers()) process.kill(pid, 'SIGKILL');
  await untilReady(4);
  await get(`${url}/api/ok`);
  expect(logged('A worker ended').map(({ cause }) => cause)).toEqual(['SIGKILL', 'SIGKILL']);
  for (const series of [await scrape(url), await scrape(url)]) {
    expect(series).toMatchObject({
      [PINGS]: '7',
      'varve_http_request_duration_seconds_bucket{le="+Inf",method="GET",route="/api/ok"}': '7',
      varve_requests_limit: '8192',
      varve_workers: '2',
      varve_worker_deaths_total: '2',
    });
  }

  const { code, stdout } = await stop();
  expect(code).toBe(0);
  expect(stdout.match(/ready at/g)).toHaveLength(1);
  expect(logged('Listening')).toMatchObject([{ url, workers: 2 }]);
  expect([logged('Stopping').length, logged('Stopped').length]).toEqual([1, 1]);
});

test('subscribers of each worker hear of the writes of all', async () => {
  const { url } = await startWorkers(['--example']);
  const endpoint = `${url}/api/graphql/admin/shop`;
  const overSocket = () =>
    createSocketClient({
      url: endpoint.replace('http', 'ws'),
      webSocketImpl: WebSocket,
      connectionParams: { Authorization: ADMIN },
      retryAttempts: 0,
    });
  const overEvents = () =>
    createEventClient({ url: endpoint, headers: { Authorization: ADMIN }, retryAttempts: 0 });
  const query = 'subscription { Product_updated(after: "main") { stock } }';
  // Connections go round the workers, so each worker gets some of each kind.
  const heard = [overSocket, overEvents]
    .flatMap((one) => Array(4).fill(one))
    .map((connect) => {
      const [client, stocks] = [connect(), []];
      const next = ({ data }) => stocks.push(data.Product_updated.stock);
      client.subscribe({ query }, { next, error() {}, complete() {} });
      onTestFinished(() => client.dispose());
      return stocks;
    });
  await eventually(async () => expect((await scrape(url)).varve_subscriptions).toBe('8'));

  const answers = await Promise.all([1, 2, 3, 4].map(() => postGraphQL(endpoint, RESTOCK)));

  const written = answers.map(({ data }) => data.updateProduct.stock).sort((a, b) => a - b);
  expect(new Set(written).size).toBe(4);
  for (const stocks of heard) await eventually(() => expect(stocks).toEqual(written));
});

test.each([
  ['SIGTERM to the primary', (server) => server.stop('SIGTERM')],
  ['SIGINT to all, as from a terminal,', (server) => server.stopGroup('SIGINT')],
])('%s lets the writes under way finish', async (_, stop) => {
  const server = await startWorkers(['--example'], { detached: true });
  const before = await tentsIn(server.data);
  let answered = 0;

  const client = async () => {
    while (!(await postGraphQL(`${server.url}/api/graphql/admin/shop`, RESTOCK)).errors)
      if (++answered === 40) void stop(server);
  };
  await Promise.allSettled(Array.from({ length: 8 }, client));

  expect(answered).toBeGreaterThanOrEqual(40);
  expect((await server.exited).code).toBe(0);
  expect(await tentsIn(server.data)).toBe(before + answered);
  expect(server.logged('A worker ended')).toEqual([]);
});

test('one worker applies and watches the schema, and workers end with their primary', async () => {
  const file = join(temporaryFolder(), 'classes.graphql');
  writeFileSync(file, LAKE);
  const { url, stop, output, workers, untilReady } = await startWorkers(['--watch', file]);
  const untilApplied = (times) =>
    eventually(() => expect(output.stdout.match(/are now those of/g)).toHaveLength(times));
  await untilApplied(1);

  writeFileSync(file, LAKE.replace('}', 'area: Int }'));
  await untilApplied(2);
  process.kill(workers()[0], 'SIGKILL');
  writeFileSync(file, LAKE.replace('}', 'area: Int salt: Int }'));
  await untilReady(3);
  await untilApplied(3);

  const { data } = await postGraphQL(`${url}/api/graphql/admin/dev`, '{ Lake { area salt } }');
  expect(data).toEqual({ Lake: [] });
  // This waits for the output to close, which each worker holds open while it runs.
  const { stderr } = await stop('SIGKILL');
  expect(stderr).not.toContain('not applied');
  await expect(fetch(`${url}/api/ok`)).rejects.toThrow();
});

test('a replacement that cannot start is tried ever later, and then stops the server', async () => {
  const config = join(temporaryFolder(), 'varve.config.mjs');
  writeFileSync(config, 'export default {};');
  const { exited, logged, workers } = await startWorkers(['--config', config]);

  writeFileSync(config, 'throw new Error("No secret is set");');
  process.kill(workers()[1], 'SIGKILL');
  const { code, stderr } = await exited;

  expect(code).toBe(1);
  expect(logged('A worker ended').map(({ waitMs }) => waitMs)).toEqual([
    250, 500, 1000, 2000, 4000,
  ]);
  expect(stderr).toMatch(/No secret is set\nerror: A worker could not start in 5 attempts/);
});

test('a port that is in use is reported once', async () => {
  await using other = createServer().listen(0, '127.0.0.1');
  await once(other, 'listening');
  const { port } = other.address();

  const flags = ['--workers', 'auto', '--port', String(port), '--data', temporaryFolder()];
  const { code, stdout, stderr } = await runVarve(['serve', ...flags]);

  expect([code, stdout]).toEqual([1, '']);
  expect(stderr.match(/^error: .*/gm)).toEqual([
    expect.stringContaining(`Cannot listen on 127.0.0.1:${port}: the port is in use`),
    'error: A worker could not start (exit code 1)',
  ]);
});

test.each(['0', '6363', 'all'])('--workers %s is refused', async (count) => {
  const { code, stderr } = await runVarve(['serve', '--workers', count]);

  expect(code).toBe(1);
  expect(stderr).toContain('Expected auto, or a whole number from 1 to 999');
});

test("the workers' heaps share the machine's memory, unless a size is given", () => {
  const GIGABYTE = 1024 ** 3;
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv('NODE_OPTIONS', '');
  expect(heapFlagsOfWorkers(4, 6 * GIGABYTE)).toEqual(['--max-old-space-size=512']);
  expect(heapFlagsOfWorkers(64, GIGABYTE)).toEqual(['--max-old-space-size=256']);
  expect(heapFlagsOfWorkers(2, 1024 * GIGABYTE)).toEqual([]);

  vi.stubEnv('NODE_OPTIONS', '--max-old-space-size=2048');
  expect(heapFlagsOfWorkers(4, 6 * GIGABYTE)).toEqual([]);
});
