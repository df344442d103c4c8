/** The only way in which a protected branch moves. */
import { VarveError } from '../common/errors.ts';
import type { Commit } from '../versioning/commit.ts';
import type { Referee } from '../versioning/merge/merging.ts';
import type { Resolution } from '../versioning/merge/resolutions.ts';
import type { Repository } from '../versioning/repository.ts';
import type { Recorder } from '../versioning/write/answers.ts';
import { requireHeadAt, type Move } from '../versioning/write/move.ts';
import type { Writer } from '../versioning/write/write-path.ts';
import { toRow, type Proposal } from './proposal.ts';
import { proposalsOf } from './proposals.ts';
import { validatorsOf, type Validator } from './protection.ts';
import { stage, type Staged } from './stage.ts';
import { getStagedId, reconcile } from './reconcile.ts';
import { validate, ValidationIncompleteError, type ValidatorServices } from './validate.ts';

export interface CommitOptions {
  readonly writer: Writer;
  readonly recorder?: Recorder<Proposal>;
  readonly services: ValidatorServices;
  readonly resolutions?: readonly Resolution[];
  /** The commit at which a proposed branch must still stand. */
  readonly reviewed?: string;
  readonly referee?: Referee;
  /** Sees the staged commit first. It may throw, or leave out of it what the committer must not be told. */
  readonly admit?: (proposal: Proposal, staged: Staged) => Promise<Staged>;
}

/** The commit and the proposal's new status are published together, so it is committed at most once. */
export async function commitProposal(
  repository: Repository,
  id: string,
  options: CommitOptions,
): Promise<Proposal> {
  const { writer, recorder } = options;
  const proposals = proposalsOf(repository);
  const { status, target } = await proposals.require(id);
  if (status === 'PENDING') {
    const work = async (move: Move, head: Commit) => {
      const proposal = await reconcile(
        (await proposals.read(id))!,
        await move.snapshot(head),
        repository.refs,
      );
      if (proposal.status !== 'PENDING') return;
      const committed = await commit(move, head, proposal, options);
      recorder?.note(committed);
      move.saveProposal(toRow(committed));
    };
    await repository.moveBranch(target, work, { ...writer, recorder, overridesProtection: true });
  }
  const proposal = await proposals.require(id);
  if (proposal.status !== 'COMMITTED') throw notPending(proposal);
  return proposal;
}

async function commit(
  move: Move,
  head: Commit,
  proposal: Proposal,
  options: CommitOptions,
): Promise<Proposal> {
  const { writer, services, resolutions, reviewed, referee, admit } = options;
  const { subject } = proposal;
  if (subject.kind === 'merge') requireHeadAt({ id: subject.head }, reviewed);
  const validators = validatorsOf(move.position.protection);
  requireReviewed(resolutions ?? [], proposal, validators);
  const staged = await stage(move, head, proposal, {
    committer: writer.user,
    resolutions,
    referee,
  });
  const admitted = (await admit?.(proposal, staged)) ?? staged;
  const validations = await validate(proposal, admitted, validators, services);
  if (validations.some(({ status }) => status !== 'SUCCEEDED'))
    throw new ValidationIncompleteError(validations);

  const after = staged.after!;
  const id = await getStagedId(proposal, staged);
  const [version] = id ? await after.versionsOf([id]) : [];
  const made = after.commit.id === head.id ? undefined : after.commit.id;
  return {
    ...proposal,
    status: 'COMMITTED',
    base: head.id,
    committer: writer.user,
    commit: made,
    version,
    validations,
  };
}

/**
 * Where people or reporters review, a resolution may only take a side. A new value would let the
 * committer write something that they have not seen.
 */
function requireReviewed(
  resolutions: readonly Resolution[],
  { subject }: Proposal,
  validators: readonly Validator[],
): void {
  const reviewer = validators.find(({ kind }) => kind === 'APPROVAL' || kind === 'EXTERNAL');
  if (!reviewer || resolutions.every(({ value }) => value === undefined)) return;
  throw new VarveError(
    'BAD_INPUT',
    `A resolution can only take a side here, since the validator ${JSON.stringify(reviewer.name)} has not seen a new value. ` +
      (subject.kind === 'merge'
        ? 'To give one, merge the target into the proposed branch'
        : 'To give one, submit a new proposal'),
  );
}

export function notPending({ id, status, staleBecause }: Proposal): VarveError {
  return status === 'STALE'
    ? new VarveError('VERSION_CONFLICT', `The proposal is stale. ${staleBecause}`)
    : new VarveError('BAD_INPUT', `The proposal ${id} has been ${status.toLowerCase()}`);
}
