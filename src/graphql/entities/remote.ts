import type { RootFieldBuilder } from '@pothos/core';
import { DEFAULT_ORGANIZATION } from '../../service/resource-path.ts';
import { DEFAULT_REMOTE, type PullResult } from '../../service/sync.ts';
import { remoteId } from '../../service/system-graphs/meta.ts';
import { databaseId } from '../../service/system-graphs/system.ts';
import {
  MAIN_BRANCH,
  type BranchUpdate,
  type Carried,
  type FetchResult,
  type PullStatus,
  type PullStrategy,
  type PushResult,
} from '../../service/values.ts';
import type { RequestContext } from '../context.ts';
import { enumType, objectType, type Api } from '../schema/api.ts';
import type { Types } from '../schema/builder.ts';
import type { ScopedView } from '../view.ts';
import { given } from './arguments.ts';
import { classType, readAgain } from './database.ts';
import { conflictType, readResolveArguments, resolveArguments, violationType } from './merge.ts';

type Mutations = RootFieldBuilder<Types, ScopedView, 'Mutation'>;

const CREDENTIALS = 'The header `Authorization-Remote` signs in at the remote.';
const LOCATION =
  '`http(s)://host/organization/database`, or `organization/database` on this server.';

const carriedFields = (t: PothosSchemaTypes.ObjectFieldBuilder<Types, Carried>) => ({
  commits: t.exposeInt('commits', { description: 'How many commits the receiver lacked.' }),
  bytes: t.exposeFloat('bytes', { description: 'The size of the pack; 0 if none was needed.' }),
  tags: t.exposeStringList('tags', { description: 'The tags that the receiver gained.' }),
  skippedTags: t.exposeStringList('skippedTags', {
    description: 'Tags whose name is taken at the receiver, or that the user may not create there.',
  }),
});

const updateType = objectType<BranchUpdate>(
  'BranchUpdate',
  'A branch of a remote that has changed since it was last seen.',
  (t) => ({
    name: t.exposeString('name', { description: 'Its name at the remote.' }),
    before: t.exposeString('before', {
      nullable: true,
      description: 'The id of its old head; null if it is new.',
    }),
    after: t.exposeString('after', {
      nullable: true,
      description: 'The id of its head; null if it has been deleted.',
    }),
  }),
);

const fetchType = objectType<FetchResult>('FetchResult', 'What a fetch brought.', (t, api) => ({
  changed: t.exposeBoolean('changed', { description: 'Whether there was any news.' }),
  branches: t.expose('branches', {
    type: [updateType(api)],
    description: 'The tracking branches that changed.',
  }),
  ...carriedFields(t),
}));

const pushType = objectType<PushResult>('PushResult', 'What a push did.', (t) => ({
  changed: t.exposeBoolean('changed', { description: "Whether the remote's branch moved." }),
  commit: t.string({ description: 'The id of its head.', resolve: ({ commit }) => commit.id }),
  ...carriedFields(t),
}));

const strategyType = enumType<PullStrategy>(
  'PullStrategy',
  'What a pull does if both sides have new commits. Otherwise it always fast-forwards.',
  {
    FAST_FORWARD_ONLY: 'It fails with `DIVERGED`.',
    MERGE: "It makes a merge commit, with the remote's head as first parent.",
    REBASE: "It copies the branch's own commits on top of the remote's head.",
  },
);

const statusType = enumType<PullStatus>('PullStatus', 'How a pull ended.', {
  UP_TO_DATE: "The branch stood at the remote's head already.",
  AHEAD: 'The branch has all that the remote has, and more.',
  FAST_FORWARDED: "The branch has moved along to the remote's head.",
  MERGED: 'The branch has the changes of both sides, and can be pushed.',
  REBASED: "The branch's own commits now follow the remote's, and can be pushed.",
  CONFLICT: 'Both sides changed the same thing. The branch has not moved.',
  INVALID: 'The combined state breaks the schema. The branch has not moved.',
});

const pullType = objectType<PullResult>('PullResult', 'What a pull did.', (t, api) => ({
  status: t.expose('status', { type: statusType(api), description: 'How it ended.' }),
  commit: t.string({
    nullable: true,
    description: "The id of the branch's new head; null unless it moved.",
    resolve: ({ commit }) => commit?.id,
  }),
  conflicts: t.expose('conflicts', {
    type: [conflictType(api)],
    description: "Those that no resolution settled. `ours` is the branch, `theirs` the remote's.",
  }),
  violations: t.expose('violations', {
    type: [violationType(api)],
    description: 'The rules that the combined state would break.',
  }),
  fetched: t.expose('fetched', {
    type: fetchType(api),
    nullable: true,
    description: 'What its fetch brought; null if there was none.',
  }),
}));

