/** Copying, undoing and replacing commits. */
import type { Api } from '../schema/api.ts';
import { A_REF, authorshipArguments, branchArgument, given, ifHeadArgument } from './arguments.ts';
import { branchType } from './branch.ts';
import { ownCommits } from './commit-rights.ts';
import { commitType } from './commit.ts';
import { combine, mergeResultType, resolveArguments } from './merge.ts';

export function installRewriting(api: Api): void {
  api.mutation((t) => {
    const withCommit = (method: 'cherryPick' | 'revert', description: string) =>
      t.field({
        type: mergeResultType(api),
        description,
        args: {
          commit: t.arg.string({ required: true, description: A_REF }),
          branch: branchArgument(t),
          ...authorshipArguments(t),
          ...resolveArguments(t, api),
        },
        resolve: (_, args, context) =>
          combine(args, context, (request) =>
            context.database[method]({ ...request, branch: request.branch ?? context.branch }),
          ),
      });

    return {
      _rebase: t.field({
        type: mergeResultType(api),
        description:
          "As in git: copies the branch's own commits on top of `onto`, which is then `OURS`.",
        args: {
          branch: branchArgument(t),
          onto: t.arg.string({ required: true, description: `What to build on. ${A_REF}` }),
          ...resolveArguments(t, api),
        },
        resolve: (_, args, context) =>
          combine(args, context, (request) =>
            context.database.rebase({ ...request, branch: request.branch ?? context.branch }),
          ),
      }),
      _cherryPick: withCommit(
        'cherryPick',
        "Makes one commit's changes again on a branch, with its author and message.",
      ),
      _revert: withCommit(
        'revert',
        'Makes a commit that undoes what another changed against its first parent.',
      ),
      _squash: t.field({
        type: commitType(api),
        description: "Replaces a branch's commits by one with the same content, and returns that.",
        args: {
          branch: branchArgument(t),
          ...authorshipArguments(t),
          since: t.arg.string({
            description: `Keeps the commits that the branch shares with this. ${A_REF}`,
          }),
          forget: t.arg.boolean({
            description: 'Leaves no link to the old commits, so later merges know nothing of them.',
          }),
          ifHead: ifHeadArgument(t),
        },
        async resolve(_, args, context) {
          const { before, commit } = await context.database.squash({
            ...given(args),
            branch: args.branch ?? context.branch,
          });
          if (commit !== before) {
            context.commit = commit;
            ownCommits(context).add(commit.id);
          }
          return commit;
        },
      }),
      _reset: t.field({
        type: branchType(api),
        description: 'Moves a branch to any commit. The old head stays in `_reflog`.',
        args: {
          branch: branchArgument(t),
          to: t.arg.string({ required: true, description: A_REF }),
          ifHead: ifHeadArgument(t),
        },
        resolve: (_, { branch, to, ifHead }, context) =>
          context.database.reset(branch ?? context.branch, to, ifHead ?? undefined),
      }),
    };
  });
}
