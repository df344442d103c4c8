/** Servers in processes of their own, and single requests to Varve's. */
import { once } from 'node:events';
import { request, type IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { scratchProcess } from './scratch.ts';
import { BUILD } from './settings.ts';
import { libraryOf } from './varve.ts';
import { CLASSES, documents } from './workload.ts';

export const PASSWORD = 'measured-in-silt';
const PROBE = new URL('probe.js', import.meta.url).href;

export const ADMIN = `Basic ${btoa(`admin:${PASSWORD}`)}`;

interface Usage {
  /** Of resident memory. */
  readonly peakBytes: number;
  readonly processorMs: number;
  /** The most processor time without a turn of the event loop, if the last probe said `watch`. */
  readonly longestStretchMs: number;
}

export interface Server {
  readonly url: string;
  probe(message?: 'watch'): Promise<Usage>;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

/** The program must print `ready at URL` once it listens. */
export async function startServer(args: string[], env: Record<string, string>): Promise<Server> {
  const child = scratchProcess(process.execPath, ['--import', PROBE, ...args], {
    env: { ...process.env, NODE_ENV: 'production', ...env },
    stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
  });
  const exited = once(child, 'exit');
  const failed = exited.then(() => Promise.reject(new Error(`${args[0]} stopped`)));
  let output = '';
  const ready = new Promise<string>((resolve) =>
    child.stdout!.setEncoding('utf8').on('data', (more: string) => {
      const [, url] = /ready at (\S+)\n/.exec((output += more)) ?? [];
      if (url) resolve(url);
    }),
  );
  return {
    url: await Promise.race([ready, failed]),
    async probe(message) {
      child.send(message ?? 'report');
      return (await Promise.race([once(child, 'message'), failed]))[0];
    },
    async stop(signal) {
      child.kill(signal);
      await exited;
    },
  };
}

/** `varve serve` with its default settings, on a data folder or a PostgreSQL URL. */
export function startVarve(store: string, build = BUILD, env = {}): Promise<Server> {
  const flags = ['--store', store, '--host', '127.0.0.1', '--port', '0', '--log-level', 'warn'];
  return startServer([join(build, 'cli/main.js'), 'serve', ...flags], {
    VARVE_ADMIN_PASSWORD: PASSWORD,
    ...env,
  });
}

/** Creates `admin/shop`, for a server to find. */
export async function loadShop(store: string, products: number, build = BUILD): Promise<void> {
  const { open } = await libraryOf(build);
  await using varve = await open({ store, adminPassword: PASSWORD });
  await varve.createDatabase('shop', { classes: CLASSES, documents: documents(products) });
}

/** While a server takes the pieces as fast as they come, nothing else here would get a turn. */
async function* inTurns(pieces: Iterable<string>): AsyncGenerator<string> {
  for (const piece of pieces) yield await nextTurn(piece);
}

/** As `admin`, also to a remote. `fetch` would give up on a request that takes five minutes. */
export async function send(method: string, url: string, body: Iterable<string> = []) {
  const headers = {
    'Content-Type': 'application/json',
    Authorization: ADMIN,
    'Authorization-Remote': ADMIN,
  };
  const sent = request(url, { method, headers, agent: false });
  const [[response]] = await Promise.all([
    once(sent, 'response') as Promise<[IncomingMessage]>,
    pipeline(inTurns(body), sent),
  ]);
  if (response.statusCode !== 200) throw new Error(`${method} ${url}: ${await text(response)}`);
  return response;
}

export async function call(method: string, url: string, body?: object): Promise<unknown> {
  return JSON.parse(await text(await send(method, url, body && [JSON.stringify(body)])));
}

/** One JSON array, in pieces. */
export function* jsonArray(members: Iterable<object>): Generator<string> {
  let [piece, separator] = ['[', ''];
  for (const member of members) {
    piece += separator + JSON.stringify(member);
    separator = ',';
    if (piece.length < 65_536) continue;
    yield piece;
    piece = '';
  }
  yield `${piece}]`;
}
