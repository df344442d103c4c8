/** A list of a database's commits that may outgrow memory, to be gone through children first. */
import { VarveError } from '../../errors.ts';
import { pace } from '../../pace.ts';
import type { Hash } from '../../store/hash.ts';
import { Spool } from '../../store/spool.ts';
import type { CommitRow, DatabaseStore } from '../../store/store.ts';
import { readCommit, referencesOf, ROOT_COMMIT, type Layers } from '../commit.ts';
import { commitPages } from './pages.ts';

/** Less than a spool's default, since sorting what it spills holds the thread. */
export const SPOOL_BYTES = 2 * 1024 * 1024;
const RANK_DIGITS = 16;
const COMMITS_PER_BATCH = 250;

export interface Counted extends Layers {
  readonly id: Hash;
  /** The first parent comes first, unless that is the root, which is left out. */
  readonly references: readonly Hash[];
  readonly condemned?: true;
}

export const damagedHistory = (what: string) =>
  new VarveError('STORAGE_FAILURE', `${what}. Run varve verify`);

export class Census {
  readonly #ids = new Spool(SPOOL_BYTES);
  readonly #byRank = new Spool(SPOOL_BYTES);

  /** It has all that are stored from start to end, and perhaps some that came meanwhile. */
  static async take<T>(
    store: DatabaseStore,
    signal: AbortSignal,
    use: (census: Census) => Promise<T>,
  ): Promise<T> {
    const census = new Census();
    try {
      for await (const rows of commitPages(store)) {
        signal.throwIfAborted();
        for (const row of rows) await census.add(row);
      }
      return await use(census);
    } finally {
      census.clear();
    }
  }

  has(id: Hash): boolean {
    return id === ROOT_COMMIT.id || this.#ids.get(id) !== undefined;
  }

  /** Throws if its record is damaged. */
  async add(row: CommitRow): Promise<Counted> {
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

  /** By falling rank. */
  async *batches(): AsyncGenerator<Counted[], void, void> {
    for await (const entries of this.#byRank.sorted()) {
      for (let start = 0; start < entries.length; start += COMMITS_PER_BATCH) {
        const batch = entries.slice(start, start + COMMITS_PER_BATCH);
        yield batch.map(([, text]) => JSON.parse(text) as Counted);
        await pace();
      }
    }
  }

  clear(): void {
    this.#ids.clear();
    this.#byRank.clear();
  }
}
