/** A GraphQL door that is loaded on first use, since many programs never need it. */
import { VarveError } from '../errors.ts';
import type { DoorOptions, GraphQLDoor } from '../graphql/door.ts';
import type { Json } from '../json/value.ts';
import type { Database } from '../service/database.ts';
import type { ResourcePath } from '../service/resource-path.ts';
import type { Service } from '../service/service.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import { copyJson } from './values.ts';

export type Variables = Readonly<Record<string, unknown>>;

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
    query: string,
    variables?: Variables,
    { operationName }: GraphQLOptions = {},
  ): Promise<GraphQLResult<Data>> {
    const request = { query, variables, operationName };
    const result = await (await this.door()).execute(this.#service.asAdmin(), path, request);
    return ownCopy(result);
  }

  /** Works after `close` too: a commit that is still queued may need it for a validator. */
  async query<Data>(
    database: Database,
    state: Snapshot,
    query: string,
    variables?: Variables,
    { operationName }: GraphQLOptions = {},
  ): Promise<GraphQLResult<Data>> {
    const request = { query, variables, operationName };
    return ownCopy(await (await this.#load()).query(database, state, request));
  }

  async printSdl(path: ResourcePath): Promise<string> {
    return (await this.door()).printSdl(this.#service.asAdmin(), path);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await (await this.#door?.catch(() => undefined))?.close();
  }
}
