/** An operation on its way: as a client sends it, as a transport hands it over, and ready to run. */
import {
  getOperationAST,
  locatedError,
  type DocumentNode,
  type ExecutionArgs,
  type ExecutionResult,
  type OperationDefinitionNode,
  type OperationTypeNode,
} from 'graphql';
import { VarveError } from '../../common/errors.ts';
import type { ResourcePath } from '../../service/resource-path.ts';
import type { Caller, Run, Transport } from '../context.ts';
import type { Endpoint } from '../endpoint.ts';
import { HttpError, statusOf } from '../errors.ts';
import type { Execution } from './complete.ts';
import type { Plan } from './plan.ts';
import type { Subscriptions } from './subscriptions.ts';
import type { Warnings } from './warnings.ts';

export interface GraphQLRequest {
  readonly query: string;
  readonly variables?: Readonly<Record<string, unknown>> | null;
  readonly operationName?: string | null;
  readonly extensions?: Readonly<Record<string, unknown>> | null;
}

/** Of a query whose client may have the answer already. */
export interface Condition {
  /** The entity tags of the answers that the client has. */
  readonly held: readonly string[];
  /** All of the request that the answer may depend on, apart from who sends it. */
  readonly request: unknown;
}

/** What a transport says about one operation, and what it is told beside the result. */
export interface Call {
  readonly caller: Caller;
  readonly path: ResourcePath;
  readonly transport: Transport;
  /** The kinds of operation that the transport cannot carry, each with the reason. */
  readonly unsupported?: Partial<Record<OperationTypeNode, HttpError>>;
  readonly subscriptions?: Subscriptions;
  readonly condition?: Condition;
  /** The application's own code makes it, within a request that has been admitted already. */
  readonly isInner?: boolean;
  kind?: OperationTypeNode;
  name?: string;
  /** Set if the request was refused as a whole. */
  status?: number;
  /** The state that was read, or that a write left. */
  dataVersion?: string;
  /** The answer's entity tag, if it follows from the state. If the client holds it, the query is not run. */
  tag?: string;
  /** Ends the subscription that the operation began. */
  unsubscribe?: () => void;
}

/** As graphql-js gives it, with errors that are not masked yet. */
export type Result = ExecutionResult | AsyncIterable<ExecutionResult>;

/** Valid, and ready to run. */
export interface Operation {
  /** They have a `contextValue` if there are plugins. */
  readonly args: ExecutionArgs;
  readonly definition: OperationDefinitionNode;
  /** Coerced. */
  readonly variables: Record<string, unknown>;
  readonly plan: Plan;
  readonly argumentsOf: Execution['argumentsOf'];
  readonly warnings: Warnings;
  readonly endpoint: Endpoint;
  readonly run: Run;
  readonly call: Call;
}

/** The operation that a request names, if its transport can carry it. */
export function chooseOperation(
  call: Call,
  document: DocumentNode,
  name: string | null | undefined,
): OperationDefinitionNode {
  const definition = getOperationAST(document, name);
  if (!definition) {
    const message = name
      ? `The query has no operation named ${JSON.stringify(name)}`
      : 'The query has several operations; choose one with operationName';
    throw new VarveError('BAD_INPUT', message);
  }
  call.kind = definition.operation;
  call.name = definition.name?.value;
  const reason = call.unsupported?.[call.kind];
  if (reason) throw reason;
  return definition;
}

/**
 * The result of an operation that ended in `error`. Once its endpoint is open, a client's mistake is
 * about the operation and not the request, and so has no HTTP status of its own.
 */
export function refuse(call: Call, error: unknown, isEndpointOpen = true): ExecutionResult {
  const status = statusOf(error);
  const isPassing = status === 429 || (status ?? 0) >= 500;
  if (!isEndpointOpen || error instanceof HttpError || isPassing) call.status = status;
  return { errors: [locatedError(error, undefined)] };
}
