/** Reads commits, and moves along first parents in logarithmic time. */
import { VarveError } from '../common/errors.ts';
import { pace } from '../common/pace.ts';
import type { Hash } from '../store/hash.ts';
import type { CommitPlace, CommitRow } from '../store/contract/commits.ts';
import type { RowPage } from '../store/contract/records.ts';
import { EMPTY_ROOT } from '../tree/tree.ts';
import type { Pins } from './collect/pins.ts';
import type { CachedCommits } from './commit-cache.ts';
import { readCommit, ROOT_COMMIT, type Commit, type CommitContent } from './commit.ts';

/** Reads a commit in a way that a collection allows for. `collect/holds.ts` implements it. */
interface CommitLoader {
  load(id: Hash, take: (row: CommitRow) => Commit): Promise<Commit | undefined>;
  /** The stored commit that erasures have put in the place of one that is gone. */
  successorOf(id: Hash): Promise<Hash | undefined>;
  /** A commit that an erasure has only just replaced. */
  readReplaced(id: Hash): Promise<CommitRow | undefined>;
}

export interface Page {
  readonly offset?: number;
  readonly limit?: number;
}

export const rowPage = ({ offset = 0, limit = Infinity }: Page = {}): RowPage => ({
  offset,
  limit: Math.min(limit, Number.MAX_SAFE_INTEGER),
});

/** A priority queue that pops the greatest commit. It ignores duplicates and the root. */
class CommitQueue {
  readonly #compare: (a: Commit, b: Commit) => number;
  readonly #commits: Commit[] = [];
  readonly #ids = new Set([ROOT_COMMIT.id]);

  constructor(compare: (a: Commit, b: Commit) => number, commits: readonly Commit[]) {
    this.#compare = compare;
    for (const commit of commits.toSorted(compare)) this.add(commit);
  }

  get last(): Commit | undefined {
    return this.#commits.at(-1);
  }

  add(commit: Commit): void {
    if (this.#ids.has(commit.id)) return;
    this.#ids.add(commit.id);
    const before = this.#commits.findLastIndex((one) => this.#compare(one, commit) <= 0);
    this.#commits.splice(before + 1, 0, commit);
  }

  pop(): Commit {
    const commit = this.#commits.pop()!;
    this.#ids.delete(commit.id);
    return commit;
  }
}

export class CommitGraph {
  readonly #cache: CachedCommits;
  readonly #holds: CommitLoader;
  readonly #pins: Pins;
  readonly #unpublished: readonly Commit[];

  constructor(
    cache: CachedCommits,
    holds: CommitLoader,
    pins: Pins,
    unpublished: readonly Commit[] = [],
  ) {
    this.#cache = cache;
    this.#holds = holds;
    this.#pins = pins;
    this.#unpublished = unpublished;
  }

