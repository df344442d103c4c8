/**
 * Keeps a transfer safe from collection. What it has stored, or found stored, has no ref yet; so it
 * may publish only while the collection epoch of its start holds, and otherwise starts over.
 */
import { MAIN_BRANCH } from '../versioning/names.ts';
import { branchRef } from '../versioning/refs.ts';
import type { Repository } from '../versioning/repository.ts';
import type { Move } from '../versioning/write/move.ts';
import type { Staging } from '../versioning/write/staging.ts';
import { collected, type WriteOptions } from '../versioning/write/write-path.ts';

const MAX_ATTEMPTS = 4;

const readEpoch = async ({ archive }: Repository) =>
  (await archive.store.readRef(branchRef(MAIN_BRANCH))).epoch;

export class Epoch {
  readonly repository: Repository;
  readonly #number: number;

  private constructor(repository: Repository, number: number) {
    this.repository = repository;
    this.#number = number;
  }

  /** Runs `work` again if it fails after a collection, which may be why it did. */
  static async within<T>(repository: Repository, work: (epoch: Epoch) => Promise<T>): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      const epoch = new Epoch(repository, await readEpoch(repository));
      try {
        return await work(epoch);
      } catch (error) {
        if (attempt === MAX_ATTEMPTS || (await epoch.#holds().catch(() => true))) throw error;
      }
    }
  }

  async store(staging: Staging): Promise<void> {
    const contents = staging.contents();
    if (!(await this.repository.archive.store.storeCommits(contents))) {
      throw collected();
    }
    staging.markPublished(contents);
  }

  /** For a write that may be published only in this epoch. */
  guard(options: WriteOptions): WriteOptions {
    return { ...options, epoch: this.#number };
  }

  moveRef<T>(ref: string, work: (move: Move) => Promise<T> | T, options: WriteOptions): Promise<T> {
    return this.repository.moveRef(ref, work, this.guard(options));
  }

  async #holds(): Promise<boolean> {
    return (await readEpoch(this.repository)) === this.#number;
  }
}
