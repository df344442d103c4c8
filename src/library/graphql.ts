/** A GraphQL door that is loaded on first use, since many programs never need it. */
import type { DocumentNode } from 'graphql';
import { VarveError } from '../common/errors.ts';
import type { DoorOptions, GraphQLDoor, GraphQLRequest } from '../graphql/door.ts';
import type { Json } from '../json/value.ts';
import type { Database } from '../service/database.ts';
import type { ResourcePath } from '../service/resource-path.ts';
import type { Service } from '../service/service.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import { copyJson, refuseStrayOptions } from './values.ts';

export type Variables = Readonly<Record<string, unknown>>;

/** Text, or a document as `parse` and `gql` give it. */
export type Query = string | { readonly kind: string; readonly definitions: readonly unknown[] };

export interface GraphQLOptions {
  readonly operationName?: string;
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

/** The JSON in an answer may be that which the cache holds. */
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
  variables: Variables | undefined,
  options: GraphQLOptions,
  send: (request: GraphQLRequest) => Promise<{ data?: unknown }>,
): Promise<GraphQLResult<Data>> {
  refuseStrayOptions(options, ['operationName'], REQUEST_KEYS);
  const text = typeof query === 'string' ? query : await getText(query);
  if (text === undefined) return { errors: [structuredClone(NO_QUERY)] };
  return ownCopy(await send({ query: text, variables, operationName: options.operationName }));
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

export class GraphQL {
  readonly #service: Service;
  readonly #options: DoorOptions;
  #door: Promise<GraphQLDoor> | undefined;
  #isClosed = false;

  constructor(service: Service, options: DoorOptions) {
    this.#service = service;
    this.#options = options;
  }

  readonly door = (): Promise<GraphQLDoor> => {
    if (this.#isClosed) {
      return Promise.reject(new VarveError('STORAGE_FAILURE', 'Varve is shutting down'));
    }
    return this.#load();
  };

  #load(): Promise<GraphQLDoor> {
    return (this.#door ??= import('../graphql/door.ts').then(({ createGraphQLDoor }) =>
      createGraphQLDoor(this.#service, this.#options),
    ));
  }

  async execute<Data>(
    path: ResourcePath,
    query: Query,
    variables?: Variables,
    options: GraphQLOptions = {},
  ): Promise<GraphQLResult<Data>> {
    return run(query, variables, options, async (request) =>
      (await this.door()).execute(this.#service.asAdmin(), path, request),
    );
  }

  /** Works after `close` too: a commit that is still queued may need it for a validator. */
  async query<Data>(
    database: Database,
    state: Snapshot,
    query: Query,
    variables?: Variables,
    options: GraphQLOptions = {},
  ): Promise<GraphQLResult<Data>> {
    return run(query, variables, options, async (request) =>
      (await this.#load()).query(database, state, request),
    );
  }

  async printSdl(path: ResourcePath): Promise<string> {
    return (await this.door()).printSdl(this.#service.asAdmin(), path);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await (await this.#door?.catch(() => undefined))?.close();
  }
}
