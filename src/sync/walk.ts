/** Finds the commits that one side has and the other lacks. */
import { pace } from '../common/pace.ts';
import type { Hash } from '../store/hash.ts';
import type { CommitRecords } from '../store/contract/commits.ts';
import type { CommitGraph } from '../versioning/commit-graph.ts';
import { referencesOf, ROOT_COMMIT, type Commit } from '../versioning/commit.ts';

const OURS = 1;
const THEIRS = 2;

const IDS_PER_READ = 500;
const FIRST_BATCH = 32;
const LARGEST_BATCH = 4096;
/** Past this many commits that the other side lacks, the rest is assumed to be lacking too. */
const MAX_ASKED = 100_000;

/**
 * Returns the commits among `ids` that are stored, and hence complete. It asks the store, because a
 * cache may still hold a commit that has been collected.
 */
export async function storedAmong(store: CommitRecords, ids: readonly Hash[]): Promise<Hash[]> {
  const stored: Hash[] = [];
  for (let start = 0; start < ids.length; start += IDS_PER_READ) {
    const part = ids.slice(start, start + IDS_PER_READ);
    const rows = await store.readCommits(part);
    stored.push(...part.filter((id, index) => rows[index] || id === ROOT_COMMIT.id));
    await pace();
  }
  return stored;
}

/**
 * Walks back from our heads, in falling rank, until every remaining commit is one that the other
 * side has.
 */
export class Walk {
  readonly #commits: CommitGraph;
  /** A commit is visited after all that refer to it, so by then its marks are final. */
  readonly #marks = new Map<Hash, number>();
  readonly #byRank = new Map<number, Commit[]>();
  readonly #boundary = new Set<Hash>();
  #rank = 0;
  #oursAlone = 0;

  private constructor(commits: CommitGraph) {
    this.#commits = commits;
  }

  static async start(commits: CommitGraph, ours: readonly Hash[], theirs: readonly Hash[]) {
    const walk = new Walk(commits);
    for (const id of [ROOT_COMMIT.id, ...theirs]) await walk.#mark(id, THEIRS);
    for (const id of ours) await walk.#mark(id, OURS);
    return walk;
  }

  /** The commits of theirs that our heads, or the commits returned so far, refer to. */
  get boundary(): Hash[] {
    return [...this.#boundary].filter((id) => id !== ROOT_COMMIT.id);
  }

  /** Up to `limit` more commits that only we have. None once there are no more. */
  async take(limit: number): Promise<Commit[]> {
    const taken: Commit[] = [];
    while (this.#oursAlone > 0 && taken.length < limit) {
      const commit = this.#byRank.get(this.#rank)?.pop();
      if (!commit) {
        this.#byRank.delete(this.#rank--);
        continue;
      }
      const isOursAlone = this.#marks.get(commit.id) === OURS;
      this.#marks.delete(commit.id);
      if (isOursAlone) this.#oursAlone--;
      if (isOursAlone) taken.push(commit);
      for (const id of referencesOf(commit)) await this.#mark(id, isOursAlone ? OURS : THEIRS);
      await pace();
    }
    return taken;
  }

  /** Records that the other side has a commit that `take` returned, and hence its ancestors. */
  async markShared(commit: Commit): Promise<void> {
    for (const id of referencesOf(commit)) if (this.#marks.has(id)) await this.#mark(id, THEIRS);
  }

  async #mark(id: Hash, mark: number): Promise<void> {
    const before = this.#marks.get(id) ?? 0;
    const after = before | mark;
    this.#marks.set(id, after);
    this.#oursAlone += Number(after === OURS) - Number(before === OURS);
    if (after === (OURS | THEIRS)) this.#boundary.add(id);
    if (before !== 0) return;
    const commit = await this.#commits.require(id);
    this.#byRank.getOrInsert(commit.rank, []).push(commit);
    this.#rank = Math.max(this.#rank, commit.rank);
  }
}

/**
 * Commits that both sides have, such that all shared commits under `ours` are among their ancestors.
 * `known` are shared for certain; about the others, `ask` asks the other side.
 */
export async function findShared(
  commits: CommitGraph,
  ours: readonly Hash[],
  known: readonly Hash[],
  ask: (ids: readonly Hash[]) => Promise<readonly Hash[]>,
): Promise<Hash[]> {
  const walk = await Walk.start(commits, ours, known);
  const shared = new Set(known);
  for (let asked = 0; asked < MAX_ASKED;) {
    const candidates = await walk.take(Math.min(FIRST_BATCH + 3 * asked, LARGEST_BATCH));
    if (candidates.length === 0) break;
    asked += candidates.length;
    const had = new Set(await ask(candidates.map(({ id }) => id)));
    const implied = new Set<Hash>();
    for (const commit of candidates.filter(({ id }) => had.has(id))) {
      if (!implied.has(commit.id)) shared.add(commit.id);
      for (const id of referencesOf(commit)) implied.add(id);
      await walk.markShared(commit);
    }
  }
  return [...shared];
}
