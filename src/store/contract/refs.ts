/** A database's refs, the log of their moves, and the leases that reserve one for a writer. */
import type { CommitContents } from './commits.ts';
import type { ProposalRow, RowPage } from './records.ts';
import type { Hash } from '../hash.ts';

export interface RefRecords {
  readRef(name: string): Promise<RefState>;
  /** The refs that exist, in the order of their names. */
  listRefs(): Promise<Ref[]>;
  /** Rises with every change of a ref and every save of a proposal. */
  readChangeCount(): Promise<number>;
  /** Stores all of it and swaps the ref in one durable transaction, or does nothing. */
  publish(publication: Publication): Promise<PublishOutcome>;
  /** Newest first, unless the page says otherwise. No row is ever removed. */
  readReflog(ref: string, page: ReflogPage): Promise<ReflogRow[]>;
  /** The rows of all refs whose serial is above `after`, lowest first. Serials are above 0. */
  listReflog(after: number, limit: number): Promise<NamedReflogRow[]>;

  /** Takes or renews a lease. False while another holder's has not expired. */
  acquireLease(name: string, holder: string, milliseconds: number): Promise<boolean>;
  releaseLease(name: string, holder: string): Promise<void>;
}

export interface ReflogPage extends RowPage {
  readonly oldestFirst?: boolean;
}

export interface Ref {
  readonly name: string;
  readonly commit: Hash;
  /** The rules that guard the ref, if it is protected. */
  readonly protection?: string;
}

export interface RefState {
  /** Undefined if the ref does not exist. */
  readonly commit: Hash | undefined;
  readonly protection?: string;
  /** Rises with every change of the ref, deletion and protection included. 0 if it never existed. */
  readonly generation: number;
  /** The database's collection epoch at the time of reading. */
  readonly epoch: number;
}

export interface Publication extends CommitContents {
  readonly ref: string;
  /** Only its generation is compared. */
  readonly expected: RefState;
  /** Undefined deletes the ref. */
  readonly commit: Hash | undefined;
  readonly protection?: string;
  /** A lease named like the ref keeps out all but its holder, whose publication ends it. */
  readonly holder: string;
  /** Oldest first. */
  readonly reflog: readonly ReflogRow[];
  /** Saved as by `saveProposal`. If that would fail, the outcome is `moved`. */
  readonly proposal?: ProposalRow;
}

/** `collected`: a commit of `needs` is missing, or `stagedSince` is under the floor. */
export type PublishOutcome = 'published' | 'moved' | 'leased' | 'collected';

export type ReflogAction =
  'CREATE' | 'DELETE' | 'RESET' | 'REBASE' | 'SQUASH' | 'FAST_FORWARD' | 'PULL';

/** A move of a ref that its commits do not tell of. */
export interface ReflogRow {
  readonly action: ReflogAction;
  /** Undefined where the ref did not exist. */
  readonly before: Hash | undefined;
  readonly after: Hash | undefined;
  readonly user: string | undefined;
  /** Microseconds since 1970. */
  readonly time: number;
}

export interface NamedReflogRow extends ReflogRow {
  readonly ref: string;
  /** Rises with each row of a ref. */
  readonly serial: number;
}