  /** The same graph for another reader, or for a writer with the commits that it goes on adding. */
  with(pins: Pins, unpublished?: readonly Commit[]): CommitGraph {
    return new CommitGraph(this.#cache, this.#holds, pins, unpublished);
  }

  /** The same graph with commits that are not stored, where they are too many for a list. */
  including(made: ReadonlyMap<Hash, Commit>): CommitGraph {
    const cache = { ...this.#cache, get: (id: Hash) => made.get(id) ?? this.#cache.get(id) };
    return new CommitGraph(cache, this.#holds, this.#pins);
  }

  /**
   * Pins the commit before it looks, so that no collection can come in between. For a commit that
   * an erasure has replaced, it returns the successor, which has another id.
   */
  async get(id: Hash): Promise<Commit | undefined> {
    this.#pins.add(id);
    const commit = this.#peek(id) ?? (await this.#load(id));
    if (commit) return commit;
    this.#pins.delete(id);
    const successor = await this.#holds.successorOf(id);
    return successor && this.get(successor);
  }

  /** The same commit, or its successor if an erasure has replaced it since it was read. */
  async latest(commit: Commit): Promise<Commit> {
    const successor = await this.#holds.successorOf(commit.id);
    return (successor && (await this.get(successor))) ?? commit;
  }

  /** As `get`, for an id that came from stored data. */
  require(id: Hash): Promise<Commit> {
    this.#pins.add(id);
    return this.#ancestor(id);
  }

  /** Caches a commit that the store is known to hold. */
  remember(commit: Commit): Commit {
    this.#cache.add(commit);
    return commit;
  }

  /** The root is its own parent here. */
  parentOf(commit: Commit): Promise<Commit> {
    return this.#ancestor(commit.parents[0] ?? ROOT_COMMIT.id);
  }

  /** The commit at `depth` on the first-parent chain of `commit`, or `commit` if that is shallower. */
  ancestorAt(commit: Commit, depth: number): Promise<Commit> {
    return this.#descend(commit, (at) =>
      at.depth <= Math.max(depth, 0) ? undefined : at.jumpDepth >= depth,
    );
  }

  /** The first commit, along first parents, that was made at or before `time`. */
  ancestorAsOf(commit: Commit, time: number): Promise<Commit> {
    return this.#descend(commit, (at) =>
      at.depth === 0 || at.time <= time ? undefined : at.jumpTime > time,
    );
  }

  async isOnChain(ancestor: Pick<Commit, 'id' | 'depth'>, head: Commit): Promise<boolean> {
    return (await this.ancestorAt(head, ancestor.depth)).id === ancestor.id;
  }

  /** The last commit that two first-parent chains share. */
  async forkPoint(a: Commit, b: Commit): Promise<Commit> {
    let [left, right] = [await this.ancestorAt(a, b.depth), await this.ancestorAt(b, a.depth)];
    while (left.id !== right.id) {
      // At equal depths, jumps are equally long.
      const step =
        left.jump === right.jump ? (at: Commit) => at.parents[0]! : (at: Commit) => at.jump;
      [left, right] = [await this.#ancestor(step(left)), await this.#ancestor(step(right))];
    }
    return left;
  }

  /** Newest first, along first parents, without the root. */
  async log(head: Commit, { offset = 0, limit = Infinity }: Page = {}): Promise<Commit[]> {
    const commits: Commit[] = [];
    let commit = await this.ancestorAt(head, head.depth - offset);
    while (commit.depth > 0 && commits.length < limit) {
      commits.push(commit);
      commit = await this.parentOf(commit);
      await pace();
    }
    return commits;
  }

  /**
   * What `heads` lead to through all parents, without the root: newest first, but never a commit
   * before its child, which a wrong clock can make the older. Ranks do not depend on clocks, so
   * all of a commit's children are known once the commits of higher rank have been read.
   */
  async reachable(
    heads: readonly Commit[],
    { offset = 0, limit = Infinity }: Page = {},
  ): Promise<Commit[]> {
    const unread = new CommitQueue((a, b) => a.rank - b.rank, heads);
    const waiting = new CommitQueue((a, b) => a.time - b.time || a.rank - b.rank, heads);
    const children = new Map<Hash, number>();
    const count = (id: Hash, more: number) => children.set(id, (children.get(id) ?? 0) + more);
    const commits: Commit[] = [];
    for (let passed = 0; waiting.last && commits.length < limit;) {
      const commit = waiting.pop();
      while (unread.last && unread.last.rank >= commit.rank) {
        for (const id of unread.pop().parents) {
          count(id, 1);
          unread.add(await this.#ancestor(id));
        }
        await pace();
      }
      // The commit still has a child to be listed, which will queue it again.
      if (children.get(commit.id)) continue;
      if (passed++ >= offset) commits.push(commit);
      for (const id of commit.parents) {
        count(id, -1);
        waiting.add(await this.#ancestor(id));
      }
      await pace();
    }
    return commits;
  }

  /** Jumps are those of Myers's applicative random-access stack (1983). */
  async place(content: CommitContent): Promise<CommitPlace> {
    const parent = await this.require(content.parents[0]!);
    const jumped = await this.#ancestor(parent.jump);
    const isLong =
      parent.depth > 0 && parent.depth - jumped.depth === jumped.depth - jumped.jumpDepth;
    let rank = parent.rank;
    for (const id of [...content.parents.slice(1), ...content.mergedFrom]) {
      rank = Math.max(rank, (await this.require(id)).rank);
    }
    const depth = parent.depth + 1;
    return {
      depth,
      jump: isLong ? jumped.jump : parent.id,
      jumpDepth: isLong ? jumped.jumpDepth : parent.depth,
      jumpTime: isLong ? Math.min(content.time, parent.jumpTime, jumped.jumpTime) : content.time,
      rank: rank + 1,
      originDepth: parent.originDepth || (content.instance === EMPTY_ROOT ? 0 : depth),
    };
  }

  /** `mayJump` says whether to take the jump or the parent, and undefined to stop. */
  async #descend(from: Commit, mayJump: (at: Commit) => boolean | undefined): Promise<Commit> {
    let commit = from;
    for (let jump = mayJump(commit); jump !== undefined; jump = mayJump(commit)) {
      const next = jump ? commit.jump : commit.parents[0]!;
      commit = this.#peek(next) ?? (await this.#ancestor(next));
    }
    return commit;
  }

  /** An ancestor needs no pin of its own, since a collection keeps it with its descendant. */
  async #ancestor(id: Hash): Promise<Commit> {
    const commit = this.#peek(id) ?? (await this.#load(id));
    if (commit) return commit;
    // A walk that began before an erasure ends on the history that it began on.
    const replaced = await this.#holds.readReplaced(id);
    if (!replaced) throw new VarveError('STORAGE_FAILURE', `Commit ${id} is missing`);
    return readCommit(replaced);
  }

  #load(id: Hash): Promise<Commit | undefined> {
    return this.#holds.load(id, (row) => this.remember(readCommit(row)));
  }

  #peek(id: Hash): Commit | undefined {
    if (id === ROOT_COMMIT.id) return ROOT_COMMIT;
    return this.#cache.get(id) ?? this.#unpublished.findLast((one) => one.id === id);
  }
}
