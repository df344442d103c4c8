/**
 * What this process still needs of one database, beyond what refs lead to.
 *
 * A commit is in use for as long as anything refers to its object, as a snapshot and its trees do.
 * So a read neither registers nor ends: the JavaScript collector knows, and is asked only when a
 * commit that was lately loaded is about to be removed.
 */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { VarveError } from '../../common/errors.ts';
import { pace } from '../../common/pace.ts';
import type { Hash } from '../../store/hash.ts';
import type { CommitRow, CommitRecords } from '../../store/contract/commits.ts';
import type { RefRecords } from '../../store/contract/refs.ts';
import type { Commit } from '../commit.ts';
import { MAIN_BRANCH } from '../names.ts';
import { branchRef } from '../refs.ts';

const IDS_PER_READ = 250;
const LEAST_TRACKED = 1024;

export class CollectedError extends VarveError {
  constructor(id: Hash) {
    super('NOT_FOUND', `Commit ${id} has been removed by a garbage collection`);
  }
}

/** Keeps the rows that one write stages from being swept before it is published. */
export interface Claim {
  /** The `stagedSince` of its contents. Undefined until it is made. */
  readonly since: number | undefined;
  /** Await this before staging anything. Only the first call costs a write. */
  make(): Promise<void>;
  release(): Promise<void>;
  /** Lets it last for as long as anything refers to it, as a dry run's results do. */
  leave(): void;
}

interface Claimed {
  readonly epoch: number;
  left?: WeakRef<Claim>;
}

export class Holds {
  readonly #store: CommitRecords & RefRecords;
  readonly #announce: () => Promise<void>;
  readonly #claimed = new Set<Claimed>();
  readonly #caches: ((doomed: ReadonlySet<Hash>) => void)[] = [];
  #tracked: WeakRef<Commit>[] = [];
  #pruneAt = LEAST_TRACKED;
  #answers = 0;

  /** `announce` tells other processes of `claimedEpoch`. */
  constructor(store: CommitRecords & RefRecords, announce: () => Promise<void>) {
    this.#store = store;
    this.#announce = announce;
  }

  /** The lowest that a claim names. */
  get claimedEpoch(): number | undefined {
    for (const one of this.#claimed) if (one.left && !one.left.deref()) this.#claimed.delete(one);
    if (this.#claimed.size === 0) return undefined;
    return [...this.#claimed].reduce((least, { epoch }) => Math.min(least, epoch), Infinity);
  }

  /** A cache is no user: `forget` must drop all that it has of these commits, and of dry runs. */
  addCache(forget: (doomed: ReadonlySet<Hash>) => void): void {
    this.#caches.push(forget);
  }

  /** Reads a commit, and hands it to `take` before any answer can overlook it. */
  async load(id: Hash, take: (row: CommitRow) => Commit): Promise<Commit | undefined> {
    for (;;) {
      const answers = this.#answers;
      const [row] = await this.#store.readCommits([id]);
      if (!row) return undefined;
      const { condemned, ...kept } = row;
      // A store that cannot be written to removes nothing either.
      if (condemned && !(await this.#store.keepCommits([id]).catch(() => true))) return undefined;
      if (answers === this.#answers) return take(kept);
    }
  }

  track(commit: Commit): void {
    if (this.#tracked.push(new WeakRef(commit)) < this.#pruneAt) return;
    this.#tracked = this.#tracked.filter((one) => one.deref());
    this.#pruneAt = LEAST_TRACKED + 2 * this.#tracked.length;
  }

  claim(): Claim {
    let claimed: Claimed | undefined;
    let made: Promise<void> | undefined;
    const readEpoch = async () => (await this.#store.readRef(branchRef(MAIN_BRANCH))).epoch;
    const make = async () => {
      this.#claimed.add((claimed = { epoch: await readEpoch() }));
      await this.#announce();
      // A collection that began before this read has no higher floor; a later one sees the claim.
      claim.since = await readEpoch();
    };
    const claim = {
      since: undefined as number | undefined,
      make: () => (made ??= make()),
      release: async () => {
        // If this fails, the next announcement does as well.
        if (claimed && this.#claimed.delete(claimed)) await this.#announce().catch(() => undefined);
      },
      leave() {
        if (claimed) claimed.left = new WeakRef(claim);
      },
    };
    return claim;
  }

  /** Keeps the condemned commits that are in use, and makes the caches forget the others. */
  async answer(): Promise<void> {
    this.#answers++;
    const ids = this.#trackedIds();
    const doomed = new Set<Hash>();
    while (ids.length > 0) {
      const part = ids.splice(-IDS_PER_READ);
      const rows = await this.#store.readCommits(part);
      part.forEach((id, index) => (!rows[index] || rows[index].condemned) && doomed.add(id));
      await pace();
    }
    if (doomed.size === 0 && ![...this.#claimed].some(({ left }) => left)) return;

    this.forget(doomed);
    // What a `WeakRef` has handed out lives until the end of that turn.
    await nextTurn();
    freeUnusedObjects();
    const used = this.#trackedIds().filter((id) => doomed.has(id));
    while (used.length > 0) await this.#store.keepCommits(used.splice(-IDS_PER_READ));
  }

  forget(ids: ReadonlySet<Hash>): void {
    for (const forget of this.#caches) forget(ids);
  }

  /** Throws for the first that is not stored, which only a cache can have made seem so. */
  async requireStored(ids: readonly Hash[]): Promise<void> {
    const rows = await this.#store.readCommits(ids);
    const missing = ids.filter((_, index) => !rows[index]);
    if (missing.length === 0) return;
    this.forget(new Set(missing));
    throw new CollectedError(missing[0]!);
  }

  #trackedIds(): Hash[] {
    return [...new Set(this.#tracked.flatMap((one) => one.deref()?.id ?? []))];
  }
}

function freeUnusedObjects(): void {
  setFlagsFromString('--expose-gc');
  (runInNewContext('gc') as () => void)();
  setFlagsFromString('--no-expose-gc');
}
