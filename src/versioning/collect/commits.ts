/** Finds the commits that nothing needs, condemns them, and removes those that stay condemned. */
import type { FileId } from '../../model/files.ts';
import type { Hash } from '../../store/hash.ts';
import { Spool } from '../../store/spool.ts';
import type { Collection } from '../../store/contract/collection.ts';
import type { DatabaseStore } from '../../store/store.ts';
import { CommitList, damagedHistory, SPOOL_BYTES, type ListedCommit } from './commit-list.ts';
import { reflogPages } from './pages.ts';

const [NEEDED, PASSED] = ['n', 'p'];

export interface Sweep {
  readonly store: DatabaseStore;
  readonly collection: Collection;
  readonly signal: AbortSignal;
  /** Leaves whole nodes as they are. Compacting them takes most of a collection's time. */
  readonly keepsWhole?: boolean;
}

export interface Roots {
  /** Moves of refs from this time on keep their commits. In microseconds. */
  readonly reflogSince: number;
  /** Further commits to keep, such as those of pending proposals. */
  readonly others: () => AsyncIterable<readonly Hash[]>;
  /** Files to keep although no commit holds them, such as those of pending proposals. */
  readonly files?: () => Promise<ReadonlySet<FileId>>;
}

/** Returns how many commits it condemned, and whether any commit is condemned now. */
export async function condemnCommits(sweep: Sweep, roots: Roots) {
  let [condemned, isAny] = [0, false];
  await visitBatches(sweep, roots, async (batch, needs) => {
    const garbage = needs.unneededOf(batch);
    if (garbage.length > 0) await sweep.collection.condemnCommits(garbage);
    condemned += garbage.length;
    // An interrupted collection may have left marks on commits that are needed again.
    isAny ||= garbage.length > 0 || batch.some((commit) => commit.condemned);
  });
  return { condemned, isAny };
}

/** Returns how many commits it removed. */
export async function removeCommits(sweep: Sweep, roots: Roots): Promise<number> {
  let removed = 0;
  await visitBatches(sweep, roots, async (batch, needs) => {
    let kept = batch.filter(({ condemned }) => !condemned).map(({ id }) => id);
    let garbage: Hash[];
    do {
      for (const id of kept) needs.add(id);
      garbage = needs.unneededOf(batch);
      kept = garbage.length > 0 ? await sweep.collection.removeCommits(garbage) : [];
    } while (kept.length > 0);
    removed += garbage.length;

    const spared = batch.filter(({ id, condemned }) => condemned && !garbage.includes(id));
    if (spared.length > 0) await sweep.store.keepCommits(spared.map(({ id }) => id));
  });
  return removed;
}

function visitBatches(
  { store, signal }: Sweep,
  roots: Roots,
  decide: (batch: readonly ListedCommit[], needs: Needs) => Promise<void>,
): Promise<void> {
  return CommitList.read(store, signal, async (list) => {
    const needs = new Needs(list);
    try {
      // Refs come before the reflog, so that a move in between shows in one of them.
      for (const { commit } of await store.listRefs()) {
        await needs.addRoot(commit);
        if (!list.has(commit)) throw damagedHistory(`Commit ${commit} is missing`);
      }
      for await (const ids of reflogCommits(store, roots.reflogSince)) {
        for (const id of ids) await needs.addRoot(id);
      }
      for await (const ids of roots.others()) for (const id of ids) await needs.addRoot(id);

      for await (const batch of list.batches()) {
        signal.throwIfAborted();
        await decide(batch, needs);
        await needs.pass(batch);
      }
    } finally {
      needs.clear();
    }
  });
}

async function* reflogCommits(store: DatabaseStore, since: number): AsyncGenerator<Hash[]> {
  for await (const rows of reflogPages(store)) {
    const recent = rows.filter(({ time }) => time >= since);
    yield recent.flatMap(({ before, after }) => [before, after]).filter((id) => id !== undefined);
  }
}

/**
 * Marks the parents of each needed commit as needed. It throws at a missing parent or a wrong rank,
 * since the history behind that would look like garbage.
 */
class Needs {
  readonly #list: CommitList;
  readonly #states = new Spool(SPOOL_BYTES);

  constructor(list: CommitList) {
    this.#list = list;
  }

  add(id: Hash): void {
    this.#states.set(id, NEEDED);
  }

  /** A root may be newer than the list of commits, so it is added to the list too. */
  async addRoot(id: Hash): Promise<void> {
    this.add(id);
    await this.#list.include(id);
    await this.#states.settle();
  }

  unneededOf(batch: readonly ListedCommit[]): Hash[] {
    const unneeded: Hash[] = [];
    const seen = new Set<Hash>();
    for (const commit of batch) {
      seen.add(commit.id);
      if (this.#states.get(commit.id) !== NEEDED) {
        unneeded.push(commit.id);
        continue;
      }
      for (const id of commit.references) {
        if (seen.has(id) || this.#states.get(id) === PASSED) {
          throw damagedHistory(`Commit ${commit.id} does not rank above its ancestor ${id}`);
        }
        if (!this.#list.has(id)) throw damagedHistory(`Commit ${id} is missing`);
        this.add(id);
      }
    }
    return unneeded;
  }

  pass(batch: readonly ListedCommit[]): Promise<void> {
    for (const { id } of batch) this.#states.set(id, PASSED);
    return this.#states.settle();
  }

  clear(): void {
    this.#states.clear();
  }
}
