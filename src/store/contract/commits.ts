/** A database's commits, and its ledger: the commits in which each document changed. */
import type { NewNode } from './nodes.ts';
import type { Hash } from '../hash.ts';
import type { EntryChange } from './entries.ts';

export interface CommitRecords {
  readCommits(ids: readonly Hash[]): Promise<(CommitRow | undefined)[]>;
  /** At most `limit` ids that start with these hex digits. */
  findCommitIds(prefix: string, limit: number): Promise<Hash[]>;
  /** In the order of time, then id. */
  listCommits(query: CommitQuery): Promise<CommitRow[]>;
  /** Stores commits ahead of any ref. False, and nothing is stored, where `publish` says `collected`. */
  storeCommits(contents: CommitContents): Promise<boolean>;
  /** Lifts a collection's mark from these commits. Returns whether all of them are stored. */
  keepCommits(ids: readonly Hash[]): Promise<boolean>;
}

export interface LedgerRecords {
  /** For each document, its rows with the highest version on any branch. */
  readLatestLedgerRows(documents: readonly string[]): Promise<LedgerRow[][]>;
  /** Rows of all branches with `from <= version <= to`, highest first. */
  readLedgerRows(document: string, from: number, to: number): Promise<LedgerRow[]>;
  /** Rows count only once their commit is published, so they may be stored ahead of it. */
  stageLedgerRows(rows: readonly LedgerRow[]): Promise<void>;
  /** All rows, page by page, in some fixed order of document, version and commit. */
  listLedgerRows(after: LedgerRow | undefined, limit: number): Promise<LedgerRow[]>;
}

/** Where a commit stands in its graph. Derived from its ancestors, so not part of its hash. */
export interface CommitPlace {
  /** First parents between it and the root, whose depth is 0. */
  readonly depth: number;
  /** A first-parent ancestor, chosen so that any other is a logarithmic number of steps away. */
  readonly jump: Hash;
  readonly jumpDepth: number;
  /** The earliest time of this commit and those that its jump passes over. Clocks may go back. */
  readonly jumpTime: number;
  /** Greater than that of every commit that it refers to. */
  readonly rank: number;
  /** Depth of the first commit on its first-parent chain that held a document; 0 if none has. */
  readonly originDepth: number;
}

export interface CommitRow extends CommitPlace {
  readonly id: Hash;
  /** The text that was hashed. The fields below repeat parts of it, to be searched by. */
  readonly record: string;
  readonly time: number;
  readonly author: string;
  readonly schema: Hash;
  readonly instance: Hash;
  /** Set while a collection means to remove it, and otherwise absent. Ignored when it is stored. */
  readonly condemned?: true;
}

export interface CommitQuery {
  readonly where?: { readonly column: 'author' | 'schema' | 'instance'; readonly equals: string };
  /** Inclusive bounds on time. */
  readonly since?: number;
  readonly until?: number;
  /** Continues after this commit. */
  readonly after?: { readonly time: number; readonly id: Hash };
  readonly descending?: boolean;
  readonly limit: number;
}

/** Commits, with whatever of their nodes and ledger rows has not been staged. */
export interface CommitContents {
  readonly nodes: readonly NewNode[];
  readonly commits: readonly CommitRow[];
  readonly ledgerRows: readonly LedgerRow[];
  /** Commits outside these contents that they rest on. They are kept, as by `keepCommits`. */
  readonly needs: readonly Hash[];
  /** The epoch that was read before anything was staged for these contents, if anything was. */
  readonly stagedSince?: number;
  /** Written as by `writeEntries`. If that would fail, nothing is stored, and `publish` says `moved`. */
  readonly entries?: readonly EntryChange[];
}

export type ChangeKind = 'CREATED' | 'UPDATED' | 'DELETED';

/** As the engines store them. */
export const CHANGE_CODES: Record<ChangeKind, number> = { CREATED: 0, UPDATED: 1, DELETED: 2 };

export interface LedgerRow {
  readonly document: string;
  readonly version: number;
  readonly commit: Hash;
  /** The commit's depth. */
  readonly depth: number;
  readonly change: ChangeKind;
}
