/**
 * The part of a spool that is on disk: sorted runs, each written once and in order.
 *
 * Keys come in any order, so one B-tree would have most of its pages rewritten at every spill.
 * SQLite only holds the blocks. It removes its file when that is closed, or when the process dies.
 *
 *   block = (length(key) " " length(cell) " " key cell)*
 *   cell  = "=" value | "@" row
 */
import Sqlite from 'better-sqlite3';
import { pace } from '../common/pace.ts';
import { fromBuffer, toBuffer, type Bytes } from './bytes.ts';
import { storageFailure } from './sqlite/connection.ts';

export type SpoolEntry = readonly [key: Bytes, value: Bytes];

/** A longer value has a row of its own, so that a merge holds little of each run. */
const BLOCK_BYTES = 8192;
/** This many runs of one size are merged into one, so that a lookup has few runs to search. */
const RUNS_PER_MERGE = 16;
const ENTRIES_PER_PAUSE = 1000;
const [INLINE, APART] = ['=', '@'];
const [SPACE, ZERO] = [0x20, 0x30];

interface Run {
  /** How many merges the run has been through. */
  readonly tier: number;
  readonly firstKeys: Bytes[];
  readonly rows: number[];
  /** A Bloom filter, with a word for each key. */
  readonly filter: Int32Array;
}

export class SpoolFile {
  readonly #database = new Sqlite('');
  readonly #select: Sqlite.Statement<[number], Bytes>;
  readonly #insert: Sqlite.Statement<[Bytes]>;
  readonly #delete: Sqlite.Statement<[number]>;
  /** The newest first. */
  readonly #runs: Run[] = [];

