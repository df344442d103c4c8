/**
 * What Varve asks of a storage engine. It keeps bytes and records and knows nothing of their
 * meaning. Every method is atomic, and every read is batched, so that a remote engine pays one
 * round trip per tree level. A failure of the engine is a `STORAGE_FAILURE`.
 *
 * For collection, a database has an epoch and a floor, which start at 0 and only rise. Each node and
 * ledger row has a stamp: the epoch in which it was last written. Writing one that is there already
 * with a lower stamp replaces it, bytes and all. Each write to a database takes effect wholly
 * before or wholly after `beginCollection` and each step of a `Collection`.
 */
import { VarveError } from '../common/errors.ts';
import type { Hash } from './hash.ts';

export const FORMAT_VERSION = 1;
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
  /** Those begun under this name, and neither finalized nor deleted. */
  listBegunDatabases(organization: string, name: string): Promise<DatabaseRecord[]>;
  /** Changes only what is given. Undefined if there is no such finalized database. */
  updateDatabase(id: DatabaseId, texts: DatabaseTexts): Promise<DatabaseRecord | undefined>;
  /** Frees the name at once, then removes the bytes; an interrupted removal resumes on opening. */
  deleteDatabase(id: DatabaseId): Promise<void>;
  database(id: DatabaseId): DatabaseStore;
  /** The proposals of all databases with `dueAt <= time`, earliest first. */
  listDueProposals(time: number): Promise<DueProposal[]>;

  /** Sets a holder's one notice, which expires by the engine's clock. It need not outlive a crash. */
  postNotice(notice: Notice, milliseconds: number): Promise<void>;
  removeNotice(holder: string): Promise<void>;
  /** Those that have not expired, in any order. */
  listNotices(): Promise<Notice[]>;

  /** The store as it is now, however it changes later. It holds up no writer. */
  openPicture(): Promise<Picture>;
  /**
   * Stores all of the parts in one durable transaction, or nothing if they throw or the process dies.
   * False, and nothing is read or stored, if the store has a database in any state. The databases
   * are finalized, with epoch and floor 1; stamps are 0 and generations 1.
   */
  restore(parts: AsyncIterable<StorePart>): Promise<boolean>;
  /** Gives free space back, as far as the engine can without holding up readers and writers. */
  shrink(): Promise<void>;
  /** What the engine finds wrong with its own structures, in its own words. It may check nothing. */
  findFaults(): Promise<string[]>;
  /** False while the engine would refuse every write. It writes nothing. */
  acceptsWrites(): Promise<boolean>;
  close(): Promise<void>;
}

/** What one process tells all others that have the store open. */
export interface Notice {
  readonly holder: string;
  readonly text: string;
}

export interface Picture {
  /** As `listDatabases`. */
  readonly databases: readonly DatabaseRecord[];
  /** At least the highest id that was ever given out; 0 if none was. */
  readonly lastDatabaseId: number;
  /** Only to be read. Its indexes are no part of the picture. */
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
export interface DatabaseStore extends NodeRecords {
  /** As they are stored. `decodeNodes` of node-encoding.ts makes `readNodes` out of this. */
  readEncodedNodes(hashes: readonly Hash[]): Promise<(EncodedNode | undefined)[]>;
  /** In the order of hashes. `size` is the length of the stored bytes. */
  listNodes(after: Hash | undefined, limit: number): Promise<{ hash: Hash; size: number }[]>;

  readCommits(ids: readonly Hash[]): Promise<(CommitRow | undefined)[]>;
  /** At most `limit` ids that start with these hex digits. */
  findCommitIds(prefix: string, limit: number): Promise<Hash[]>;
  /** In the order of time, then id. */
  listCommits(query: CommitQuery): Promise<CommitRow[]>;
  /** Stores commits ahead of any ref. False, and nothing is stored, where `publish` says `collected`. */
  storeCommits(contents: CommitContents): Promise<boolean>;
  /** Lifts the condemnation of those that are stored. Returns whether all are. */
  keepCommits(ids: readonly Hash[]): Promise<boolean>;

  /** For each document, its rows with the highest version on any branch. */
  readLatestLedgerRows(documents: readonly string[]): Promise<LedgerRow[][]>;
  /** Rows of all branches with `from <= version <= to`, highest first. */
  readLedgerRows(document: string, from: number, to: number): Promise<LedgerRow[]>;
  /** Rows count only once their commit is published, so they may be stored ahead of it. */
  stageLedgerRows(rows: readonly LedgerRow[]): Promise<void>;
  /** All rows, page by page, in some fixed order of document, version and commit. */
  listLedgerRows(after: LedgerRow | undefined, limit: number): Promise<LedgerRow[]>;

  readRef(name: string): Promise<RefState>;
  /** The refs that exist, in the order of their names. */
  listRefs(): Promise<Ref[]>;
  /** Rises with every change of a ref and every save of a proposal. */
  readChangeCount(): Promise<number>;
  /** Stores all of it and swaps the ref in one durable transaction, or does nothing. */
  publish(publication: Publication): Promise<PublishOutcome>;
  /** Newest first. */
  readReflog(ref: string, page: RowPage): Promise<ReflogRow[]>;
  /** The rows of all refs whose serial is above `after`, lowest first. Serials are above 0. */
  listReflog(after: number, limit: number): Promise<NamedReflogRow[]>;

