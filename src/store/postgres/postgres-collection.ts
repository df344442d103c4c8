import type { Hash } from '../hash.ts';
import type { Collection, Replacement } from '../contract/collection.ts';
import type { LedgerRow } from '../contract/commits.ts';
import type { HashedNode } from '../contract/nodes.ts';
import type { DatabaseId } from '../store.ts';
import type { Access } from './connections.ts';
import * as routines from './routines/collection.ts';
import { commitJson, entryJson, ledgerJson, nodeColumns, proposalJson } from './rows.ts';

export class PostgresCollection implements Collection {
  readonly epoch: number;
  readonly #access: Access;
  readonly #step: { readonly db: DatabaseId; readonly epoch: number };

  constructor(access: Access, db: DatabaseId, epoch: number) {
    this.epoch = epoch;
    this.#access = access;
    this.#step = { db, epoch };
  }

  async condemnCommits(ids: readonly Hash[]): Promise<void> {
    await this.#access.write(routines.CONDEMN_COMMITS.call({ ...this.#step, ids }));
  }

  removeCommits(ids: readonly Hash[]): Promise<Hash[]> {
    return this.#access.write(routines.REMOVE_COMMITS.call({ ...this.#step, ids }));
  }

  replaceCommits(replacement: Replacement): Promise<boolean> {
    const { successors, proposals, entries, commitCount, proposalRevision } = replacement;
    const call = routines.REPLACE_COMMITS.call({
      ...{ ...this.#step, count: commitCount, revision: proposalRevision },
      successors: Object.fromEntries(successors.entries().map(([old, { id }]) => [old, id])),
      commits: [...successors.values()].map(commitJson),
      proposals: proposals.map(proposalJson),
      entries: entries.map(entryJson),
    });
    return this.#access.write(call);
  }

  async raiseFloor(floor: number): Promise<void> {
    await this.#access.write(routines.RAISE_FLOOR.call({ ...this.#step, floor }));
  }

  rewriteNodes(nodes: readonly HashedNode[]): Promise<Hash[]> {
    const given = { ...this.#step, ...nodeColumns(nodes) };
    return this.#access.write(routines.REWRITE_NODES.call(given));
  }

  removeNodes(hashes: readonly Hash[]): Promise<Hash[]> {
    return this.#access.write(routines.REMOVE_NODES.call({ ...this.#step, hashes }));
  }

  async removeLedgerRows(rows: readonly LedgerRow[]): Promise<void> {
    const given = { ...this.#step, ledger: rows.map(ledgerJson) };
    await this.#access.write(routines.REMOVE_LEDGER_ROWS.call(given));
  }
}
