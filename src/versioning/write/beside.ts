/**
 * One run of a write beside its branch: it works on a head of its own while other writers go on.
 *
 * When it comes to commit, it catches up with them, takes a turn, and catches up with the last few.
 * The rest of the work, which makes the answer, runs in that turn on the real commit. Work that fails
 * or changes nothing takes no turn: it counts as having run at the head that it read.
 */
import { hasCode, SchemaViolationError } from '../../common/errors.ts';
import type { Commit } from '../commit.ts';
import { CatchUp } from './catch-up.ts';
import { hasSameLayers, Move, type Landing } from './move.ts';
import { ReadSet, WriteConflict } from './read-set.ts';
import { Staging, type StoredArchive } from './staging.ts';
import { TurnLimit } from './turn-limit.ts';
import type { WriteOptions } from './write-path.ts';

/** A write takes its turn once a round of catching up has met no more documents than this. */
const FEW_DOCUMENTS = 50;
const MOST_ROUNDS = 8;
/** In the last of these turns, catching up takes as long as it needs. */
const MOST_TURNS = 3;

export type BranchWork<T> = (move: Move, head: Commit) => Promise<T> | T;

/** One branch, as one writer reaches it. */
export interface BranchAccess {
  readonly ref: string;
  readonly archive: StoredArchive;
  readHead(): Promise<Commit>;
  inTurn<T>(work: BranchWork<T>, options: WriteOptions): Promise<T>;
}

interface Turn {
  readonly head: Commit;
  /** Resolves once `commit` is durable. Without one, the branch stays as it is. */
  end(commit?: Commit): Promise<void>;
}

export class BesideRun {
  /** Whether the run has failed only because of what others wrote. */
  hasConflict = false;
  readonly reads = new ReadSet();
  readonly #branch: BranchAccess;
  readonly #options: WriteOptions;
  readonly #mostDocuments: number;
  #turn: Turn | undefined;

  /** `mostDocuments` is for the `TurnLimit` of catching up. */
  constructor(branch: BranchAccess, options: WriteOptions, mostDocuments: number) {
    this.#branch = branch;
    this.#options = options;
    this.#mostDocuments = mostDocuments;
  }

  /** `work` must make at most one commit, and move the branch in no other way. */
  async run<T>(work: BranchWork<T>): Promise<T> {
    const { ref, archive } = this.#branch;
    using staging = new Staging(archive);
    const head = await this.#pinHead(staging);
    const move = new Move(staging, { head, protection: undefined, reflog: [] }, this.#options);
    move.beside = { reads: this.reads, land: this.#land };
    let result: T;
    try {
      result = await work(move, head);
      if (this.hasConflict) throw new WriteConflict();
    } catch (error) {
      await this.#leaveTurn();
      throw error;
    } finally {
      move.end();
    }
    if (!this.#turn) {
      if (move.head !== head) throw new Error('A write moved its branch outside its turn');
      this.#options.authorize(ref, head, head);
    }
    await this.#turn?.end(move.head).catch((error: unknown) => {
      // The lease has run out, or a collection has taken what was staged. Nothing was published.
      this.hasConflict = hasCode(error, 'HEAD_MOVED');
      throw error;
    });
    return result;
  }

  readonly #land: Landing = async (draft, layers, commit) => {
    using catchUp = new CatchUp(draft, layers, this.reads);
    try {
      await catchUp.planLedger();
      await this.#join(catchUp, draft.staging);
    } catch (error) {
      // The next run finds the violations again, and words them as any write does.
      this.hasConflict = error instanceof WriteConflict || error instanceof SchemaViolationError;
      throw this.hasConflict ? new WriteConflict() : error;
    }
    // Others may have done all that a sweep was to do, and then there must be no commit.
    if (hasSameLayers(catchUp.layers, catchUp.head) && !hasSameLayers(layers, draft.base.commit)) {
      this.hasConflict = true;
      throw new WriteConflict();
    }
    return await commit(catchUp.head, catchUp.layers, catchUp.ledger);
  };

  /** Ends in a turn, with `catchUp` at its head. */
  async #join(catchUp: CatchUp, staging: Staging): Promise<void> {
    for (let turns = 1; ; turns++) {
      for (let round = 0; round < MOST_ROUNDS; round++)
        if ((await catchUp.to(await this.#pinHead(staging))) <= FEW_DOCUMENTS) break;
      const { head } = (this.#turn = await this.#takeTurn(staging));
      const limit = turns < MOST_TURNS ? new TurnLimit(this.#mostDocuments, true) : undefined;
      try {
        return void (await catchUp.to(head, limit));
      } catch (error) {
        if (!limit?.isReached) throw error;
      }
      await this.#leaveTurn();
      if (limit.farIndex) await staging.indexes.reach(limit.farIndex, catchUp.layer);
    }
  }

  async #pinHead(staging: Staging): Promise<Commit> {
    return staging.commits.require((await this.#branch.readHead()).id);
  }

  async #takeTurn(staging: Staging): Promise<Turn> {
    const started = Promise.withResolvers<Commit>();
    const ended = Promise.withResolvers<Commit | undefined>();
    const hold = async (move: Move, head: Commit) => {
      started.resolve(head);
      const commit = await ended.promise;
      if (commit) move.advance(commit);
    };
    const published = this.#branch.inTurn(hold, { ...this.#options, once: true, staging });
    published.catch(started.reject);
    return { head: await started.promise, end: (commit) => (ended.resolve(commit), published) };
  }

  async #leaveTurn(): Promise<void> {
    // Nothing is published, so whatever the turn ends in is no news.
    await this.#turn?.end().catch(() => undefined);
    this.#turn = undefined;
  }
}