  readProposal(id: string): Promise<ProposalRow | undefined>;
  /** Newest first. */
  listProposals(status: string | undefined, page: RowPage): Promise<ProposalRow[]>;
  /** At most `limit` of those saved after `revision`, in the order of their saving. */
  listProposalsAfter(revision: number, limit: number): Promise<ProposalRow[]>;
  /** The highest revision of any proposal; 0 if there is none. */
  readProposalRevision(): Promise<number>;
  /**
   * Saves it under a new revision, and keeps the commits that it `needs` as `keepCommits` does. False,
   * and it is not saved, if `revision` is not its last or one of those commits is missing.
   */
  saveProposal(proposal: ProposalRow, needs?: readonly Hash[]): Promise<boolean>;

  /** In the order of their names. */
  listRemotes(): Promise<RemoteRow[]>;
  /** Undefined is no remote. False, and nothing changes, unless its location is `before`. */
  swapRemote(name: string, before: string | undefined, after: string | undefined): Promise<boolean>;

  /** Takes or renews a lease. False while another holder's has not expired. */
  acquireLease(name: string, holder: string, milliseconds: number): Promise<boolean>;
  releaseLease(name: string, holder: string): Promise<void>;
  /** Raises the epoch by one, which ends any earlier collection. */
  beginCollection(): Promise<Collection>;

  /** Least recently used first. */
  listIndexes(): Promise<string[]>;
  index(definition: string): IndexRecords;
}

/**
 * The steps that remove or rewrite; src/versioning/collect/collect.ts says why they are enough. Once
 * the database's epoch is no longer this one, each throws `superseded()` and changes nothing.
 * Rows that are not stored are passed over.
 */
export interface Collection {
  readonly epoch: number;
  /** They stay readable, with `condemned` set until they are kept, needed or stored again. */
  condemnCommits(ids: readonly Hash[]): Promise<void>;
  /** Returns those that are not condemned. If there are any, it removes none. */
  removeCommits(ids: readonly Hash[]): Promise<Hash[]>;
  /** Does nothing if the floor is higher already. The steps below touch only stamps under the floor. */
  raiseFloor(floor: number): Promise<void>;
  /** Replaces the stored form, and leaves the stamp. Returns those that it replaced, in any order. */
  rewriteNodes(nodes: readonly HashedNode[]): Promise<Hash[]>;
  /** Returns those that it removed, in any order. */
  removeNodes(hashes: readonly Hash[]): Promise<Hash[]>;
  removeLedgerRows(rows: readonly LedgerRow[]): Promise<void>;
}

export const superseded = () =>
  new VarveError('HEAD_MOVED', 'Another collection of this database has taken over');

/** A node as it is stored. Only node-encoding.ts knows what the fields mean. */
export interface EncodedNode {
  readonly encoding: number;
  readonly bytes: Buffer;
}

export interface HashedNode extends EncodedNode {
  readonly hash: Hash;
}

export interface StoredNode {
  readonly hash: Hash;
  /** The logical bytes. A database stores them as `encodeNode` of node-encoding.ts says. */
  readonly bytes: Buffer;
}

export interface NodeRecords {
  readNodes(hashes: readonly Hash[]): Promise<(Buffer | undefined)[]>;
  /** Stores nodes ahead of the record that will refer to them. */
  stageNodes(nodes: readonly StoredNode[]): Promise<void>;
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

/** Commits, with whatever of their nodes and ledger rows has not been staged. */
export interface CommitContents {
  readonly nodes: readonly StoredNode[];
  readonly commits: readonly CommitRow[];
  readonly ledgerRows: readonly LedgerRow[];
  /** Commits outside these contents that they rest on. They are kept, as by `keepCommits`. */
  readonly needs: readonly Hash[];
  /** The epoch that was read before anything was staged for these contents, if anything was. */
  readonly stagedSince?: number;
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

export interface RowPage {
  readonly offset: number;
  readonly limit: number;
}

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

export interface IndexRoot {
  /** The instance layer that is indexed. */
  readonly layer: Hash;
  readonly root: Hash;
}

/** One derived index. Kept apart from the data, and not durable: it may lose its latest writes. */
export interface IndexRecords extends NodeRecords {
  /** Oldest first. */
  listRoots(): Promise<IndexRoot[]>;
  /** False, and nothing is stored, if the root for the layer `basedOn` has been removed. */
  saveRoot(root: IndexRoot, nodes: readonly StoredNode[], basedOn?: Hash): Promise<boolean>;
  listNodes(): Promise<Hash[]>;
  /** False, and nothing is removed, if there is a root in neither list: it may need the nodes. */
  sweep(garbage: { keep: Hash[]; layers: Hash[]; nodes: Hash[] }): Promise<boolean>;
  markUsed(): Promise<void>;
  drop(): Promise<void>;
}
