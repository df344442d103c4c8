/** The paths that name a database's graphs, such as `org/db/local/branch/main`. */
import { VarveError } from '../common/errors.ts';
import { requireWithin } from '../common/limits.ts';
import { isValidName, MAIN_BRANCH } from '../versioning/names.ts';
import { trackingName } from '../versioning/refs.ts';

export interface DatabaseName {
  readonly organization: string;
  readonly name: string;
}

export type ResourcePath =
  | { readonly kind: 'system' }
  /** `remote` stands for the `R` of `org/db/R/_commits`. */
  | { readonly kind: 'meta' | 'commits'; readonly database: DatabaseName; readonly remote?: string }
  /** The branch of `org/db/R/branch/B` is `R/B`, which can be read like any other. */
  | {
      readonly kind: 'branch';
      readonly database: DatabaseName;
      readonly branch: string;
      readonly remote?: string;
    }
  | { readonly kind: 'commit'; readonly database: DatabaseName; readonly commit: string };

export const DEFAULT_ORGANIZATION = 'admin';
export const LOCAL_REPOSITORY = 'local';

export const printDatabaseName = ({ organization, name }: DatabaseName) =>
  `${organization}/${name}`;

/** For a path in a request's body, which may be of any length. */
export function splitResourcePath(path: string): string[] {
  requireWithin('resourcePath', path.length);
  return path.split('/');
}

/** The segments of a path that is no URL, where a branch's name may keep its slashes. */
export function segmentsOfText(path: string): string[] {
  const parts = splitResourcePath(path).filter((segment) => segment !== '');
  const hasLongName = parts[3] === 'branch' && parts.length > 5;
  return hasLongName ? [...parts.slice(0, 4), parts.slice(4).join('/')] : parts;
}

export const decodeSlashes = (name: string): string => name.replace(/%2F/gi, '/');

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
      if (isValidName('remote', repository)) return inRemote(path, repository);
    }
  }
  throw new VarveError(
    'BAD_INPUT',
    `Bad descriptor path: ${JSON.stringify(parts.join('/'))}. Expected org/db, ` +
      'org/db/local/branch/NAME, org/db/local/commit/ID, org/db/local/_commits, org/db/_meta or _system',
  );
}

/** A commit's path is the same in a remote, because all commits of a database are stored together. */
function inRemote(path: ResourcePath, remote: string): ResourcePath {
  if (path.kind === 'branch') return { ...path, remote, branch: trackingName(remote, path.branch) };
  return path.kind === 'commits' ? { ...path, remote } : path;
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

export function printResourcePath(path: ResourcePath): string {
  if (path.kind === 'system') return '_system';
  const database = printDatabaseName(path.database);
  if (path.kind === 'meta') return `${database}/_meta`;
  if (path.kind === 'commit') return `${database}/${LOCAL_REPOSITORY}/commit/${path.commit}`;
  const repository = `${database}/${path.remote ?? LOCAL_REPOSITORY}`;
  if (path.kind !== 'branch') return `${repository}/_commits`;
  return `${repository}/branch/${path.remote ? path.branch.slice(path.remote.length + 1) : path.branch}`;
}
