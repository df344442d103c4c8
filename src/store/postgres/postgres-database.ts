import { HASH_DIGITS, type Hash } from '../hash.ts';
import { decodeNodes } from '../node-encoding.ts';
import { NAMED_CHANGE, withoutNulls } from '../sql-rows.ts';
import type { Collection } from '../contract/collection.ts';
import type { CommitContents, CommitQuery, CommitRow, LedgerRow } from '../contract/commits.ts';
import type { Entry, EntryChange, EntryName } from '../contract/entries.ts';
import type { IndexRecords } from '../contract/indexes.ts';
import type { EncodedNode, KnownNodes, StoredNode } from '../contract/nodes.ts';
import type { ProposalRow, RemoteRow, RowPage } from '../contract/records.ts';
import type {
  NamedReflogRow,
  Publication,
  PublishOutcome,
  Ref,
  ReflogPage,
  ReflogRow,
  RefState,
} from '../contract/refs.ts';
import { deleted, type DatabaseId, type DatabaseStore } from '../store.ts';
import type { Access } from './connections.ts';
import { COMMIT, type Lookups } from './lookups.ts';
import { PostgresCollection } from './postgres-collection.ts';
import { PostgresIndex } from './postgres-index.ts';
import { BEGIN_COLLECTION } from './routines/collection.ts';
import * as routines from './routines/contents.ts';
import { WRITE_ENTRIES } from './routines/entries.ts';
import { contentArguments, entryJson, NO_CONTENTS, proposalJson, reflogJson } from './rows.ts';
import { authorKey, usingIndex } from './table-indexes.ts';
import type { KeyedQueue } from '../../common/keyed-queue.ts';
import { bound, hash, text, texts } from './values.ts';

const COMMIT_CONDITIONS = {
  author: `AND ${authorKey('author')} = ${authorKey('$7::bytea')} AND author = $7`,
  schema: 'AND schema = $7',
  instance: 'AND instance = $7',
};

const LEDGER = `
  SELECT document, version, encode(commit_id, 'hex') AS commit, depth,
    ${NAMED_CHANGE}
  FROM ledger WHERE database = $1`;
const LEDGER_LATEST = `
  SELECT place, latest.* FROM unnest($2::bytea[]) WITH ORDINALITY AS wanted (key, place),
    LATERAL (${LEDGER} AND document = key ORDER BY version DESC FETCH FIRST ROW WITH TIES) AS latest`;

const REFLOG = `
  action, encode(before_id, 'hex') AS before, encode(after_id, 'hex') AS after,
  user_name AS user, time FROM reflog`;

const PROPOSALS = `
  SELECT id, revision, record, status, created_at AS "createdAt", due_at AS "dueAt" FROM proposals`;
const LAST_REVISION = `
  SELECT coalesce(max(revision), 0) AS revision FROM proposals WHERE ${usingIndex('proposals_by_revision')}`;

const ENTRIES = `
  SELECT kind, key, value, revision, due_at AS "dueAt" FROM entries WHERE database = $1`;

/** What the databases of one store, or of one snapshot, share. */
export interface SharedParts {
  readonly access: Access;
  readonly lookups: Lookups;
  readonly queue: KeyedQueue;
}

export class PostgresDatabase implements DatabaseStore {
  readonly #id: DatabaseId;
  readonly #access: Access;
  readonly #lookups: Lookups;
  readonly #queue: KeyedQueue;

  constructor(id: DatabaseId, { access, lookups, queue }: SharedParts) {
    this.#id = id;
    this.#access = access;
    this.#lookups = lookups;
    this.#queue = queue;
  }

  readNodes(hashes: readonly Hash[], known?: KnownNodes): Promise<(Buffer | undefined)[]> {
    return decodeNodes(hashes, (wanted) => this.readEncodedNodes(wanted), known);
  }

