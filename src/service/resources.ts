/** Opens what a resource path, or a ref in one of the HTTP API's spellings, stands for. */
import { hash } from 'node:crypto';
import { DetailedError, explain, withDetail } from '../common/detailed-error.ts';
import { hasCode, VarveError } from '../common/errors.ts';
import { printCanonical } from '../json/print.ts';
import type { Json } from '../json/value.ts';
import type { Schema } from '../model/schema.ts';
import { HASH_DIGITS } from '../store/hash.ts';
import type { Commit } from '../versioning/commit.ts';
import type { CommitView } from './commit-view.ts';
import type { Database } from './database.ts';
import {
  decodeSlashes,
  parseResourcePath,
  segmentsOfText,
  splitResourcePath,
  printDatabaseName,
  type DatabaseName,
  type ResourcePath,
} from './resource-path.ts';
import type { Session } from './session.ts';
import type { View } from './view.ts';

export type BranchPath = Extract<ResourcePath, { kind: 'branch' }>;
/** A path to a state that has a history. */
export type StatePath = Extract<ResourcePath, { kind: 'branch' | 'commit' }>;

export interface State {
  readonly database: Database;
  readonly view: CommitView;
}

export interface Graph {
  readonly view: View;
  /** Changes whenever the graph does: `branch:<commit id>` and the like. */
  readonly version: string;
}

export const isStatePath = (path: ResourcePath): path is StatePath =>
  path.kind === 'branch' || path.kind === 'commit';

export function requireBranchPath(path: ResourcePath): BranchPath {
  if (path.kind === 'branch') return path;
  const message = 'This needs the path of a branch, such as org/db/local/branch/main';
  throw new DetailedError('BAD_INPUT', message, { reason: 'not_a_branch' });
}

export function requireStatePath(path: ResourcePath): StatePath {
  if (isStatePath(path)) return path;
  const message = 'Only a branch or a commit has a history';
  throw new DetailedError('BAD_INPUT', message, { reason: 'resource_has_no_history' });
}

export async function openState(session: Session, path: StatePath): Promise<State> {
  const database = await session.database(path.database);
  return { database, view: await viewAt(database, path) };
}

export const explainUnknownBranch = (branchName: string) =>
  explain('NOT_FOUND', { reason: 'unknown_branch', branchName });

/** `org/db/feature/branch/x` is in a remote, so it must not lead to the local branch `feature/x`. */
export async function requireTracked(database: Database, { remote, branch }: BranchPath) {
  if (remote !== undefined && (await database.sync.isLocal(branch))) {
    const message = `There is no remote ${JSON.stringify(remote)}. The path of the branch ${JSON.stringify(branch)} ends in local/branch/${encodeURIComponent(branch)}`;
    throw new DetailedError('NOT_FOUND', message, { reason: 'unknown_branch', branchName: branch });
  }
}

export async function headAt(database: Database, path: BranchPath): Promise<CommitView> {
  if (path.remote !== undefined) await requireTracked(database, path);
  return database.branchView(path.branch);
}

/** In a path that is no URL, `%2F` is a slash, unless a branch has the name as it is written. */
export async function decodeBranch<Path extends ResourcePath>(
  path: Path,
  open: (name: DatabaseName) => Promise<Database> | Database,
): Promise<Path> {
  if (path.kind !== 'branch') return path;
  const branch = decodeSlashes(path.branch);
  if (branch === path.branch) return path;
  try {
    await (await open(path.database)).branchView(path.branch);
    return path;
  } catch (error) {
    if (!hasCode(error, 'NOT_FOUND')) throw error;
    return { ...path, branch };
  }
}

function viewAt(database: Database, path: StatePath): Promise<CommitView> {
  return path.kind === 'branch'
    ? headAt(database, path).catch(explainUnknownBranch(path.branch))
    : database.commitView(path.commit).catch(explain('NOT_FOUND', { reason: 'unknown_commit' }));
}

export const dataVersion = (kind: StatePath['kind'], { id }: Commit): string => `${kind}:${id}`;

