/** Migrates a branch: by given operations, or to where the recorded migrations of a ref led. */
import { DetailedError } from '../common/detailed-error.ts';
import { jsonEquals, type Json } from '../json/value.ts';
import { getRunnable } from '../model/migration/recorded.ts';
import type { Commit } from '../versioning/commit.ts';
import type { MigrationResult } from '../versioning/transaction.ts';
import { commitTo, type CommitRequest } from './commit-to.ts';
import type { CommitView } from './commit-view.ts';
import type { Database } from './database.ts';
import { logBatches } from './history.ts';
import { resolveRef } from './resources.ts';

export interface MigrationRequest extends CommitRequest {
  readonly operations?: readonly Json[];
  readonly target?: string;
}

export async function migrate(
  database: Database,
  { operations, target, ...request }: MigrationRequest,
): Promise<MigrationResult> {
  if ((operations === undefined) === (target === undefined)) {
    const detail = {
      reason: 'required_fields_choice_missing',
      expected: [['operations'], ['target']],
    };
    throw new DetailedError('BAD_INPUT', 'A migration needs either operations or a target', detail);
  }
  const { result } = await commitTo(
    database,
    { ...request, schema: true, yields: operations ? 'whenLong' : 'forIndexes' },
    async (transaction) => {
      if (operations) return transaction.migrate(operations);
      const { view } = await resolveRef(database, target!);
      return transaction.migrate(await operationsToReach(database, transaction.base, view));
    },
  );
  return result;
}

/** The migrations that `ours` lacks. Its own since the fork must be a prefix of those of `theirs`. */
async function operationsToReach(
  database: Database,
  ours: CommitView,
  theirs: CommitView,
): Promise<Json[]> {
  const fork = await database.forkPoint(ours.commit, theirs.commit);
  const made = await operationsSince(database, fork, ours);
  const wanted = await operationsSince(database, fork, theirs);
  if (jsonEquals(made, wanted.slice(0, made.length))) return wanted.slice(made.length);
  const message = 'The branch has migrations that the target has not, so it cannot follow it';
  throw new DetailedError('DIVERGED', message, { reason: 'no_common_migration_prefix' });
}

async function operationsSince(database: Database, fork: Commit, view: CommitView) {
  const newestFirst: (readonly Json[])[] = [];
  const limit = view.commit.depth - fork.depth;
  for await (const commits of logBatches(view, { limit })) {
    for (const commit of commits) {
      const [parent = fork] = await database.log(commit, { offset: 1, limit: 1 });
      const operations = commit.migration?.map(getRunnable);
      if (operations ? operations.includes(undefined) : commit.schema !== parent.schema)
        throw unrecorded(commit);
      if (operations) newestFirst.push(operations as Json[]);
    }
  }
  return newestFirst.reverse().flat();
}

function unrecorded({ id }: Commit): DetailedError {
  const message = `Commit ${id} changed the schema in a way that no migration records`;
  return new DetailedError('BAD_INPUT', message, {
    reason: 'no_migration_at_commit',
    commitId: id,
  });
}
