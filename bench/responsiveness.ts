/** A large database behind a real server: how soon it answers, in how much memory, and while busy. */
import assert from 'node:assert/strict';
import { buffer } from 'node:stream/consumers';
import { Connection } from './connection.ts';
import { count, duration, median, megabytes, percentile, table, time, verdict } from './measure.ts';
import { scratchFolder } from './scratch.ts';
import { call, jsonArray, loadShop, send, startVarve, type Server } from './server.ts';
import { LARGEST as SIZE } from './settings.ts';
import { awaitIndex, keepBusy, traffic, varveApi } from './traffic.ts';
import { idOf, product, products } from './workload.ts';

const STARTS = 5;
const READY_MS = 2000;
const MAX_SERVING_BYTES = 512e6;
const [USUAL_WAIT_MS, LONGEST_WAIT_MS] = [100, 1000];
const READ_EVERY_MS = 5;

/** Enough to touch nearly every leaf, and then to replace much of what the caches hold. */
const SERVED = { one: SIZE / 4, page: SIZE / 200, rename: SIZE / 50 };

const data = scratchFolder();
await loadShop(data, SIZE);
const requests = traffic(SIZE);

/**
 * Reads are sent by the clock, whether or not earlier ones were answered, as by many users. One
 * reader that waited for each answer would count a long stall only once.
 */
async function readWhile(server: Server, work: () => Promise<unknown>) {
  const api = varveApi(server);
  const idle: Connection[] = [];
  const waits: Promise<number>[] = [];
  let failure: unknown;
  async function read(): Promise<void> {
    // In turn, so that none is idle until the server closes it.
    const connection = idle.shift() ?? new Connection(api);
    await requests.one(api, connection).catch((error: unknown) => (failure ??= error));
    idle.push(connection);
  }
  await server.probe('watch');
  const reading = setInterval(() => waits.push(time(read)), READ_EVERY_MS);
  const taken = await time(work).finally(() => clearInterval(reading));
  const all = await Promise.all(waits);
  for (const connection of idle) connection[Symbol.dispose]();
  assert.ifError(failure);
  return { taken, waits: all, ...(await server.probe()) };
}

async function starts() {
  const [ready, answered, spent]: [number[], number[], number[]] = [[], [], []];
  for (let round = 0; round < STARTS; round++) {
    const begun = performance.now();
    const server = await startVarve(data);
    ready.push(performance.now() - begun);
    using connection = new Connection(varveApi(server));
    await requests.one(varveApi(server), connection);
    answered.push(performance.now() - begun);
    spent.push((await server.probe()).processorMs);
    await server.stop();
  }
  return { ready: median(ready), answered: median(answered), spent: median(spent) };
}

/** Twice through the kinds of request, so that reads meet what the writes left, and the reverse. */
async function serve(server: Server): Promise<void> {
  for (let round = 0; round < 2; round++) {
    for (const kind of ['one', 'page', 'rename'] as const) {
      for (let left = SERVED[kind] / 2; left > 0;)
        left -= (await keepBusy(varveApi(server), requests[kind], 1000)).answered;
    }
  }
}

/** As many new products again, among the old ones, in one request and one commit. */
async function readWhileLoading(server: Server) {
  const documents = `${server.url}/api/document/admin/shop?author=bench&message=Load`;
  let ids!: Buffer;
  const measured = await readWhile(server, async () => {
    ids = await buffer(await send('POST', documents, jsonArray(products(SIZE, 2 * SIZE))));
  });
  // Only now, or a read would wait for this process and not for the server.
  assert.equal(JSON.parse(ids.toString()).length, SIZE);
  const last = product(2 * SIZE - 1);
  assert.deepEqual(await call('GET', `${documents}&id=${idOf(last)}`), {
    '@id': idOf(last),
    ...last,
  });
  return measured;
}

const under = (value: number, most: number, print = duration) =>
  `${print(value)} (under ${print(most)}: ${verdict(value < most)})`;

const row = table(`A server with ${count(SIZE)} products`, 'Measure', 'Result');
const { ready, answered, spent } = await starts();
row('From the start of the process until it is ready', under(ready, READY_MS));
row('Until it has answered a GraphQL read', under(answered, READY_MS));
row('Its processor time until then', duration(spent));

const server = await startVarve(data);
await keepBusy(varveApi(server), requests.one, 1000);
const indexing = await readWhile(server, () => awaitIndex(varveApi(server), requests.page));
await serve(server);
const { peakBytes } = await server.probe();
row(
  'Peak memory, to build an index and then serve',
  under(peakBytes, MAX_SERVING_BYTES, megabytes),
);

const loading = await readWhileLoading(server);
row(`Peak memory, to load ${count(SIZE)} more on top of that`, megabytes(loading.peakBytes));
await server.stop();

const busyRow = table(
  `Reads by id, one every ${READ_EVERY_MS} ms`,
  'Meanwhile',
  'Time',
  '99th percentile',
  'Longest wait',
  "The server's longest stretch of work",
);
for (const [label, { taken, waits, longestStretchMs }] of [
  ['An index is built', indexing],
  [`${count(SIZE)} more products are loaded`, loading],
] as const) {
  busyRow(
    label,
    duration(taken),
    under(percentile(waits, 99), USUAL_WAIT_MS),
    under(percentile(waits, 100), LONGEST_WAIT_MS),
    duration(longestStretchMs),
  );
}
