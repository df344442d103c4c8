/** Replaces the last commits of a branch by one with the same content. */
import { rewritesDocuments } from '../model/migration/recorded.ts';
import { commitTime, ROOT_COMMIT, type Authorship, type Commit } from './commit.ts';
import { MigrationLog } from './migrations/migration-log.ts';
import type { Move } from './write/move.ts';

export interface SquashOptions {
  /** Keeps the commits that the branch's log shares with this one's. Without it, all are replaced. */
  readonly since?: Commit;
  /** Leaves no link to the old commits, so that they can be collected and count for no merge base. */
  readonly forget?: boolean;
}

/** Returns the head as it is if there is nothing to replace. */
export async function squash(
  move: Move,
  head: Commit,
  authorship: Authorship,
  { since, forget }: SquashOptions,
): Promise<Commit> {
  const parent = since ? await move.staging.commits.forkPoint(head, since) : ROOT_COMMIT;
  if (parent.id === head.id) return head;
  // No branch has edits from before the root, so a squash of everything has nothing to carry.
  const operations =
    parent.depth > 0 ? await new MigrationLog(move.staging).since(parent, head) : [];
  const commit = await move.staging.addCommit({
    ...authorship,
    schema: head.schema,
    instance: head.instance,
    parents: [parent.id],
    mergedFrom: forget ? [] : [head.id],
    time: commitTime(head),
    migration: operations.some(rewritesDocuments) ? operations : undefined,
  });
  move.jump(commit, 'SQUASH');
  return commit;
}
