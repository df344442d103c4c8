/** The paths that name a database's graphs, such as `org/db/local/branch/main`. */
import { VarveError } from '../errors.ts';
import { MAIN_BRANCH } from '../versioning/names.ts';

export interface DatabaseName {
  readonly organization: string;
  readonly name: string;
}

export type ResourcePath =
  | { readonly kind: 'system' }
  | { readonly kind: 'meta' | 'commits'; readonly database: DatabaseName }
  | { readonly kind: 'branch'; readonly database: DatabaseName; readonly branch: string }
  | { readonly kind: 'commit'; readonly database: DatabaseName; readonly commit: string };

export const DEFAULT_ORGANIZATION = 'admin';
export const LOCAL_REPOSITORY = 'local';

export const printDatabaseName = ({ organization, name }: DatabaseName) =>
  `${organization}/${name}`;

/** `segments` are decoded already. Empty ones are dropped. */
export function parseResourcePath(segments: readonly string[]): ResourcePath {
  const parts = segments.filter((segment) => segment !== '');
  const [organization, name, repository = LOCAL_REPOSITORY, kind, last] = parts;
  if (organization === '_system' && parts.length === 1) return { kind: 'system' };
  if (organization !== undefined && name !== undefined) {
    const database = { organization, name };
    if (repository === '_meta' && parts.length === 3) return { kind: 'meta', database };
    const path = getRepositoryPath(database, kind, last);
    if (path && parts.length <= 5) {
      if (repository === LOCAL_REPOSITORY) return path;
      throw new VarveError('NOT_FOUND', `There is no repository ${JSON.stringify(repository)}`);
    }
  }
  throw new VarveError(
    'BAD_INPUT',
    `Bad descriptor path: ${JSON.stringify(parts.join('/'))}. Expected org/db, ` +
      'org/db/local/branch/NAME, org/db/local/commit/ID, org/db/local/_commits, org/db/_meta or _system',
  );
}

function getRepositoryPath(
  database: DatabaseName,
  kind?: string,
  last?: string,
): ResourcePath | undefined {
  if (kind === undefined) return { kind: 'branch', database, branch: MAIN_BRANCH };
  if (last === undefined) return kind === '_commits' ? { kind: 'commits', database } : undefined;
  if (kind === 'branch') return { kind, database, branch: last };
  return kind === 'commit' ? { kind, database, commit: last } : undefined;
}
