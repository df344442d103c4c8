import { Client, fetchExchange, subscriptionExchange } from '@urql/core';
import { cacheExchange, type Data } from '@urql/exchange-graphcache';
import { relayPagination } from '@urql/exchange-graphcache/extras';
import { createClient } from 'graphql-sse';
import inheritance from './possible-types.json' with { type: 'json' };
import { resuming } from './resuming.ts';

export function connect(url: string, headers: { Authorization: string }) {
  const cache = cacheExchange({
    possibleTypes: inheritance.possibleTypes,
    keys: new Proxy({}, { get: () => (data: Data) => data._nodeId ?? null }),
    resolvers: { Query: { Product_connection: relayPagination() } },
  });
  const events = resuming(createClient({ url, headers, retryAttempts: 0 }));
  const subscriptions = subscriptionExchange({
    forwardSubscription: (request) => ({
      subscribe: (sink) => ({
        unsubscribe: events.subscribe({ ...request, query: request.query! }, sink),
      }),
    }),
  });
  return new Client({
    url,
    fetchOptions: { headers },
    exchanges: [cache, subscriptions, fetchExchange],
  });
}
