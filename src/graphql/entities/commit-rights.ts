/**
 * Shows a commit's author, message and time only to users with `commit_read_access`.
 *
 * The commit's own fields are guarded, so it does not matter which field led to the commit.
 */
import type { GraphQLResolveInfo } from 'graphql';
import type { Commit } from '../../service/values.ts';
import type { RequestContext } from '../context.ts';
import type { Api } from '../schema/api.ts';

const RIGHT = 'readCommits';

/** These only identify or compare states, which every reader of the documents can do. */
const OPEN_FIELDS = ['identifier', 'schema', 'instance', 'changes', 'parent', 'parents'];

/** Looks the right up again in a subscription, which may last longer than the right does. */
export async function requireCommitRight(context: RequestContext): Promise<void> {
  const { database, session, run } = context;
  if (!run.signal) return database.authorize(RIGHT);
  (await session.database(database.record)).authorize(RIGHT);
}

export const withCommitRight =
  <Parent, Args, Result>(
    resolve: (
      parent: Parent,
      args: Args,
      context: RequestContext,
      info: GraphQLResolveInfo,
    ) => Result,
  ) =>
  (parent: Parent, args: Args, context: RequestContext, info: GraphQLResolveInfo) => {
    const answer = () => resolve(parent, args, context, info);
    if (context.run.signal)
      return context.once(RIGHT, context, () => requireCommitRight(context)).then(answer);
    // A query stays synchronous, since a log has thousands of these fields.
    context.database.authorize(RIGHT);
    return answer();
  };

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
    const guarded = withCommitRight(resolve);
    return (commit, args, context, info) => {
      const isOwn = ownCommits(context).has((commit as Commit).id);
      return (isOwn ? resolve : guarded)(commit, args, context, info);
    };
  });
}
