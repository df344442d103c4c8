/** The routes through which servers exchange packs, and through which clients make and bring bundles. */
import type { ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { FIXED_LIMITS } from '../../common/limits.ts';
import { printJson } from '../../json/print.ts';
import { isHashList, PACK_TYPE, type Hash, type Progress } from '../../service/values.ts';
import { bodyChunks } from './body.ts';
import { endpoint, type Call } from './endpoint.ts';
import { isRefusal } from './envelopes.ts';
import { integer, required, text, texts } from './parameters.ts';
import { describeFetch, openDatabase } from './remotes.ts';
import { Reply, success } from './reply.ts';

const PATH = '/api/transfer/:organization/:name';
const HEARTBEAT_MS = 250;
const A_PACK = { description: 'A pack.', mediaTypes: [PACK_TYPE] };

const commitIds = (description: string) => ({
  commits: required<Hash[]>({
    description,
    schema: { type: 'array', items: { type: 'string' } },
    expected: 'list of commit ids',
    read: (value) => (isHashList(value) ? value : undefined),
  }),
});

/** Sends each piece at once, since the other server gives up on one that is silent. */
class LiveReply extends Reply {
  readonly #pieces: AsyncIterable<string | Uint8Array>;
  readonly #type: string;

  constructor(pieces: AsyncIterable<string | Uint8Array>, type: string) {
    super();
    this.#pieces = pieces;
    this.#type = type;
  }

  /** The headers wait for the first piece, so that an early error still gets an error status. */
  override async sendTo(response: ServerResponse): Promise<void> {
    const pieces = this.#pieces[Symbol.asyncIterator]();
    const first = await pieces.next();
    async function* all() {
      for (let next = first; !next.done; next = await pieces.next()) yield next.value;
    }
    try {
      response.setTimeout(FIXED_LIMITS.stallMs.most, () => response.destroy());
      response.writeHead(200, { 'Content-Type': this.#type, 'X-Accel-Buffering': 'no' });
      await pipeline(all(), response);
    } catch (error) {
      const isGone = /^ERR_STREAM_/.test((error as NodeJS.ErrnoException).code ?? '');
      if (!isGone) throw error;
    } finally {
      await pieces.return?.();
    }
  }
}

/** The service bounds a pack's size. */
const packOf = ({ request }: Call) => bodyChunks(request, Infinity);

async function* receive(call: Call): AsyncGenerator<string> {
  const { transfer } = await openDatabase(call);
  const line = (value: unknown) => `${printJson(value)}\n`;
  let progress: Progress | undefined;
  let hasSpoken = false;
  const outcome = transfer.receive(packOf(call), { onProgress: (now) => (progress = now) });
  try {
    for (;;) {
      const receipt = await Promise.race([outcome, sleep(HEARTBEAT_MS, undefined, { ref: false })]);
      if (receipt) {
        yield line(receipt);
        return;
      }
      if (call.request.complete) {
        hasSpoken = true;
        yield line({ progress: progress?.stage === 'checking' ? progress : null });
      }
    }
  } catch (error) {
    if (!isRefusal(error) || !hasSpoken) throw error;
    yield line({ 'api:code': error.code, 'api:message': error.message });
  }
}

export const TRANSFERS = [
  endpoint({
    method: 'GET',
    path: `${PATH}/refs`,
    operation: 'Transfer',
    summary: 'List the branches and tags of a database, for a transfer',
    answer:
      'Its `label`, `comment`, `branches` and `tags`, and the `format` of packs that it reads.',
    async handle(call) {
      const { transfer } = await openDatabase(call);
      return { ...(await transfer.list()), format: transfer.format };
    },
  }),
  endpoint({
    method: 'POST',
    path: `${PATH}/has`,
    operation: 'Transfer',
    summary: 'Tell which of some commits a database has',
    input: commitIds('The ids of the commits to ask about.'),
    answer: 'Those that it has, as `commits`.',
    async handle(call) {
      return { commits: await (await openDatabase(call)).transfer.has(call.input.commits) };
    },
  }),
  endpoint({
    method: 'POST',
    path: `${PATH}/send`,
    operation: 'Transfer',
    summary: 'Send a pack of all branches and tags',
    input: {
      ...commitIds('The ids of commits that the caller has, with their history.'),
      format: integer('The latest version of packs that the caller reads; 1 by default.'),
    },
    answer: 'A pack.',
    async handle(call) {
      const { commits, format = 1 } = call.input;
      return new LiveReply((await openDatabase(call)).transfer.send(commits, format), PACK_TYPE);
    },
  }),
  endpoint({
    method: 'POST',
    path: `${PATH}/receive`,
    operation: 'Transfer',
    summary: 'Check a pack, fast-forward its branch and add its tags',
    content: A_PACK,
    answer: 'JSON Lines: any number with `progress`, then `moved` and `tags`, or `api:message`.',
    handle: (call) => new LiveReply(receive(call), 'application/x-ndjson'),
  }),
  endpoint({
    method: 'POST',
    path: '/api/bundle/:organization/:name',
    operation: 'Bundle',
    summary: 'Make a bundle',
    input: {
      refs: texts('Branches and tags. By default, all.'),
      since: texts('Refs whose history the receiver has already.'),
    },
    answer: 'The bundle.',
    async handle(call) {
      return new LiveReply(await (await openDatabase(call)).transfer.bundle(call.input), PACK_TYPE);
    },
  }),
  endpoint({
    method: 'POST',
    path: '/api/unbundle/:organization/:name',
    operation: 'Unbundle',
    summary: 'Fetch from a bundle',
    input: { remote: text('The name that its branches are tracked under; `bundle` by default.') },
    content: { ...A_PACK, description: 'A bundle.' },
    answer: '`api:UnbundleResponse`, with the fields of a fetch.',
    async handle(call) {
      const { sync } = await openDatabase(call);
      const fetched = await sync.unbundle(packOf(call), call.input);
      return success('UnbundleResponse', describeFetch(fetched));
    },
  }),
];
