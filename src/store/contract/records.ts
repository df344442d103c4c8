/** What a database keeps beside its history: proposals and remotes. */
import type { EntryChange } from './entries.ts';
import type { Hash } from '../hash.ts';

export interface ProposalRecords {
  readProposal(id: string): Promise<ProposalRow | undefined>;
  /** Newest first. */
  listProposals(status: string | undefined, page: RowPage): Promise<ProposalRow[]>;
  /** At most `limit` of those saved after `revision`, in the order of their saving. */
  listProposalsAfter(revision: number, limit: number): Promise<ProposalRow[]>;
  /** The highest revision of any proposal; 0 if there is none. */
  readProposalRevision(): Promise<number>;
  /**
   * Saves it under a new revision, and keeps the commits that it `needs` as `keepCommits` does. False,
   * and it is not saved, if `revision` is not its last or one of those commits is missing. `entries` are
   * written with it, as by `writeEntries`, or else neither is.
   */
  saveProposal(
    proposal: ProposalRow,
    needs?: readonly Hash[],
    entries?: readonly EntryChange[],
  ): Promise<boolean>;
}

export interface RemoteRecords {
  /** In the order of their names. */
  listRemotes(): Promise<RemoteRow[]>;
  /** Undefined is no remote. False, and nothing changes, unless its location is `before`. */
  swapRemote(name: string, before: string | undefined, after: string | undefined): Promise<boolean>;
}

export interface RowPage {
  readonly offset: number;
  readonly limit: number;
}

export interface ProposalRow {
  readonly id: string;
  /** Counts the saves of all of the database's proposals. 0 on one that was never saved. */
  readonly revision: number;
  readonly record: string;
  /** These repeat parts of the record, to be searched by. Times are microseconds since 1970. */
  readonly status: string;
  readonly createdAt: number;
  readonly dueAt: number | undefined;
}

export interface DueProposal {
  readonly organization: string;
  readonly name: string;
  readonly proposal: string;
}

export interface RemoteRow {
  readonly name: string;
  readonly location: string;
}
