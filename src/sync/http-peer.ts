/** A database on another server, through its transfer routes. Redirects are never followed. */
import { request as requestHttp, type IncomingMessage } from 'node:http';
import { request as requestHttps } from 'node:https';
import { Readable } from 'node:stream';
import { VarveError, type ErrorCode } from '../common/errors.ts';
import { requireParsable } from '../common/footprint.ts';
import { LONGEST_TIMER_MS, type Limits } from '../common/limits.ts';
import { parseJson } from '../json/parse.ts';
import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../json/value.ts';
import type { Hash } from '../store/hash.ts';
import { remoteFailure } from './errors.ts';
import { getListing, isCount, isHashList, type Listing } from './listing.ts';
import type { Location } from './location.ts';
import { PACK_VERSION, type Chunks } from './pack/blocks.ts';
import type { Peer, Receipt } from './peer.ts';
import type { Watch } from './progress.ts';

export const PACK_TYPE = 'application/vnd.varve.pack';

const MAX_ANSWER_BYTES = 32 * 1024 * 1024;
const MAX_QUOTED_LENGTH = 2000;
const NEWLINE = 0x0a;

/** The remote's error codes that are passed on. Others would seem to be about this server. */
const PASSED_ON: readonly ErrorCode[] = [
  'DIVERGED',
  'BRANCH_PROTECTED',
  'SCHEMA_VIOLATION',
  'ALREADY_EXISTS',
  'NOT_FOUND',
  'FORBIDDEN',
  'LIMIT_EXCEEDED',
];

interface Settings {
  readonly authorization: string | undefined;
  readonly limits: Pick<Limits, 'remoteTimeoutMs' | 'bulkTimeMs'>;
  readonly signals: readonly AbortSignal[];
}

interface Body {
  readonly type: string;
  readonly chunks: Chunks;
}

const commitsBody = (commits: readonly Hash[], format?: number): Body => ({
  type: 'application/json',
  chunks: [Buffer.from(JSON.stringify({ commits, format }))],
});

export class HttpPeer implements Peer {
  format = 1;
  readonly #name: string;
  readonly #routes: URL;
  readonly #settings: Settings;

  constructor({ organization, name }: Location, server: URL, settings: Settings) {
    if (/[^ -~]/.test(settings.authorization ?? '')) {
      throw new VarveError('BAD_INPUT', "The remote's authorization must be printable ASCII");
    }
    const path = [organization, name].map(encodeURIComponent).join('/');
    this.#name = new URL(`./${path}`, server).href;
    this.#routes = new URL(`api/transfer/${path}/`, server);
    this.#settings = settings;
  }

  async list(): Promise<Listing> {
    const answer = await this.#readJson(await this.#call('refs'));
    if (isCount(answer.format)) this.format = answer.format;
    return getListing(answer) ?? this.#invalidAnswer();
  }

  async has(ids: readonly Hash[]): Promise<Hash[]> {
    const { commits } = await this.#readJson(await this.#call('has', commitsBody(ids)));
    return isHashList(commits) ? commits : this.#invalidAnswer();
  }

  async *send(theirs: readonly Hash[]): AsyncGenerator<Uint8Array> {
    yield* this.#read(await this.#call('send', commitsBody(theirs, PACK_VERSION)));
  }

  /** The answer is JSON Lines: progress while the remote checks the pack, then the outcome. */
  async receive(pack: Chunks, { onProgress }: Watch = {}): Promise<Receipt> {
    const response = await this.#call('receive', { type: PACK_TYPE, chunks: pack });
    for await (const line of this.#readLines(response)) {
      const { progress, moved, tags } = line;
      if (line['api:message']) throw this.#refusal(line, response.statusCode!);
      if (typeof moved === 'boolean' && isJsonArray(tags)) {
        return { moved, tags: tags.filter((tag) => typeof tag === 'string') };
      }
      const { bytes, commits, totalCommits, documents } = objectOf(progress);
      if (isCount(bytes) && isCount(commits) && isCount(totalCommits) && isCount(documents)) {
        onProgress?.({ stage: 'checking', bytes, commits, totalCommits, documents });
      }
    }
    return this.#invalidAnswer();
  }

