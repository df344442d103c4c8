/** The statements that add rows to one database, within one transaction. */
import type { Hash } from '../hash.ts';
import { encodeNode, encodeReplacement, FIRST_DELTA } from '../node-encoding.ts';
import {
  CHANGE_CODES,
  type CommitContents,
  type CommitRow,
  type LedgerRow,
} from '../contract/commits.ts';
import type { EncodedNode, NewNode, StoredNode } from '../contract/nodes.ts';
import type { RemoteRow } from '../contract/records.ts';
import type { Ref, ReflogRow } from '../contract/refs.ts';
import { deleted, type DatabaseId } from '../store.ts';
import type { Statements } from './connection.ts';

export const READ_NODE = 'SELECT encoding, bytes FROM nodes WHERE database = ? AND hash = unhex(?)';
const INSERT_NODE = `INSERT INTO nodes (database, hash, stamp, encoding, bytes)
  VALUES (?, unhex(?), ?, ?, ?)`;
const ADD_NODE = `${INSERT_NODE} ON CONFLICT DO NOTHING`;
const PUT_NODE = `${INSERT_NODE} ON CONFLICT DO UPDATE
  SET stamp = excluded.stamp, encoding = excluded.encoding, bytes = excluded.bytes
  WHERE stamp < excluded.stamp OR (encoding >= ${FIRST_DELTA} AND excluded.encoding < ${FIRST_DELTA})`;

export class DatabaseRows {
  readonly epoch: number;
  readonly floor: number;
  readonly #sql: Statements;
  readonly #id: DatabaseId;

  constructor(sql: Statements, id: DatabaseId) {
    const state = sql.get<{ epoch: number; floor: number }>(
      `SELECT epoch, floor FROM databases WHERE id = ? AND state != 'deleting'`,
      id,
    );
    if (!state) throw deleted();
    this.epoch = state.epoch;
    this.floor = state.floor;
    this.#sql = sql;
    this.#id = id;
  }

  /** Undefined if the commit is not stored. */
  isCondemned(commit: Hash): boolean | undefined {
    const read = 'SELECT condemned FROM commits WHERE database = ? AND id = unhex(?)';
    const row = this.#sql.get<{ condemned: number }>(read, this.#id, commit);
    return row && row.condemned !== 0;
  }

  setCondemned(commit: Hash, condemned: boolean): void {
    const set = 'UPDATE commits SET condemned = ? WHERE database = ? AND id = unhex(?)';
    this.#sql.run(set, Number(condemned), this.#id, commit);
  }

  keepCommits(ids: readonly Hash[]): boolean {
    let areStored = true;
    for (const id of ids) {
      const isCondemned = this.isCondemned(id);
      if (isCondemned) this.setCondemned(id, false);
      areStored &&= isCondemned !== undefined;
    }
    return areStored;
  }

  /**
   * Protects the commits and staged nodes that the contents need from collection. Returns false if
   * any is gone.
   */
  keepDependencies({ needs, stagedSince = Infinity }: CommitContents): boolean {
    return stagedSince >= this.floor && this.keepCommits(needs);
  }

  insertContents({ nodes, commits, ledgerRows }: CommitContents): void {
    this.insertNodes(nodes.filter((node) => !this.#insertAsDelta(node)));
    this.insertCommits(commits);
    this.insertLedgerRows(ledgerRows);
  }

  insertNodes(nodes: readonly StoredNode[]): void {
    for (const { hash, bytes } of nodes) this.insertEncodedNode(hash, encodeNode(bytes));
  }

  insertEncodedNode(hash: Hash, { encoding, bytes }: EncodedNode): void {
    this.#sql.run(PUT_NODE, this.#id, hash, this.epoch, encoding, bytes);
  }

  /** Only a node that is new becomes a delta. One that is there already may be its base's base. */
  #insertAsDelta(node: NewNode): boolean {
    const delta = encodeReplacement(node);
    if (!delta) return false;
    const { encoding, bytes } = delta;
    return this.#sql.run(ADD_NODE, this.#id, node.hash, this.epoch, encoding, bytes) > 0;
  }

  insertCommits(commits: readonly CommitRow[]): void {
    for (const commit of commits) {
      const { id, record, time, author, schema, instance } = commit;
      const { depth, jump, jumpDepth, jumpTime, rank, originDepth } = commit;
      this.#sql.run(
        `INSERT INTO commits (database, id, record, time, author, schema, instance,
           depth, jump, jump_depth, jump_time, rank, origin_depth)
         VALUES (?, unhex(?), ?, ?, ?, unhex(?), unhex(?), ?, unhex(?), ?, ?, ?, ?)
         ON CONFLICT DO UPDATE SET condemned = 0 WHERE condemned`,
        ...[this.#id, id, record, time, author, schema, instance],
        ...[depth, jump, jumpDepth, jumpTime, rank, originDepth],
      );
    }
  }

  insertLedgerRows(rows: readonly LedgerRow[]): void {
    for (const { document, version, commit, depth, change } of rows) {
      this.#sql.run(
        `INSERT INTO ledger (database, document, version, commit_id, depth, change, stamp)
         VALUES (?, ?, ?, unhex(?), ?, ?, ?)
         ON CONFLICT DO UPDATE SET stamp = excluded.stamp WHERE stamp < excluded.stamp`,
        ...[this.#id, document, version, commit, depth, CHANGE_CODES[change], this.epoch],
      );
    }
  }

  insertReflogRow(ref: string, { action, before, after, user, time }: ReflogRow): void {
    this.#sql.run(
      `INSERT INTO reflog (database, ref, action, before_id, after_id, user_name, time)
       VALUES (?, ?, ?, unhex(?), unhex(?), ?, ?)`,
      ...[this.#id, ref, action, before ?? null, after ?? null, user ?? null, time],
    );
  }

  setRef(ref: Omit<Ref, 'commit'> & { commit: Hash | undefined }, generation: number): void {
    this.#sql.run(
      `INSERT OR REPLACE INTO refs (database, name, commit_id, generation, protection)
       VALUES (?, ?, unhex(?), ?, ?)`,
      ...[this.#id, ref.name, ref.commit ?? null, generation, ref.protection ?? null],
    );
  }

  setRemote({ name, location }: RemoteRow): void {
    this.#sql.run('INSERT OR REPLACE INTO remotes VALUES (?, ?, ?)', this.#id, name, location);
  }
}
