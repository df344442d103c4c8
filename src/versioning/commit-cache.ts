/** The commits that a process keeps in memory, of all its databases. */
import { LRUCache } from 'lru-cache';
import type { Hash } from '../store/hash.ts';
import type { Commit } from './commit.ts';

const COMMIT_OVERHEAD_BYTES = 600;

/** One database's part of the cache. */
export interface CachedCommits {
  get(id: Hash): Commit | undefined;
  add(commit: Commit): void;
  clear(): void;
}

export class CommitCache {
  /**
   * Maps each commit to its database's part. A key made of database and id would double the cost of
   * a walk.
   */
  readonly #commits: LRUCache<Commit, Map<Hash, Commit>>;

  constructor(bytes: number) {
    this.#commits = new LRUCache<Commit, Map<Hash, Commit>>({
      maxSize: bytes,
      sizeCalculation: (_, { record }) => COMMIT_OVERHEAD_BYTES + 2 * record.length,
      onInsert: (part, commit) => part.set(commit.id, commit),
      dispose: (part, { id }) => part.delete(id),
    });
  }

  createPart(): CachedCommits {
    const [all, part] = [this.#commits, new Map<Hash, Commit>()];
    const remove = (id: Hash) => part.has(id) && all.delete(part.get(id)!);
    return {
      get(id) {
        const commit = part.get(id);
        if (commit) all.get(commit);
        return commit;
      },
      add(commit) {
        remove(commit.id);
        all.set(commit, part);
      },
      clear: () => [...part.keys()].forEach(remove),
    };
  }
}
