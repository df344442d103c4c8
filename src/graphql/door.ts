/** The GraphQL API, as a server or a library mounts it. */
import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { printSchema, type FormattedExecutionResult } from 'graphql';
import { toJson, type JsonObject } from '../json/value.ts';
import type { ResourcePath } from '../service/resource-path.ts';
import type { Service } from '../service/service.ts';
import type { Session } from '../service/session.ts';
import { openEndpoint } from './endpoint.ts';
import { HttpError, refusal, type Answer } from './errors.ts';
import { DEFAULT_LIMITS, type Limits } from './limits.ts';
import { Runner, type GraphQLRequest } from './operation/run.ts';
import { createHttpHandler, type Route } from './transport/http.ts';
import { WebSockets } from './transport/websocket.ts';

export type { GraphQLRequest, Route };

export interface DoorOptions {
  readonly limits?: Partial<Limits>;
  /** Hears of each fault that is masked in an answer. */
  readonly onError?: (error: unknown, requestId: string) => void;
}

export interface GraphQLDoor {
  /** Authenticates and answers. Resolves when the answer has ended; never rejects. */
  handle(request: IncomingMessage, response: ServerResponse, route: Route): Promise<void>;
  /** Speaks `graphql-ws`. Credentials come from the request, or `Authorization` in `connectionParams`. */
  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer, route: Route): void;
  /** A query or mutation, in process. Failures are in `errors`; long numbers are `ExactNumber`s. */
  execute(
    session: Session,
    path: ResourcePath,
    request: GraphQLRequest,
  ): Promise<FormattedExecutionResult>;
  printSdl(session: Session, path: ResourcePath): Promise<string>;
  /** Ends the subscriptions and closes the WebSockets. Call it before closing the server. */
  close(): Promise<void>;
}

const IN_PROCESS = {
  subscription: new HttpError(400, 'BAD_INPUT', 'A subscription needs HTTP or a WebSocket'),
};

export function createGraphQLDoor(service: Service, options: DoorOptions = {}): GraphQLDoor {
  const { onError } = options;
  const given = Object.entries(options.limits ?? {}).filter(([, value]) => value !== undefined);
  const limits = { ...DEFAULT_LIMITS, ...Object.fromEntries(given) };
  const runner = new Runner(limits);
  const doorway = { service, runner, limits, onError };
  const webSockets = new WebSockets(doorway);
  return {
    handle: createHttpHandler(doorway),
    upgrade: (request, socket, head, route) => webSockets.upgrade(request, socket, head, route),

    async execute(session, path, request) {
      const caller = { session, limits, onError, requestId: randomUUID() };
      try {
        const variables = toJson(request.variables ?? {}, limits.jsonDepth) as JsonObject;
        const answer = await runner.run(caller, path, { ...request, variables }, IN_PROCESS);
        return (answer as Answer).result;
      } catch (error) {
        return refusal(error, caller).result;
      }
    },

    async printSdl(session, path) {
      return `${printSchema(runner.schemas.of(await openEndpoint(session, path)).schema)}\n`;
    },

    close() {
      runner.endSubscriptions();
      return webSockets.close();
    },
  };
}
