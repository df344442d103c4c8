/** A commit's author, message and time are shown only to users with `commit_read_access`. */
import { Kind, type GraphQLResolveInfo } from 'graphql';
import type { RequestContext } from '../context.ts';
import type { Api } from '../schema/api.ts';
import type { Resolver } from '../schema/builder.ts';

const RIGHT = 'commit_read_access';

/** Looks the right up again in a subscription, which may last longer than the right does. */
export async function requireCommitRight(context: RequestContext): Promise<void> {
  const { database, session, run } = context;
  if (!run.signal) return database.requireRights(RIGHT);
  (await session.rightsOn(database.record)).require(RIGHT);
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
  async (parent: Parent, args: Args, context: RequestContext, info: GraphQLResolveInfo) => {
    await context.once(RIGHT, context, () => requireCommitRight(context));
    return resolve(parent, args, context, info);
  };

/**
 * Guards fields by their type, so that a new field cannot be left open by mistake. A mutation
 * answers with the commit that it made, which holds only what its user gave.
 */
export function guardCommitFields({ builder }: Api, commitTypeName: string): void {
  builder.options.resolverWrappers!.push((resolve, { parentType, name, type }) => {
    while (type.kind === 'List') type = type.type;
    const givesCommit = builder.configStore.getTypeConfig(type.ref).name === commitTypeName;
    if (!givesCommit || parentType === 'Mutation') return resolve;
    const guarded: Resolver = withCommitRight(resolve);
    if (name !== '_head') return guarded;
    return (parent, args, context, info) =>
      (selectsOnlyId(info) ? resolve : guarded)(parent, args, context, info);
  });
}

/** Every reader is told the id of the commit that they read, in a header of the response. */
const selectsOnlyId = ({ fieldNodes }: GraphQLResolveInfo) =>
  fieldNodes
    .flatMap(({ selectionSet }) => selectionSet!.selections)
    .every((one) => one.kind === Kind.FIELD && /^(identifier|__typename)$/.test(one.name.value));
