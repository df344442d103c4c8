import type { InputObjectRef, RootFieldBuilder } from '@pothos/core';
import { VarveError, type Violation } from '../../common/errors.ts';
import type { Json } from '../../json/value.ts';
import type {
  Conflict,
  MergeResult,
  MergeStrategy,
  Resolution,
  Side,
} from '../../service/values.ts';
import type { RequestContext } from '../context.ts';
import { enumType, objectType, type Api } from '../schema/api.ts';
import type { Types } from '../schema/builder.ts';
import type { ScopedView } from '../view.ts';
import {
  A_REF,
  authorshipArguments,
  branchArgument,
  given,
  ifHeadArgument,
  pageArguments,
} from './arguments.ts';
import { changeType, graphType } from './change.ts';
import { ownCommits } from './commit-rights.ts';
import { commitType } from './commit.ts';

type Take = NonNullable<Resolution['take']>;

const sideType = enumType<Take>('Side', 'One side of a merge, or both.', {
  OURS: 'The state being built on.',
  THEIRS: 'The state being brought in.',
  COMBINED: "Only in a resolution: the conflict's `combined` value.",
});

const strategyType = enumType<MergeStrategy>('MergeStrategy', 'How a merge enters the history.', {
  MERGE: 'As one commit with two parents.',
  FAST_FORWARD_ONLY:
    'By moving the branch along. Fails with `DIVERGED` if it has commits of its own.',
  REPLAY: 'As a copy of each commit, with its author and message.',
});

const statusType = enumType<MergeResult['status']>('MergeStatus', 'How a merge ended.', {
  MERGED: 'The branch has the changes, or in a dry run would.',
  UP_TO_DATE: 'The branch had them already.',
  CONFLICT: 'Both sides changed the same thing. The branch has not moved.',
  INVALID: 'The merged state breaks the schema. The branch has not moved.',
});

const conflictKindType = enumType<Conflict['kind']>('ConflictKind', 'How two sides disagree.', {
  BOTH_CHANGED: 'Each gave it another value.',
  BOTH_CREATED: 'Each created it, with other content.',
  DELETED_BY_OURS: 'Ours deleted what theirs changed.',
  DELETED_BY_THEIRS: 'Theirs deleted what ours changed.',
});

export const conflictType = objectType<Conflict>(
  'Conflict',
  'A place that both sides changed.',
  (t, api) => {
    const side = (name: 'base' | 'ours' | 'theirs' | 'combined', description: string) =>
      t.expose(name, { type: 'JSONValue', nullable: true, description });
    return {
      documentId: t.exposeID('documentId', { description: 'The IRI of a document or definition.' }),
      graph: t.expose('graph', { type: graphType(api), description: 'Which of the two it is.' }),
      path: t.exposeStringList('path', { description: 'Property names; none for all of it.' }),
      kind: t.expose('kind', {
        type: conflictKindType(api),
        description: 'How the sides disagree.',
      }),
      base: side('base', 'The value that both started from.'),
      ours: side('ours', 'The value in the state being built on.'),
      theirs: side('theirs', 'The value in the state being brought in.'),
      combined: side('combined', "The value with both sides' edits; null where they overlap."),
    };
  },
);

export const violationType = objectType<Violation>('Violation', 'A rule that is broken.', (t) => ({
  documentId: t.exposeID('documentId', {
    nullable: true,
    description: 'The IRI of the document or definition that breaks it.',
  }),
  path: t.exposeStringList('path', { description: 'Property names and list positions.' }),
  code: t.exposeString('code', { description: 'The stable name of the rule.' }),
  message: t.exposeString('message', { description: 'What was found, and what was expected.' }),
}));

export const mergeResultType = objectType<MergeResult>(
  'MergeResult',
  'The outcome of a merge. With conflicts or violations, the branch is untouched.',
  (t, api) => ({
    status: t.expose('status', { type: statusType(api), description: 'How it ended.' }),
    commit: t.expose('commit', {
      type: commitType(api),
      nullable: true,
      description: "The branch's new head; null unless it moved.",
    }),
    changes: t.field({
      type: [changeType(api)],
      description: 'What it changed in the branch, or in a dry run would.',
      args: pageArguments(t),
      resolve: (result, args, context) => context.list(args, (page) => result.changes(page)),
    }),
    conflicts: t.expose('conflicts', {
      type: [conflictType(api)],
      description: 'The conflicts that no resolution settled.',
    }),
    violations: t.expose('violations', {
      type: [violationType(api)],
      description: 'The rules that the merged state would break.',
    }),
  }),
);

