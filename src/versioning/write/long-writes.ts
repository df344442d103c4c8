/**
 * Keeps a write from holding its branch for long.
 *
 * A write starts in its turn. If it needs an index that is far away, it gives the turn up, waits for
 * the index, and starts again. If it proves long, it starts again beside the branch. After a few
 * such runs have met conflicts, it holds the branch after all, so that it cannot starve.
 */
import type { Activity } from '../../common/activity.ts';
import { Pending } from '../../common/pending.ts';
import { Snapshot } from '../snapshot.ts';
import { BesideRun, type BranchAccess, type BranchWork } from './beside.ts';
import { TurnLimit } from './turn-limit.ts';
import { nameOf, type WriteOptions } from './write-path.ts';

/** The second wait is for what was committed during the first. */
const WAITS_FOR_ONE_INDEX = 2;
const RUNS_BESIDE = 2;

/**
 * When a write gives up its turn. With any of these its work may run again, even if `once` is set.
 *
 * - `forIndexes`: only to wait for an index.
 * - `whenLong`: also to run beside the branch. All that the work reads of the branch must then reach
 *   the move's `Observer`.
 * - `atOnce`: likewise, for work that is known to be long.
 */
export type Yielding = 'forIndexes' | 'whenLong' | 'atOnce';

const GAVE_UP = Symbol('gave up');

export class LongWrites {
  readonly #activity: Activity;
  readonly #running = new Pending();
  /** By ref. One write at a time runs beside a branch, which bounds memory and spares conflicts. */
  readonly #lanes = new Map<string, (() => void)[]>();

  constructor(activity: Activity) {
    this.#activity = activity;
  }

  run<T>(branch: BranchAccess, work: BranchWork<T>, options: WriteOptions, yields: Yielding) {
    return this.#running.track(this.#run(branch, work, options, yields));
  }

  idle(): Promise<void> {
    return this.#running.idle();
  }

  async #run<T>(
    branch: BranchAccess,
    given: BranchWork<T>,
    options: WriteOptions,
    yields: Yielding,
  ): Promise<T> {
    const rewind = options.budget?.checkpoint();
    const work: BranchWork<T> = (move, head) => (rewind?.(), given(move, head));
    if (yields === 'atOnce') {
      // The write is refused as early as any other, and comes after those that were sent before it.
      await branch.inTurn(() => undefined, { ...options, once: false });
    } else {
      const result = await this.#whileShort(branch, work, options, yields === 'whenLong');
      if (result !== GAVE_UP) return result;
    }
    if (yields === 'forIndexes') return branch.inTurn(work, options);
    return this.#counted(() => this.#beside(branch, work, options));
  }

  async #whileShort<T>(
    branch: BranchAccess,
    work: BranchWork<T>,
    options: WriteOptions,
    stopsLongWork: boolean,
  ): Promise<T | typeof GAVE_UP> {
    const awaited: string[] = [];
    for (;;) {
      let limit = undefined as TurnLimit | undefined;
      const limited: BranchWork<T> = async (move, head) => {
        limit = move.limit = new TurnLimit(this.#activity.limits.turnDocuments, stopsLongWork);
        const result = await work(move, head);
        if (limit.isReached) throw new Error('The write went on after it had given up its turn');
        return result;
      };
      try {
        return await branch.inTurn(limited, options);
      } catch (error) {
        if (!limit?.isReached) throw error;
      }
      const index = limit.farIndex;
      if (!index || awaited.filter((name) => name === index.name).length === WAITS_FOR_ONE_INDEX)
        return GAVE_UP;
      awaited.push(index.name);
      // The index is built for the head, since the layers of the run that was stopped are gone.
      await this.#counted(async () => {
        const { source } = await Snapshot.open(branch.archive, await branch.readHead());
        await branch.archive.indexes.reach(index, source.layer);
      });
    }
  }

  async #beside<T>(branch: BranchAccess, work: BranchWork<T>, given: WriteOptions): Promise<T> {
    const leave = await this.#enterLane(branch.ref);
    // What is told of the commit may itself make a long write.
    const onMoved: WriteOptions['onMoved'] = async (...moved) => (
      leave(),
      given.onMoved?.(...moved)
    );
    const options = { ...given, onMoved };
    try {
      for (let runs = 0; runs < RUNS_BESIDE; runs++) {
        const run = new BesideRun(branch, options, this.#activity.limits.turnDocuments);
        try {
          return await run.run(work);
        } catch (error) {
          if (!run.hasConflict) throw error;
        }
        if (run.reads.dependsOnEverything) break;
      }
      return await branch.inTurn(work, options);
    } finally {
      leave();
    }
  }

  /** Returns the function that lets the next write in. Only its first call counts. */
  async #enterLane(ref: string): Promise<() => void> {
    const lane = this.#lanes.getOrInsert(ref, []);
    this.#activity.requireRoomForWrite(nameOf(ref), lane.length);
    const { promise, resolve: enter } = Promise.withResolvers<void>();
    if (lane.push(enter) > 1) await promise;
    return () => {
      if (lane[0] !== enter) return;
      lane.shift();
      if (lane[0]) lane[0]();
      else this.#lanes.delete(ref);
    };
  }

  /** A write that is outside the queue still counts as under way. */
  async #counted<T>(work: () => Promise<T>): Promise<T> {
    this.#activity.writes++;
    try {
      return await work();
    } finally {
      this.#activity.writes--;
    }
  }
}
