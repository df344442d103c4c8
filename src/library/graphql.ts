/** The library's way to GraphQL, which is loaded on first use since many programs never need it. */
import type { DocumentNode, GraphQLSchema } from 'graphql';
import { VarveError } from '../common/errors.ts';
import type { GraphQLHandler, Transports } from '../graphql/handler.ts';
import type { GraphQLRequest } from '../graphql/operation/operation.ts';
import type { GraphQLHandlerOptions, Inner } from '../graphql/options.ts';
import type { GraphQLEndpoints } from '../http/routes.ts';
import { copyJson, type Json } from '../json/value.ts';
import type { CommitView } from '../service/commit-view.ts';
import type { Database } from '../service/database.ts';
import type { ResourcePath } from '../service/resource-path.ts';
import type { Service } from '../service/service.ts';
import type { Session } from '../service/session.ts';
import { Subscription } from './subscription.ts';
import { refuseStrayOptions } from './values.ts';

export type Variables = Readonly<Record<string, unknown>>;

/** How a `TypedDocumentNode`, and a document of GraphQL Code Generator's, tell their types. */
interface Typed<Data, Given> {
  __apiType?(variables: Given): Data;
}

/** Text, or a document as `parse` and `gql` give it. A typed document gives the types of its result and variables. */
export type Query<Data = unknown, Given = never> =
  | string
  | (Typed<Data, Given> &
      (
        { readonly kind: string; readonly definitions: readonly unknown[] } | Pick<string, 'charAt'>
      ));

export interface SchemaOptions {
  /** The lean schema, in place of the full one. */
  readonly lean?: boolean;
}

export interface GraphQLOptions extends SchemaOptions {
  readonly operationName?: string;
  /** Makes a mutation happen once, however often it is sent with this key. */
  readonly idempotencyKey?: string;
}

export interface GraphQLResult<Data = Record<string, unknown>> {
  readonly data?: Data | null;
  readonly errors?: readonly {
    readonly message: string;
    readonly path?: readonly (string | number)[];
    readonly extensions?: Readonly<Record<string, unknown>>;
  }[];
  readonly extensions?: Readonly<Record<string, unknown>>;
}

/** An answer is copied, because its JSON may be shared with the cache. */
const ownCopy = <Data>(result: { data?: unknown }) =>
  (result.data
    ? { ...result, data: copyJson(result.data as Json) }
    : result) as GraphQLResult<Data>;

/** A program may pass a whole request's body as the options. */
const REQUEST_KEYS = ['query', 'variables', 'extensions'];

const NO_QUERY = {
  message: 'The query must be text, or a document as parse and gql give it',
  extensions: { code: 'BAD_INPUT' },
};

async function run<Data>(
  query: Query,
  variables: unknown,
  options: GraphQLOptions,
  send: (request: GraphQLRequest, isLean: boolean) => Promise<{ data?: unknown }>,
): Promise<GraphQLResult<Data>> {
  const request = await getRequest(query, variables, options);
  return request
    ? ownCopy(await send(request, isLean(options)))
    : { errors: [structuredClone(NO_QUERY)] };
}

async function getRequest(
  query: Query,
  variables: unknown,
  options: GraphQLOptions,
): Promise<GraphQLRequest | undefined> {
  refuseStrayOptions(options, ['operationName', 'lean', 'idempotencyKey'], REQUEST_KEYS);
  const text = typeof query === 'string' ? query : await getText(query);
  if (text === undefined) return undefined;
  const { operationName, idempotencyKey } = options;
  const request = { query: text, variables: variables as Variables, operationName };
  return idempotencyKey === undefined ? request : { ...request, extensions: { idempotencyKey } };
}

function isLean({ lean = false }: SchemaOptions): boolean {
  if (typeof lean !== 'boolean') throw new VarveError('BAD_INPUT', 'lean must be true or false');
  return lean;
}

async function getText(query: unknown): Promise<string | undefined> {
  // GraphQL Code Generator can give documents as a subclass of `String`.
  if (query instanceof String) return query.toString();
  if ((query as { kind?: string } | undefined)?.kind !== 'Document') return undefined;
  const { print } = await import('graphql');
  try {
    return print(query as DocumentNode);
  } catch {
    return undefined;
  }
}

