/**
 * One SQLite file: its connection, and a queue of transactions.
 *
 * Transactions are synchronous, so none is ever open across an `await`. Those that wait together
 * share one commit, and so one fsync.
 */
import { performance } from 'node:perf_hooks';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { VarveError } from '../../common/errors.ts';
import { inOwnSlice } from '../../common/pace.ts';
import { inStoreSpan } from '../store-span.ts';
import { closed, UnknownOutcomeError } from '../store.ts';
import { FileLocks } from './file-locks.ts';
import { createPrivately } from './folder.ts';
import { runOffThread } from './off-thread.ts';

/** How long another process may hold the file's write lock before a write fails. */
const LOCK_TIMEOUT_MS = 30_000;
const MAX_LOCK_POLL_MS = 8;
/**
 * A commit writes about twenty pages. Larger pages would make it write more, and a leaf node would
 * not fit in a smaller one.
 */
const PAGE_SIZE = 4096;
/**
 * The page cache is small, because SQLite walks all of it after most transactions and nodes have
 * their own cache.
 */
const PAGE_CACHE_KB = 2000;
/**
 * Asking whether another process has written costs about as much as a read by id. So cached reads are
 * trusted for this long, and a writer waits as long before it acknowledges a commit.
 */
const READ_CACHE_TTL_MS = 0.06;
/** The real clock, since cached reads must expire even if the host program's tests fake timers. */
const realTime = performance.now.bind(performance);
const MAX_CACHED_READS = 1000;
/**
 * The log is longer than SQLite's default, so that a page written many times is copied to the file
 * once.
 */
const CHECKPOINT_PAGES = 2000;
/**
 * A transaction of this many rows is checkpointed at once, so that a bulk load causes no long
 * checkpoint.
 */
const CHECKPOINT_ROWS = 200;
const WAL_SIZE_LIMIT = 64 * 1024 * 1024;
const PAGES_PER_SHRINK_STEP = 256;
/** How long to wait for other connections' reads to end, so that the log can be emptied. */
const TRUNCATE_TIMEOUT_MS = 1000;
/** Writers wait while a file is rebuilt, so only an erasure rebuilds a larger one. */
const MAX_REBUILT_BYTES = 256 * 1024 * 1024;
/** A file this small is rebuilt on the main thread, which is quicker than starting a worker. */
const SMALL_FILE_BYTES = 2 * 1024 * 1024;

/** Prepares each statement once. */
export class Statements {
  readonly database: Sqlite.Database;
  /** The number of rows that all calls of `run` have changed. */
  changedRows = 0;
  readonly #prepared = new Map<string, Sqlite.Statement>();

  constructor(database: Sqlite.Database) {
    this.database = database;
  }

  get<Row>(sql: string, ...parameters: unknown[]): Row | undefined {
    return this.#prepare(sql).get(...parameters) as Row | undefined;
  }

  all<Row>(sql: string, ...parameters: unknown[]): Row[] {
    return this.#prepare(sql).all(...parameters) as Row[];
  }

  /** Returns the number of rows changed. */
  run(sql: string, ...parameters: unknown[]): number {
    const { changes } = this.#prepare(sql).run(...parameters);
    this.changedRows += changes;
    return changes;
  }

  /** Reads for each item in one transaction, so that the file's lock is taken only once. */
  map<Item, Result>(items: readonly Item[], read: (item: Item) => Result): Result[] {
    if (items.length < 2 || this.database.inTransaction) return items.map(read);
    this.run('BEGIN');
    try {
      return items.map(read);
    } finally {
      if (this.database.inTransaction) this.run('ROLLBACK');
    }
  }

  #prepare(sql: string): Sqlite.Statement {
    let statement = this.#prepared.get(sql);
    if (!statement) this.#prepared.set(sql, (statement = this.database.prepare(sql)));
    return statement;
  }
}

