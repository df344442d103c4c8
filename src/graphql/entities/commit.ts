import type { ObjectRef } from '@pothos/core';
import { printJson } from '../../json/print.ts';
import { dateTimeOf } from '../../model/datatypes/date-time.ts';
import type { ChangeSelection, CommitView } from '../../service/commit-view.ts';
import {
  commitDocuments,
  getCommitId,
  timestampOf,
} from '../../service/system-graphs/commit-documents.ts';
import type { ChangeQuery, Commit } from '../../service/values.ts';
import type { RequestContext } from '../context.ts';
import { resolveEvent, type SubscriptionEvent } from '../operation/subscribe.ts';
import { objectType, type Api } from '../schema/api.ts';
import type { Types } from '../schema/builder.ts';
import { A_REF, pageArguments } from './arguments.ts';
import { changeType } from './change.ts';
import { guardCommitFields, requireCommitRight } from './commit-rights.ts';
import { mirroredType } from './mirror.ts';

export const AFTER_DESCRIPTION =
  'First replays what came after this commit, so that a client that reconnects misses nothing.';

const layerType = objectType<string>(
  'Layer',
  'An immutable state of a schema or of documents.',
  (t) => ({
    layer_identifier: t.string({
      description: 'The hash of the content: equal content, equal identifier.',
      resolve: (hash) => hash,
    }),
  }),
);

export const commitType: (api: Api) => ObjectRef<Types, Commit> = mirroredType<Commit>({
  name: 'Commit',
  description: 'One change of a database, and the whole state after it.',
  toDocument: (commit) => commitDocuments([commit])[0]!,
  fromDocument: (document, { database }) => database.resolve(getCommitId(document.id)!),
  classFields: (t, api) => ({
    identifier: t.exposeString('id', { description: 'The hash of its content and history.' }),
    author: t.exposeString('author', { description: 'Who made it, as the writer gave it.' }),
    user: t.exposeString('user', { nullable: true, description: 'The user who was signed in.' }),
    message: t.exposeString('message', { description: 'Why it was made.' }),
    timestamp: t.field({
      type: 'BigFloat',
      description: 'When it was made, in seconds since 1970.',
      resolve: (commit, _, context) => context.bigNumber(timestampOf(commit)),
    }),
    parent: t.field({
      type: commitType(api),
      nullable: true,
      description: 'The commit that its branch stood at before.',
      resolve: async (commit, _, context) =>
        commit.depth > 1 ? (await parentsOf(commit, context))[0] : null,
    }),
    schema: t.expose('schema', { type: layerType(api), description: 'The definitions.' }),
    instance: t.expose('instance', {
      type: layerType(api),
      nullable: true,
      description: 'The documents.',
    }),
    migration: t.string({
      nullable: true,
      description: 'The migration operations that it ran, as JSON.',
      resolve: ({ migration }) => migration && printJson(migration),
    }),
    metadata: t.field({
      type: 'JSON',
      nullable: true,
      description: 'Whatever the writer attached.',
      resolve: ({ metadata }) => (metadata === undefined ? null : printJson(metadata)),
    }),
  }),
  ownFields: (t, api) => ({
    time: t.field({
      type: 'DateTime',
      description: 'When it was made.',
      resolve: ({ time }) => dateTimeOf(time),
    }),
    parents: t.field({
      type: [commitType(api)],
      description: 'Its parent and, for a merge, the commit that was merged.',
      resolve: async (commit, _, context) => context.rows(await parentsOf(commit, context)),
    }),
    changes: t.field({
      type: [changeType(api)],
      description: 'What it changed, against its first parent.',
      args: pageArguments(t),
      resolve: (commit, args, context) =>
        context.list(args, (page) => changesOf(commit, page, context)),
    }),
  }),
});

/** Inside a write, the new commits are not in the store yet, and only its snapshot knows them. */
const getPending = (context: RequestContext) => context.outcomes && context.view.snapshot;

const parentsOf = (commit: Commit, context: RequestContext): Promise<Commit[]> =>
  (getPending(context) ?? context.database).parentsOf(commit);

async function changesOf(commit: Commit, page: ChangeQuery, context: RequestContext) {
  const pending = await getPending(context)?.at(commit);
  return pending ? pending.changes(page) : context.database.changesOf(commit, page);
}

async function headsOf(refs: readonly string[] | null | undefined, context: RequestContext) {
  const { database } = context;
  if (refs) return Promise.all(context.rows(refs).map((ref) => database.resolve(ref)));
  const [branches, tags] = [await database.branches(), await database.tags()];
  return [...branches.map(({ head }) => head), ...tags.map(({ commit }) => commit)];
}

/** The commits of a branch from now on, or from `after`. */
export async function followCommits(
  context: RequestContext,
  { after, branch }: { after?: string | null; branch?: string | null },
  watched?: ChangeSelection,
): Promise<AsyncIterable<CommitView>> {
  const { database, run } = context;
  const followed = branch ?? context.branch;
  const start = (await run.cursor?.getStart(database)) ?? (await database.view(after ?? followed));
  const commits = database.follow(followed, start.commit, run.signal!, watched);
  return run.cursor?.track(start, commits) ?? commits;
}

export function installCommits(api: Api): void {
  const type = commitType(api);
  // `_commits` cannot be opened without the right.
  if (api.graph === 'data') guardCommitFields(api, type.name);
  api.query((t) => ({
    _head: t.field({
      type,
      description: 'The commit that this endpoint reads.',
      resolve: ({ snapshot }, _, context) =>
        snapshot?.commit ?? context.database.resolve(context.ref),
    }),
    _log: t.field({
      type: [type],
      description: 'Commits along first parents, newest first.',
      args: {
        ref: t.arg.string({ description: `Where to start; this endpoint by default. ${A_REF}` }),
        ...pageArguments(t),
      },
      async resolve(_, args, context) {
        const head = await context.database.resolve(args.ref ?? context.ref);
        return context.list(args, (page) => context.database.log(head, page));
      },
    }),
    _commitGraph: t.field({
      type: [type],
      description: 'The commits that some refs lead to through all parents, newest first.',
      args: {
        refs: t.arg.stringList({ description: 'Where to start; every branch and tag by default.' }),
        ...pageArguments(t),
      },
      resolve: (_, args, context) =>
        context.list(args, async (page) =>
          context.database.reachable(await headsOf(args.refs, context), page),
        ),
    }),
    _mergeBase: t.field({
      type,
      nullable: true,
      description: 'The newest commit that two histories share, if any.',
      args: {
        a: t.arg.string({ required: true, description: A_REF }),
        b: t.arg.string({ required: true, description: A_REF }),
      },
      resolve: (_, { a, b }, context) => context.database.mergeBase(a, b),
    }),
  }));

  api.subscription((t) => ({
    _commitAdded: t.field({
      type,
      description: 'Each commit of a branch, in order, once it is durable.',
      args: {
        after: t.arg.string({ description: AFTER_DESCRIPTION }),
        branch: t.arg.string({ description: "The branch to follow; this endpoint's by default." }),
      },
      async subscribe(_, args, context) {
        const requireRight = () => requireCommitRight(context, args.branch ?? context.branch);
        await requireRight();
        return commitEvents(await followCommits(context, args), requireRight);
      },
      resolve: resolveEvent<Commit>,
    }),
  }));
}

async function* commitEvents(
  commits: AsyncIterable<CommitView>,
  requireRight: () => Promise<void>,
) {
  for await (const { commit } of commits) {
    await requireRight();
    yield { value: () => commit } as SubscriptionEvent<Commit>;
  }
}
