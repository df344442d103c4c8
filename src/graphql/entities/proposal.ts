/** Reading and following proposals. */
import { dateTimeOf } from '../../model/datatypes/date-time.ts';
import { idIri } from '../../model/stored-iri.ts';
import {
  stagedRef,
  type Proposal,
  type ProposalStatus,
  type Validation,
  type ValidationStatus,
} from '../../service/values.ts';
import type { RequestContext } from '../context.ts';
import { asEvents, resolveEvent } from '../operation/subscribe.ts';
import { enumType, objectType, type Api } from '../schema/api.ts';
import { pageArguments } from './arguments.ts';
import { changeType } from './change.ts';
import { commitType } from './commit.ts';
import { conflictType, violationType } from './merge.ts';

const statusType = enumType<ProposalStatus>('ProposalStatus', 'Where a proposal stands.', {
  PENDING: 'It waits for its validators, or to be committed.',
  COMMITTED: 'Its target has the change.',
  ABANDONED: 'It was given up.',
  STALE:
    'Its document has changed since its base version, or one of its branches has been deleted.',
});

export const validationStatusType = enumType<ValidationStatus>(
  'ValidationStatus',
  'What a validator says.',
  {
    PENDING: 'It has not decided.',
    SUCCEEDED: 'It lets the proposal pass.',
    FAILED: 'It does not.',
  },
);

const validationType = objectType<Validation>(
  'Validation',
  'Where a proposal stands with one validator.',
  (t, api) => ({
    validator: t.exposeString('validator', { description: "The validator's name." }),
    status: t.expose('status', { type: validationStatusType(api), description: 'What it says.' }),
    detail: t.exposeString('detail', {
      nullable: true,
      description: 'Why; for a query, the rows that it found, as JSON.',
    }),
  }),
);

/** All fields of one proposal in one answer see the same staged state. */
const stagedOf = (proposal: Proposal, context: RequestContext) =>
  context.once(stagedOf, proposal, () => context.database.review.staged(proposal));

const documentOf = ({ subject }: Proposal) => (subject.kind === 'document' ? subject : undefined);
const mergeOf = ({ subject }: Proposal) => (subject.kind === 'merge' ? subject : undefined);

export const proposalType = objectType<Proposal>(
  'Proposal',
  "A staged change that waits for validation: one document's new value, or a branch.",
  (t, api) => ({
    id: t.exposeID('id', { description: 'What the mutations take as `mutationId`.' }),
    status: t.expose('status', { type: statusType(api), description: 'Where it stands.' }),
    staleBecause: t.exposeString('staleBecause', {
      nullable: true,
      description: 'What made it stale.',
    }),
    submitter: t.exposeString('submitter', { description: 'The user who submitted it.' }),
    message: t.exposeString('message', { description: 'The message of its commit.' }),
    target: t.exposeString('target', { description: 'The branch to change.' }),
    submittedAt: t.field({
      type: 'DateTime',
      description: 'When it was submitted.',
      resolve: ({ createdAt }) => dateTimeOf(createdAt),
    }),
    commitAt: t.field({
      type: 'DateTime',
      nullable: true,
      description: 'When the server commits it, if its validators allow.',
      resolve: ({ commitAt }) => (commitAt === undefined ? null : dateTimeOf(commitAt)),
    }),
    entityId: t.id({
      nullable: true,
      description: 'The IRI of a proposed document.',
      resolve: ({ subject }) => (subject.kind === 'document' ? idIri(subject.id) : null),
    }),
    baseVersion: t.int({
      nullable: true,
      description: 'The version of the document that it was made against.',
      resolve: (proposal) => documentOf(proposal)?.baseVersion,
    }),
    newValue: t.field({
      type: 'JSONValue',
      nullable: true,
      description: 'The document as it was submitted.',
      resolve: (proposal) => documentOf(proposal)?.newValue,
    }),
    from: t.string({
      nullable: true,
      description: 'The ref that is proposed for merging.',
      resolve: (proposal) => mergeOf(proposal)?.from,
    }),
    fromCommit: t.string({
      nullable: true,
      description: 'The id of the commit of `from` that reports and approvals are about.',
      resolve: (proposal) => mergeOf(proposal)?.head,
    }),
    ref: t.string({
      description: 'The staged state: `_at(ref:)` simulates any query on it.',
      resolve: stagedRef,
    }),
    changes: t.field({
      type: [changeType(api)],
      description:
        "What it would change in its target, or did. In a conflict it shows the proposal's side.",
      args: pageArguments(t),
      async resolve(proposal, args, context) {
        const staged = await stagedOf(proposal, context);
        return context.rows((await staged?.changes(context.page(args))) ?? []);
      },
    }),
    conflicts: t.field({
      type: [conflictType(api)],
      description: 'What needs a resolution when it is committed.',
      resolve: async (proposal, _, context) =>
        context.rows((await stagedOf(proposal, context))?.conflicts ?? []),
    }),
    violations: t.field({
      type: [violationType(api)],
      description: 'The rules that the staged state would break.',
      resolve: async (proposal, _, context) =>
        context.rows((await stagedOf(proposal, context))?.violations ?? []),
    }),
    validations: t.field({
      type: [validationType(api)],
      description: 'As of now while it is pending, and as of its commit afterwards.',
      resolve: async (proposal, _, context) =>
        context.rows(await context.database.review.validations(proposal)),
    }),
    approvers: t.exposeStringList('approvers', { description: 'The users who have approved it.' }),
    committer: t.exposeString('committer', {
      nullable: true,
      description: 'The user who committed it.',
    }),
    commit: t.field({
      type: commitType(api),
      nullable: true,
      description: 'The commit that it made.',
      resolve: async (proposal, _, context) =>
        proposal.commit && (await stagedOf(proposal, context))?.after?.commit,
    }),
    version: t.exposeInt('version', {
      nullable: true,
      description: 'The permanent version that it gave its document.',
    }),
  }),
);

export function installProposals(api: Api): void {
  const type = proposalType(api);
  api.query((t) => ({
    _proposal: t.field({
      type,
      nullable: true,
      description: 'One proposal; null if there is none.',
      args: { id: t.arg.id({ required: true, description: 'Its id.' }) },
      resolve: (_, { id }, { database }) => database.review.get(id),
    }),
    _proposals: t.field({
      type: [type],
      description: 'The proposals of this database, for all of its branches, newest first.',
      args: {
        status: t.arg({ type: statusType(api), description: 'Only those with this status.' }),
        ...pageArguments(t),
      },
      resolve: async (_, args, context) =>
        context.rows(
          await context.database.review.list(args.status ?? undefined, context.page(args)),
        ),
    }),
  }));

  api.subscription((t) => ({
    _proposalChanged: t.field({
      type,
      description:
        'A proposal, whenever it is submitted, reported on, approved or ended, or its branch gets new commits.',
      subscribe: async (_, _args, { database, run }) =>
        asEvents(await database.review.watch(run.signal!)),
      resolve: resolveEvent<Proposal>,
    }),
  }));
}
