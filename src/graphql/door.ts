/** The GraphQL API, as a server or a library mounts it. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type { FormattedExecutionResult } from 'graphql';
import type { ResourcePath } from '../service/resource-path.ts';
import type { Service } from '../service/service.ts';
import type { Session } from '../service/session.ts';
import type { Limits } from './limits.ts';

export interface DoorOptions {
  readonly limits?: Partial<Limits>;
  /** Hears of each fault that is masked in an answer. */
  readonly onError?: (error: unknown, requestId: string) => void;
}

export interface Route {
  /** The decoded path segments after `/api/graphql`. */
  readonly segments: readonly string[];
  readonly requestId: string;
}

export interface GraphQLRequest {
  readonly query: string;
  readonly variables?: Readonly<Record<string, unknown>> | null;
  readonly operationName?: string | null;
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

export declare function createGraphQLDoor(service: Service, options?: DoorOptions): GraphQLDoor;
