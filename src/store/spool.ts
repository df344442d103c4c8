/**
 * A scratch map of bytes that reads back in key order and may outgrow memory.
 *
 * Past its memory limit it spills to a temporary SQLite file, whatever the store's engine. SQLite
 * removes that file when it is closed, or when the process dies.
 */
import Sqlite from 'better-sqlite3';
import { pace } from '../pace.ts';
import { sortPaced } from '../sort.ts';
import type { Bytes } from './bytes.ts';
import { storageFailure } from './sqlite/connection.ts';

export type SpoolEntry = readonly [key: Bytes, value: Bytes];

const MEMORY_BYTES = 8 * 1024 * 1024;
/** What a Map spends on an entry besides its characters. */
const ENTRY_OVERHEAD_BYTES = 100;
const BATCH_ENTRIES = 1000;
const BATCH_BYTES = 1024 * 1024;

export class Spool {
  readonly #memoryBytes: number;
  readonly #recent = new Map<Bytes, Bytes>();
  #recentBytes = 0;
  #file: SpoolFile | undefined;

  constructor(memoryBytes = MEMORY_BYTES) {
    this.#memoryBytes = memoryBytes;
  }

  get isEmpty(): boolean {
    return this.#recent.size === 0 && !this.#file;
  }

  get(key: Bytes): Bytes | undefined {
    return this.#recent.get(key) ?? this.#file?.get(key);
  }

  set(key: Bytes, value: Bytes): void {
    this.#recent.set(key, value);
    this.#recentBytes += key.length + value.length + ENTRY_OVERHEAD_BYTES;
  }

  /** Call between batches of `set`, to keep memory within the limit. */
  async settle(): Promise<void> {
    if (this.#recentBytes > this.#memoryBytes) await this.#spill();
  }

  /** Nothing may be set while this runs. */
  async *sorted(): AsyncGenerator<SpoolEntry[], void, void> {
    if (!this.#file) return yield* this.#recentBatches();
    await this.#spill();
    yield* this.#file.batches();
  }

  /** Empties the spool and frees its file. */
  clear(): void {
    this.#recent.clear();
    this.#recentBytes = 0;
    this.#file?.close();
    this.#file = undefined;
  }

  async #spill(): Promise<void> {
    const file = (this.#file ??= new SpoolFile());
    for await (const batch of this.#recentBatches()) {
      file.write(batch);
      await pace();
    }
    this.#recent.clear();
    this.#recentBytes = 0;
  }

  async *#recentBatches(): AsyncGenerator<SpoolEntry[], void> {
    const keys = await sortPaced([...this.#recent.keys()], (a, b) => (a < b ? -1 : 1), pace);
    for (let start = 0; start < keys.length; start += BATCH_ENTRIES) {
      yield keys.slice(start, start + BATCH_ENTRIES).map((key) => [key, this.#recent.get(key)!]);
    }
  }
}

/** Bytes are kept as text: UTF-8 preserves their order, and strings bind faster than Buffers. */
class SpoolFile {
  readonly #database = new Sqlite('');
  readonly #get: Sqlite.Statement<[Bytes], Bytes>;
  readonly #set: Sqlite.Statement<[Bytes, Bytes]>;
  readonly #from: Sqlite.Statement<[Bytes], SpoolEntry>;

  constructor() {
    // One transaction that never ends: pages reach the disk only when the cache overflows.
    this.#database.exec(`
      PRAGMA page_size = 16384;
      PRAGMA cache_size = -32768;
      CREATE TABLE spool (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
      BEGIN;`);
    this.#get = this.#database
      .prepare<[Bytes], Bytes>('SELECT value FROM spool WHERE key = ?')
      .pluck();
    this.#set = this.#database.prepare('INSERT OR REPLACE INTO spool VALUES (?, ?)');
    this.#from = this.#database
      .prepare<[Bytes], SpoolEntry>('SELECT key, value FROM spool WHERE key >= ? ORDER BY key')
      .raw();
  }

  get(key: Bytes): Bytes | undefined {
    return this.#get.get(key);
  }

  write(entries: readonly SpoolEntry[]): void {
    try {
      for (const [key, value] of entries) this.#set.run(key, value);
    } catch (error) {
      throw storageFailure(error);
    }
  }

  *batches(): Generator<SpoolEntry[]> {
    for (let batch = this.#batchFrom(''); batch.length > 0;) {
      yield batch;
      batch = this.#batchFrom(`${batch.at(-1)![0]}\0`);
    }
  }

  close(): void {
    this.#database.close();
  }

  #batchFrom(key: Bytes): SpoolEntry[] {
    const batch: SpoolEntry[] = [];
    let bytes = 0;
    for (const entry of this.#from.iterate(key)) {
      bytes += entry[1].length;
      if (batch.push(entry) === BATCH_ENTRIES || bytes > BATCH_BYTES) break;
    }
    return batch;
  }
}
