/** Submitting, judging and committing proposals, and protecting branches. */
import type { Api } from '../schema/api.ts';
import { A_REF, branchArgument, given, microsecondsOf } from './arguments.ts';
import { branchType } from './branch.ts';
import { readResolutions, resolutionType } from './merge.ts';
import { proposalType, validationStatusType } from './proposal.ts';
import { validatorInputType } from './validator.ts';

const readSubmission = ({
  message,
  commitAt,
}: {
  message?: string | null;
  commitAt?: string | null;
}) => ({
  message: message ?? undefined,
  commitAt: typeof commitAt === 'string' ? microsecondsOf('commitAt', commitAt) : undefined,
});

export function installReview(api: Api): void {
  const type = proposalType(api);
  const validatorInput = validatorInputType(api);
  api.mutation((t) => {
    const submission = () => ({
      into: branchArgument(t),
      message: t.arg.string({ description: 'The message of its commit.' }),
      commitAt: t.arg({
        type: 'DateTime',
        description: 'The server commits it then, or as soon after as its validators allow.',
      }),
    });
    const mutationId = () => t.arg.id({ required: true, description: "The proposal's id." });
    const reviewed = () =>
      t.arg.string({
        description:
          'Fails with `HEAD_MOVED` unless a proposed branch still stands at this commit.',
      });
    const name = () => t.arg.string({ required: true, description: 'The branch.' });

    return {
      _submitMutation: t.field({
        type,
        description:
          "Proposes a document's new value. Fails with `VERSION_CONFLICT` if it has moved on.",
        args: {
          entityId: t.arg.id({
            description: 'The document. A new one can get its id from `newValue`.',
          }),
          baseVersion: t.arg.int({
            required: true,
            description: 'Its version now; 0 to create it.',
          }),
          newValue: t.arg({
            type: 'JSONValue',
            description: 'The whole document, with or without its id and class; null deletes it.',
          }),
          ...submission(),
        },
        resolve: (_, args, context) =>
          context.database.review.submitDocument({
            ...readSubmission(args),
            target: args.into ?? context.branch,
            entityId:
              typeof args.entityId === 'string' ? context.plainId(args.entityId) : undefined,
            baseVersion: args.baseVersion,
            newValue: args.newValue,
          }),
      }),
      _proposeMerge: t.field({
        type,
        description:
          'Proposes merging a ref. New commits on a proposed branch join the proposal, and void its reports and approvals.',
        args: { from: t.arg.string({ required: true, description: A_REF }), ...submission() },
        resolve: (_, args, context) =>
          context.database.review.submitMerge({
            ...readSubmission(args),
            from: args.from,
            target: args.into ?? context.branch,
          }),
      }),
      _reportValidation: t.field({
        type,
        description: 'Gives the result of an external validator, as one of its reporters.',
        args: {
          mutationId: mutationId(),
          validator: t.arg.string({ required: true, description: "The validator's name." }),
          status: t.arg({
            type: validationStatusType(api),
            required: true,
            description: 'The result.',
          }),
          detail: t.arg.string({ description: 'Why.' }),
          commit: reviewed(),
        },
        resolve(_, args, { database }) {
          const { mutationId, commit, ...report } = given(args);
          return database.review.report(mutationId, report, commit);
        },
      }),
      _approveMutation: t.field({
        type,
        description: "Approves someone else's proposal. Needs write access.",
        args: { mutationId: mutationId(), commit: reviewed() },
        resolve: (_, { mutationId, commit }, { database }) =>
          database.review.approve(mutationId, commit ?? undefined),
      }),
      _commitMutation: t.field({
        type,
        description:
          'Commits a proposal, or fails with `VALIDATION_INCOMPLETE`. Repeating it after a success is harmless.',
        args: {
          mutationId: mutationId(),
          resolutions: t.arg({
            type: [resolutionType(api)],
            description: 'How to settle its conflicts.',
          }),
          commit: reviewed(),
        },
        async resolve(_, { mutationId, resolutions, commit }, context) {
          const { review } = context.database;
          const proposal = await review.commit(
            mutationId,
            readResolutions(resolutions, context),
            commit ?? undefined,
          );
          if (proposal.commit) context.commit = (await review.staged(proposal))?.after?.commit;
          return proposal;
        },
      }),
      _abandonMutation: t.field({
        type,
        description: 'Gives a proposal up, as its submitter or with write access.',
        args: { mutationId: mutationId() },
        resolve: (_, { mutationId }, { database }) => database.review.abandon(mutationId),
      }),
      _protectBranch: t.field({
        type: branchType(api),
        description:
          'From now on the branch moves only by `_commitMutation`. Needs `manage_capabilities`.',
        args: {
          name: name(),
          validators: t.arg({
            type: [validatorInput],
            required: true,
            description: 'They replace those that it has.',
          }),
        },
        resolve: (_, { name, validators }, { database }) =>
          database.review.protect(name, validators),
      }),
      _unprotectBranch: t.field({
        type: branchType(api),
        description: 'Lets the branch be written to again. Needs `manage_capabilities`.',
        args: { name: name() },
        resolve: (_, { name }, { database }) => database.review.unprotect(name),
      }),
    };
  });
}
