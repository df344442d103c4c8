import { ApolloClient, ApolloLink, HttpLink, InMemoryCache } from '@apollo/client';
import { GraphQLWsLink } from '@apollo/client/link/subscriptions';
import { relayStylePagination } from '@apollo/client/utilities';
import { createClient } from 'graphql-ws';

export function connect(url: string, headers: { Authorization: string }) {
  const socket = createClient({ url: url.replace(/^http/, 'ws'), connectionParams: headers });
  return new ApolloClient({
    link: ApolloLink.split(
      ({ operationType }) => operationType === 'subscription',
      new GraphQLWsLink(socket),
      new HttpLink({ uri: url, headers }),
    ),
    cache: new InMemoryCache({
      dataIdFromObject: ({ _nodeId }) => _nodeId as string | undefined,
      typePolicies: {
        Query: { fields: { Product_connection: relayStylePagination(['filter', 'orderBy']) } },
        Snapshot: { merge: true },
      },
    }),
  });
}
