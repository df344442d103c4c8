/** Posts many documents to a real `varve serve` in one request, and lists them back. */
import type { IncomingMessage } from 'node:http';
import { count, duration, megabytes, table, time, verdict } from './measure.ts';
import { scratchFolder } from './scratch.ts';
import { call, jsonArray, send, startVarve } from './server.ts';
import { LARGEST } from './settings.ts';
import { categories, CLASSES, products } from './workload.ts';

const MAX_SERVER_BYTES = 1000e6;

async function countIn(response: IncomingMessage, character: string): Promise<number> {
  let found = 0;
  for await (const piece of response.setEncoding('latin1') as AsyncIterable<string>) {
    found += piece.split(character).length - 1;
  }
  return found;
}

const server = await startVarve(scratchFolder());
const documents = `${server.url}/api/document/admin/shop?author=bench&message=Load`;
await call('POST', `${server.url}/api/db/admin/shop`, { label: 'Shop' });
await call('POST', `${documents}&graph_type=schema`, CLASSES);
await call('POST', documents, categories());

const row = table(`${count(LARGEST)} documents over HTTP`, 'Step', 'Measured', 'Target');
async function step(name: string, expected: number, work: () => Promise<number>) {
  let seen = 0;
  const ms = await time(async () => (seen = await work()));
  row(name, `${count(seen)} in ${duration(ms)}`, `all of them: ${verdict(seen === expected)}`);
}

await step(
  'Post, in one request',
  LARGEST,
  async () =>
    (await countIn(await send('POST', documents, jsonArray(products(0, LARGEST))), '"')) / 2,
);
await step('List', LARGEST + categories().length, async () =>
  countIn(await send('GET', documents), '\n'),
);
await step('List by type', LARGEST, async () =>
  countIn(await send('GET', `${documents}&type=Product`), '\n'),
);

const { peakBytes } = await server.probe();
const target = `under ${megabytes(MAX_SERVER_BYTES)}: ${verdict(peakBytes < MAX_SERVER_BYTES)}`;
row("The server's peak memory", megabytes(peakBytes), target);
await server.stop();
