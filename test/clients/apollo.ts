import { ApolloClient, ApolloLink, HttpLink, InMemoryCache } from '@apollo/client';
import { GraphQLWsLink } from '@apollo/client/link/subscriptions';
import { relayStylePagination } from '@apollo/client/utilities';
import { createClient } from 'graphql-ws';
import inheritance from './possible-types.json' with { type: 'json' };
import { resuming } from './resuming.ts';

export function connect(url: string, headers: { Authorization: string }) {
  const socket = createClient({
    url: url.replace(/^http/, 'ws'),
    connectionParams: headers,
    retryAttempts: 0,
  });
  return new ApolloClient({
    link: ApolloLink.split(
      ({ operationType }) => operationType === 'subscription',
      new GraphQLWsLink(resuming(socket)),
      new HttpLink({ uri: url, headers }),
    ),
    cache: new InMemoryCache({
      possibleTypes: inheritance.possibleTypes,
      dataIdFromObject: ({ _nodeId }) => _nodeId as string | undefined,
      typePolicies: {
        Query: {
          fields: {
            Product_connection: relayStylePagination(['filter', 'sort', 'orderBy', 'alphabetical']),
          },
        },
        Snapshot: { merge: true },
      },
    }),
  });
}
