/**
 * Copies the commits of one history on top of another, with their authors and messages.
 *
 * Each copy names its original in `mergedFrom`, so whoever meets both later sees one change.
 */
import { requireWithin } from '../../common/limits.ts';
import type { Hash } from '../../store/hash.ts';
import type { CommitGraph } from '../commit-graph.ts';
import type { Commit } from '../commit.ts';
import type { Move } from '../write/move.ts';
import { divergence } from './merge-base.ts';
import type { MergeResult } from './result.ts';
import { applySteps, type Settlement, type Step } from './steps.ts';

interface ReplayOptions {
  readonly decisions: Settlement;
  readonly user: string | undefined;
  /** Copies that change nothing are dropped. This keeps the last, so that the source counts as merged. */
  readonly keepLast: boolean;
}

export function replay(
  move: Move,
  source: Commit,
  onto: Commit,
  options: ReplayOptions,
): Promise<MergeResult> {
  return applySteps(
    move,
    onto,
    steps(move.staging.commits, source, onto, options),
    options.decisions,
  );
}

async function* steps(
  commits: CommitGraph,
  source: Commit,
  onto: Commit,
  { user, keepLast }: ReplayOptions,
): AsyncGenerator<Step> {
  const { rightOnly, migrates } = await divergence(commits, [onto], [source]);
  for (const commit of await commitsToCopy(commits, source, rightOnly)) {
    const parent = await commits.parentOf(commit);
    // A merge, squash or copy may bring changes that `onto` has from elsewhere.
    const isPlain = commit.parents.length === 1 && commit.mergedFrom.length === 0;
    const { author, message, metadata } = commit;
    yield {
      bases: isPlain ? [parent] : (await divergence(commits, [onto, parent], [commit])).bases,
      migrates,
      theirs: commit,
      authorship: { author, message, metadata, user },
      lineage: { mergedFrom: [commit.id], evenIfEmpty: keepLast && commit === source },
    };
  }
}

/** The part of the source's log that only it has, oldest first. */
async function commitsToCopy(
  commits: CommitGraph,
  source: Commit,
  rightOnly: ReadonlySet<Hash>,
): Promise<Commit[]> {
  const lacking: Commit[] = [];
  for (let commit = source; rightOnly.has(commit.id); commit = await commits.parentOf(commit)) {
    // Every copy is held in memory until all are published.
    requireWithin('replayedCommits', lacking.push(commit));
  }
  return lacking.reverse();
}