/** The list is read at once, so that a bad one stops the program at its start. */
export async function readLockdown({
  operations,
  introspection = true,
}: {
  operations?: string | object;
  introspection?: boolean;
}): Promise<GraphQLHandlerOptions['lockdown']> {
  if (typeof introspection !== 'boolean')
    throw new VarveError('BAD_INPUT', 'introspection must be true or false');
  if (operations === undefined && introspection) return undefined;
  const { Lockdown } = await import('../graphql/operation/lockdown.ts');
  return Lockdown.of(operations, !introspection);
}

const shuttingDown = () => new VarveError('STORAGE_FAILURE', 'Varve is shutting down');

/** The transports of one HTTP handler. */
export interface Mount {
  readonly load: () => Promise<GraphQLEndpoints>;
  readonly close: () => Promise<void>;
}

export class GraphQL {
  readonly #service: Service;
  readonly #options: GraphQLHandlerOptions;
  readonly #mounts: Mount[] = [];
  #handler: Promise<GraphQLHandler> | undefined;
  #isClosed = false;

  constructor(service: Service, options: GraphQLHandlerOptions) {
    this.#service = service;
    this.#options = options;
  }

  #load(): Promise<GraphQLHandler> {
    return (this.#handler ??= import('../graphql/handler.ts').then(
      ({ GraphQLHandler }) => new GraphQLHandler(this.#service, this.#options),
    ));
  }

  #requireOpen(): Promise<GraphQLHandler> {
    return this.#isClosed ? Promise.reject(shuttingDown()) : this.#load();
  }

  mount(): Mount {
    let transports: Promise<Transports> | undefined;
    let isClosed = false;
    const mount = {
      load: () => {
        if (isClosed) return Promise.reject(shuttingDown());
        return (transports ??= this.#requireOpen().then((handler) => handler.createTransports()));
      },
      async close() {
        isClosed = true;
        await (await transports?.catch(() => undefined))?.close();
      },
    };
    this.#mounts.push(mount);
    return mount;
  }

  async execute<Data>(
    session: Session,
    path: ResourcePath,
    query: Query,
    variables?: unknown,
    options: GraphQLOptions = {},
  ): Promise<GraphQLResult<Data>> {
    return run(query, variables, options, async (request, lean) =>
      (await this.#requireOpen()).execute(session, path, request, lean),
    );
  }

  /** Works after `close` too: a commit that is still queued may need it for a validator. */
  async query<Data>(
    database: Database,
    state: CommitView,
    query: Query,
    variables?: unknown,
    options: GraphQLOptions = {},
    transport: 'library' | 'validator' = 'library',
  ): Promise<GraphQLResult<Data>> {
    return run(query, variables, options, async (request, lean) =>
      (await this.#load()).query(database, state, request, transport, lean),
    );
  }

  inner<Data>(
    inner: Inner,
    query: Query,
    variables?: unknown,
    options: GraphQLOptions = {},
  ): Promise<GraphQLResult<Data>> {
    return run(query, variables, options, async (request, lean) =>
      (await this.#load()).inner(inner, request, lean),
    );
  }

  /** `head` is the branch as the call found it, so that no commit is missed while GraphQL loads. */
  subscribe<Data>(
    session: Session,
    path: ResourcePath,
    head: Promise<CommitView>,
    query: Query,
    variables?: unknown,
    options: GraphQLOptions = {},
  ): Subscription<GraphQLResult<Data>> {
    const start = async () => {
      // The operation meets the same error again, and gives it as its result.
      const snapshot = await head.catch(() => undefined);
      const request = await getRequest(query, variables, options);
      if (!request) throw new VarveError('BAD_INPUT', NO_QUERY.message);
      return (await this.#requireOpen()).subscribe(
        session,
        path,
        snapshot,
        request,
        isLean(options),
      );
    };
    return new Subscription(start(), ownCopy<Data>);
  }

  async printSdl(
    session: Session,
    path: ResourcePath,
    options: SchemaOptions = {},
  ): Promise<string> {
    refuseStrayOptions(options, ['lean']);
    return (await this.#requireOpen()).printSdl(session, path, isLean(options));
  }

  async schema(
    session: Session,
    path: ResourcePath,
    options: SchemaOptions = {},
  ): Promise<GraphQLSchema> {
    refuseStrayOptions(options, ['lean']);
    return (await this.#requireOpen()).exportSchema(session, path, isLean(options));
  }

  async close(): Promise<void> {
    if (this.#isClosed) return;
    this.#isClosed = true;
    await Promise.all(this.#mounts.map((mount) => mount.close()));
    await (await this.#handler?.catch(() => undefined))?.close();
  }
}
