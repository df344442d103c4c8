/**
 * Conditional requests for queries by GET (RFC 9110, section 13.1.2).
 *
 * A 304 is never stale. Where the engine knows all that an answer depends on, it makes the tag from
 * that, before the query runs. Any other query runs each time, and its tag covers the answer itself.
 */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { entityTag } from '../operation/entity-tag.ts';
import type { Call, Condition } from '../operation/operation.ts';
import type { Reply } from './reply.ts';

const VARY = 'Accept, Authorization, Cookie, Varve-Explain, Varve-Numbers, Varve-Schema';

export function conditionOf({ method, headers, url }: IncomingMessage): Condition | undefined {
  if (method !== 'GET') return undefined;
  // A proxy that compresses an answer makes its tag weak.
  const held = headers['if-none-match']?.split(',').map((tag) => tag.trim().replace(/^W\//, ''));
  const own = Object.entries(headers).filter(([name]) => /^(accept$|varve-)/.test(name));
  return { held: held ?? [], request: [url, own.sort()] };
}

/** For a whole answer without errors. `call` is undefined if a plugin gave the answer. */
export function withEntityTag(
  reply: Reply,
  response: ServerResponse,
  { condition, user, call }: { condition: Condition; user: string; call: Call | undefined },
): Reply {
  const nameOf = (header: string) =>
    Object.keys(reply.headers).find((name) => name.toLowerCase() === header) ?? header;
  // A plugin that sets a tag also answers the requests that bring it.
  if (reply.status !== 200 || typeof reply.body !== 'string' || reply.headers[nameOf('etag')])
    return reply;
  const tag =
    call?.tag ?? entityTag(call?.dataVersion ?? null, condition.request, user, reply.body);
  const headers: Reply['headers'] = { ...reply.headers, ETag: tag };
  if (headers[nameOf('cache-control')] === 'no-store')
    headers[nameOf('cache-control')] = 'private, no-cache';
  response.appendHeader('Vary', VARY);
  if (!condition.held.includes(tag) && !condition.held.includes('*')) return { ...reply, headers };
  delete headers[nameOf('content-type')];
  delete headers[nameOf('content-length')];
  return { status: 304, headers, body: '' };
}
