/** The GraphQL API, as a server or a library mounts it. */
import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { printSchema, type FormattedExecutionResult } from 'graphql';
import { Budget } from '../common/budget.ts';
import { toJson, type JsonObject } from '../json/value.ts';
import type { Database } from '../service/database.ts';
import type { ResourcePath } from '../service/resource-path.ts';
import type { Service } from '../service/service.ts';
import type { Session } from '../service/session.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import type { Caller } from './context.ts';
import { openEndpoint } from './endpoint.ts';
import { HttpError, refusal, type Answer } from './errors.ts';
import { requireOneCopy } from './graphql-js.ts';
import { Runner, type GraphQLRequest, type Unsupported } from './operation/run.ts';
import { createHttpHandler, type Route } from './transport/http.ts';
import { WebSockets } from './transport/websocket.ts';

export type { GraphQLRequest, Route };

export interface DoorOptions {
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
  /** A query, and nothing else, on a state that may be only staged. It has the rights of `database`. */
  query(
    database: Database,
    state: Snapshot,
    request: GraphQLRequest,
  ): Promise<FormattedExecutionResult>;
  printSdl(session: Session, path: ResourcePath): Promise<string>;
  /** Ends the subscriptions and closes the WebSockets. Call it before closing the server. */
  close(): Promise<void>;
}

const IN_PROCESS = {
  subscription: new HttpError(400, 'BAD_INPUT', 'A subscription needs HTTP or a WebSocket'),
};

const QUERIES_ONLY = {
  ...IN_PROCESS,
  mutation: new HttpError(400, 'READ_ONLY', 'Only a query can run on a commit or a staged state'),
};

export function createGraphQLDoor(service: Service, options: DoorOptions = {}): GraphQLDoor {
  requireOneCopy();
  const { onError } = options;
  const { limits } = service;
  const runner = new Runner(limits, service.activity);
  const doorway = { service, runner, limits, onError };
  const webSockets = new WebSockets(doorway);

  async function runHere(
    who: Pick<Caller, 'session' | 'database'>,
    path: ResourcePath,
    request: GraphQLRequest,
    unsupported: Unsupported,
  ) {
    const caller = { ...who, onError, requestId: randomUUID() };
    try {
      const variables = toJson(request.variables ?? {}, limits.jsonDepth) as JsonObject;
      const answer = await runner.run(caller, path, { ...request, variables }, unsupported);
      return (answer as Answer).result;
    } catch (error) {
      return refusal(error, caller).result;
    }
  }

  return {
    handle: createHttpHandler(doorway),
    upgrade: (request, socket, head, route) => webSockets.upgrade(request, socket, head, route),

    async execute(session, path, request) {
      using budget = new Budget(limits);
      return await runHere({ session: session.within(budget) }, path, request, IN_PROCESS);
    },

    async query(database, state, request) {
      using budget = new Budget(limits);
      const who = {
        session: service.sessionOf(database).within(budget),
        database: database.holding(state, budget),
      };
      const path = { kind: 'commit', database: database.record, commit: state.commit.id } as const;
      return await runHere(who, path, request, QUERIES_ONLY);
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
