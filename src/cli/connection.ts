/**
 * What the commands use of the library. On a data folder or a PostgreSQL store, a connection is the
 * library's `Varve` itself. `server-connection.ts` gives a server the same shape.
 */
import {
  SchemaViolationError,
  VarveError,
  type ErrorCode,
  type Violation,
} from '../common/errors.ts';
import type {
  BundleOptions,
  CloneOptions,
  Conflict,
  ExportOptions,
  FetchOptions,
  Imported,
  ImportOptions,
  PullOptions,
  PushOptions,
  Varve,
} from '../index.ts';
import type { GraphQLResult, Variables } from '../library/graphql.ts';
import type { Keyed } from '../library/idempotency.ts';
import { plain } from './terminal.ts';

/** A database's name is `org/db`, and a `path` is what follows `/api/graphql/`. */
export interface Connection extends Pick<Varve, 'sdl' | 'collectGarbage' | 'close'> {
  graphql(
    path: string,
    query: string,
    variables?: Variables,
    options?: Keyed,
  ): Promise<GraphQLResult>;
  database(name: string): Promise<DatabaseHandle>;
  /** The database appears only if `setUp` succeeds. A server can do that for one import. */
  createDatabase(
    name: string,
    options: { setUp: (database: DatabaseHandle) => Promise<unknown> },
  ): Promise<unknown>;
  databases(): Promise<{ readonly name: string }[]>;
  clone(name: string, from: string | { bundle: string }, options: CloneOptions): Promise<unknown>;
}

export interface DatabaseHandle {
  readonly files: {
    upload(
      bytes: AsyncIterable<Uint8Array>,
      options: { name: string; type?: string },
    ): Promise<{ id: string }>;
    read(id: string): AsyncIterable<Uint8Array>;
  };
  branch(name: string): BranchHandle;
  at(
    commit: string,
  ): Promise<{ export(options: ExportOptions): AsyncIterable<string | Uint8Array> }>;
  fetch(options: FetchOptions): Promise<Moved>;
  bundle(file: string, options: BundleOptions): Promise<unknown>;
  unbundle(file: string, options: Pick<FetchOptions, 'remote' | 'onProgress'>): Promise<unknown>;
}

export interface BranchHandle {
  importFile(file: string, options: ImportOptions): Promise<Omit<Imported, 'commit'>>;
  pull(options: PullOptions): Promise<Outcome>;
  push(options: PushOptions): Promise<Moved>;
}

export interface Outcome {
  readonly status: string;
  readonly conflicts: readonly Pick<
    Conflict,
    'documentId' | 'path' | 'base' | 'ours' | 'theirs' | 'combined'
  >[];
  readonly violations: readonly Pick<Violation, 'message'>[];
}

export interface Moved {
  readonly changed: boolean;
  readonly commits: number;
}

export const OUTCOME =
  'status conflicts { documentId path base ours theirs combined } violations { message }';

export const branchPath = (database: string, branch: string) =>
  `${database}/local/branch/${branch}`;

export function nameOf(database: string): { organization: string; name: string } {
  const slash = database.indexOf('/');
  return { organization: database.slice(0, slash), name: database.slice(slash + 1) };
}

/** The value of an operation's last root field. */
export async function ask<T>(...request: Parameters<typeof askAll>): Promise<T> {
  return Object.values(await askAll<Record<string, T>>(...request)).at(-1)!;
}

/** The data of an operation. Prints its warnings, and throws its first error. */
export async function askAll<T>(
  connection: Pick<Connection, 'graphql'>,
  path: string,
  query: string,
  variables?: Variables,
  options?: Keyed,
): Promise<T> {
  const {
    data,
    errors: [error] = [],
    extensions,
  } = await connection.graphql(path, query, variables, options);
  for (const line of (extensions?.warnings ?? []) as string[])
    console.error(`warning: ${plain(line)}`);
  if (!error) return data as T;
  const { code, violations } = (error.extensions ?? {}) as {
    code: ErrorCode;
    violations?: Violation[];
  };
  throw violations ? new SchemaViolationError(violations) : new VarveError(code, error.message);
}

export const listDatabases = (connection: Connection) =>
  ask<{ path: string; label: string }[]>(connection, '_system', '{ _databases { path label } }');
