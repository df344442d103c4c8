/**
 * Brings a remote's head into a branch, such that the branch can then be pushed: the remote's head
 * ends up in its log. So a merge or a rebase builds on the remote's side. To whoever pulls, `OURS`
 * is still their own branch, and the sides are swapped on the way in and out.
 */
import { DetailedError } from '../common/detailed-error.ts';
import { ROOT_COMMIT, type Authorship, type Commit } from '../versioning/commit.ts';
import { divergence } from '../versioning/merge/merge-base.ts';
import { fastForward, rebase, type Operation } from '../versioning/merge/merge.ts';
import type { Conflict } from '../versioning/merge/merging.ts';
import type { Decisions } from '../versioning/merge/resolutions.ts';
import { moved, UP_TO_DATE, type MergeResult } from '../versioning/merge/result.ts';
import { applySteps, type Settlement } from '../versioning/merge/steps.ts';

/** What to do if both sides have commits of their own. Where it can, a pull always fast-forwards. */
export const PULL_STRATEGIES = ['FAST_FORWARD_ONLY', 'MERGE', 'REBASE'] as const;
export type PullStrategy = (typeof PULL_STRATEGIES)[number];

export type PullStatus =
  'UP_TO_DATE' | 'AHEAD' | 'FAST_FORWARDED' | 'MERGED' | 'REBASED' | 'CONFLICT' | 'INVALID';

export interface Pulled extends Omit<MergeResult, 'status'> {
  readonly status: PullStatus;
}

export interface Pull {
  /** `remote/branch`, and its head. */
  readonly name: string;
  readonly theirs: Commit;
  /** Whether the fetch before it brought news. */
  readonly fetched: boolean;
  readonly strategy: PullStrategy;
  readonly authorship: Authorship;
}

export async function integrate(operation: Operation, pull: Pull): Promise<Pulled> {
  const { move, head } = operation;
  const { theirs, strategy, authorship } = pull;
  const { commits } = move.staging;
  if (head.id === theirs.id) return UP_TO_DATE;
  if (await commits.isOnChain(theirs, head)) return { ...UP_TO_DATE, status: 'AHEAD' };
  if (await commits.isOnChain(head, theirs)) {
    return { ...(await fastForward(operation, theirs)), status: 'FAST_FORWARDED' };
  }

  const decisions = swapDecisions(operation.decisions);
  if (strategy === 'REBASE') {
    const result = await rebase({ move, head, decisions }, theirs, authorship.user);
    return result.status === 'MERGED' ? { ...result, status: 'REBASED' } : swapResult(result);
  }
  const { bases, migrates } = await divergence(commits, [theirs], [head]);
  const common = bases[0]!.id;
  if (strategy === 'FAST_FORWARD_ONLY') {
    if (common === theirs.id) return { ...UP_TO_DATE, status: 'AHEAD' };
    throw diverged(pull, head, bases[0]!);
  }

  const lineage = { secondParent: head.id, evenIfEmpty: true };
  const steps = common === head.id ? [] : [{ bases, migrates, theirs: head, authorship, lineage }];
  const result = await applySteps(move, theirs, steps, decisions);
  if (result.status === 'CONFLICT' || result.status === 'INVALID') return swapResult(result);
  const merged = result.commit ?? theirs;
  // The branch's own commits leave its log, as in a rebase, so the reflog keeps its old head.
  move.jump(merged, 'PULL');
  return moved(await move.snapshot(head), await move.snapshot(merged));
}

function diverged({ name, fetched }: Pull, head: Commit, base: Commit) {
  const common = base.id === ROOT_COMMIT.id ? undefined : base.id;
  const why = !common
    ? `it has no history in common with ${name}`
    : common === head.id
      ? `${name} has taken in its commits by a merge, a rebase or a squash`
      : `both it and ${name} have new commits since ${common}`;
  const message = `The branch cannot be fast-forwarded: ${why}. Pull with the strategy MERGE or REBASE`;
  return new DetailedError('DIVERGED', message, { reason: 'pull_diverged', common, fetched });
}

const swapSide = <Take>(take: Take) =>
  take === 'OURS' ? 'THEIRS' : take === 'THEIRS' ? 'OURS' : take;

const swapDecisions = ({ resolutions, combine, prefer }: Decisions): Settlement => ({
  resolutions: resolutions?.map((one) => ({ ...one, take: swapSide(one.take) })),
  combine,
  prefer: swapSide(prefer),
  theirsFirst: true,
});

const SWAPPED_KINDS: Partial<Record<Conflict['kind'], Conflict['kind']>> = {
  DELETED_BY_OURS: 'DELETED_BY_THEIRS',
  DELETED_BY_THEIRS: 'DELETED_BY_OURS',
};

const swapResult = (result: MergeResult): Pulled => ({
  ...result,
  conflicts: result.conflicts.map((conflict) => ({
    ...conflict,
    kind: SWAPPED_KINDS[conflict.kind] ?? conflict.kind,
    ours: conflict.theirs,
    theirs: conflict.ours,
  })),
});
