/**
 * What this process still needs of one database, beyond what refs lead to: the sum of its pins.
 *
 * A pin is only a count in memory, so a read writes nothing. The store learns of pins when a
 * collection polls the processes, as collect.ts describes.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { VarveError } from '../../common/errors.ts';
import { pace } from '../../common/pace.ts';
import type { CommitRecords, CommitRow } from '../../store/contract/commits.ts';
import type { EntryRecords } from '../../store/contract/entries.ts';
import type { RefRecords } from '../../store/contract/refs.ts';
import type { Hash } from '../../store/hash.ts';
import type { Commit } from '../commit.ts';
import { isPurging, readReplaced, readSuccessors } from '../erasures.ts';
import { MAIN_BRANCH } from '../names.ts';
import { branchRef } from '../refs.ts';
import { Pins, type Lifetime, type Pinned } from './pins.ts';

const IDS_PER_READ = 250;
/** How long an erasure waits for work that began before it. Then that work may fail. */
export const ERASURE_GRACE_MS = 10_000;
const WAIT_MS = 10;

type Records = CommitRecords & RefRecords & EntryRecords;

export class CollectedError extends VarveError {
  constructor(id: Hash) {
    super('NOT_FOUND', `Commit ${id} has been removed by a garbage collection or an erasure`);
  }
}

export class Holds {
  readonly #store: Records;
  readonly #announce: () => Promise<void>;
  readonly #active: Pins[] = [];
  readonly #caches: (() => void)[] = [];
  readonly #jobs: (() => Promise<void>)[] = [];
  #polls = 0;

  /** `announce` tells other processes of `claimedEpoch`. */
  constructor(store: Records, announce: () => Promise<void>) {
    this.#store = store;
    this.#announce = announce;
  }

  /** The lowest epoch whose staged rows are pinned. */
  get claimedEpoch(): number | undefined {
    const epochs = this.#pinned().filter((one) => typeof one === 'number');
    const least = epochs.reduce((least, epoch) => Math.min(least, epoch), Infinity);
    return least < Infinity ? least : undefined;
  }

  pinsUntil(lifetime: Lifetime | undefined): Pins {
    return new Pins(this.#active, lifetime);
  }

  #pinned(): Pinned[] {
    return [...new Set(this.#active.flatMap((pins) => pins.list()))];
  }

  /** A cache must not keep a commit from collection, so `clear` is called at each poll. */
  addCache(clear: () => void): void {
    this.#caches.push(clear);
  }

  /** For work that copies values and pins nothing. An erasure waits until it is `idle`. */
  addJobs(idle: () => Promise<void>): void {
    this.#jobs.push(idle);
  }

  readReplaced(id: Hash): Promise<CommitRow | undefined> {
    return readReplaced(this.#store, id);
  }

  async successorOf(id: Hash): Promise<Hash | undefined> {
    // A later erasure may have replaced the successor too, or even brought this commit back.
    for (let at = id, seen = new Set<Hash>(); seen.size < seen.add(at).size;) {
      const [next] = await readSuccessors(this.#store, [at]);
      if (!next || (await this.#store.readCommits([at]))[0]) return at === id ? undefined : at;
      at = next;
    }
    return undefined;
  }

  /** Reads a commit and lifts its mark. `take` may cache it: no poll has come since it was read. */
  async load(id: Hash, take: (row: CommitRow) => Commit): Promise<Commit | undefined> {
    for (;;) {
      const polls = this.#polls;
      const [row] = await this.#store.readCommits([id]);
      if (!row) return undefined;
      const { condemned, ...kept } = row;
      // If the store refuses this write, it refuses the collection's too.
      if (condemned && !(await this.#store.keepCommits([id]).catch(() => true))) return undefined;
      if (polls === this.#polls) return take(kept);
    }
  }

  /** Pins the rows that a write is about to stage. Returns the `stagedSince` of its contents. */
  async claim(pins: Pins): Promise<number> {
    const readEpoch = async () => (await this.#store.readRef(branchRef(MAIN_BRANCH))).epoch;
    pins.add(await readEpoch());
    await this.#announce();
    // A collection that began before this read has no higher floor; a later one sees the claim.
    return readEpoch();
  }

  /** Answers a collection's poll: empties the caches, and lifts the marks of the pinned commits. */
  async answerPoll(): Promise<void> {
    this.#polls++;
    this.clearCaches();
    const ids = this.#pinned().filter((one) => typeof one === 'string');
    while (ids.length > 0) {
      const rows = await this.#store.readCommits(ids.splice(-IDS_PER_READ));
      const condemned = rows.flatMap((row) => (row?.condemned ? [row.id] : []));
      if (condemned.length > 0) await this.#store.keepCommits(condemned);
      await pace();
    }
    if (await isPurging(this.#store)) await this.#outwaitErased();
  }

  /** No pin can keep a commit that an erasure has replaced, so its readers get time to finish. */
  async #outwaitErased(): Promise<void> {
    const deadline = performance.now() + ERASURE_GRACE_MS;
    const ids = this.#pinned().filter((one) => typeof one === 'string');
    const successors = await readSuccessors(this.#store, ids);
    const replaced = new Set<Pinned>(ids.filter((_, at) => successors[at]));
    const isRead = () => this.#pinned().some((one) => replaced.has(one));
    while (isRead() && performance.now() < deadline) await sleep(WAIT_MS);
    for (const pins of this.#active) for (const id of replaced) pins.delete(id);
    // Those readers may have filled the caches again.
    this.clearCaches();
    const late = sleep(ERASURE_GRACE_MS, undefined, { ref: false });
    await Promise.race([Promise.all(this.#jobs.map((idle) => idle())), late]);
  }

  /** Throws if one of the commits is gone from the store, though a cache still had it. */
  async requireStored(ids: readonly Hash[]): Promise<void> {
    const rows = await this.#store.readCommits(ids);
    const missing = ids.find((_, index) => !rows[index]);
    if (!missing) return;
    this.clearCaches();
    throw new CollectedError(missing);
  }

  clearCaches(): void {
    for (const clear of this.#caches) clear();
  }
}
