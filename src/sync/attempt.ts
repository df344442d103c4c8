/**
 * Protects a transfer from garbage collection. The commits that it has stored, or found stored,
 * have no ref yet. So it holds them as a read would, and starts again if one is collected anyway.
 */
import { VarveError } from '../common/errors.ts';
import type { Hash } from '../store/hash.ts';
import { CollectedError } from '../versioning/collect/holds.ts';
import { referencesOf, type Commit } from '../versioning/commit.ts';
import type { Repository } from '../versioning/repository.ts';
import type { Staging } from '../versioning/write/staging.ts';
import { storedAmong } from './walk.ts';

export const MAX_ATTEMPTS = 4;

export class Attempt {
  readonly repository: Repository;

  private constructor(repository: Repository) {
    this.repository = repository;
  }

  static async run<T>(repository: Repository, work: (attempt: Attempt) => Promise<T>): Promise<T> {
    for (let count = 1; ; count++) {
      using lifetime = new DisposableStack();
      const attempt = new Attempt(repository.until(lifetime));
      try {
        return await work(attempt);
      } catch (error) {
        if (count === MAX_ATTEMPTS || !(error instanceof CollectedError)) throw error;
      } finally {
        repository.archive.pins.addAll(attempt.repository.archive.pins);
      }
    }
  }

  /** Holds the commits among `ids` that are stored, and returns their ids. */
  async holdStored(ids: readonly Hash[]): Promise<Hash[]> {
    const { store, commits } = this.repository.archive;
    const held: Hash[] = [];
    for (const id of await storedAmong(store, ids)) {
      const commit = await commits.get(id);
      if (commit) held.push(this.#hold(commit));
    }
    return held;
  }

  async store(staging: Staging): Promise<void> {
    const { store, holds } = this.repository.archive;
    const contents = staging.contents();
    if (!(await store.storeCommits(contents))) {
      await holds.requireStored(contents.needs);
      const message = 'Garbage was collected while the transfer stood still; try it again';
      throw new VarveError('HEAD_MOVED', message);
    }
    staging.markPublished(contents);
    staging[Symbol.dispose]();
    for (const commit of contents.commits) this.#hold(commit);
  }

  /** A pinned commit keeps its ancestors, so a long transfer needs few pins. */
  #hold(commit: Commit): Hash {
    const { pins } = this.repository.archive;
    for (const id of referencesOf(commit)) pins.delete(id);
    pins.add(commit.id);
    return commit.id;
  }
}
