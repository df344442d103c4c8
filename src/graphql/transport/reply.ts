/** Chooses the status, headers and body of an HTTP answer, and sends it at its client's pace. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { parseAccept } from '../../common/accept.ts';
import { PIECE_LENGTH, writePaced } from '../../common/send.ts';
import { printJson } from '../../json/print.ts';
import { refusalHeaders } from '../../service/errors.ts';
import { isStream, type Answer, type Outcome } from '../operation/answer.ts';
import { isStreamType, streamOf } from './stream.ts';

const KEEP_ALIVE_MS = 12_000;
const STRICT_TYPE = 'application/graphql-response+json';
const JSON_TYPES = ['application/json', STRICT_TYPE];

export interface Reply {
  readonly status: number;
  readonly headers: Record<string, string | string[]>;
  readonly body: string | AsyncIterable<string | Uint8Array>;
  /** What to send while the body has nothing to say. */
  readonly keepAlive?: string;
}

const acceptedTypes = ({ headers }: IncomingMessage) =>
  parseAccept(headers.accept).map(({ type }) => type);

export const acceptsStream = (incoming: IncomingMessage) =>
  acceptedTypes(incoming).some(isStreamType);

/** `isStopping` tells whether the server is stopping, when a stream ends. */
export function replyTo(
  incoming: IncomingMessage,
  outcome: Outcome | Answer[],
  { dataVersion, isStopping }: { dataVersion?: string; isStopping: () => boolean },
): Reply {
  const types = acceptedTypes(incoming);
  const streamType = types.find(isStreamType);
  if (isStream(outcome))
    return streamOf(streamType ?? 'text/event-stream', outcome, {}, isStopping);

  const [single, answers] = Array.isArray(outcome) ? [undefined, outcome] : [outcome, [outcome]];
  const headers: Reply['headers'] = {};
  if (dataVersion) headers['TerminusDB-Data-Version'] = dataVersion;
  // JSON wins over a stream, and is also what a client gets that accepts neither.
  const jsonType = types.find((type) => JSON_TYPES.includes(type));
  if (!jsonType && streamType && !single?.status) {
    const results = answers.map(({ result }) => result);
    return streamOf(streamType, results, headers, () => false);
  }

  const isStrict = jsonType === STRICT_TYPE;
  const status = single?.status ?? (isStrict && single && !('data' in single.result) ? 400 : 200);
  headers['Content-Type'] = `${jsonType ?? 'application/json'}; charset=utf-8`;
  headers['Cache-Control'] = 'no-store';
  if (!single) return { status, headers, body: batchBody(answers) };
  for (const [name, value] of Object.entries(single.headers ?? {})) {
    delete headers[Object.keys(headers).find((own) => own.toLowerCase() === name.toLowerCase())!];
    headers[name] = value;
  }
  if (status === 405) headers.Allow = /^(GET|QUERY)$/.test(incoming.method!) ? 'POST' : 'GET, POST';
  Object.assign(headers, refusalHeaders(incoming.headers, status, single.cause));
  return { status, headers, body: printJson(single.result) };
}

/** Prints one answer at a time, since there may not be memory to print all of them at once. */
const batchBody = (answers: readonly Answer[]) => ({
  // eslint-disable-next-line @typescript-eslint/require-await -- a body is an asynchronous iterable
  async *[Symbol.asyncIterator]() {
    for (const [at, { result }] of answers.entries()) yield (at ? ',' : '[') + printJson(result);
    yield ']';
  },
});

export function sendReply(response: ServerResponse, reply: Reply): Promise<void> | undefined {
  const { status, headers, body, keepAlive } = reply;
  if (status === 304) return void response.writeHead(status, headers).end();
  if (typeof body !== 'string')
    return sendPieces(response.writeHead(status, headers), body, keepAlive);
  headers['content-length'] = String(Buffer.byteLength(body));
  response.writeHead(status, headers);
  return body.length > PIECE_LENGTH ? sendPieces(response, [body]) : void response.end(body);
}

/** Asks for the next piece only once the client has taken the last, so nothing piles up. */
async function sendPieces(
  response: ServerResponse,
  pieces: Iterable<string> | AsyncIterable<string | Uint8Array>,
  keepAlive?: string,
): Promise<void> {
  let isIdle = true;
  const timer = keepAlive && setInterval(() => isIdle && response.write(keepAlive), KEEP_ALIVE_MS);
  try {
    for await (const piece of pieces) {
      if (response.destroyed) break;
      isIdle = false;
      await writePaced(response, piece);
      isIdle = true;
    }
  } finally {
    clearInterval(timer);
  }
  response.end();
}
