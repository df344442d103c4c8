/** Brings another history, or one commit of it, into the branch that a `Move` is about. */
import { VarveError } from '../../common/errors.ts';
import type { Authorship, Commit } from '../commit.ts';
import type { Snapshot } from '../snapshot.ts';
import type { Move } from '../write/move.ts';
import { divergence } from './merge-base.ts';
import { replay } from './replay.ts';
import { UP_TO_DATE, moved, type MergeResult } from './result.ts';
import { applySteps, type Settlement } from './steps.ts';

export type MergeStrategy = 'MERGE' | 'FAST_FORWARD_ONLY' | 'REPLAY';

/** What every operation built on the three-way merge is given. */
export interface Operation {
  readonly move: Move;
  readonly head: Commit;
  readonly decisions: Settlement;
}

/** One commit with two parents, also where the branch could have been fast-forwarded. */
export async function merge(
  { move, head, decisions }: Operation,
  source: Commit,
  authorship: Authorship,
): Promise<MergeResult> {
  const { bases, migrates } = await divergence(move.staging.commits, [head], [source]);
  if (bases[0]!.id === source.id) return UP_TO_DATE;
  const lineage = { secondParent: source.id, evenIfEmpty: true };
  const step = { bases, migrates, theirs: source, authorship, lineage };
  move.beside?.reads.assumptions.push(async (later) => {
    const now = await divergence(move.staging.commits, [later], [source]);
    return now.migrates === migrates && idsOf(now.bases) === idsOf(bases);
  });
  const result = advance(move, await applySteps(move, head, [step], decisions));
  if (!result.commit || result.commit.parents[0] === head.id) return result;
  const after = await move.snapshot(result.commit);
  return moved(await after.parent(), after);
}

/** Needs the head on the source's first-parent chain, so that no version number changes. */
export async function fastForward({ move, head }: Operation, source: Commit): Promise<MergeResult> {
  const { commits } = move.staging;
  if (head.id !== source.id && (await commits.isOnChain(head, source))) {
    move.jump(source, 'FAST_FORWARD');
    return moved(await move.snapshot(head), await move.snapshot(source));
  }
  const { bases } = await divergence(commits, [head], [source]);
  if (bases[0]!.id === source.id) return UP_TO_DATE;
  throw new VarveError(
    'DIVERGED',
    `The branch cannot be fast-forwarded: its head ${head.id} is not in the log of ${source.id}. Merge or rebase instead`,
  );
}

/** Copies the source's commits onto the head. Where a copy would differ only by its id, none is made. */
export async function mergeByReplay(
  operation: Operation,
  source: Commit,
  user: string | undefined,
) {
  const { move, head, decisions } = operation;
  if (await move.staging.commits.isOnChain(head, source)) return fastForward(operation, source);
  const options = { decisions, user, keepLast: true };
  return advance(move, await replay(move, source, head, options));
}

/** As in git: the branch's own commits are copied on top of `onto`. */
export async function rebase(
  { move, head, decisions }: Operation,
  onto: Commit,
  user: string | undefined,
): Promise<MergeResult> {
  if (await move.staging.commits.isOnChain(onto, head)) return UP_TO_DATE;
  const result = await replay(move, head, onto, { decisions, user, keepLast: false });
  if (result.status === 'CONFLICT' || result.status === 'INVALID') return result;
  const rebased = result.commit ?? onto;
  move.jump(rebased, 'REBASE');
  return {
    ...moved(await move.snapshot(head), await move.snapshot(rebased)),
    copies: result.copies,
  };
}

export async function cherryPick(
  { move, head, decisions }: Operation,
  commit: Commit,
  authorship: Authorship,
): Promise<MergeResult> {
  const { commits } = move.staging;
  // Against its parent, the root, a whole squashed history would seem to create everything.
  const isWholeSquash = commit.depth === 1 && commit.mergedFrom.length > 0;
  const bases = isWholeSquash
    ? (await divergence(commits, [head], [commit])).bases
    : [await commits.parentOf(commit)];
  return advance(
    move,
    await applySteps(move, head, [{ bases, theirs: commit, authorship }], decisions),
  );
}

/** Applies what `edited` changes in its commit. */
export async function mergeUncommitted(
  { move, head, decisions }: Operation,
  { commit, source }: Snapshot,
  authorship: Authorship,
): Promise<MergeResult> {
  const step = { bases: [commit], theirs: commit, uncommitted: source, authorship };
  return advance(move, await applySteps(move, head, [step], decisions));
}

/** Undoes what a commit changed against its first parent. */
export async function revert(
  { move, head, decisions }: Operation,
  commit: Commit,
  authorship: Authorship,
): Promise<MergeResult> {
  const step = { bases: [commit], theirs: await move.staging.commits.parentOf(commit), authorship };
  return advance(move, await applySteps(move, head, [step], decisions));
}

function advance(move: Move, result: MergeResult): MergeResult {
  if (result.commit) move.advance(result.commit);
  return result;
}

const idsOf = (commits: readonly Commit[]) => commits.map(({ id }) => id).join();