  constructor() {
    // One transaction that never ends: pages reach the disk only when the cache overflows.
    this.#database.exec(`
      PRAGMA cache_size = -8192;
      CREATE TABLE blocks (row INTEGER PRIMARY KEY, text TEXT NOT NULL);
      BEGIN;`);
    this.#select = this.#database
      .prepare<[number], Bytes>('SELECT text FROM blocks WHERE row = ?')
      .pluck();
    this.#insert = this.#database.prepare('INSERT INTO blocks (text) VALUES (?)');
    this.#delete = this.#database.prepare('DELETE FROM blocks WHERE row = ?');
  }

  get(key: Bytes): Bytes | undefined {
    const [word, bits] = fingerprint(key);
    for (const { filter, firstKeys, rows } of this.#runs) {
      if ((filter[word % filter.length]! & bits) !== bits) continue;
      const cursor = this.#cursor([rows[blockFor(firstKeys, key)]!]);
      while (cursor.advance()) if (cursor.key === key) return this.#valueOf(cursor.cell);
    }
    return undefined;
  }

  /** `keys` are in order, and there is at least one. */
  async add(keys: readonly Bytes[], values: ReadonlyMap<Bytes, Bytes>): Promise<void> {
    const runs = this.#runs;
    runs.unshift(await this.#write(0, keys.length, this.#cells(keys, values)));
    while (runs[0]!.tier === runs[RUNS_PER_MERGE - 1]?.tier) {
      const parts = runs.slice(0, RUNS_PER_MERGE);
      const size = parts.reduce((sum, { filter }) => sum + filter.length, 0);
      runs.splice(0, parts.length, await this.#write(runs[0]!.tier + 1, size, this.#merge(parts)));
      for (const { rows } of parts) {
        for (const row of rows) onDisk(() => this.#delete.run(row));
        await pace();
      }
    }
  }

  *entries(): Generator<SpoolEntry, void, void> {
    for (const [key, cell] of this.#merge(this.#runs)) yield [key, this.#valueOf(cell)];
  }

  close(): void {
    this.#database.close();
  }

  *#cells(keys: readonly Bytes[], values: ReadonlyMap<Bytes, Bytes>): Generator<SpoolEntry> {
    for (const key of keys) {
      const value = values.get(key)!;
      yield [key, value.length > BLOCK_BYTES ? APART + this.#store(value) : INLINE + value];
    }
  }

  #valueOf(cell: Bytes): Bytes {
    return cell[0] === INLINE ? cell.slice(1) : this.#load(Number(cell.slice(1)));
  }

  async #write(tier: number, size: number, cells: Iterable<SpoolEntry>): Promise<Run> {
    const run: Run = { tier, firstKeys: [], rows: [], filter: new Int32Array(size) };
    let [block, count] = ['', 0];
    for (const [key, cell] of cells) {
      // The key is copied, since a slice would keep all of the block that it was read from.
      if (!block) run.firstKeys.push(fromBuffer(toBuffer(key)));
      const [word, bits] = fingerprint(key);
      run.filter[word % size]! |= bits;
      block += `${key.length} ${cell.length} ${key}${cell}`;
      if (block.length >= BLOCK_BYTES) {
        run.rows.push(this.#store(block));
        block = '';
      }
      if (++count % ENTRIES_PER_PAUSE === 0) await pace();
    }
    if (block) run.rows.push(this.#store(block));
    return run;
  }

  /** Merges runs in key order. If several have a key, the entry of the first run wins. */
  *#merge(runs: readonly Run[]): Generator<SpoolEntry, void, void> {
    // The cursor with the lowest key comes last.
    const waiting: { cursor: Cursor; rank: number }[] = [];
    const advance = (one: (typeof waiting)[number]) => {
      if (!one.cursor.advance()) return;
      const { key } = one.cursor;
      let [low, high] = [0, waiting.length];
      while (low < high) {
        const middle = (low + high) >>> 1;
        const { cursor, rank } = waiting[middle]!;
        if (cursor.key > key || (rank > one.rank && cursor.key === key)) low = middle + 1;
        else high = middle;
      }
      waiting.splice(low, 0, one);
    };
    runs.forEach(({ rows }, rank) => advance({ cursor: this.#cursor(rows), rank }));
    let previous: Bytes | undefined;
    for (let next; (next = waiting.pop()); advance(next)) {
      const { key, cell } = next.cursor;
      if (key !== previous) yield [key, cell];
      previous = key;
    }
  }

  #cursor(rows: readonly number[]): Cursor {
    let read = 0;
    return new Cursor(() => (read < rows.length ? this.#load(rows[read++]!) : ''));
  }

  #store(text: Bytes): number {
    return onDisk(() => Number(this.#insert.run(text).lastInsertRowid));
  }

  #load(row: number): Bytes {
    return onDisk(() => this.#select.get(row)!);
  }
}

class Cursor {
  key: Bytes = '';
  cell: Bytes = '';
  readonly #nextBlock: () => Bytes;
  #block: Bytes = '';
  #position = 0;

  constructor(nextBlock: () => Bytes) {
    this.#nextBlock = nextBlock;
  }

  /** Moves to the next entry. False if there is none. */
  advance(): boolean {
    if (this.#position === this.#block.length) {
      this.#position = 0;
      if (!(this.#block = this.#nextBlock())) return false;
    }
    const [keyLength, cellLength] = [this.#length(), this.#length()];
    this.key = this.#block.slice(this.#position, (this.#position += keyLength));
    this.cell = this.#block.slice(this.#position, (this.#position += cellLength));
    return true;
  }

  #length(): number {
    let length = 0;
    for (let code; (code = this.#block.charCodeAt(this.#position++)) > SPACE;) {
      length = 10 * length + code - ZERO;
    }
    return length;
  }
}

function onDisk<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw storageFailure(error);
  }
}

/** The last block that starts at or before `key`, or else the first. */
function blockFor(firstKeys: readonly Bytes[], key: Bytes): number {
  let [low, high] = [0, firstKeys.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >>> 1;
    if (firstKeys[middle]! <= key) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** Picks a word of a filter, and five bits in it. */
function fingerprint(key: Bytes): [word: number, bits: number] {
  let [a, b] = [0x811c9dc5 | 0, 0];
  for (let at = 0; at < key.length; at++) {
    a = Math.imul(a ^ key.charCodeAt(at), 0x01000193);
    b = Math.imul(b + a, 0x85ebca6b) ^ (b >>> 15);
  }
  let bits = 0;
  for (let shift = 7; shift < 32; shift += 5) bits |= 1 << (b >>> shift);
  return [(a ^ (a >>> 16)) >>> 2, bits];
}