  async #call(route: string, body?: Body): Promise<IncomingMessage> {
    const response = await this.#request(new URL(route, this.#routes), body);
    const status = response.statusCode!;
    if (status === 200) return response;
    if (status >= 300 && status < 400) {
      response.destroy();
      throw this.#failure(
        'redirects elsewhere, which is never followed. Use its new location',
        status,
      );
    }
    throw this.#refusal(await this.#readJson(response), status);
  }

  #request(url: URL, body: Body | undefined): Promise<IncomingMessage> {
    const { authorization, limits, signals } = this.#settings;
    const timeoutMs = limits.remoteTimeoutMs;
    return new Promise((resolve, reject) => {
      for (const signal of signals) signal.throwIfAborted();
      const request = (url.protocol === 'https:' ? requestHttps : requestHttp)(url, {
        method: body ? 'POST' : 'GET',
        agent: false,
        timeout: timeoutMs,
        headers: {
          // Without this, a server that refuses early closes the socket, and the reset hides its
          // answer.
          Connection: 'keep-alive',
          ...(body && { 'Content-Type': body.type }),
          ...(authorization && { Authorization: authorization }),
        },
      });
      const upload = Readable.from(body?.chunks ?? [], { objectMode: false });
      let response: IncomingMessage | undefined;
      const fail = (error: Error) => {
        reject(error);
        response?.destroy(error);
        request.destroy();
      };
      const abort = ({ target }: Event) => fail((target as AbortSignal).reason as Error);
      const late = setTimeout(
        () => fail(this.#failure('takes too long')),
        Math.min(limits.bulkTimeMs, LONGEST_TIMER_MS),
      );
      for (const signal of signals) signal.addEventListener('abort', abort);
      request
        .on('response', (answer) => {
          // An error before the answer is read must not end the process. The reader still gets it.
          resolve((response = answer.on('error', () => undefined)));
          answer.on('close', () => request.destroy());
        })
        .on('timeout', () => fail(this.#failure(`was silent for ${timeoutMs / 1000} s`)))
        .on('error', (error) => reject(this.#failure(`cannot be reached: ${causeOf(error)}`)))
        .on('close', () => {
          clearTimeout(late);
          for (const signal of signals) signal.removeEventListener('abort', abort);
          upload.destroy();
        });
      upload.on('error', fail).pipe(request);
    });
  }

  async *#read(response: IncomingMessage): AsyncGenerator<Buffer> {
    try {
      yield* response as AsyncIterable<Buffer>;
    } catch (error) {
      const isOurs =
        error instanceof VarveError || this.#settings.signals.some((one) => one.aborted);
      throw isOurs ? error : this.#failure('broke off its answer. Try again');
    }
  }

  /** Empty if the answer is not a JSON object. */
  async #readJson(response: IncomingMessage): Promise<JsonObject> {
    const chunks: Buffer[] = [];
    let bytes = 0;
    for await (const chunk of this.#read(response)) {
      if ((bytes += chunk.length) > MAX_ANSWER_BYTES) this.#invalidAnswer();
      chunks.push(chunk);
    }
    return parseObject(Buffer.concat(chunks));
  }

  async *#readLines(response: IncomingMessage): AsyncGenerator<JsonObject> {
    let [held, bytes] = [[] as Buffer[], 0];
    for await (let chunk of this.#read(response)) {
      for (let end; (end = chunk.indexOf(NEWLINE)) >= 0; chunk = chunk.subarray(end + 1)) {
        yield parseObject(Buffer.concat([...held, chunk.subarray(0, end)]));
        [held, bytes] = [[], 0];
      }
      if ((bytes += chunk.length) > MAX_ANSWER_BYTES) this.#invalidAnswer();
      held.push(chunk);
    }
  }

  /**
   * Quotes only an error of Varve's API, so that a user cannot read other servers through this one.
   */
  #refusal(answer: JsonObject, status: number): VarveError {
    const { 'api:code': code, 'api:message': message } = answer;
    if (typeof message !== 'string' || (status === 404 && !code)) {
      return this.#failure(`answered with status ${status}. Is it a Varve database?`, status);
    }
    const quoted = message.slice(0, MAX_QUOTED_LENGTH).replace(/\p{Control}/gu, ' ');
    const known = PASSED_ON.find((one) => one === code) ?? 'REMOTE_FAILURE';
    return remoteFailure(known, `The remote ${this.#name} refused: ${quoted}`, status);
  }

  #invalidAnswer(): never {
    throw this.#failure('gave an answer that makes no sense. Is it a Varve database?', 200);
  }

  #failure(what: string, status?: number): VarveError {
    return remoteFailure('REMOTE_FAILURE', `The remote ${this.#name} ${what}`, status);
  }
}

const causeOf = ({ code, message }: NodeJS.ErrnoException) => code ?? message;

const objectOf = (value: Json | undefined): JsonObject => (isJsonObject(value) ? value : {});

function parseObject(bytes: Buffer): JsonObject {
  const text = bytes.toString();
  requireParsable(text);
  try {
    return objectOf(parseJson(text));
  } catch {
    return {};
  }
}
