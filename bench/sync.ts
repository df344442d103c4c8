/** A full clone between two server processes, then the push of one field. Takes a document count. */
import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { request as requestHttp, type IncomingMessage } from 'node:http';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { pipeline } from 'node:stream';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { pino } from 'pino';
import { serve } from '../src/server/serve.ts';
import { count, duration, table, time, verdict } from './measure.ts';
import { scratchFolder } from './scratch.ts';
import { open } from './varve.ts';
import { CLASSES, documents, product } from './workload.ts';

const DEFAULT_PRODUCTS = 1_000_000;
const MAX_PUSH_BYTES = 50_000;
const ADMIN = `Basic ${btoa('admin:root')}`;
const SCRIPT = fileURLToPath(import.meta.url);

/** Each runs in a process of its own, so that no peak of memory is another's. */
const ROLES: Record<string, (data: string, products: number) => Promise<void>> = {
  async load(data, products) {
    await using varve = await open(data);
    await varve.createDatabase('shop', { classes: CLASSES, documents: documents(products) });
  },
  async serve(data) {
    const server = await serve({ data, port: 0, log: pino({ level: 'warn' }) });
    process.on('message', () => process.send!(process.resourceUsage().maxRSS * 1024));
    process.on('disconnect', () => void server.close());
    process.send!(server.url);
  },
};

async function startServer(data: string) {
  const child = fork(SCRIPT, ['serve', data]);
  const [url] = (await once(child, 'message')) as [string];
  return {
    url,
    async peakBytes(): Promise<number> {
      child.send('peak');
      return ((await once(child, 'message')) as [number])[0];
    },
    async call(method: string, path: string, body?: object): Promise<unknown> {
      const headers = { Authorization: ADMIN, 'Authorization-Remote': ADMIN };
      return JSON.parse(await request(`${url}/api/${path}`, method, headers, body));
    },
    async stop(): Promise<void> {
      child.disconnect();
      await once(child, 'exit');
    },
  };
}

/** `fetch` would give up on a clone that takes five minutes. */
async function request(url: string, method: string, headers: object, body?: object) {
  const options = {
    method,
    agent: false,
    headers: { ...headers, 'Content-Type': 'application/json' },
  };
  const sent = requestHttp(url, options).end(body && JSON.stringify(body));
  const [response] = (await once(sent, 'response')) as [IncomingMessage];
  const answer = await text(response);
  assert.equal(response.statusCode, 200, answer);
  return answer;
}

/** Stands before a server, and counts every byte on the wire: headers and negotiation too. */
async function startMeter(target: string) {
  const sockets: Socket[] = [];
  const relay = createServer((socket) => {
    const onward = connect(Number(new URL(target).port), '127.0.0.1');
    sockets.push(socket);
    pipeline(socket, onward, socket, () => undefined);
  });
  await once(relay.listen(0, '127.0.0.1').unref(), 'listening');
  const sum = (side: 'bytesRead' | 'bytesWritten') =>
    sockets.reduce((total, socket) => total + socket[side], 0);
  return {
    url: `http://127.0.0.1:${(relay.address() as AddressInfo).port}`,
    /** Since the last call. */
    take() {
      const bytes = { sent: sum('bytesRead'), received: sum('bytesWritten') };
      sockets.length = 0;
      return bytes;
    },
  };
}

const megabytes = (bytes: number) => `${count(bytes / 1e6)} MB`;

export async function run(products = DEFAULT_PRODUCTS): Promise<void> {
  const data = scratchFolder();
  const loader = fork(SCRIPT, ['load', data, String(products)]);
  assert.deepEqual(await once(loader, 'exit'), [0, null]);
  const [origin, clone] = [await startServer(data), await startServer(scratchFolder())];
  const meter = await startMeter(origin.url);
  const row = table(`Sync of ${count(products)} documents`, 'Measure', 'Result');
  const peaks = async (when: string) => {
    const [sender, receiver] = [await origin.peakBytes(), await clone.peakBytes()];
    row(`Peak memory ${when}: sender, receiver`, `${megabytes(sender)}, ${megabytes(receiver)}`);
  };
  const expectSameLogs = async () =>
    assert.deepEqual(
      await clone.call('GET', 'log/admin/shop'),
      await origin.call('GET', 'log/admin/shop'),
    );

  try {
    await peaks('at rest');
    const from = { remote_url: `${meter.url}/admin/shop` };
    row('Full clone', duration(await time(() => clone.call('POST', 'clone/admin/shop', from))));
    row('Its bytes on the wire', megabytes(meter.take().received));
    await peaks('of the clone');
    await expectSameLogs();

    const changed = { ...product(products >> 1), stock: 1_000 };
    await clone.call('PUT', 'document/admin/shop?author=bench&message=Restock', changed);
    row('Push of one field', duration(await time(() => clone.call('POST', 'push/admin/shop'))));
    const { sent, received } = meter.take();
    const target = `under ${count(MAX_PUSH_BYTES)}: ${verdict(sent + received < MAX_PUSH_BYTES)}`;
    row('Its bytes: sent, received', `${count(sent)}, ${count(received)} (${target})`);
    await expectSameLogs();
  } finally {
    await Promise.all([origin.stop(), clone.stop()]);
  }
}

if (process.argv[1] === SCRIPT) {
  const [first = String(DEFAULT_PRODUCTS), data, products] = process.argv.slice(2);
  if (Object.hasOwn(ROLES, first)) await ROLES[first]!(data!, Number(products));
  else if (/^[1-9]\d*$/.test(first)) await run(Number(first));
  else throw new Error('The argument is a number of documents, such as 100000');
}
