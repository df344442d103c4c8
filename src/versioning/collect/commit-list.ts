/**
 * Lists a database's commits, children first. The list spills to disk, since it may not fit in
 * memory.
 */
import { VarveError } from '../../common/errors.ts';
import { pace } from '../../common/pace.ts';
import type { Hash } from '../../store/hash.ts';
import { Spool } from '../../store/spool.ts';
import type { CommitRow, CommitRecords } from '../../store/contract/commits.ts';
import type { RefRecords } from '../../store/contract/refs.ts';
import { readCommit, referencesOf, ROOT_COMMIT, type Layers } from '../commit.ts';
import { commitPages } from './pages.ts';

/** Less than a spool's default, since several are filled at once. */
export const SPOOL_BYTES = 2 * 1024 * 1024;
const RANK_DIGITS = 16;
const COMMITS_PER_BATCH = 250;

export interface ListedCommit extends Layers {
  readonly id: Hash;
  /** The first parent comes first, unless that is the root, which is left out. */
  readonly references: readonly Hash[];
  readonly condemned?: true;
}

export const damagedHistory = (what: string) =>
  new VarveError('STORAGE_FAILURE', `${what}. Run varve verify`);

export class CommitList {
  readonly #store: CommitRecords & RefRecords;
  readonly #ids = new Spool(SPOOL_BYTES);
  readonly #byRank = new Spool(SPOOL_BYTES);

  private constructor(store: CommitRecords & RefRecords) {
    this.#store = store;
  }

  /**
   * The list has every commit that is stored throughout, and perhaps some that were added
   * meanwhile. The commits that refs and listed commits lead to are also read by id, in case the
   * store's listing is damaged.
   */
  static async read<T>(
    store: CommitRecords & RefRecords,
    signal: AbortSignal,
    use: (list: CommitList) => Promise<T>,
  ): Promise<T> {
    const list = new CommitList(store);
    try {
      for await (const rows of commitPages(store)) {
        signal.throwIfAborted();
        for (const row of rows) await list.#add(row);
      }
      const unlisted = (await store.listRefs()).map(({ commit }) => commit);
      for await (const batch of list.batches()) {
        unlisted.push(
          ...batch.flatMap(({ references }) => references).filter((id) => !list.has(id)),
        );
      }
      for (const id of unlisted) await list.include(id);
      return await use(list);
    } finally {
      list.clear();
    }
  }

  has(id: Hash): boolean {
    return id === ROOT_COMMIT.id || this.#ids.get(id) !== undefined;
  }

  /** Adds a commit and its ancestors, as far as they are stored. */
  async include(head: Hash): Promise<void> {
    for (let id: Hash | undefined = head, waiting: Hash[] = []; id; id = waiting.pop()) {
      const [row] = this.has(id) ? [] : await this.#store.readCommits([id]);
      if (row) waiting.push(...(await this.#add(row)).references);
    }
  }

  /** Throws if its record is damaged. */
  async #add(row: CommitRow): Promise<ListedCommit> {
    const commit = readCommit(row);
    const { id, schema, instance, rank, condemned } = commit;
    const references = referencesOf(commit).filter((one) => one !== ROOT_COMMIT.id);
    const counted = { id, schema, instance, references, condemned };
    const place = String(Number.MAX_SAFE_INTEGER - rank).padStart(RANK_DIGITS, '0');
    this.#ids.set(id, '');
    this.#byRank.set(place + id, JSON.stringify(counted));
    await this.#ids.settle();
    await this.#byRank.settle();
    return counted;
  }

  /** Yields the commits from the highest rank down, so that children come before their parents. */
  async *batches(): AsyncGenerator<ListedCommit[], void, void> {
    for await (const entries of this.#byRank.sorted()) {
      for (let start = 0; start < entries.length; start += COMMITS_PER_BATCH) {
        const batch = entries.slice(start, start + COMMITS_PER_BATCH);
        yield batch.map(([, text]) => JSON.parse(text) as ListedCommit);
        await pace();
      }
    }
  }

  clear(): void {
    this.#ids.clear();
    this.#byRank.clear();
  }
}
