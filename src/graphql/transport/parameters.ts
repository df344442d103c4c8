/** Reads the parameters of a request with their numbers exact, and within the limits. */
import type { IncomingMessage } from 'node:http';
import type { Budget } from '../../common/budget.ts';
import { VarveError } from '../../common/errors.ts';
import { holdParsed } from '../../common/footprint.ts';
import { parseJson } from '../../json/parse.ts';
import { isJsonArray, type Json } from '../../json/value.ts';
import { HttpError } from '../errors.ts';
import { limitExceeded, type Limits } from '../../common/limits.ts';

const JSON_TYPE = /^application\/(graphql\+)?json\s*(;|$)/i;
const UTF8 = new TextDecoder('utf-8', { fatal: true });

export function readUrlParameters({ url = '' }: IncomingMessage, limits: Limits): Json {
  const search = new URLSearchParams(url.includes('?') ? url.slice(url.indexOf('?')) : '');
  const json = (name: string) => {
    const text = search.get(name);
    return text ? parseMessage(text, limits) : null;
  };
  return {
    query: search.get('query'),
    operationName: search.get('operationName') || null,
    variables: json('variables'),
    extensions: json('extensions'),
    ...(!search.has('query') &&
      search.has('documentId') && { documentId: search.get('documentId') }),
  };
}

/** Takes only JSON, because a page on another site can post other types without a CORS preflight. */
export async function readBodyParameters(request: IncomingMessage, budget: Budget): Promise<Json> {
  if (!JSON_TYPE.test(request.headers['content-type'] ?? '')) {
    throw new HttpError(415, 'BAD_INPUT', 'The Content-Type of a POST must be application/json');
  }
  const { limits } = budget;
  const text = decodeBody(await readBody(request, budget));
  budget.release();
  holdParsed(text, budget);
  return requireValidBatch(parseMessage(text, limits), limits);
}

export function requireValidBatch(parameters: Json, limits: Limits): Json {
  if (isJsonArray(parameters)) {
    if (parameters.length > limits.batch) throw limitExceeded(limits, 'batch');
    if (parameters.length === 0) throw new VarveError('BAD_INPUT', 'The batch is empty');
  }
  return parameters;
}

export function parseMessage(text: string, limits: Limits): Json {
  return parseJson(text, { maxDepth: limits.jsonDepth });
}

function readBody(request: IncomingMessage, budget: Budget): Promise<Buffer> {
  const { limits } = budget;
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const onGone = () => reject(new VarveError('BAD_INPUT', 'The request ended before its body'));
    // The rest is read and dropped, since a client that is still sending would miss the answer.
    const refuse = (error: Error) => {
      chunks.length = 0;
      request.off('data', take).resume();
      reject(error);
    };
    const refuseSize = () => refuse(limitExceeded(limits, 'bodyBytes'));
    const take = (chunk: Buffer) => {
      if ((size += chunk.length) > limits.bodyBytes) return refuseSize();
      try {
        budget.hold(chunk.length);
        chunks.push(chunk);
      } catch (error) {
        refuse(error as Error);
      }
    };

    if (request.destroyed) return onGone();
    if (Number(request.headers['content-length']) > limits.bodyBytes) return refuseSize();
    request.on('data', take).on('error', onGone);
    request.on('end', () => resolve(chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks)));
  });
}

export function decodeBody(bytes: Buffer): string {
  try {
    return UTF8.decode(bytes);
  } catch (cause) {
    throw new VarveError('BAD_INPUT', 'The body is not valid UTF-8', { cause });
  }
}