interface ResolutionInput {
  documentId: string;
  path?: string[] | null;
  take?: Take | null;
  value?: Json;
}

export const resolutionType = (api: Api): InputObjectRef<Types, ResolutionInput> =>
  api.ref(resolutionType, () =>
    api.builder.inputRef<ResolutionInput>(api.own('Resolution')).implement({
      description: 'Settles a conflict, with either `take` or `value`.',
      fields: (t) => ({
        documentId: t.id({ required: true, description: 'The document or definition.' }),
        path: t.stringList({ description: 'Without it, `take` settles all of its conflicts.' }),
        take: t.field({ type: sideType(api), description: 'The side whose value stays.' }),
        value: t.field({ type: 'JSONValue', description: 'Another value; null removes it.' }),
      }),
    }),
  );

/** What every operation that may meet conflicts takes. */
export const resolveArguments = (t: RootFieldBuilder<Types, ScopedView, 'Mutation'>, api: Api) => ({
  dryRun: t.arg.boolean({ description: 'Works the result out, and leaves the branch as it is.' }),
  resolutions: t.arg({ type: [resolutionType(api)], description: 'How to settle conflicts.' }),
  combine: t.arg.boolean({
    description: 'Takes `combined` in each conflict that has it and no resolution.',
  }),
  prefer: t.arg({ type: sideType(api), description: 'The side for the conflicts that are left.' }),
  ifHead: ifHeadArgument(t),
});

export function readResolutions(
  inputs: ResolutionInput[] | null | undefined,
  context: RequestContext,
) {
  return (inputs ?? []).map(({ value, documentId, ...others }): Resolution => {
    // Beside `take`, a null is an unset variable; alone, it removes the value.
    const isRemoval = value === null && !others.take;
    return {
      ...given({ ...others, value }),
      ...(isRemoval && { value }),
      documentId: context.plainId(documentId),
    };
  });
}

type ResolveArguments = { resolutions?: ResolutionInput[] | null; prefer?: Take | null };

/** The arguments of such an operation, as the service takes them. */
export function readResolveArguments<Args extends ResolveArguments>(
  { resolutions, prefer, ...args }: Args,
  context: RequestContext,
) {
  if (prefer === 'COMBINED') {
    throw new VarveError('BAD_INPUT', '`prefer` takes OURS or THEIRS. Use `combine: true`');
  }
  const side: Side | undefined = prefer ?? undefined;
  return { ...given(args), prefer: side, resolutions: readResolutions(resolutions, context) };
}

/** Runs such an operation, and notes its commit. */
export async function combine<Args extends ResolveArguments>(
  args: Args,
  context: RequestContext,
  operate: (request: ReturnType<typeof readResolveArguments<Args>>) => Promise<MergeResult>,
): Promise<MergeResult> {
  const result = await operate(readResolveArguments(args, context));
  context.commit = result.commit ?? context.commit;
  return result;
}

export function installMerge(api: Api): void {
  api.mutation((t) => ({
    _merge: t.field({
      type: mergeResultType(api),
      description: 'Merges a ref into a branch: three-way, per field, with the result validated.',
      args: {
        from: t.arg.string({ required: true, description: `What to merge. ${A_REF}` }),
        into: branchArgument(t),
        strategy: t.arg({
          type: strategyType(api),
          defaultValue: 'MERGE',
          description: 'How it enters the history.',
        }),
        ...authorshipArguments(t),
        ...resolveArguments(t, api),
      },
      async resolve(_, args, context) {
        const result = await combine(args, context, (request) =>
          context.database.merge({ ...request, into: request.into ?? context.branch }),
        );
        // The other strategies end at a commit that somebody else may have described.
        if (result.commit && args.strategy === 'MERGE') ownCommits(context).add(result.commit.id);
        return result;
      },
    }),
  }));
}
