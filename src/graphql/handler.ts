/** The GraphQL API of one service. It wires the runner, the plugins and the transports together. */
import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { Readable, type Duplex } from 'node:stream';
import { printSchema, type FormattedExecutionResult, type GraphQLSchema } from 'graphql';
import { useExtendContext } from 'graphql-yoga';
import { Budget } from '../common/budget.ts';
import { toJson, type JsonObject } from '../json/value.ts';
import type { CommitView } from '../service/commit-view.ts';
import type { Database } from '../service/database.ts';
import type { ResourcePath } from '../service/resource-path.ts';
import type { Service } from '../service/service.ts';
import type { Session } from '../service/session.ts';
import type { Caller } from './context.ts';
import { openEndpoint } from './endpoint.ts';
import { HttpError } from './errors.ts';
import { requireOneCopy } from './graphql-js.ts';
import { isStream, refusal, type Answer, type Outcome } from './operation/answer.ts';
import type { Call, GraphQLRequest } from './operation/operation.ts';
import { Queries } from './operation/queries.ts';
import { Subscriptions } from './operation/subscriptions.ts';
import type { GraphQLHandlerOptions, Inner } from './options.ts';
import { Pipeline } from './plugins/pipeline.ts';
import { Runner } from './runner.ts';
import { Schemas } from './schema/schemas.ts';
import { handleRequest, readRequests, writeReplies } from './transport/http.ts';
import { persistedQueries } from './transport/persisted-queries.ts';
import type { Route } from './transport/transport.ts';
import { WebSockets } from './transport/websocket.ts';

/** HTTP and WebSockets, for one server. */
export interface Transports {
  /** Authenticates and answers. Resolves when the answer has ended; never rejects. */
  handle(request: IncomingMessage, response: ServerResponse, route: Route): Promise<void>;
  /** Speaks `graphql-ws`. Credentials come from the request, or `Authorization` in `connectionParams`. */
  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer, route: Route): void;
  /** Ends the subscriptions and closes the WebSockets. Call it before closing the server. */
  close(): Promise<void>;
}

const IN_PROCESS = {
  subscription: new HttpError(
    400,
    'BAD_INPUT',
    "A subscription needs HTTP, a WebSocket or a branch's subscribe",
  ),
};

const QUERIES_ONLY = {
  ...IN_PROCESS,
  mutation: new HttpError(400, 'READ_ONLY', 'Only a query can run on a commit or a staged state'),
};

export class GraphQLHandler {
  readonly #service: Service;
  readonly #onError: GraphQLHandlerOptions['onError'];
  readonly #runner: Runner;
  /** Those of the library, and of exported schemas. */
  readonly #subscriptions: Subscriptions;

