/**
 * Posts many documents to a real `varve serve` in one request, and lists them back.
 * `npx tsx bench/http-load.ts [count]`; a million by default.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { request, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { count, duration, table, time, verdict } from './measure.ts';
import { scratchFolder } from './scratch.ts';

const MAX_SERVER_MEGABYTES = 1000;
const MAIN = fileURLToPath(new URL('../src/cli/main.ts', import.meta.url));
const TELL_PEAK = `import { isMainThread } from 'node:worker_threads';
  if (isMainThread) process.on('exit', () => console.log('Peak', process.resourceUsage().maxRSS));`;

const PRODUCT = {
  '@type': 'Class',
  '@id': 'Product',
  '@key': { '@type': 'Lexical', '@fields': ['sku'] },
  sku: 'xsd:string',
  name: 'xsd:string',
  price: 'xsd:decimal',
  stock: 'xsd:integer',
  added: 'xsd:date',
  tags: { '@type': 'Set', '@class': 'xsd:string' },
};

/** One JSON array, in no order of ids. */
function* products(total: number): Generator<string> {
  let piece = '[';
  for (let at = 0; at < total; at++) {
    const product = {
      '@type': 'Product',
      sku: `P-${(Math.imul(at, 0x9e3779b1) >>> 0).toString(16)}`,
      name: `Sediment corer, model ${at}`,
      price: (at % 10_000) / 100,
      stock: at % 500,
      added: `2024-0${1 + (at % 9)}-1${at % 10}`,
      tags: [`shelf-${at % 40}`, 'steel'],
    };
    piece += (at === 0 ? '' : ',') + JSON.stringify(product);
    if (piece.length < 65_536) continue;
    yield piece;
    piece = '';
  }
  yield `${piece}]`;
}

async function startServer() {
  const hook = ['--import', `data:text/javascript,${encodeURIComponent(TELL_PEAK)}`];
  const serve = ['serve', '--port', '0', '--data', scratchFolder(), '--log-level', 'error'];
  const child = spawn(process.execPath, [...process.execArgv, ...hook, MAIN, ...serve], {
    env: { ...process.env, VARVE_ADMIN_PASSWORD: 'root', VARVE_HOST: '127.0.0.1' },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const closed = once(child, 'close');
  let output = '';
  const url = await new Promise<string>((resolve, reject) => {
    child.stdout.setEncoding('utf8').on('data', (more: string) => {
      const [, ready] = /ready at (\S+)\n/.exec((output += more)) ?? [];
      if (ready) resolve(ready);
    });
    void closed.then(() => reject(new Error('The server stopped')));
  });
  /** Returns its peak resident memory, in megabytes. */
  async function stop(): Promise<number> {
    child.kill('SIGTERM');
    await closed;
    return (Number(/Peak (\d+)/.exec(output)?.[1]) * 1024) / 1e6;
  }
  return { url, stop };
}

async function send(method: string, url: string, body: Iterable<string> = []) {
  const headers = { 'Content-Type': 'application/json' };
  const sent = request(url, { method, headers, auth: 'admin:root', agent: false });
  const [[response]] = await Promise.all([
    once(sent, 'response') as Promise<[IncomingMessage]>,
    pipeline(body, sent),
  ]);
  if (response.statusCode !== 200) throw new Error(`${method} ${url}: ${await text(response)}`);
  return response;
}

async function countIn(response: IncomingMessage, character: string): Promise<number> {
  let found = 0;
  for await (const piece of response.setEncoding('latin1') as AsyncIterable<string>) {
    found += piece.split(character).length - 1;
  }
  return found;
}

export async function run(total = 1_000_000): Promise<void> {
  const { url, stop } = await startServer();
  const documents = `${url}/api/document/admin/load?author=bench&message=Load`;
  const row = table(`${count(total)} documents over HTTP`, 'Step', 'Measured', 'Target');
  async function step(name: string, work: () => Promise<number>) {
    let seen = 0;
    const ms = await time(async () => (seen = await work()));
    row(name, `${count(seen)} in ${duration(ms)}`, `all of them: ${verdict(seen === total)}`);
  }
  try {
    await text(await send('POST', `${url}/api/db/admin/load`, ['{"label":"Load"}']));
    await text(await send('POST', `${documents}&graph_type=schema`, [JSON.stringify(PRODUCT)]));
    await step(
      'Post, in one request',
      async () => (await countIn(await send('POST', documents, products(total)), '"')) / 2,
    );
    await step('List', async () => countIn(await send('GET', documents), '\n'));
    await step('List by type', async () =>
      countIn(await send('GET', `${documents}&type=Product`), '\n'),
    );
  } finally {
    const peak = await stop();
    const target = `under ${count(MAX_SERVER_MEGABYTES)} MB: ${verdict(peak < MAX_SERVER_MEGABYTES)}`;
    row("The server's peak memory", `${count(peak)} MB`, target);
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  await run(process.argv[2] === undefined ? undefined : Number(process.argv[2]));
}
