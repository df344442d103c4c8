/**
 * Shows a commit's author, message and time only to users with `commit_read_access`, or with a
 * policy that gives `history` where the commit is.
 *
 * The commit's own fields are guarded, so it does not matter which field led to the commit.
 */
import type { Commit } from '../../service/values.ts';
import type { RequestContext } from '../context.ts';
import type { Api } from '../schema/api.ts';

const RIGHT = 'readCommits';

/** These only identify or compare states, which every reader of the documents can do. */
const OPEN_FIELDS = ['identifier', 'schema', 'instance', 'changes', 'parent', 'parents'];

/** For a subscription, which may last longer than the right does. */
export async function requireCommitRight(
  { database, session }: RequestContext,
  branch: string,
): Promise<void> {
  (await session.reopen(database.record)).authorize(RIGHT, branch);
}

/** Calls `then` with the commit whose details the user may see in place of this one, or throws. */
export function withShownCommit<T>(
  commit: Commit,
  context: RequestContext,
  then: (shown: Commit) => T,
): T | Promise<T> {
  // A query stays synchronous, since a log has thousands of these fields.
  if (context.once(RIGHT, RIGHT, () => context.database.allows(RIGHT))) return then(commit);
  return context.once(RIGHT, commit.id, () => context.database.shownFor(commit)).then(then);
}

/** The ids of the commits whose author and message this operation gave, and so may read back. */
export const ownCommits = (context: RequestContext): Set<string> =>
  context.once(
    ownCommits,
    context,
    () => new Set(context.outcomes && context.commit && [context.commit.id]),
  );

/** Guards all fields but the open ones, so that a new field cannot be left open by mistake. */
export function guardCommitFields({ builder }: Api, commitTypeName: string): void {
  builder.options.resolverWrappers!.push((resolve, { parentType, name }) => {
    if (parentType !== commitTypeName || OPEN_FIELDS.includes(name)) return resolve;
    return (parent, args, context, info) => {
      const answer = (commit: Commit) => resolve(commit, args, context, info);
      const commit = parent as Commit;
      if (ownCommits(context).has(commit.id)) return answer(commit);
      return withShownCommit(commit, context, answer);
    };
  });
}
