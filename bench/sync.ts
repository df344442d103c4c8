/** A full clone between two server processes, then the push of one field. */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { pipeline } from 'node:stream';
import { count, duration, megabytes, table, time, verdict } from './measure.ts';
import { scratchFolder } from './scratch.ts';
import { call, loadShop, startVarve } from './server.ts';
import { LARGEST } from './settings.ts';
import { product } from './workload.ts';

const MAX_PUSH_BYTES = 50_000;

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

const data = scratchFolder();
await loadShop(data, LARGEST);
const [origin, clone] = [await startVarve(data), await startVarve(scratchFolder())];
const meter = await startMeter(origin.url);
const row = table(`Sync of ${count(LARGEST)} documents`, 'Measure', 'Result');

async function peaks(when: string): Promise<void> {
  const usages = [await origin.probe(), await clone.probe()];
  row(
    `Peak memory ${when}: sender, receiver`,
    usages.map(({ peakBytes }) => megabytes(peakBytes)).join(', '),
  );
}

const expectSameLogs = async () =>
  assert.deepEqual(
    await call('GET', `${clone.url}/api/log/admin/shop`),
    await call('GET', `${origin.url}/api/log/admin/shop`),
  );

await peaks('at rest');
const from = { remote_url: `${meter.url}/admin/shop` };
row(
  'Full clone',
  duration(await time(() => call('POST', `${clone.url}/api/clone/admin/shop`, from))),
);
row('Its bytes on the wire', megabytes(meter.take().received));
await peaks('of the clone');
await expectSameLogs();

const changed = { ...product(LARGEST >> 1), stock: 1_000 };
await call('PUT', `${clone.url}/api/document/admin/shop?author=bench&message=Restock`, changed);
row(
  'Push of one field',
  duration(await time(() => call('POST', `${clone.url}/api/push/admin/shop`))),
);
const { sent, received } = meter.take();
const target = `under ${count(MAX_PUSH_BYTES)}: ${verdict(sent + received < MAX_PUSH_BYTES)}`;
row('Its bytes: sent, received', `${count(sent)}, ${count(received)} (${target})`);
await expectSameLogs();
await Promise.all([origin.stop(), clone.stop()]);