  readEncodedNodes(hashes: readonly Hash[]): Promise<(EncodedNode | undefined)[]> {
    return Promise.all(hashes.map((one) => this.#lookups.node(this.#id, one)));
  }

  listNodes(after: Hash | undefined, limit: number): Promise<{ hash: Hash; size: number }[]> {
    return this.#read(
      `SELECT encode(hash, 'hex') AS hash, octet_length(bytes) AS size FROM nodes
       WHERE database = $1 AND hash > $2 ORDER BY nodes.hash LIMIT $3`,
      ...[hash(after ?? ''), bound(limit)],
    );
  }

  /**
   * Staged nodes are durable, because this process may survive a crash of PostgreSQL and then
   * publish them.
   */
  async stageNodes(nodes: readonly StoredNode[]): Promise<void> {
    await this.storeCommits({ ...NO_CONTENTS, nodes });
  }

  readCommits(ids: readonly Hash[]): Promise<(CommitRow | undefined)[]> {
    return Promise.all(ids.map((id) => this.#lookups.commit(this.#id, id)));
  }

  async findCommitIds(prefix: string, limit: number): Promise<Hash[]> {
    const rows = await this.#read<{ hash: Hash }>(
      `SELECT encode(id, 'hex') AS hash FROM commits
       WHERE database = $1 AND id BETWEEN $2 AND $3 ORDER BY id LIMIT $4`,
      ...['0', 'f'].map((digit) => hash(prefix.padEnd(HASH_DIGITS, digit))),
      bound(limit),
    );
    return rows.map((row) => row.hash);
  }

  listCommits(query: CommitQuery): Promise<CommitRow[]> {
    const { where, since = -Infinity, until = Infinity, after, descending, limit } = query;
    const [direction, past] = descending ? ['DESC', '<'] : ['ASC', '>'];
    const start = after?.time ?? (descending ? Infinity : -Infinity);
    const [from, to] = descending
      ? [since, Math.min(until, start)]
      : [Math.max(since, start), until];
    return this.#read(
      `SELECT ${COMMIT} FROM commits c WHERE ${usingIndex(`commits_by_${where?.column ?? 'time'}`)}
         AND time BETWEEN $2 AND $3
         AND (time IS DISTINCT FROM $4 OR id ${past} $5) ${where ? COMMIT_CONDITIONS[where.column] : ''}
       ORDER BY time ${direction}, c.id ${direction} LIMIT $6`,
      ...[
        bound(Math.ceil(from)),
        bound(Math.floor(to)),
        after?.time,
        hash(after?.id),
        bound(limit),
      ],
      ...(where ? [(where.column === 'author' ? text : hash)(where.equals)] : []),
    );
  }

  async storeCommits(contents: CommitContents): Promise<boolean> {
    return this.#access.write(routines.STORE.call({ db: this.#id, ...contentArguments(contents) }));
  }

  keepCommits(ids: readonly Hash[]): Promise<boolean> {
    return this.#access.write(routines.KEEP_COMMITS.call({ db: this.#id, ids }));
  }

  async readLatestLedgerRows(documents: readonly string[]): Promise<LedgerRow[][]> {
    if (documents.length === 0) return [];
    const latest = documents.map((): LedgerRow[] => []);
    const rows = await this.#read<LedgerRow & { place: number }>(LEDGER_LATEST, texts(documents));
    for (const { place, ...row } of rows) latest[place - 1]!.push(row);
    return latest;
  }

  readLedgerRows(document: string, from: number, to: number): Promise<LedgerRow[]> {
    return this.#read(
      `${LEDGER} AND document = $2 AND version BETWEEN $3 AND $4 ORDER BY version DESC`,
      ...[text(document), bound(from), bound(to)],
    );
  }

  async stageLedgerRows(ledgerRows: readonly LedgerRow[]): Promise<void> {
    await this.storeCommits({ ...NO_CONTENTS, ledgerRows });
  }