export async function openGraph(session: Session, path: ResourcePath): Promise<Graph> {
  if (isStatePath(path)) {
    const { view } = await openState(session, path);
    return { view, version: dataVersion(path.kind, view.commit) };
  }
  if (path.kind === 'system') {
    const view = await session.systemGraph();
    const schema = digest([...view.schema.definitions.values()]);
    return { view, version: `system:${schema}/${await digestOf(view)}` };
  }
  const database = await session.database(path.database);
  if (path.kind === 'meta') {
    const view = await database.metaGraph();
    return { view, version: `meta:${await digestOf(view)}` };
  }
  const view = await database.commitsGraph(path.remote);
  return { view, version: `repo:${await digestOf(view, 'Branch')}` };
}

const digest = (value: Json) => hash('sha256', printCanonical(value)).slice(0, HASH_DIGITS);

/** Of the few documents of a system graph, or of those of one class. */
async function digestOf(view: View, only?: string): Promise<string> {
  const classes = topLevelClasses(view.schema).filter(({ name }) => name === (only ?? name));
  return digest((await view.list({ classes })).map(({ id, body }) => [id, body]));
}

const topLevelClasses = ({ classes }: Schema) =>
  [...classes.values()].filter(({ subdocument }) => !subdocument);

export function requireDataVersion(actual: string, requested: string | undefined): void {
  if (requested === undefined || requested === actual) return;
  throw new DetailedError('HEAD_MOVED', `The data is at ${actual}, not at ${requested}`, {
    reason: 'data_version_mismatch',
    requestedDataVersion: requested,
    actualDataVersion: actual,
  });
}

/**
 * Takes a name or a commit id, a data version, or a path. A commit's id is what follows the last
 * `/commit/`, whatever stands between it and the database.
 */
export function parseRef(ref: string): StatePath | { readonly name: string } {
  const path = ref.replace(/^system:data\//, '');
  const segments = splitResourcePath(path);
  if (segments.length === 1) return { name: nameIn(ref) };
  const [organization = '', name = ''] = segments;
  if (segments.length >= 5 && segments.at(-2) === 'commit') {
    return { kind: 'commit', database: { organization, name }, commit: segments.at(-1)! };
  }
  try {
    return requireStatePath(parseResourcePath(segmentsOfText(path)));
  } catch {
    // It is no path, so it is looked up as a name. "Not found" then says more than "bad path".
    return { name: nameIn(ref) };
  }
}

const nameIn = (ref: string) => ref.replace(/^(?:branch|commit):/, '');

export const isSameDatabase = (a: DatabaseName, b: DatabaseName): boolean =>
  printDatabaseName(a) === printDatabaseName(b);

export interface Resolved {
  readonly view: CommitView;
  /** If the ref named a branch. */
  readonly branch?: string;
}

/** A ref as `parseRef` takes it, in this database. */
export async function resolveRef(database: Database, ref: string): Promise<Resolved> {
  const parsed = parseRef(ref);
  try {
    if ('name' in parsed) return await resolveName(database, parsed.name);
    if (!isSameDatabase(parsed.database, database.record)) {
      // `feature/prices` also reads as the path of another database.
      const named = await getNamed(database, ref);
      if (named) return named;
      throw inOtherDatabase(database, ref);
    }
    if (parsed.kind === 'commit') return { view: await database.commitView(parsed.commit) };
    const path = await decodeBranch(parsed, () => database);
    return { view: await headAt(database, path), branch: path.branch };
  } catch (error) {
    throw withDetail(error, 'NOT_FOUND', { reason: 'unknown_ref', ref });
  }
}

/** Reads a ref as a name in this database, though it looks like a path. */
export function getNamed(database: Database, ref: string): Promise<Resolved | undefined> {
  return resolveName(database, nameIn(ref)).catch((error: unknown) => {
    if (error instanceof VarveError && ['NOT_FOUND', 'FORBIDDEN'].includes(error.code))
      return undefined;
    throw error;
  });
}

async function resolveName(database: Database, name: string): Promise<Resolved> {
  const view = await database.view(name);
  // The name was found above, so a failure here means that it names a tag or a commit.
  const head = await database.branchView(name).catch(() => undefined);
  return head ? { view: head, branch: name } : { view };
}

function inOtherDatabase({ record }: Database, ref: string): DetailedError {
  const message = `${JSON.stringify(ref)} is not in the database ${printDatabaseName(record)}`;
  return new DetailedError('BAD_INPUT', message, { reason: 'different_repositories_error' });
}
