/** Follows a branch commit by commit. Nothing is queued: a follower reads the history at its own pace. */
import { hasCode, VarveError } from '../common/errors.ts';
import { FIXED_LIMITS } from '../common/limits.ts';
import type { Hash } from '../store/hash.ts';
import type { RefRecords } from '../store/contract/refs.ts';
import { closed } from '../store/store.ts';
import type { Pins } from './collect/pins.ts';
import type { CommitGraph } from './commit-graph.ts';
import type { Commit } from './commit.ts';
import type { Refs } from './refs.ts';

/** How soon a commit by another process is noticed. This process's own are noticed at once. */
const POLL_MS = 200;

/** Wakes the subscribers that wait for a ref to move. One poll of the store serves them all. */
export class ChangeNotifier {
  readonly #store: RefRecords;
  readonly #waiters = new Set<() => void>();
  #notifications = 0;
  #changeCount: number | undefined;
  #poll: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(store: RefRecords) {
    this.#store = store;
  }

  /**
   * Read this before looking at a ref, and pass it to `wait`, so that no notification in between is
   * lost.
   */
  get notifications(): number {
    return this.#notifications;
  }

  notify(): void {
    this.#notifications++;
    for (const wake of this.#waiters) wake();
  }

  wait(notifications: number, signal: AbortSignal): Promise<void> {
    if (notifications !== this.#notifications || signal.aborted) return Promise.resolve();
    if (this.#isClosed) return Promise.reject(closed());
    return new Promise((resolve) => {
      const wake = () => {
        this.#waiters.delete(wake);
        signal.removeEventListener('abort', wake);
        resolve();
      };
      this.#waiters.add(wake);
      signal.addEventListener('abort', wake);
      this.#schedule();
    });
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#poll);
    this.notify();
  }

  async #look(): Promise<void> {
    try {
      const count = await this.#store.readChangeCount();
      if (count !== this.#changeCount) this.notify();
      this.#changeCount = count;
    } catch (error) {
      // Subscribers wait through an outage of any length, but are woken if the database is deleted.
      if (!hasCode(error, 'STORAGE_FAILURE')) this.notify();
    }
    this.#poll = undefined;
    if (this.#waiters.size > 0) this.#schedule();
  }

  #schedule(): void {
    this.#poll ??= setTimeout(() => void this.#look(), POLL_MS);
  }
}

interface Followed {
  readonly refs: Refs;
  readonly commits: CommitGraph;
  /** The pins that `refs` adds to. */
  readonly pins: Pins;
  readonly notifier: ChangeNotifier;
}

/**
 * Waits for a follower that has caught up. It resolves with a later commit to go on from, if the
 * follower needs none up to that, or with undefined to be woken by every commit.
 */
export type Idle = (last: Commit) => Promise<Commit | undefined>;

/**
 * The commits of a branch after `after`, in order, until `signal` ends it. If the branch is
 * rewritten, it goes on from the last commit that the old and the new history share. After an
 * erasure it goes on from where it was.
 */
export async function* followBranch(
  { refs, commits, pins, notifier }: Followed,
  branch: string,
  after: Commit,
  signal: AbortSignal,
  idle?: Idle,
): AsyncGenerator<Commit> {
  let [last, pinned] = [after, after.id];
  pins.add(pinned);
  let leastBehind = Infinity;
  while (!signal.aborted) {
    const { notifications } = notifier;
    const head = await refs.requireHead(branch);
    if (!(await commits.isOnChain(last, head))) {
      const replaced = last;
      last = await commits.latest(last);
      if (last !== replaced) {
        // The head may be from before that erasure, so it is read again.
        pins.delete(pinned);
        pinned = last.id;
        continue;
      }
      last = await commits.forkPoint(last, head);
    }
    // The head keeps `last` too, which is now its ancestor.
    if (pinned !== head.id) pins.delete(pinned);
    pinned = head.id;
    const behind = head.depth - last.depth;
    leastBehind = Math.min(leastBehind, behind);
    // What counts is how much further behind it is than it was at its best.
    const { most } = FIXED_LIMITS.commitsBehind;
    if (behind > leastBehind + most) {
      const message = `The subscriber fell ${most} commits behind, at ${last.id}`;
      throw new VarveError('LIMIT_EXCEEDED', message);
    }
    if (behind > 0) {
      yield (last = await commits.ancestorAt(head, last.depth + 1));
      continue;
    }
    const passed = await idle?.(last);
    if (!passed) await notifier.wait(notifications, signal);
    else if (passed.id !== pinned) {
      pins.add(passed.id);
      pins.delete(pinned);
      [last, pinned] = [passed, passed.id];
    }
  }
}

/** The hash of all refs: at once, and then whenever it is another, until `signal` ends it. */
export async function* followRefs(
  { refs, notifier }: Pick<Followed, 'refs' | 'notifier'>,
  signal: AbortSignal,
): AsyncGenerator<Hash> {
  let last: Hash | undefined;
  while (!signal.aborted) {
    const { notifications } = notifier;
    const hash = await refs.headLayer();
    if (hash === last) await notifier.wait(notifications, signal);
    else yield (last = hash);
  }
}
