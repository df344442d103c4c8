/** Collection, erasure, verification and backup of an open store. It checks no rights. */
import { VarveError } from '../common/errors.ts';
import { Pending } from '../common/pending.ts';
import { backUp, restore, type BackupOptions, type BackupRequest } from '../maintenance/backup.ts';
import { finish } from '../maintenance/erase/erase.ts';
import type { Erasing } from '../maintenance/erase/purge.ts';
import { verify, type Verified, type VerifyOptions } from '../maintenance/verify.ts';
import { proposalsOf } from '../review/proposals.ts';
import { closed, type DatabaseId, type DatabaseRecord, type Store } from '../store/store.ts';
import type { Chunks } from '../sync/pack/blocks.ts';
import type { Catalog } from '../versioning/catalog.ts';
import type { Collected } from '../versioning/collect/collect.ts';
import { undeliveredCommits } from '../webhooks/events.ts';
import type { Roots } from '../versioning/collect/commits.ts';
import { ERASURE_ENTRIES, PURGE } from '../versioning/erasures.ts';
import { DEFAULT_GRACE_DAYS } from './defaults.ts';
import { printDatabaseName } from './resource-path.ts';
import { openStore, withStore, type StoreLocation } from './store-location.ts';

const DAY_MS = 24 * 60 * 60 * 1000;

export interface CollectOptions {
  /** How long a commit stays after a ref has left it. */
  readonly graceDays?: number;
  readonly signal?: AbortSignal;
}

export interface CollectedDatabase extends Collected {
  /** `organization/name`. */
  readonly database: string;
}

/** Opens the store without a service, which could not start if the users were damaged. */
export const verifyStoreAt = (location: StoreLocation, options: VerifyOptions) =>
  withStore(location, (store) => verify(store, options));

/** As `verifyStoreAt`, it needs no service. */
export async function* backUpStoreAt(location: StoreLocation, options: BackupRequest) {
  const store = await openStore(location);
  try {
    yield* backUp(store, options);
  } finally {
    await store.close();
  }
}

/** A service would write to the new store before it is filled. */
export const restoreStoreAt = (
  location: StoreLocation,
  files: readonly Chunks[],
  options: BackupOptions,
) => withStore(location, (store) => restore(store, files, options));

export class Maintenance {
  readonly #store: Store;
  readonly #catalog: Catalog;
  readonly #closing = new AbortController();
  readonly #running = new Pending();
  readonly #backups = new Set<AsyncGenerator<Buffer>>();

  constructor(store: Store, catalog: Catalog) {
    this.#store = store;
    this.#catalog = catalog;
  }

  collect(record: DatabaseRecord, options: CollectOptions): Promise<CollectedDatabase> {
    return this.#run(options, async (signal) => {
      const collected = await this.#collect(record, reflogSince(options), signal);
      await this.#store.shrink();
      return collected;
    });
  }

  /** Collects every database, internal ones too. A failure is thrown after the others are done. */
  collectAll(options: CollectOptions): Promise<CollectedDatabase[]> {
    return this.#run(options, async (signal) => {
      const since = reflogSince(options);
      const [results, failures] = [[] as CollectedDatabase[], [] as unknown[]];
      for (const record of await this.#store.listDatabases()) {
        try {
          results.push(await this.#collect(record, since, signal));
        } catch (error) {
          signal.throwIfAborted();
          const isDeleted = error instanceof VarveError && error.code === 'NOT_FOUND';
          if (!isDeleted) failures.push(error);
        }
      }
      await this.#store.shrink();
      if (failures.length > 0) throw failures[0];
      return results;
    });
  }

  erasing<T>(
    id: DatabaseId,
    options: { signal?: AbortSignal },
    work: (erasing: Erasing) => Promise<T>,
  ): Promise<T> {
    return this.#run(options, (signal) =>
      work({
        ...this.#catalog.collecting(id, this.#rootsOf(id, -Infinity), signal),
        repository: this.#catalog.repository(id),
        scrub: () => this.#store.scrub(signal),
      }),
    );
  }

  /**
   * Finishes the erasures that were interrupted. It does not wait for one whose database another
   * process is busy with, since that is most likely the process which is making it.
   */
  async finishErasures(onFault: (error: unknown) => void): Promise<void> {
    const due = await Promise.all(
      [ERASURE_ENTRIES, PURGE.kind].map((kind) =>
        this.#store.listDueEntries(kind, 0, Number.MAX_SAFE_INTEGER),
      ),
    );
    for (const id of new Set(due.flat().map(({ database }) => database))) {
      const isTaken = await this.erasing(id, {}, ({ heartbeat }) => heartbeat.isTaken(id));
      const finishing = this.erasing(id, {}, finish).catch((error: unknown) => {
        if (!this.#closing.signal.aborted) onFault(error);
      });
      if (!isTaken) await finishing;
    }
  }

  verify(options: VerifyOptions): Promise<Verified> {
    return this.#run(options, (signal) => verify(this.#store, { ...options, signal }));
  }

  async *backUp(options: BackupRequest): AsyncGenerator<Buffer> {
    const chunks = backUp(this.#store, { ...options, signal: this.#signalOf(options) });
    this.#backups.add(chunks);
    try {
      yield* chunks;
      // A backup that `close` cut short must fail, or its reader would take it for complete.
      this.#closing.signal.throwIfAborted();
    } finally {
      this.#backups.delete(chunks);
    }
  }

  /** Stops whatever is running, at its next step. */
  async close(): Promise<void> {
    this.#closing.abort(closed());
    const backups = [...this.#backups].map((chunks) => chunks.return(undefined));
    await Promise.allSettled([this.#running.idle(), ...backups]);
  }

  async #collect(record: DatabaseRecord, reflogSince: number, signal: AbortSignal) {
    const database = printDatabaseName(record);
    const roots = this.#rootsOf(record.id, reflogSince);
    try {
      return {
        database,
        ...(await this.#catalog.collect(record.id, roots, signal)),
      };
    } catch (cause) {
      if (!(cause instanceof VarveError)) throw cause;
      throw new VarveError(cause.code, `Cannot collect ${database}: ${cause.message}`, { cause });
    }
  }

  #rootsOf(id: DatabaseId, reflogSince: number): Roots {
    const repository = this.#catalog.repository(id);
    async function* others() {
      yield* proposalsOf(repository).neededCommits();
      yield* undeliveredCommits(repository.archive.store);
    }
    const files = () => proposalsOf(repository).neededFiles();
    return { reflogSince, others, files };
  }

  #signalOf({ signal }: { readonly signal?: AbortSignal }): AbortSignal {
    return signal ? AbortSignal.any([signal, this.#closing.signal]) : this.#closing.signal;
  }

  async #run<T>(options: { signal?: AbortSignal }, work: (signal: AbortSignal) => Promise<T>) {
    const signal = this.#signalOf(options);
    signal.throwIfAborted();
    return this.#running.track(work(signal));
  }
}

/** The time from which the reflog keeps commits. With no grace period it keeps none. */
function reflogSince({ graceDays = DEFAULT_GRACE_DAYS }: CollectOptions): number {
  if (typeof graceDays !== 'number' || !(graceDays >= 0)) {
    const message = `The grace period must be a number of days from 0, not ${JSON.stringify(graceDays)}`;
    throw new VarveError('BAD_INPUT', message);
  }
  return graceDays === 0 ? Infinity : (Date.now() - graceDays * DAY_MS) * 1000;
}
