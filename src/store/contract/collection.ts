/**
 * The steps of a garbage collection.
 *
 * A database has an epoch and a floor, which start at 0 and only rise. Each node and ledger row has a
 * stamp: the epoch in which it was last written. Writing one that is there already makes it whole, and
 * raises its stamp. Each write to a database takes effect wholly before or wholly after
 * `beginCollection` and each step of a `Collection`.
 */
import { VarveError } from '../../common/errors.ts';
import type { CommitRow, LedgerRow } from './commits.ts';
import type { EntryChange } from './entries.ts';
import type { HashedNode } from './nodes.ts';
import type { ProposalRow } from './records.ts';
import type { Hash } from '../hash.ts';

export interface Collectable {
  /** Raises the epoch by one, which ends any earlier collection. */
  beginCollection(): Promise<Collection>;
}

/**
 * The steps that remove or rewrite; src/versioning/collect/collect.ts says why they are enough. Once
 * the database's epoch is no longer this one, each throws `superseded()` and changes nothing.
 * Rows that are not stored are passed over.
 */
export interface Collection {
  readonly epoch: number;
  /** Marks commits for removal. They stay readable, and lose the mark if kept, needed or stored again. */
  condemnCommits(ids: readonly Hash[]): Promise<void>;
  /** Removes the commits if all are condemned. Otherwise removes none, and returns those that are not. */
  removeCommits(ids: readonly Hash[]): Promise<Hash[]>;
  /** Makes the whole replacement durably. False, and nothing changes, if it is out of date. */
  replaceCommits(replacement: Replacement): Promise<boolean>;
  /** Does nothing if the floor is higher already. The steps below touch only stamps under the floor. */
  raiseFloor(floor: number): Promise<void>;
  /**
   * Replaces the stored form, and leaves the stamp. Returns those that it replaced, in any order. The
   * others, which are not under the floor, are whole afterwards.
   */
  rewriteNodes(nodes: readonly HashedNode[]): Promise<Hash[]>;
  /** Returns those that it removed, in any order. */
  removeNodes(hashes: readonly Hash[]): Promise<Hash[]>;
  removeLedgerRows(rows: readonly LedgerRow[]): Promise<void>;
}

/** Puts new commits in the place of stored ones. Their nodes and ledger rows have been staged. */
export interface Replacement {
  /**
   * By the id of the commit that goes. Each ref and reflog row that has that id gets the new one,
   * and such a ref's generation rises, whether or not it is protected or leased.
   */
  readonly successors: ReadonlyMap<Hash, CommitRow>;
  /** Each is saved under a new revision. */
  readonly proposals: readonly ProposalRow[];
  /** Their revisions are not compared. */
  readonly entries: readonly EntryChange[];
  /** The replacement is out of date unless the database has this many commits, and this revision. */
  readonly commitCount: number;
  readonly proposalRevision: number;
}

export const superseded = () =>
  new VarveError('HEAD_MOVED', 'Another collection of this database has taken over');
