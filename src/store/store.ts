/**
 * What Varve asks of a storage engine. It keeps bytes and records and knows nothing of their
 * meaning. Every method is atomic, and every read is batched, so that a remote engine pays one
 * round trip per tree level. A failure of the engine is a `STORAGE_FAILURE`.
 *
 * The part that concerns one database is in contract/, a file for each subject.
 */
import { VarveError } from '../common/errors.ts';
import type { Collectable } from './contract/collection.ts';
import type { CommitRecords, CommitRow, LedgerRecords, LedgerRow } from './contract/commits.ts';
import type { Entry, EntryRecords } from './contract/entries.ts';
import type { IndexCatalog } from './contract/indexes.ts';
import type { EncodedNodeRecords, HashedNode } from './contract/nodes.ts';
import type {
  DueProposal,
  ProposalRecords,
  ProposalRow,
  RemoteRecords,
  RemoteRow,
} from './contract/records.ts';
import type { NamedReflogRow, Ref, RefRecords } from './contract/refs.ts';

/** Each back end's layout.ts has a step for every version. */
export const FORMAT_VERSION = 2;
/** A database still being created after this long belongs to a process that died. */
export const ABANDONED_AFTER_MS = 7 * 24 * 60 * 60 * 1000;

export const deleted = () => new VarveError('NOT_FOUND', 'The database has been deleted');
export const closed = () => new VarveError('STORAGE_FAILURE', 'The store has been closed');

/** The write may have been made, or may yet be. After any other error, it has not been made. */
export class UnknownOutcomeError extends VarveError {
  constructor(cause: unknown) {
    const message = 'The store failed during a commit, which may or may not have been made';
    super('STORAGE_FAILURE', message, { cause });
  }
}

export interface Store {
  /** In the order of organization and name. Only finalized databases are ever returned. */
  listDatabases(): Promise<DatabaseRecord[]>;
  getDatabase(organization: string, name: string): Promise<DatabaseRecord | undefined>;
  /** Starts a database that can be written to, but has no claim to its name and is not listed. */
  beginDatabase(description: DatabaseDescription): Promise<DatabaseRecord>;
  /** Gives a begun database its name. False if another has it. */
  finalizeDatabase(id: DatabaseId): Promise<boolean>;
  /** The databases that were begun under this name, and neither finalized nor deleted. */
  listBegunDatabases(organization: string, name: string): Promise<DatabaseRecord[]>;
  /** Changes only what is given. Undefined if there is no such finalized database. */
  updateDatabase(id: DatabaseId, texts: DatabaseTexts): Promise<DatabaseRecord | undefined>;
  /** Frees the name at once, then removes the bytes; an interrupted removal resumes on opening. */
  deleteDatabase(id: DatabaseId): Promise<void>;
  database(id: DatabaseId): DatabaseStore;
  /** The proposals of all databases with `dueAt <= time`, earliest first. */
  listDueProposals(time: number): Promise<DueProposal[]>;
  /** The first entries of this kind in all databases with `dueAt <= time`, earliest first. */
  listDueEntries(kind: string, time: number, limit: number): Promise<DueEntry[]>;

  /** Sets a holder's one notice, which expires by the engine's clock. It need not outlive a crash. */
  postNotice(notice: Notice, milliseconds: number): Promise<void>;
  removeNotice(holder: string): Promise<void>;
  /** The notices that have not expired, in any order. */
  listNotices(): Promise<Notice[]>;

  /** Opens a read-only snapshot of the whole store. It blocks no writer. */
  openSnapshot(): Promise<StoreSnapshot>;
  /**
   * Stores all of the parts in one durable transaction, or nothing if they throw or the process dies.
   * False, and nothing is read or stored, if the store has a database in any state. The databases
   * are finalized, with epoch and floor 1; stamps are 0, and generations and entries' revisions 1.
   */
  restore(parts: AsyncIterable<StorePart>): Promise<boolean>;
  /** Gives free space back, as far as the engine can without holding up readers and writers. */
  shrink(): Promise<void>;
  /**
   * Leaves no byte of a deleted row in the engine's files, as far as it lets a client do that. It
   * may hold up writers, and waits for snapshots to close.
   */
  scrub(signal: AbortSignal): Promise<void>;
  /** Whether the engine reclaims free space by itself, so that background work need not call `shrink`. */
  readonly shrinksByItself: boolean;
  /** What the engine finds wrong with its own structures, in its own words. It may check nothing. */
  findFaults(): Promise<string[]>;
  /** False while the engine would refuse every write. It writes nothing. */
  acceptsWrites(): Promise<boolean>;
  close(): Promise<void>;
}

export interface DueEntry extends Pick<DatabaseDescription, 'organization' | 'name'> {
  readonly database: DatabaseId;
  readonly key: string;
}

/** What one process tells all others that have the store open. */
export interface Notice {
  readonly holder: string;
  readonly text: string;
}

export interface StoreSnapshot {
  /** As `listDatabases`. */
  readonly databases: readonly DatabaseRecord[];
  /** At least the highest id that was ever given out; 0 if none was. */
  readonly lastDatabaseId: number;
  /** A database of the snapshot, for reading only. Its indexes are not part of the snapshot. */
  database(id: DatabaseId): DatabaseStore;
  close(): Promise<void>;
}

/** The rows of a database, each as it is read. The reflog and proposals come oldest first. */
export interface RestoredRows {
  readonly nodes: HashedNode;
  readonly commits: CommitRow;
  readonly ledgerRows: LedgerRow;
  readonly refs: Ref;
  readonly reflog: Omit<NamedReflogRow, 'serial'>;
  readonly proposals: ProposalRow;
  readonly remotes: RemoteRow;
  readonly entries: Omit<Entry, 'revision'>;
}

/** A database comes before its rows, and keeps its id. Later ones get ids above `lastDatabaseId`. */
export type StorePart =
  | { readonly kind: 'store'; readonly lastDatabaseId: number }
  | { readonly kind: 'database'; readonly record: DatabaseRecord }
  | {
      [Kind in keyof RestoredRows]: {
        readonly kind: Kind;
        readonly database: DatabaseId;
        readonly rows: readonly RestoredRows[Kind][];
      };
    }[keyof RestoredRows];

/** Never reused, so a cache keyed by it cannot outlive its database. */
export type DatabaseId = number & { readonly brand: 'DatabaseId' };

export interface DatabaseDescription {
  readonly organization: string;
  readonly name: string;
  readonly label: string;
  readonly comment: string;
}

export type DatabaseTexts = Partial<Pick<DatabaseDescription, 'label' | 'comment'>>;

export interface DatabaseRecord extends DatabaseDescription {
  readonly id: DatabaseId;
  /** Microseconds since 1970. */
  readonly createdAt: number;
}

/** One database's share of the store. Writes to a deleted database fail with `NOT_FOUND`. */
export interface DatabaseStore
  extends
    EncodedNodeRecords,
    CommitRecords,
    LedgerRecords,
    RefRecords,
    ProposalRecords,
    RemoteRecords,
    EntryRecords,
    IndexCatalog,
    Collectable {}
