import { createClient } from 'graphql-ws';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { ADMIN } from '../../support/server.ts';

/** Collects the results of a subscription on `admin/bank`. `ended` resolves when it has, in any way. */
export function subscribe({ url }, query, Authorization = ADMIN) {
  const client = createClient({
    url: `${url.replace('http', 'ws')}/api/graphql/admin/bank`,
    webSocketImpl: WebSocket,
    retryAttempts: 0,
    connectionParams: { Authorization },
  });
  onTestFinished(() => Promise.resolve(client.dispose()).catch(() => {}));
  const results = [];
  const ended = new Promise((end) =>
    client.subscribe({ query }, { next: (one) => results.push(one), error: end, complete: end }),
  );
  return { results, ended };
}
