/** Walks two histories down together, newest rank first, until all that is left is common to both. */
import { pace } from '../../pace.ts';
import type { Hash } from '../../store/hash.ts';
import type { CommitGraph } from '../commit-graph.ts';
import type { Commit } from '../commit.ts';

const LEFT = 1;
const RIGHT = 2;
const BOTH = LEFT | RIGHT;
/** An ancestor of a common commit. */
const BELOW_COMMON = 4;

export interface Divergence {
  /** The common ancestors that no other descends from, newest first. There is at least one. */
  readonly bases: Commit[];
  /** How many commits only the left side has, and only the right. */
  readonly leftOnly: number;
  readonly rightOnly: number;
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
  for (const commit of left) mark(commit, LEFT);
  for (const commit of right) mark(commit, RIGHT);

  const result = { bases: [] as Commit[], leftOnly: 0, rightOnly: 0 };
  while ([...waiting.values()].some(({ marks }) => !(marks & BELOW_COMMON))) {
    const { commit, marks } = [...waiting.values()].reduce((a, b) =>
      isNewer(a.commit, b.commit) ? a : b,
    );
    waiting.delete(commit.id);
    if (marks === BOTH) result.bases.push(commit);
    if (marks === LEFT) result.leftOnly++;
    if (marks === RIGHT) result.rightOnly++;
    for (const id of [...commit.parents, ...commit.mergedFrom]) {
      mark(await commits.require(id), marks === BOTH ? BOTH | BELOW_COMMON : marks);
    }
    await pace();
  }
  return result;
}

const isNewer = (a: Commit, b: Commit) => (a.rank === b.rank ? a.id > b.id : a.rank > b.rank);
