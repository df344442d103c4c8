/** Creates, deletes and moves branches, by refs in any of the HTTP API's spellings. */
import { DetailedError, explain } from '../common/detailed-error.ts';
import { hasCode, VarveError } from '../common/errors.ts';
import { jsonEquals, type JsonObject } from '../json/value.ts';
import { DEFAULT_CONTEXT } from '../model/context.ts';
import { replaceDefinitions } from '../model/definitions/edit.ts';
import { ROOT_COMMIT, type Commit } from '../versioning/commit.ts';
import type { Decisions } from '../versioning/merge/resolutions.ts';
import { MAIN_BRANCH } from '../versioning/names.ts';
import { requireMerged } from './apply.ts';
import { commitTo } from './commit-to.ts';
import type { Database } from './database.ts';
import { requireName } from './databases.ts';
import { contextWith, prefixesOf, setPrefixes } from './prefixes.ts';
import {
  explainUnknownBranch,
  getNamed,
  isSameDatabase,
  parseRef,
  resolveRef,
  type BranchPath,
} from './resources.ts';
import type { Session } from './session.ts';

const SYSTEM_GRAPH = /^_system$|\/_(?:meta|commits)$/;

export interface BranchStart {
  /** A ref, or a path in any database. Without it, the branch is empty. */
  readonly origin?: string;
  /** Of an empty branch. By default, those of `main`. */
  readonly prefixes?: JsonObject;
}

export async function createBranch(
  session: Session,
  { database: name, branch, remote }: BranchPath,
  { origin, prefixes }: BranchStart,
): Promise<void> {
  const database = await session.database(name);
  database.authorize('createBranch', branch);
  requireName('branch', branch);
  if (remote !== undefined) {
    const message = `A branch cannot be created in a remote; its path must have local in place of ${remote}`;
    throw new VarveError('BAD_INPUT', message);
  }
  const taken = explain('ALREADY_EXISTS', { reason: 'name_taken', name: branch });
  if (origin === undefined) return createEmptyBranch(database, branch, prefixes).catch(taken);

  const parsed = parseRef(origin);
  const source =
    'database' in parsed && !isSameDatabase(parsed.database, name)
      ? await session.database(parsed.database).catch(async (error: unknown) =>
          // `feature/prices` also reads as the path of a database.
          (await getNamed(database, origin)) ? database : unknownOriginDatabase(error),
        )
      : database;
  const { view } = await resolveRef(source, origin).catch((error: unknown) => {
    if (!isNotFound(error)) throw error;
    const isBadPath = 'name' in parsed && origin.includes('/');
    const detail = isBadPath
      ? { reason: 'bad_origin_absolute_descriptor', absoluteDescriptor: origin, branch: origin }
      : { reason: 'origin_branch_does_not_exist', branch: origin };
    throw new DetailedError('BAD_INPUT', error.message, detail);
  });
  const ref = view.commit.id;
  const created =
    source !== database
      ? database.sync.copyCommit({ from: source.transfer, ref, branch })
      : database.createBranch(branch, ref);
  await created.catch(taken);
}

const isNotFound = (error: unknown): error is VarveError => hasCode(error, 'NOT_FOUND');

function unknownOriginDatabase(error: unknown): never {
  if (!isNotFound(error)) throw error;
  throw new DetailedError('BAD_INPUT', error.message, { reason: 'unknown_origin_database' });
}

async function createEmptyBranch(database: Database, branch: string, given?: JsonObject) {
  const { schema } = await database.branchView(MAIN_BRANCH);
  const defaults = prefixesOf(DEFAULT_CONTEXT);
  const prefixes = given ? { ...defaults, ...given } : prefixesOf(schema.context);
  const needsCommit = !jsonEquals(prefixes, defaults);
  if (needsCommit) {
    // The right and the prefixes are checked first, so that a refused commit leaves no branch behind.
    database.authorize('writeSchema', branch);
    replaceDefinitions(schema, [contextWith(prefixes)]);
  }
  await database.createBranch(branch, ROOT_COMMIT.id);
  if (!needsCommit) return;
  const request = { branch, message: 'Set the prefixes', schema: true };
  await commitTo(database, request, (transaction) => setPrefixes(transaction, prefixes));
}

export async function deleteBranch(database: Database, branch: string): Promise<void> {
  await database
    .deleteBranch(branch)
    .catch(explainUnknownBranch(branch))
    .catch(explain('BAD_INPUT', { reason: 'main_branch_deletion' }));
}

export async function reset(database: Database, branch: string, ref: string): Promise<void> {
  database.authorize('rewrite', branch);
  const { view } = await resolveRef(database, ref).catch((error: unknown) => {
    if (!isNotFound(error) || !SYSTEM_GRAPH.test(ref)) throw error;
    const detail = { reason: 'not_a_commit_descriptor_error', absoluteDescriptor: ref };
    throw new DetailedError('BAD_INPUT', `${ref} is a system graph, not a commit`, detail);
  });
  await database.reset(branch, view.commit.id).catch(explainUnknownBranch(branch));
}

/**
 * A local source's commits go on top of the branch, whose history stays. With a remote's branch it
 * is the reverse, as in git, so that the branch can then be pushed.
 */
export async function rebase(
  database: Database,
  branch: string,
  ref: string,
  decisions: Decisions,
) {
  database.authorize('writeDocuments', branch);
  const { commit: head } = await database.branchView(branch).catch(explainUnknownBranch(branch));
  const source = await resolveRef(database, ref);
  const { commit } = source.view;
  const common = await database.mergeBase(head.id, commit.id);
  const isRemote = source.branch !== undefined && !(await database.sync.isLocal(source.branch));
  const result = isRemote
    ? await database.rebase({ ...decisions, branch, onto: commit.id })
    : await database.merge({ ...decisions, from: commit.id, into: branch, strategy: 'REPLAY' });
  requireMerged(result);
  const { copies } = result;
  const wereCopied = !isRemote && copies.length > 0;
  const forwarded = wereCopied
    ? copies.map(({ copy }) => copy)
    : result.commit
      ? await idsSince(database, head, commit)
      : [];
  return { forwarded, common: common?.id, copies };
}

/** The commits in the log of `source` that are not in that of `head`, oldest first. */
async function idsSince(database: Database, head: Commit, source: Commit): Promise<string[]> {
  const limit = source.depth - (await database.forkPoint(head, source)).depth;
  return (await database.log(source, { limit })).map(({ id }) => id).reverse();
}