const remoteArgument = (t: Mutations) =>
  t.arg.string({ defaultValue: DEFAULT_REMOTE, description: 'The name of the remote.' });

const branchArguments = (t: Mutations) => ({
  remote: remoteArgument(t),
  branch: t.arg.string({ defaultValue: MAIN_BRANCH, description: 'The branch here.' }),
  remoteBranch: t.arg.string({ description: 'The branch there; by default, of the same name.' }),
});

const contactOf = ({ run }: RequestContext) => ({ authorization: run.caller.remoteAuthorization });

export function installRemotes(api: Api): void {
  api.mutation((t) => {
    const name = () => t.arg.string({ required: true, description: 'The name of the remote.' });
    const locate = (description: string, method: 'addRemote' | 'setRemote') =>
      t.field({
        type: classType(api, 'Remote'),
        description,
        args: { name: name(), location: t.arg.string({ required: true, description: LOCATION }) },
        async resolve(_, args, context) {
          const remote = await context.database.sync[method](args.name, args.location);
          return readAgain(context, remoteId(remote));
        },
      });
    return {
      _addRemote: locate('Names another database to exchange commits with.', 'addRemote'),
      _setRemote: locate('Changes where a remote is.', 'setRemote'),
      _removeRemote: t.boolean({
        description: 'Removes a remote and its tracking branches.',
        args: { name: name() },
        async resolve(_, args, { database }) {
          await database.sync.removeRemote(args.name);
          return true;
        },
      }),
      _fetch: t.field({
        type: fetchType(api),
        description: `Brings a remote's tags, and its branches as \`remote/branch\`. ${CREDENTIALS}`,
        args: { remote: remoteArgument(t) },
        resolve: (_, args, context) =>
          context.database.sync.fetch({ ...given(args), ...contactOf(context) }),
      }),
      _pull: t.field({
        type: pullType(api),
        description: `Fetches, then brings a remote's branch into one here, which is \`OURS\` with any strategy. ${CREDENTIALS}`,
        args: {
          ...branchArguments(t),
          strategy: t.arg({
            type: strategyType(api),
            defaultValue: 'FAST_FORWARD_ONLY',
            description: 'What to do if both sides have new commits.',
          }),
          fetch: t.arg.boolean({
            defaultValue: true,
            description: 'False takes the tracking branch as it stands, as after a bundle.',
          }),
          message: t.arg.string({ description: 'The message of a merge commit.' }),
          author: t.arg.string({ description: 'Its author; the signed-in user by default.' }),
          ...resolveArguments(t, api),
        },
        async resolve(_, args, context) {
          const result = await context.database.sync.pull({
            ...readResolveArguments(args, context),
            ...contactOf(context),
            branch: args.branch ?? MAIN_BRANCH,
          });
          context.commit = result.commit ?? context.commit;
          return result;
        },
      }),
      _push: t.field({
        type: pushType(api),
        description: `Fast-forwards or creates a remote's branch, and fails with \`DIVERGED\` if it cannot. ${CREDENTIALS}`,
        args: branchArguments(t),
        resolve: (_, args, context) =>
          context.database.sync.push({
            ...given(args),
            ...contactOf(context),
            branch: args.branch ?? MAIN_BRANCH,
          }),
      }),
    };
  });
}

export function installClone(api: Api): void {
  api.mutation((t) => ({
    _clone: t.field({
      type: classType(api, 'UserDatabase'),
      description: `Creates a database with all of another's branches and tags. ${CREDENTIALS}`,
      args: {
        from: t.arg.string({ required: true, description: LOCATION }),
        organization: t.arg.string({
          defaultValue: DEFAULT_ORGANIZATION,
          description: 'The organization that owns the clone.',
        }),
        name: t.arg.string({ required: true, description: 'Unique in its organization.' }),
        label: t.arg.string({ description: "A title for people; by default the source's." }),
        comment: t.arg.string({ description: "What it is for; by default the source's." }),
        public: t.arg.boolean({ description: 'Whether everybody may read it.' }),
        remote: remoteArgument(t),
      },
      async resolve(_, args, context) {
        const { database } = await context.session.clone({
          ...given(args),
          ...contactOf(context),
          organization: args.organization ?? DEFAULT_ORGANIZATION,
        });
        return readAgain(context, databaseId(database.record));
      },
    }),
  }));
}
