import { Client, fetchExchange } from '@urql/core';
import { cacheExchange, type Data } from '@urql/exchange-graphcache';
import { relayPagination } from '@urql/exchange-graphcache/extras';

export function connect(url: string, headers: { Authorization: string }) {
  const cache = cacheExchange({
    keys: new Proxy({}, { get: () => (data: Data) => data._nodeId ?? null }),
    resolvers: { Query: { Product_connection: relayPagination() } },
  });
  return new Client({
    url,
    fetchOptions: { headers },
    fetchSubscriptions: true,
    exchanges: [cache, fetchExchange],
  });
}
