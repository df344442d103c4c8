/** What the commands need of a data folder or of a server. All else goes through `graphql`. */
import {
  SchemaViolationError,
  VarveError,
  type ErrorCode,
  type Violation,
} from '../../common/errors.ts';
import type { GraphQLResult, Variables } from '../../library/graphql.ts';
import type { Imported, ImportOptions } from '../../library/import.ts';
import type { ExportOptions } from '../../service/files.ts';
import type { Conflict } from '../../versioning/merge/three-way.ts';
import { plain } from '../terminal.ts';

export interface Transfer {
  readonly remote?: string;
  readonly authorization?: string;
  readonly onProgress?: (progress: {
    readonly bytes: number;
    readonly commits: number;
    readonly totalCommits?: number;
  }) => void;
}

export interface BranchTransfer extends Transfer {
  readonly remoteBranch?: string;
}

export interface Pull extends BranchTransfer {
  readonly strategy?: 'MERGE' | 'REBASE';
  readonly combine?: boolean;
  readonly prefer?: 'OURS' | 'THEIRS';
  readonly fetch?: boolean;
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

/** A `database` is `org/db`, and a `path` what follows `/api/graphql/`. */
export interface Connection {
  graphql(path: string, query: string, variables?: Variables): Promise<GraphQLResult>;
  sdl(path: string): Promise<string>;
  /** Creates the database if it is missing and the import succeeds. */
  importFile(
    database: string,
    branch: string,
    file: string,
    options: ImportOptions,
  ): Promise<Omit<Imported, 'commit'>>;
  export(
    database: string,
    commit: string,
    options: ExportOptions,
  ): AsyncIterable<string | Uint8Array>;
  clone(database: string, from: string, options: Transfer): Promise<void>;
  fetch(database: string, options: Transfer): Promise<Moved>;
  pull(database: string, branch: string, options: Pull): Promise<Outcome>;
  push(database: string, branch: string, options: BranchTransfer): Promise<Moved>;
  bundle(
    database: string,
    file: string,
    options: { refs?: string[]; since?: string[] },
  ): Promise<void>;
  unbundle(database: string, file: string, options: Transfer): Promise<void>;
  close(): Promise<void>;
}

export const OUTCOME =
  'status conflicts { documentId path base ours theirs combined } violations { message }';

export const branchPath = (database: string, branch: string) =>
  `${database}/local/branch/${branch}`;

export function nameOf(database: string): { organization: string; name: string } {
  const slash = database.indexOf('/');
  return { organization: database.slice(0, slash), name: database.slice(slash + 1) };
}

/** The value of an operation's last root field. Prints its warnings, and throws its first error. */
export async function ask<T>(
  connection: Connection,
  path: string,
  query: string,
  variables?: Variables,
): Promise<T> {
  const {
    data,
    errors: [error] = [],
    extensions,
  } = await connection.graphql(path, query, variables);
  for (const line of (extensions?.warnings ?? []) as string[])
    console.error(`warning: ${plain(line)}`);
  if (!error) return Object.values(data!).at(-1) as T;
  const { code, violations } = (error.extensions ?? {}) as {
    code: ErrorCode;
    violations?: Violation[];
  };
  throw violations ? new SchemaViolationError(violations) : new VarveError(code, error.message);
}

export const createDatabase = (connection: Connection, database: string, settings?: Variables) =>
  ask(
    connection,
    '_system',
    `mutation ($organization: String, $name: String!, $label: String, $public: Boolean, $classes: [JSONValue!]) {
      _createDatabase(organization: $organization, name: $name, label: $label, public: $public, classes: $classes) { name } }`,
    { ...settings, ...nameOf(database) },
  );

export const deleteDatabase = (connection: Connection, database: string) =>
  ask(
    connection,
    '_system',
    'mutation ($organization: String, $name: String!) { _deleteDatabase(organization: $organization, name: $name) }',
    nameOf(database),
  );

export const listDatabases = (connection: Connection) =>
  ask<{ path: string; label: string }[]>(connection, '_system', '{ _databases { path label } }');

export const hasDatabase = async (connection: Connection, database: string) =>
  (await listDatabases(connection)).some(({ path }) => path === database);
