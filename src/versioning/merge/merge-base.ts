/** Walks two histories down together, newest rank first, until all that is left is common to both. */
import { pace } from '../../common/pace.ts';
import type { Hash } from '../../store/hash.ts';
import type { CommitGraph } from '../commit-graph.ts';
import type { Commit } from '../commit.ts';
import { isMigration } from '../migrations/migration-log.ts';

const LEFT = 1;
const RIGHT = 2;
const BOTH = LEFT | RIGHT;
/** An ancestor of a common commit. */
const BELOW_COMMON = 4;
/** Reached through parents alone, so not one that a squash or a copy only stands for. */
const IN_HISTORY = 8;

export interface Divergence {
  /** The common ancestors that no other descends from, newest first. There is at least one. */
  readonly bases: Commit[];
  /** The commits of the left side's history that the right lacks, and the reverse. */
  readonly leftOnly: ReadonlySet<Hash>;
  readonly rightOnly: ReadonlySet<Hash>;
  /** Whether a commit that only one side has ran a migration that rewrites documents. */
  readonly migrates: boolean;
}

/** Follows parents and `mergedFrom`. Costs the commits since the sides parted. */
export async function divergence(
  commits: CommitGraph,
  left: readonly Commit[],
  right: readonly Commit[],
): Promise<Divergence> {
  // A commit is visited after all that refer to it, so by then its marks are final.
  const waiting = new Map<Hash, { commit: Commit; marks: number }>();
  const mark = (commit: Commit, marks: number) =>
    waiting.set(commit.id, { commit, marks: marks | (waiting.get(commit.id)?.marks ?? 0) });
  for (const commit of left) mark(commit, LEFT | IN_HISTORY);
  for (const commit of right) mark(commit, RIGHT | IN_HISTORY);

  const result = {
    bases: [] as Commit[],
    leftOnly: new Set<Hash>(),
    rightOnly: new Set<Hash>(),
    migrates: false,
  };
  while ([...waiting.values()].some(({ marks }) => !(marks & BELOW_COMMON))) {
    const { commit, marks } = [...waiting.values()].reduce((a, b) =>
      isNewer(a.commit, b.commit) ? a : b,
    );
    waiting.delete(commit.id);
    const isBase = (marks & ~IN_HISTORY) === BOTH;
    if (isBase) result.bases.push(commit);
    if (marks === (LEFT | IN_HISTORY)) result.leftOnly.add(commit.id);
    if (marks === (RIGHT | IN_HISTORY)) result.rightOnly.add(commit.id);
    if ((marks & BOTH) !== BOTH) result.migrates ||= isMigration(commit);
    const inherited = isBase ? marks | BELOW_COMMON : marks;
    for (const id of commit.parents) mark(await commits.require(id), inherited);
    for (const id of commit.mergedFrom) mark(await commits.require(id), inherited & ~IN_HISTORY);
    await pace();
  }
  return result;
}

const isNewer = (a: Commit, b: Commit) => (a.rank === b.rank ? a.id > b.id : a.rank > b.rank);
