/**
 * Keeps other processes off a SQLite file when SQLite's own locks have been dropped.
 *
 * Those are POSIX locks, which a process loses when it closes any descriptor of the file, as a copy
 * of the data folder does (sqlite.org/howtocorrupt.html, 2.2). Another process then takes itself for
 * the last user, and deletes the log that this one still commits to. So each lock is doubled by one
 * that belongs to a descriptor held here, and lasts until that one is closed.
 *
 * Invariant: no descriptor is closed while the thread has a connection to the file, since that would
 * drop SQLite's locks too.
 */
import { closeSync, fstatSync, openSync, readSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import Sqlite from 'better-sqlite3';

type Suffix = '' | '-wal' | '-shm';
type Range = readonly [offset: number, length: number];

const WHOLE_FILE: Range = [0, 0];
/** Only Linux has such locks on a part of a file. The bytes are those of sqlite.org/walformat.html. */
const HAS_RANGES = process.platform === 'linux';
/**
 * SQLite's shared-lock bytes in the main file. A closing connection that gets them exclusively
 * deletes the log.
 */
const IN_USE: Range = HAS_RANGES ? [0x40000002, 510] : WHOLE_FILE;
/** A byte of the `-shm` file. An opening connection that gets it exclusively resets the log's index. */
const INDEX_IN_USE: Range = [128, 1];
/**
 * Two read locks in the `-shm` file. A checkpoint needs the first exclusively, and restarting the
 * log needs the second.
 */
const READ_MARKS: Range = [123, 2];
/** The header's byte that is 2 in a file with a log. */
const WRITE_VERSION_OFFSET = 18;

/** On Windows a lock belongs to its descriptor anyway, and an open file cannot be deleted. */
const IS_POSIX = process.platform !== 'win32';

interface Addon {
  tryLock(
    descriptor: number,
    offset: number,
    length: number,
    options: { shared: boolean },
  ): boolean;
  unlock(descriptor: number, offset: number, length: number): void;
}

/** Loads the native locking addon. Returns undefined on a system for which it is not built. */
function loadAddon(): Addon | undefined {
  try {
    return createRequire(import.meta.url)('fs-native-extensions') as Addon;
  } catch {
    return undefined;
  }
}

const ADDON = IS_POSIX ? loadAddon() : undefined;

interface User {
  close(): unknown;
}

/** The locks of each open file, by device and inode. */
const files = new Map<string, FileLocks>();

export class FileLocks {
  readonly #path: string;
  readonly #identity: string;
  readonly #users = new Set<User>();
  readonly #descriptors = new Map<Suffix, number>();
  #addon = ADDON;
  #isWriting = false;
  #snapshots = 0;

  private constructor(path: string, identity: string) {
    this.#path = path;
    this.#identity = identity;
  }

  /** The locks on a connection's file. From now on the connection must be closed through them. */
  static of(database: Sqlite.Database): FileLocks {
    const identity = identityOf(database.name);
    let locks = files.get(identity);
    if (!locks) {
      if (files.size === 0) process.on('exit', FileLocks.#closeAll);
      // SQLite keeps the log beside the file that a symbolic link leads to.
      files.set(identity, (locks = new FileLocks(realpathSync(database.name), identity)));
    }
    locks.add(database);
    return locks;
  }

  /** Closes all connections at exit. Otherwise these locks would block SQLite's final checkpoint. */
  static readonly #closeAll = () => {
    for (const locks of files.values()) for (const user of locks.#users) locks.close(user);
  };

  add(user: User): void {
    this.#users.add(user);
  }

  /**
   * Marks the file as in use. `prepare` opens the log. A new file is locked only afterwards,
   * because SQLite needs an exclusive lock to switch it to WAL mode.
   */
  hold(prepare: () => void): void {
    const main = this.#addon && this.#open('');
    if (main !== undefined && hasLog(main)) this.#lock(main, IN_USE, true);
    prepare();
    this.#lock(main, IN_USE, true);
    if (IS_POSIX) this.#open('-wal');
    if (this.#addon && HAS_RANGES) this.#lock(this.#open('-shm'), INDEX_IN_USE, true);
  }

  /**
   * Makes the caller the one writer, until it calls the result. The lock is on the log, which SQLite
   * never locks. Like every lock here, it throws `SQLITE_BUSY` rather than wait.
   */
  lockWriter(): () => void {
    if (this.#isWriting) throw busy();
    this.#lock(this.#descriptors.get('-wal'), WHOLE_FILE, false);
    this.#isWriting = true;
    return () => {
      this.#isWriting = false;
      this.#unlock('-wal', WHOLE_FILE);
    };
  }

  /** Keeps the file and its log from being overwritten under a long read, until it calls the result. */
  lockSnapshot(): () => void {
    this.#lock(this.#descriptors.get('-shm'), READ_MARKS, true);
    this.#snapshots++;
    return () => {
      if (--this.#snapshots === 0) this.#unlock('-shm', READ_MARKS);
    };
  }

  /** The path of a file that is open here, but no longer in the folder. */
  findDeleted(): string | undefined {
    for (const [suffix, descriptor] of this.#descriptors) {
      if (fstatSync(descriptor).nlink === 0) return this.#path + suffix;
    }
    return undefined;
  }

  close(user: User): void {
    if (!this.#users.delete(user)) return;
    if (this.#users.size > 0) return void user.close();
    const blocker = this.#prepareLastClose();
    user.close();
    blocker?.close();
    for (const descriptor of this.#descriptors.values()) closeSync(descriptor);
    this.#descriptors.clear();
    files.delete(this.#identity);
    if (files.size === 0) process.off('exit', FileLocks.#closeAll);
  }

  /**
   * Lets SQLite checkpoint as the last connection closes. If that would be unsafe, it returns a
   * read-only connection, which prevents the checkpoint while it is open.
   */
  #prepareLastClose(): User | undefined {
    let reader: Sqlite.Database | undefined;
    try {
      if (this.#addon) {
        this.lockWriter();
        this.#unlock('', IN_USE);
        this.#unlock('-shm', INDEX_IN_USE);
      } else if (this.findDeleted()) {
        // The process that deleted the log has checkpointed it. Doing so again would overwrite
        // later commits.
        reader = new Sqlite(this.#path, { readonly: true, fileMustExist: true });
        reader.pragma('schema_version');
      }
    } catch {
      // Another process is writing, and will close later, or the folder is gone.
    }
    return reader;
  }

  /**
   * Opens a descriptor to lock. Returns undefined if access is denied, in which case this process
   * cannot commit either.
   */
  #open(suffix: Suffix): number | undefined {
    try {
      if (!this.#descriptors.has(suffix)) {
        this.#descriptors.set(
          suffix,
          openSync(this.#path + suffix, suffix === '-wal' ? 'r+' : 'r'),
        );
      }
    } catch (error) {
      if (!/^(EACCES|EROFS|EPERM)$/.test((error as NodeJS.ErrnoException).code ?? '')) throw error;
    }
    return this.#descriptors.get(suffix);
  }

  #lock(descriptor: number | undefined, [offset, length]: Range, shared: boolean): void {
    if (descriptor === undefined || !this.#addon) return;
    try {
      if (this.#addon.tryLock(descriptor, offset, length, { shared })) return;
    } catch {
      // The file system has no such locks.
      this.#addon = undefined;
      return;
    }
    throw busy();
  }

  #unlock(suffix: Suffix, [offset, length]: Range): void {
    const descriptor = this.#descriptors.get(suffix);
    if (descriptor !== undefined) this.#addon?.unlock(descriptor, offset, length);
  }
}

function identityOf(path: string): string {
  const { dev, ino } = statSync(path, { bigint: true });
  return `${dev} ${ino}`;
}

function hasLog(descriptor: number): boolean {
  const version = Buffer.alloc(1);
  readSync(descriptor, version, 0, 1, WRITE_VERSION_OFFSET);
  return version[0] === 2;
}

const busy = () => new Sqlite.SqliteError('database is locked', 'SQLITE_BUSY');