  constructor(service: Service, options: GraphQLHandlerOptions = {}) {
    const { plugins = [], context, extensions, lockdown, onError } = options;
    requireOneCopy();
    this.#service = service;
    this.#onError = onError;
    this.#subscriptions = new Subscriptions(service.activity);
    const persisted = persistedQueries(lockdown?.documents);
    const pipeline = new Pipeline(context ? [useExtendContext(context), ...plugins] : plugins, {
      before: [readRequests, persisted.find],
      after: [persisted.keep, writeReplies],
    });
    this.#runner = new Runner(
      new Schemas(extensions),
      new Queries(),
      pipeline,
      service.activity,
      lockdown,
    );
  }

  createTransports(): Transports {
    const subscriptions = new Subscriptions(this.#service.activity);
    const host = {
      service: this.#service,
      runner: this.#runner,
      subscriptions,
      onError: this.#onError,
    };
    const webSockets = new WebSockets(host);
    return {
      handle: (request, response, route) => handleRequest(host, request, response, route),
      upgrade: (request, socket, head, route) => webSockets.upgrade(request, socket, head, route),
      close() {
        subscriptions.close();
        return webSockets.close();
      },
    };
  }

  /** Runs a query or mutation in this process. Failures are in `errors`. */
  async execute(
    session: Session,
    path: ResourcePath,
    request: GraphQLRequest,
    isLean?: boolean,
  ): Promise<FormattedExecutionResult> {
    using budget = new Budget(this.#service.limits);
    const caller = this.#callerOf(session.within(budget), isLean);
    return await this.#run(
      { caller, path, transport: 'library', unsupported: IN_PROCESS },
      request,
    );
  }

  /** Runs a query, and nothing else, on a state that may be only staged. It has the rights of `database`. */
  async query(
    database: Database,
    state: CommitView,
    request: GraphQLRequest,
    transport: 'library' | 'validator',
    isLean?: boolean,
  ): Promise<FormattedExecutionResult> {
    using budget = new Budget(this.#service.limits);
    const session = this.#service.sessionOf(database).within(budget);
    const caller = {
      ...this.#callerOf(session, isLean),
      database: database.pin(state.commit.id, state, budget),
    };
    const path = { kind: 'commit', database: database.record, commit: state.commit.id } as const;
    return await this.#run({ caller, path, transport, unsupported: QUERIES_ONLY }, request);
  }

  /** See `Runner.runInner`. */
  async inner(
    { database, snapshot, joined }: Inner,
    request: GraphQLRequest,
    isLean: boolean,
  ): Promise<FormattedExecutionResult> {
    // The library's own calls have no budget, whereas each GraphQL operation has one.
    using own = snapshot.budget.isUnlimited ? new Budget(this.#service.limits) : undefined;
    const session = this.#service.sessionOf(database).within(own ?? snapshot.budget);
    const caller = { ...this.#callerOf(session, isLean), database, snapshot, joined };
    const path: ResourcePath = joined
      ? { kind: 'branch', database: database.record, branch: joined.transaction.branch }
      : { kind: 'commit', database: database.record, commit: snapshot.commit.id };
    const call = {
      caller,
      path,
      transport: 'library',
      unsupported: joined ? IN_PROCESS : QUERIES_ONLY,
    } as const;
    return ((await this.#send(call, request, 'runInner')) as Answer).result;
  }

  /** Follows a branch from `snapshot`. A refusal, a query or a mutation gives one result. */
  async subscribe(
    session: Session,
    path: ResourcePath,
    snapshot: CommitView | undefined,
    request: GraphQLRequest,
    isLean: boolean,
  ): Promise<AsyncIterator<FormattedExecutionResult>> {
    // Each event reopens the budget.
    using budget = new Budget(this.#service.limits);
    const caller = { ...this.#callerOf(session.within(budget), isLean), snapshot };
    const outcome = await this.#send(
      { caller, path, transport: 'library', subscriptions: this.#subscriptions },
      request,
    );
    return isStream(outcome) ? outcome : Readable.from([outcome.result]).iterator();
  }

  async printSdl(session: Session, path: ResourcePath, isLean?: boolean): Promise<string> {
    return `${printSchema(this.#runner.schemas.of(await openEndpoint(session, path), isLean).schema)}\n`;
  }

  /** A new schema that any executor can run, as the user of `session`. */
  exportSchema(session: Session, path: ResourcePath, isLean?: boolean): Promise<GraphQLSchema> {
    const caller = this.#callerOf(session, isLean);
    return this.#runner.exportSchema({
      caller,
      path,
      transport: 'library',
      subscriptions: this.#subscriptions,
    });
  }

  /** Ends the subscriptions in this process, and calls the plugins' `onDispose`. */
  close(): Promise<void> {
    this.#subscriptions.close();
    return this.#runner.pipeline.dispose();
  }

  #callerOf(session: Session, isLean?: boolean): Caller {
    return { session, isLean, onError: this.#onError, requestId: randomUUID() };
  }

  async #run(call: Call, request: GraphQLRequest): Promise<FormattedExecutionResult> {
    return ((await this.#send(call, request)) as Answer).result;
  }

  async #send(
    call: Call,
    request: GraphQLRequest,
    how: 'run' | 'runInner' = 'run',
  ): Promise<Outcome> {
    try {
      const variables = toJson(request.variables ?? {}, this.#service.limits.jsonDepth);
      return await this.#runner[how](call, {
        ...request,
        variables: variables as JsonObject,
      });
    } catch (error) {
      return refusal(error, call.caller);
    }
  }
}
