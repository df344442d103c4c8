/** The file of indexes. They are derived, so one that is damaged or read-only is replaced. */
import { rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Connection, storageFailure, type Statements } from './connection.ts';
import { INDEX_FILE } from './layout.ts';

function isUnusable(error: unknown): boolean {
  const { code } = ((error as Error).cause ?? error) as { code?: unknown };
  return /^SQLITE_(NOTADB|CORRUPT|READONLY|CANTOPEN)/.test(String(code));
}

const inodeOf = (path: string) => statSync(path, { throwIfNoEntry: false })?.ino;

interface Opened {
  readonly connection: Connection;
  readonly inode: number | undefined;
}

async function connect(path: string): Promise<Opened> {
  return { connection: await Connection.open(path, INDEX_FILE), inode: inodeOf(path) };
}

/** Replaces an unusable file. If another process has replaced it already, that one's file is opened. */
function recreate(path: string, unusable: number | undefined): Promise<Opened> {
  if (inodeOf(path) === unusable) {
    for (const suffix of ['-wal', '-shm', '']) rmSync(path + suffix, { force: true });
  }
  return connect(path);
}

export class IndexFile {
  readonly #path: string;
  #opened: Opened;
  #replacing: Promise<void> | undefined;
  #isClosed = false;

  private constructor(path: string, opened: Opened) {
    this.#path = path;
    this.#opened = opened;
  }

  static async open(folder: string): Promise<IndexFile> {
    const path = join(folder, INDEX_FILE.name);
    const inode = inodeOf(path);
    const opened = await connect(path).catch((error: unknown) => {
      if (isUnusable(error)) return recreate(path, inode);
      throw error;
    });
    return new IndexFile(path, opened);
  }

  read<T>(work: (sql: Statements) => T): Promise<T> {
    return this.#use((connection) => connection.read(work));
  }

  write<T>(work: (sql: Statements) => T): Promise<T> {
    return this.#use((connection) => connection.write(work));
  }

  shrink(): Promise<void> {
    return this.#use((connection) => connection.shrink());
  }

  rebuild(): Promise<void> {
    return this.#use((connection) => connection.rebuild());
  }

  scrub(signal: AbortSignal): Promise<void> {
    return this.#use((connection) => connection.scrub(signal));
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.allSettled([this.#replacing]);
    await this.#opened.connection.close();
  }

  async #use<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    const used = this.#opened;
    try {
      return await work(used.connection);
    } catch (error) {
      if (used === this.#opened) {
        if (this.#isClosed || !isUnusable(error)) throw error;
        await (this.#replacing ??= this.#replace().finally(() => (this.#replacing = undefined)));
      }
      return work(this.#opened.connection);
    }
  }

  /** The old file stays open until the new one exists, so that the new one cannot get its inode. */
  async #replace(): Promise<void> {
    const old = this.#opened;
    try {
      this.#opened = await recreate(this.#path, old.inode);
    } catch (error) {
      throw storageFailure(error);
    }
    await old.connection.close();
  }
}