interface Job {
  work(sql: Statements): unknown;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

export interface FileLayout {
  /** Whether a commit waits for the disk. Without it a crash may lose commits, but no half of one. */
  readonly durable: boolean;
  /**
   * Whether the file has the latest format. Throws if it is not Varve's, or has an unknown format.
   * Runs before anything is written to it.
   */
  isCurrent(database: Sqlite.Database): boolean;
  /** Runs in a transaction, on a file with no tables or of an earlier format. */
  upgrade(database: Sqlite.Database): void;
}

export type Access = Pick<Connection, 'read' | 'readCached' | 'write'>;

/** A connection of its own, in one transaction that may stay open across an `await`. */
export class LongTransaction implements Access {
  readonly #sql: Statements;
  readonly #locks: FileLocks;
  #unlock: (() => void) | undefined;

  constructor(database: Sqlite.Database, locks: FileLocks, unlock: () => void) {
    this.#sql = new Statements(database);
    this.#locks = locks;
    this.#unlock = unlock;
  }

  read<T>(work: (sql: Statements) => T): Promise<T> {
    try {
      if (!this.#sql.database.open) throw closed();
      return Promise.resolve(work(this.#sql));
    } catch (error) {
      return Promise.reject(storageFailure(error));
    }
  }

  readCached<T>(_key: string, work: (sql: Statements) => T): Promise<T> {
    return this.read(work);
  }

  write<T>(work: (sql: Statements) => T): Promise<T> {
    return this.read(work);
  }

  commit(): Promise<void> {
    return this.read((sql) => commitAndCheckFiles(sql, this.#locks));
  }

  /** Undoes all that was not committed. */
  close(): void {
    this.#locks.close(this.#sql.database);
    this.#unlock?.();
    this.#unlock = undefined;
  }
}

export class Connection {
  readonly #layout: FileLayout;
  readonly #locks: FileLocks;
  readonly #sql: Statements;
  readonly #dataVersion: Sqlite.Statement;
  readonly #readCache = new Map<string, unknown>();
  #cachedVersion: unknown;
  #checkedAt = -Infinity;
  #jobs: Job[] = [];
  #draining: Promise<void> | undefined;
  #closed = false;

  private constructor(layout: FileLayout, database: Sqlite.Database, locks: FileLocks) {
    this.#layout = layout;
    this.#locks = locks;
    // Locks are waited for by polling, which leaves the event loop free.
    database.pragma('busy_timeout = 0');
    database.pragma(`cache_size = -${PAGE_CACHE_KB}`);
    this.#sql = new Statements(database);
    this.#dataVersion = database.prepare('PRAGMA data_version').pluck();
  }

  get #path(): string {
    return this.#sql.database.name;
  }

  static async open(path: string, layout: FileLayout): Promise<Connection> {
    createPrivately(path);
    const database = new Sqlite(path);
    const locks = FileLocks.of(database);
    try {
      await whenUnlocked(() => locks.hold(() => prepareFile(database, layout)));
      return new Connection(layout, database, locks);
    } catch (error) {
      locks.close(database);
      throw error;
    }
  }

  /** False once a commit would go to a file that nobody can open. */
  get hasFiles(): boolean {
    return this.#locks.findDeleted() === undefined;
  }

  read<T>(work: (sql: Statements) => T): Promise<T> {
    return inStoreSpan('sqlite', 'read', () => this.#read(work));
  }

  #read<T>(work: (sql: Statements) => T): Promise<T> {
    try {
      this.#requireOpen();
      return Promise.resolve(work(this.#sql));
    } catch (error) {
      if (!isLocked(error)) return Promise.reject(storageFailure(error));
      // Another process is recovering the log after a crash.
      return whenUnlocked(() => work(this.#sql)).catch((last) =>
        Promise.reject(storageFailure(last)),
      );
    }
  }

  /**
   * Like `read`, but caches the result under `key` until the file changes. It is for the reads that
   * every request makes.
   */
  readCached<T>(key: string, work: (sql: Statements) => T): Promise<T> {
    return this.read((sql) => {
      const now = realTime();
      if (now - this.#checkedAt >= READ_CACHE_TTL_MS) {
        const version = this.#dataVersion.get();
        if (version !== this.#cachedVersion || this.#readCache.size > MAX_CACHED_READS)
          this.#readCache.clear();
        this.#cachedVersion = version;
        this.#checkedAt = now;
      }
      let answer = this.#readCache.get(key) as T | undefined;
      if (answer === undefined && (answer = work(sql)) !== undefined)
        this.#readCache.set(key, answer);
      return answer;
    });
  }

  /** `work` may run more than once; only its last run takes effect. */
  write<T>(work: (sql: Statements) => T): Promise<T> {
    const enqueue = () =>
      new Promise<T>((resolve, reject) => {
        this.#requireOpen();
        this.#jobs.push({ work, resolve, reject });
        this.#draining ??= this.#drain();
      });
    return inStoreSpan('sqlite', 'write', enqueue);
  }

  /**
   * Starts a long transaction. A reading one sees a snapshot of the file, and a writing one must
   * call `commit`.
   */
  async begin(mode: 'read' | 'write'): Promise<LongTransaction> {
    this.#requireOpen();
    const locks = this.#locks;
    let transaction: LongTransaction | undefined;
    let unlock: (() => void) | undefined;
    try {
      unlock = await whenUnlocked(() => {
        this.#requireOpen();
        return mode === 'read' ? locks.lockSnapshot() : locks.lockWriter();
      });
      this.#requireOpen();
      requireFiles(locks);
      const own = new Sqlite(this.#path, { fileMustExist: true });
      locks.add(own);
      transaction = new LongTransaction(own, locks, unlock);
      if (mode === 'read') {
        own.exec('PRAGMA query_only = ON; BEGIN; SELECT 1 FROM sqlite_schema');
      } else {
        for (const pragma of writerPragmas(this.#layout)) own.pragma(pragma);
        own.pragma('busy_timeout = 0');
        await whenUnlocked(() => own.exec('BEGIN IMMEDIATE'));
      }
      return transaction;
    } catch (error) {
      if (transaction) transaction.close();
      else unlock?.();
      throw storageFailure(error);
    }
  }

  /** Gives free pages back to the file system, in short transactions. */
  async shrink(): Promise<void> {
    const step = ({ database }: Statements) => {
      database.exec(`PRAGMA incremental_vacuum(${PAGES_PER_SHRINK_STEP})`);
      return database.pragma('freelist_count', { simple: true }) as number;
    };
    let free = Infinity;
    for (
      let left = await this.write(step);
      left > 0 && left < free;
      left = await this.write(step)
    ) {
      free = left;
    }
    // A long read in another process blocks the truncation. It is then left to a later checkpoint.
    const deadline = Date.now() + TRUNCATE_TIMEOUT_MS;
    const isDone = () => this.read(() => this.#checkpoint('TRUNCATE'));
    while (!(await isDone()) && Date.now() < deadline) await sleep(MAX_LOCK_POLL_MS);
  }

  /**
   * Writes the file anew. Deleting overwrites a row, but SQLite may have left an older copy of it in
   * the unused part of a page that it rearranged.
   */
  async rebuild(): Promise<void> {
    if ((await this.#usedBytes()) > MAX_REBUILT_BYTES) return;
    try {
      await this.#vacuum();
    } catch (error) {
      // VACUUM needs room for a second copy. A full disk must not fail the deletion that would free it.
      if (!/^SQLITE_(FULL|IOERR_WRITE)/.test((error as { code?: string }).code ?? '')) {
        throw storageFailure(error);
      }
    }
  }

  /** Rebuilds the file whatever its size, and empties the log, which has earlier forms of its pages. */
  async scrub(signal: AbortSignal): Promise<void> {
    await this.#vacuum().catch((error: unknown) => Promise.reject(storageFailure(error)));
    while (!(await this.read(() => this.#checkpoint('TRUNCATE')))) {
      signal.throwIfAborted();
      await sleep(MAX_LOCK_POLL_MS);
    }
  }

  async #usedBytes(): Promise<number> {
    const used = `SELECT (page_count - freelist_count) * page_size AS bytes
      FROM pragma_page_count, pragma_freelist_count, pragma_page_size`;
    return (await this.read((sql) => sql.get<{ bytes: number }>(used)!)).bytes;
  }

  async #vacuum(): Promise<void> {
    const isSmall = (await this.#usedBytes()) <= SMALL_FILE_BYTES;
    await whenUnlocked(async () => {
      if (isSmall) return void this.#asWriter((sql) => sql.database.exec('VACUUM'));
      this.#requireOpen();
      const unlock = this.#locks.lockWriter();
      const { error } = await this.#runOffThread(unlock, 'VACUUM', writerPragmas(this.#layout));
      if (error) throw error;
    });
  }

  /** What SQLite finds wrong with the file's pages and indexes. */
  async findFaults(): Promise<string[]> {
    const { values, error } = await whenUnlocked(() => {
      this.#requireOpen();
      return this.#runOffThread(this.#locks.lockSnapshot(), 'PRAGMA integrity_check');
    }).catch((failure: unknown) => Promise.reject(storageFailure(failure)));
    return [
      ...values.flatMap((text) => text.split('\n')),
      ...(error ? [error.message] : []),
    ].filter((line) => line !== 'ok' && !line.startsWith('***'));
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#draining;
    this.#locks.close(this.#sql.database);
  }

  /** The thread's connection keeps the locks, even if this one is closed meanwhile. */
  async #runOffThread(unlock: () => void, statement: string, pragmas?: string[]) {
    const thread = { close() {} };
    this.#locks.add(thread);
    try {
      return await runOffThread(this.#path, statement, pragmas);
    } finally {
      unlock();
      this.#locks.close(thread);
    }
  }

  #asWriter<T>(work: (sql: Statements) => T): T {
    const unlock = this.#locks.lockWriter();
    try {
      if (this.#layout.durable) requireFiles(this.#locks);
      return work(this.#sql);
    } finally {
      unlock();
    }
  }

  /** Copies the log into the file. Returns false if another connection blocked that. */
  #checkpoint(mode: 'PASSIVE' | 'TRUNCATE'): boolean {
    try {
      return !this.#asWriter(
        (sql) => sql.get<{ busy: number }>(`PRAGMA wal_checkpoint(${mode})`)!.busy,
      );
    } catch (error) {
      if (isLocked(error)) return false;
      throw error;
    }
  }

  #requireOpen(): void {
    if (this.#closed) throw closed();
  }

  async #drain(): Promise<void> {
    while (this.#jobs.length > 0) {
      await nextTurn();
      const before = this.#sql.changedRows;
      await this.#commit(this.#jobs.splice(0));
      if (this.#sql.changedRows - before < CHECKPOINT_ROWS) continue;
      const checkpoint = () => this.read(() => this.#checkpoint('PASSIVE'));
      // A failed checkpoint is harmless, since the commits stay in the log.
      await inOwnSlice(checkpoint).catch(() => undefined);
    }
    this.#draining = undefined;
  }

  async #commit(jobs: Job[]): Promise<void> {
    try {
      const results = await whenUnlocked(() => this.#asWriter(() => this.#transaction(jobs)));
      jobs.forEach((job, index) => job.resolve(results[index]));
    } catch (error) {
      const failure = storageFailure(error);
      if (jobs.length === 1 || isLocked(error) || failure instanceof UnknownOutcomeError) {
        for (const job of jobs) job.reject(failure);
      } else {
        // One job's fault must not fail the others.
        for (const job of jobs) await this.#commit([job]);
      }
    }
  }

  #transaction(jobs: Job[]): unknown[] {
    const sql = this.#sql;
    sql.run('BEGIN IMMEDIATE');
    try {
      const results = jobs.map((job) => job.work(sql));
      if (this.#layout.durable) {
        commitAndCheckFiles(sql, this.#locks);
        waitForReadCaches();
      } else {
        sql.run('COMMIT');
      }
      return results;
    } finally {
      this.#readCache.clear();
      if (sql.database.inTransaction) sql.run('ROLLBACK');
    }
  }
}

function requireFiles(locks: FileLocks): void {
  const path = locks.findDeleted();
  if (path === undefined) return;
  throw new VarveError(
    'STORAGE_FAILURE',
    `The store failed: ${path} was deleted or replaced while it was open. Restart every process that uses the folder`,
  );
}

/** A commit to a file that is no longer in the folder must not be acknowledged. */
function commitAndCheckFiles(sql: Statements, locks: FileLocks): void {
  sql.run('COMMIT');
  try {
    requireFiles(locks);
  } catch (cause) {
    throw new UnknownOutcomeError(cause);
  }
}

/**
 * Waits until other processes' cached reads have expired. It spins, since the shortest sleep takes
 * twice as long.
 */
function waitForReadCaches(): void {
  const end = realTime() + READ_CACHE_TTL_MS;
  while (realTime() < end);
}

export const isBlank = (database: Sqlite.Database) =>
  !database.prepare('SELECT 1 FROM sqlite_schema').get();

function prepareFile(database: Sqlite.Database, layout: FileLayout): void {
  const isCurrent = layout.isCurrent(database);
  if (isBlank(database)) {
    // Neither can be changed cheaply once the file has content.
    database.pragma(`page_size = ${PAGE_SIZE}`);
    database.pragma('auto_vacuum = INCREMENTAL');
  }
  database.pragma('journal_mode = WAL');
  for (const pragma of writerPragmas(layout)) database.pragma(pragma);
  if (isCurrent) return;
  // Another process may have done the work while this one waited for the lock.
  database.transaction(() => layout.isCurrent(database) || layout.upgrade(database)).immediate();
}

const writerPragmas = ({ durable }: FileLayout) => [
  `synchronous = ${durable ? 'FULL' : 'NORMAL'}`,
  // On macOS a plain fsync stops at the drive's cache.
  `fullfsync = ${durable ? 'ON' : 'OFF'}`,
  `wal_autocheckpoint = ${CHECKPOINT_PAGES}`,
  `journal_size_limit = ${WAL_SIZE_LIMIT}`,
  // What is deleted is overwritten with zeros.
  'secure_delete = ON',
];

async function whenUnlocked<T>(work: () => T | Promise<T>): Promise<T> {
  const deadline = Date.now() + LOCK_TIMEOUT_MS;
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      if (!isLocked(error) || Date.now() > deadline) throw error;
      await sleep(Math.min(attempt, MAX_LOCK_POLL_MS));
    }
  }
}

const isLocked = (error: unknown) =>
  error instanceof Sqlite.SqliteError && error.code.startsWith('SQLITE_BUSY');

/** Messages for users, by the prefix of SQLite's error code. */
const CAUSES = Object.entries({
  SQLITE_BUSY: `another process held its write lock for ${LOCK_TIMEOUT_MS / 1000} s`,
  SQLITE_FULL: 'the disk is full. Make room, and try again',
  SQLITE_IOERR_SHMSIZE: 'the disk is full. Make room, and try again',
  SQLITE_IOERR_WRITE:
    'a file could not be written. The disk may be full or faulty, or a quota or file size limit reached',
  SQLITE_CORRUPT: 'its file is damaged',
});

export function explain(error: Error): string {
  const code = error instanceof Sqlite.SqliteError ? error.code : '';
  return CAUSES.find(([start]) => code.startsWith(start))?.[1] ?? error.message;
}

export function storageFailure(error: unknown): Error {
  if (!(error instanceof Sqlite.SqliteError)) return error as Error;
  // After a failed fsync the log may still hold the whole transaction, and a recovery would commit it.
  if (error.code === 'SQLITE_IOERR_FSYNC') return new UnknownOutcomeError(error);
  return new VarveError('STORAGE_FAILURE', `The store failed: ${explain(error)}`, { cause: error });
}
