/** An urql client for one endpoint. It has no cache, so each query of a view goes to the server. */
import { createClient } from 'graphql-ws';
import { Client, subscriptionExchange, type ExecutionResult } from 'urql';
import { parseJson } from '../../json/parse.ts';
import { printJson } from '../../json/print.ts';
import { authorizationOf, type Account } from '../session/account.ts';

/** Documents nest 256 deep at most, and an answer adds levels of its own. */
const MAX_ANSWER_DEPTH = 1024;

/** Builds a route's URL relative to the page, so that it works under any base path. */
export const urlOf = (route: string, segments: readonly string[]): string =>
  new URL(`${route}/${segments.map(encodeURIComponent).join('/')}`, document.baseURI).href;

export function connect(segments: readonly string[], account: Account): Client {
  const url = urlOf('api/graphql', segments);
  const headers = authorizationOf(account);
  const socket = createClient({
    url: url.replace(/^http/, 'ws'),
    connectionParams: headers,
    retryAttempts: 0,
  });
  const transport = subscriptionExchange({
    enableAllOperations: true,
    forwardSubscription: (request, { kind }) => ({
      subscribe(sink) {
        if (kind === 'subscription') {
          return { unsubscribe: socket.subscribe({ ...request, query: request.query! }, sink) };
        }
        const controller = new AbortController();
        post(url, headers, request, controller.signal).then(
          (result) => {
            sink.next(result);
            sink.complete();
          },
          (error: unknown) => controller.signal.aborted || sink.error(error),
        );
        return { unsubscribe: () => controller.abort() };
      },
    }),
  });
  return new Client({ url, exchanges: [transport] });
}

const underWay = new Set<Promise<unknown>>();

/** Resolves once the requests that are under way now have ended. */
export const requestsEnded = () => Promise.allSettled(underWay);

/** Replaces urql's own fetching, whose `JSON.parse` would round the numbers inside documents. */
async function post(url: string, headers: object, request: object, signal: AbortSignal) {
  const answer = fetch(url, {
    method: 'POST',
    headers: { ...headers, 'Content-Type': 'application/json' },
    body: printJson(request),
    signal,
  }).then(async (response) => {
    if (!response.headers.get('Content-Type')?.includes('json')) {
      throw new Error(`it answered with status ${response.status}`);
    }
    return parseJson(await response.text(), { maxDepth: MAX_ANSWER_DEPTH }) as ExecutionResult;
  });
  underWay.add(answer);
  return answer.finally(() => underWay.delete(answer));
}
