/** Every route of the server. The first row that fits a request answers it. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Service } from '../service/service.ts';
import { graphQLErrorBody } from './answers.ts';
import { toRoute, type ApiSettings } from './api/endpoint.ts';
import { ENDPOINTS } from './api/endpoints.ts';
import { sendConsoleAsset } from './console/assets.ts';
import { sendConsole } from './console/page.ts';
import { sendAsset } from './graphiql/assets.ts';
import { sendGraphiQL, wantsGraphiQL } from './graphiql/page.ts';
import { monitoringRoutes, type Monitored } from './monitoring/routes.ts';
import type { Exchange, Route, Target } from './router.ts';

export interface GraphQLEndpoints {
  handle(request: IncomingMessage, response: ServerResponse, exchange: Exchange): Promise<void>;
  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer, target: Target): void;
}

export interface Parts {
  readonly service: Service;
  /** Loads GraphQL on first use. */
  readonly graphql: () => Promise<GraphQLEndpoints>;
}

export function routes(parts: Parts & Monitored, settings: ApiSettings): Route[] {
  const { service, graphql } = parts;
  const graphiql = (exchange: Exchange) => sendGraphiQL(exchange, service.hasDefaultPassword);
  return [
    {
      method: 'ANY',
      path: '/api/graphql/*',
      async handle(exchange) {
        if (wantsGraphiQL(exchange.request)) return graphiql(exchange);
        return (await graphql()).handle(exchange.request, exchange.response, exchange);
      },
      upgrade: async (...upgrading) => (await graphql()).upgrade(...upgrading),
      errorBody: graphQLErrorBody,
    },
    ...monitoringRoutes(parts),
    ...ENDPOINTS.map((endpoint) => toRoute(endpoint, service, settings)),
    { method: 'GET', path: '/api/graphiql/*', handle: graphiql },
    { method: 'GET', path: '/api/graphiql-assets/:name', handle: sendAsset },
    { method: 'GET', path: '/graphiql/*', handle: graphiql },
    { method: 'GET', path: '/api/console-assets/:name', handle: sendConsoleAsset },
    {
      method: 'GET',
      path: '/',
      handle: (exchange) => sendConsole(exchange, service.hasDefaultPassword),
    },
  ];
}
