import type { Hash } from '../hash.ts';
import { baseOf, decodeNodeNow, isPlain } from '../node-encoding.ts';
import { superseded, type Collection, type Replacement } from '../contract/collection.ts';
import type { LedgerRow } from '../contract/commits.ts';
import type { EncodedNode, HashedNode } from '../contract/nodes.ts';
import type { DatabaseId } from '../store.ts';
import type { Access, Statements } from './connection.ts';
import { DatabaseRows, READ_NODE } from './database-rows.ts';
import { Gaps } from './gaps.ts';
import { replaceCommits } from './replace-commits.ts';

const REMOVE_NODE = `DELETE FROM nodes WHERE database = ? AND hash = unhex(?) AND stamp < ?
  RETURNING rowid AS row, stamp, encoding, length(bytes) AS size`;
const INSERT_NODE = `INSERT INTO nodes (database, hash, stamp, encoding, bytes)
  VALUES (?, unhex(?), ?, ?, ?) RETURNING rowid AS row`;

interface RemovedNode {
  readonly row: number;
  readonly stamp: number;
  readonly encoding: number;
  readonly size: number;
}

export class SqliteCollection implements Collection {
  readonly epoch: number;
  readonly #data: Access;
  readonly #id: DatabaseId;
  readonly #gaps = new Gaps();

  constructor(data: Access, id: DatabaseId, epoch: number) {
    this.epoch = epoch;
    this.#data = data;
    this.#id = id;
  }

  condemnCommits(ids: readonly Hash[]): Promise<void> {
    return this.#step((_, rows) => {
      for (const id of ids) rows.setCondemned(id, true);
    });
  }

  removeCommits(ids: readonly Hash[]): Promise<Hash[]> {
    const remove = 'DELETE FROM commits WHERE database = ? AND id = unhex(?)';
    return this.#step((sql, rows) => {
      const kept = ids.filter((id) => rows.isCondemned(id) === false);
      if (kept.length === 0) for (const id of ids) sql.run(remove, this.#id, id);
      return kept;
    });
  }

  replaceCommits(replacement: Replacement): Promise<boolean> {
    return this.#step((sql, rows) => replaceCommits(sql, rows, this.#id, replacement));
  }

  async raiseFloor(floor: number): Promise<void> {
    const raise = 'UPDATE databases SET floor = max(floor, ?) WHERE id = ?';
    await this.#step((sql) => sql.run(raise, floor, this.#id));
  }

  /** Each row moves to the end of the table: shrunk in place, it would leave its page half empty. */
  rewriteNodes(nodes: readonly HashedNode[]): Promise<Hash[]> {
    return this.#step((sql, rows) =>
      nodes.flatMap(({ hash, encoding, bytes }) => {
        const old = this.#removeNode(sql, hash, rows.floor);
        if (!old) {
          this.#makeWhole(sql, rows, hash);
          return [];
        }
        const values = [this.#id, hash, old.stamp, encoding, bytes];
        this.#gaps.offer(sql.get<{ row: number }>(INSERT_NODE, ...values)!.row, bytes.length);
        return [hash];
      }),
    );
  }

  removeNodes(hashes: readonly Hash[]): Promise<Hash[]> {
    return this.#step((sql, { floor }) =>
      hashes.filter((hash) => this.#removeNode(sql, hash, floor)),
    );
  }

  removeLedgerRows(rows: readonly LedgerRow[]): Promise<void> {
    const remove = `DELETE FROM ledger
      WHERE database = ? AND document = ? AND version = ? AND commit_id = unhex(?) AND stamp < ?`;
    return this.#step((sql, { floor }) => {
      for (const { document, version, commit } of rows) {
        sql.run(remove, this.#id, document, version, commit, floor);
      }
    });
  }

  /** A write may have stored it as a delta, against a node that is about to change its form or go. */
  #makeWhole(sql: Statements, rows: DatabaseRows, hash: Hash): void {
    const read = (one: Hash) => sql.get<EncodedNode>(READ_NODE, this.#id, one);
    const stored = read(hash);
    if (stored && baseOf(stored)) rows.insertNodes([{ hash, bytes: decodeNodeNow(hash, read) }]);
  }

  #removeNode(sql: Statements, hash: Hash, floor: number): RemovedNode | undefined {
    const old = sql.get<RemovedNode>(REMOVE_NODE, this.#id, hash, floor);
    // The gap of a plain node is not filled, because its neighbours are about to be moved and their
    // page freed.
    if (old && !isPlain(old)) this.#gaps.fill(sql, old.row, old.size);
    return old;
  }

  #step<T>(work: (sql: Statements, rows: DatabaseRows) => T): Promise<T> {
    return this.#data.write((sql) => {
      const rows = new DatabaseRows(sql, this.#id);
      if (rows.epoch !== this.epoch) throw superseded();
      return work(sql, rows);
    });
  }
}