  listLedgerRows(after: LedgerRow | undefined, limit: number): Promise<LedgerRow[]> {
    const { document, version, commit } = after ?? { document: '', version: -Infinity, commit: '' };
    return this.#read(
      `${LEDGER} AND (document, version, commit_id) > ($2, $3, $4)
       ORDER BY document, version, commit_id LIMIT $5`,
      ...[text(document), bound(version), hash(commit), bound(limit)],
    );
  }

  readRef(name: string): Promise<RefState> {
    return this.#lookups.ref(this.#id, name);
  }

  listRefs(): Promise<Ref[]> {
    return this.#read(
      `SELECT name, encode(commit_id, 'hex') AS commit, protection FROM refs
       WHERE database = $1 AND commit_id IS NOT NULL ORDER BY name`,
    );
  }

  async readChangeCount(): Promise<number> {
    const [row] = await this.#read<{ count: number }>(
      `SELECT (SELECT coalesce(sum(generation), 0)::bigint FROM refs WHERE database = $1)
         + (${LAST_REVISION}) AS count
       FROM databases WHERE id = $1 AND state <> 'deleting'`,
    );
    if (!row) throw deleted();
    return row.count;
  }

  async publish(publication: Publication): Promise<PublishOutcome> {
    const { ref, expected, commit, protection, holder, reflog, proposal } = publication;
    const call = routines.PUBLISH.call({
      ...contentArguments(publication),
      ...{ db: this.#id, name: ref, generation: expected.generation, commit, protection, holder },
      reflog: reflog.map((row) => reflogJson(ref, row)),
      proposal: proposal && proposalJson(proposal),
    });
    return this.#enqueue(ref, holder, () => this.#access.write(call));
  }

  readReflog(ref: string, { offset, limit, oldestFirst }: ReflogPage): Promise<ReflogRow[]> {
    return this.#read(
      `SELECT ${REFLOG} WHERE ${usingIndex('reflog_by_ref')} AND ref = $2
       ORDER BY serial ${oldestFirst ? 'ASC' : 'DESC'} LIMIT $3 OFFSET $4`,
      ...[text(ref), bound(limit), bound(offset)],
    );
  }

  listReflog(after: number, limit: number): Promise<NamedReflogRow[]> {
    const list = `SELECT ref, serial, ${REFLOG}
      WHERE database = $1 AND serial > $2 ORDER BY serial LIMIT $3`;
    return this.#read(list, after, bound(limit));
  }

  async readProposal(id: string): Promise<ProposalRow | undefined> {
    const read = `${PROPOSALS} WHERE database = $1 AND id = $2`;
    return (await this.#read<ProposalRow>(read, text(id)))[0];
  }

  listProposals(status: string | undefined, { offset, limit }: RowPage): Promise<ProposalRow[]> {
    const which =
      status === undefined
        ? usingIndex('proposals_by_age')
        : `${usingIndex('proposals_by_status')} AND status = $4`;
    return this.#read(
      `${PROPOSALS} WHERE ${which} ORDER BY created_at DESC, serial DESC LIMIT $2 OFFSET $3`,
      ...[bound(limit), bound(offset), ...(status === undefined ? [] : [text(status)])],
    );
  }

  listProposalsAfter(revision: number, limit: number): Promise<ProposalRow[]> {
    const list = `${PROPOSALS} WHERE ${usingIndex('proposals_by_revision')} AND revision > $2
      ORDER BY revision LIMIT $3`;
    return this.#read(list, revision, bound(limit));
  }

  async readProposalRevision(): Promise<number> {
    return (await this.#read<{ revision: number }>(LAST_REVISION))[0]!.revision;
  }

  saveProposal(
    proposal: ProposalRow,
    needs: readonly Hash[] = [],
    changes: readonly EntryChange[] = [],
  ): Promise<boolean> {
    const entries = changes.map(entryJson);
    const given = { db: this.#id, proposal: proposalJson(proposal), needs, entries };
    return this.#access.write(routines.SAVE_PROPOSAL.call(given));
  }

  listRemotes(): Promise<RemoteRow[]> {
    return this.#read('SELECT name, location FROM remotes WHERE database = $1 ORDER BY name');
  }

  swapRemote(
    name: string,
    before: string | undefined,
    after: string | undefined,
  ): Promise<boolean> {
    return this.#access.write(routines.SWAP_REMOTE.call({ db: this.#id, name, before, after }));
  }

  async readEntries(kind: string, keys: readonly string[]): Promise<(Entry | undefined)[]> {
    const rows = await this.#read<Entry>(
      `SELECT found.* FROM unnest($3::bytea[]) AS wanted (name),
         LATERAL (${ENTRIES} AND kind = $2 AND key = name LIMIT 1) AS found`,
      ...[text(kind), texts(keys)],
    );
    const byKey = new Map(rows.map((row) => [row.key, row]));
    return keys.map((key) => byKey.get(key));
  }

  listEntries(kind: string | undefined, after: EntryName | undefined, limit: number) {
    const which = kind === undefined ? '(kind, key) > ($2, $3)' : 'kind = $2 AND key > $3';
    return this.#read<Entry>(
      `${ENTRIES} AND ${which} ORDER BY kind, key LIMIT $4`,
      ...[text(kind ?? after?.kind ?? ''), text(after?.key ?? ''), bound(limit)],
    );
  }

  writeEntries(changes: readonly EntryChange[]): Promise<boolean> {
    return this.#access.write(
      WRITE_ENTRIES.call({ db: this.#id, entries: changes.map(entryJson) }),
    );
  }

  acquireLease(name: string, holder: string, milliseconds: number): Promise<boolean> {
    const call = routines.ACQUIRE_LEASE.call({ db: this.#id, name, holder, milliseconds });
    return this.#enqueue(name, holder, () => this.#access.writeIdempotent(call));
  }

  async releaseLease(name: string, holder: string): Promise<void> {
    const call = routines.RELEASE_LEASE.call({ db: this.#id, name, holder });
    await this.#enqueue(name, holder, () => this.#access.writeIdempotent(call));
  }

  async beginCollection(): Promise<Collection> {
    const epoch = await this.#access.write<number>(BEGIN_COLLECTION.call({ db: this.#id }));
    return new PostgresCollection(this.#access, this.#id, epoch);
  }

  async listIndexes(): Promise<string[]> {
    const list = 'SELECT definition FROM indexes WHERE database = $1 ORDER BY used_at';
    return (await this.#read<{ definition: string }>(list)).map((row) => row.definition);
  }

  index(definition: string): IndexRecords {
    return new PostgresIndex(this.#access, this.#id, definition);
  }

  /** Runs a read whose `$1` is this database's id. */
  async #read<Row extends object>(statement: string, ...values: unknown[]): Promise<Row[]> {
    return (await this.#access.read<Row>(statement, [this.#id, ...values])).map(withoutNulls);
  }

  /**
   * Keeps a holder's calls on a ref in order, since a renewal that overtook the release would take
   * the lease again.
   */
  #enqueue<T>(ref: string, holder: string, work: () => Promise<T>): Promise<T> {
    return this.#queue.run(`${this.#id} ${holder} ${ref}`, work);
  }
}
