/** The two back ends side by side, on a PostgreSQL of this machine with its default settings. */
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Agent, request, type IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { startCluster } from '../test/support/postgres.ts';
import { alternate, count, duration, repeated, table, time } from './measure.ts';
import { scratchFolder } from './scratch.ts';
import { open, type Database } from './varve.ts';
import { CLASSES, documents, product, randomNumbers } from './workload.ts';

const PRODUCTS = 100_000;
const CONNECTIONS = 16;
const [WARM_UP_MS, LOAD_MS] = [3000, 5000];
const MAIN = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
const HEADERS = {
  'Content-Type': 'application/json',
  Authorization: `Basic ${btoa('admin:root')}`,
};

const READ = 'query ($id: ID!) { it: Product_by_id(id: $id) { sku price category { name } } }';
const WRITE = 'mutation ($id: ID!) { it: updateProduct(id: $id, increment: {stock: 1}) { sku } }';

const random = randomNumbers();
const anyId = () => `Product/${product(random(PRODUCTS)).sku}`;

async function startServer(store: string) {
  const args = [MAIN, 'serve', '--port', '0', '--log-level', 'error', '--store', store];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const [welcome] = await once(child.stdout, 'data');
  const url = /ready at (\S+)/.exec(String(welcome))![1];
  return { url: `${url}/api/graphql/admin/shop`, stop: () => (child.kill(), once(child, 'exit')) };
}

/** Requests a second. Each connection keeps to one of the endpoints. */
async function load(urls: readonly string[], query: string, ms: number): Promise<number> {
  const agent = new Agent({ keepAlive: true });
  const end = performance.now() + ms;
  let answered = 0;
  const connection = async (_: unknown, index: number) => {
    for (; performance.now() < end; answered++) {
      const id = anyId();
      const sent = request(urls[index % urls.length]!, { method: 'POST', agent, headers: HEADERS });
      sent.end(JSON.stringify({ query, variables: { id } }));
      const [response] = (await once(sent, 'response')) as [IncomingMessage];
      const { data } = (await json(response)) as { data: { it: { sku: string } } };
      assert.equal(`Product/${data.it.sku}`, id);
    }
  };
  const taken = await time(() => Promise.all(Array.from({ length: CONNECTIONS }, connection)));
  agent.destroy();
  return (1000 * answered) / taken;
}

async function inProcess(stores: readonly string[]): Promise<void> {
  const row = table(`In process, on ${count(PRODUCTS)} products`, '', 'SQLite', 'PostgreSQL');
  const opened = await Promise.all(stores.map((store) => open({ store })));
  const [shops, loads]: [Database[], number[]] = [[], []];
  for (const varve of opened) {
    const contents = { classes: CLASSES, documents: documents(PRODUCTS) };
    loads.push(await time(async () => shops.push(await varve.createDatabase('shop', contents))));
  }
  row('Load, in one commit', ...loads.map(duration));
  for (const [name, work] of [
    ['Read by id', (shop: Database) => shop.get(anyId())],
    ['One-field commit', (shop: Database) => shop.update(anyId(), { increment: { stock: 1 } })],
  ] as const) {
    const samples = shops.map((shop) => repeated(100, () => work(shop)));
    row(name, ...(await alternate(samples, 9)).map(duration));
  }
  for (const varve of opened) await varve.close();
}

async function run(): Promise<void> {
  const cluster = await startCluster();
  try {
    const folder = scratchFolder();
    await inProcess([folder, cluster.url]);
    const row = table(`Requests a second, ${CONNECTIONS} connections`, '', 'Reads', 'Commits');
    for (const [name, stores] of [
      ['SQLite', [folder]],
      ['PostgreSQL', [cluster.url]],
      ['PostgreSQL, two servers', [cluster.url, cluster.url]],
    ] as const) {
      const servers = await Promise.all(stores.map(startServer));
      const [urls, rates] = [servers.map(({ url }) => url), [] as number[]];
      try {
        for (const query of [READ, WRITE]) {
          await load(urls, query, WARM_UP_MS);
          rates.push(await load(urls, query, LOAD_MS));
        }
      } finally {
        for (const server of servers) await server.stop();
      }
      row(name, ...rates.map(count));
    }
  } finally {
    await cluster.close();
  }
}

await run();
