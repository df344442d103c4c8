/** The header `Idempotency-Key`, for the routes of the HTTP API. */
import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { finished } from 'node:stream/promises';
import { VarveError } from '../../common/errors.ts';
import type { DatabaseName } from '../../service/resource-path.ts';
import type { Session } from '../../service/session.ts';
import type { Exchange, Route } from '../router.ts';
import { requestedVersion } from './data-version.ts';
import { Reply, type WholeReply } from './reply.ts';

/**
 * These routes only read, are harmless to repeat, or make one commit that stores their answer. Any
 * other has its whole reply kept.
 */
const NEEDS_NO_REPLY_KEPT = /^\/api\/(document|woql|triples|patch|diff|bundle|transfer|files)\b/;

const IMPORT = '/api/import/';

/** `answer` is given the session to act in. Call this before any of the body is read. */
export async function answerOnce(
  session: Session,
  exchange: Exchange,
  route: Pick<Route, 'method' | 'path'>,
  answer: (session: Session) => Promise<Reply>,
): Promise<Reply> {
  const { request } = exchange;
  const key = request.headers['idempotency-key'];
  if (key === undefined || route.method === 'GET' || route.method === 'HEAD')
    return answer(session);

  const { searchParams: query } = new URL(request.url!, 'http://host');
  if (exchange.path.startsWith(IMPORT) && query.get('dry_run') === 'true') return answer(session);

  const getBodyHash = hashBody(request);
  const keyed = session.withKey({
    key,
    describe: async (digest) =>
      digest.update(
        JSON.stringify([route.method, ...describeHead(exchange, query), await getBodyHash()]),
      ),
  });
  if (NEEDS_NO_REPLY_KEPT.test(route.path)) return answer(keyed);
  const codec = {
    save: (reply: WholeReply) => (reply.status < 300 ? reply : undefined),
    restore: (reply: WholeReply) => reply,
  };
  const run = async () => (await answer(keyed)).toWhole();
  return Reply.fromWhole(await keyed.answerOnce(databaseOf(exchange), codec, run));
}

function describeHead({ request, path }: Exchange, query: URLSearchParams) {
  // A client that repeats an import may find that the database has been created meanwhile.
  if (path.startsWith(IMPORT)) query.delete('create');
  query.sort();
  return [path, String(query), requestedVersion(request)];
}

function databaseOf({ parameters, segments }: Exchange): DatabaseName | undefined {
  const { organization = segments[0], name = segments[1] } = parameters;
  return organization && name ? { organization, name } : undefined;
}

/** Hashes the body as the route reads it. The function that is returned reads whatever is left. */
function hashBody(request: IncomingMessage): () => Promise<string> {
  const hash = createHash('sha256');
  // Clients draw a new boundary each time that they send a form, so it is left out.
  const boundary = /;\s*boundary="?([^";]+)/i.exec(request.headers['content-type'] ?? '')?.[1];
  let held = '';
  request.pause().on('data', (chunk: Buffer) => {
    if (!boundary) return void hash.update(chunk);
    const text = (held + chunk.toString('latin1')).replaceAll(boundary, '');
    hash.update(text.slice(0, -boundary.length), 'latin1');
    held = text.slice(-boundary.length);
  });
  return async () => {
    await finished(request.resume()).catch((cause: unknown) => {
      throw new VarveError('BAD_INPUT', 'The request broke off', { cause });
    });
    return hash.update(held, 'latin1').digest('base64');
  };
}
