import { inOwnSlice, pace } from '../../common/pace.ts';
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
import type { Access, Statements } from './connection.ts';
import type { IndexFile } from './index-file.ts';
import { DatabaseRows, READ_NODE } from './database-rows.ts';
import * as entries from './entry-rows.ts';
import * as proposals from './proposal-rows.ts';
import { SqliteCollection } from './sqlite-collection.ts';
import { listIndexes, SqliteIndex } from './sqlite-index.ts';

/** Reading this many nodes blocks the event loop for a few milliseconds. */
const NODES_PER_READ = 64;

const COMMITS = `
  SELECT lower(hex(id)) AS id, record, time, author, lower(hex(schema)) AS schema,
    lower(hex(instance)) AS instance, depth, lower(hex(jump)) AS jump, jump_depth AS jumpDepth,
    jump_time AS jumpTime, rank, origin_depth AS originDepth, condemned
  FROM commits c WHERE database = @database`;
const COMMIT_BY_ID = `${COMMITS} AND c.id = unhex(@id)`;

const COMMIT_CONDITIONS = {
  author: 'AND c.author = @equals',
  schema: 'AND c.schema = unhex(@equals)',
  instance: 'AND c.instance = unhex(@equals)',
};

const LEDGER = `
  SELECT document, version, lower(hex(commit_id)) AS "commit", depth,
    ${NAMED_CHANGE}
  FROM ledger WHERE database = @database`;
const LEDGER_RANGE = `${LEDGER} AND document = @document
  AND version BETWEEN @from AND @to ORDER BY version DESC`;
const LEDGER_LATEST = `${LEDGER} AND document = @document AND version =
  (SELECT max(version) FROM ledger WHERE database = @database AND document = @document)`;
const LEDGER_PAGE = `${LEDGER} AND (document, version, commit_id) > (@document, @version, unhex(@commit))
  ORDER BY document, version, commit_id LIMIT @limit`;

const REFLOG = `
  action, nullif(lower(hex(before_id)), '') AS before, nullif(lower(hex(after_id)), '') AS after,
  user_name AS user, time FROM reflog WHERE database = ?`;

interface RefRow {
  readonly hash: Hash | '';
  readonly protection: string | null;
  readonly generation: number | null;
  readonly epoch: number;
}

export class SqliteDatabase implements DatabaseStore {
  readonly #id: DatabaseId;
  readonly #data: Access;
  readonly #indexes: IndexFile;

  constructor(id: DatabaseId, data: Access, indexes: IndexFile) {
    this.#id = id;
    this.#data = data;
    this.#indexes = indexes;
  }

  readNodes(hashes: readonly Hash[], known?: KnownNodes): Promise<(Buffer | undefined)[]> {
    return decodeNodes(hashes, (wanted) => this.readEncodedNodes(wanted), known);
  }

  readEncodedNodes(hashes: readonly Hash[]): Promise<(EncodedNode | undefined)[]> {
    if (hashes.length > NODES_PER_READ) return this.#readInParts(hashes);
    return this.#data.read((sql) => sql.map(hashes, (hash) => sql.get(READ_NODE, this.#id, hash)));
  }

  listNodes(after: Hash | undefined, limit: number): Promise<{ hash: Hash; size: number }[]> {
    return this.#data.read((sql) =>
      sql.all(
        `SELECT lower(hex(hash)) AS hash, length(bytes) AS size FROM nodes n
         WHERE database = ? AND n.hash > unhex(?) ORDER BY n.hash LIMIT ?`,
        ...[this.#id, after ?? '', limit],
      ),
    );
  }

  stageNodes(nodes: readonly StoredNode[]): Promise<void> {
    return inOwnSlice(() => this.#write((_, rows) => rows.insertNodes(nodes)));
  }

  readCommits(ids: readonly Hash[]): Promise<(CommitRow | undefined)[]> {
    return this.#data.read((sql) =>
      sql.map(ids, (id) => {
        const row = sql.get<StoredCommit>(COMMIT_BY_ID, { database: this.#id, id });
        return row && toCommitRow(row);
      }),
    );
  }

  findCommitIds(prefix: string, limit: number): Promise<Hash[]> {
    return this.#data.read((sql) =>
      sql
        .all<{ hash: Hash }>(
          `SELECT lower(hex(id)) AS hash FROM commits
           WHERE database = ? AND id BETWEEN unhex(?) AND unhex(?) ORDER BY id LIMIT ?`,
          ...[this.#id, prefix.padEnd(HASH_DIGITS, '0'), prefix.padEnd(HASH_DIGITS, 'f'), limit],
        )
        .map(({ hash }) => hash),
    );
  }

  listCommits({ where, since, until, after, descending, limit }: CommitQuery) {
    const [direction, past] = descending ? ['DESC', '<'] : ['ASC', '>'];
    const statement = `${COMMITS} ${where ? COMMIT_CONDITIONS[where.column] : ''}
      AND c.time BETWEEN @since AND @until
      ${after ? `AND (c.time, c.id) ${past} (@time, unhex(@id))` : ''}
      ORDER BY c.time ${direction}, c.id ${direction} LIMIT @limit`;
    const bounds = {
      since: (descending ? undefined : after?.time) ?? since ?? Number.MIN_SAFE_INTEGER,
      until: (descending ? after?.time : undefined) ?? until ?? Number.MAX_SAFE_INTEGER,
    };
    const parameters = { ...bounds, time: after?.time, id: after?.id, equals: where?.equals };
    return this.#data.read((sql) =>
      sql
        .all<StoredCommit>(statement, { ...parameters, database: this.#id, limit })
        .map(toCommitRow),
    );
  }

  storeCommits(contents: CommitContents): Promise<boolean> {
    const { entries: changes = [] } = contents;
    return this.#write((sql, rows) => {
      if (!entries.areAsExpected(sql, this.#id, changes)) return false;
      if (!rows.keepDependencies(contents)) return false;
      rows.insertContents(contents);
      entries.write(sql, this.#id, changes);
      return true;
    });
  }

  keepCommits(ids: readonly Hash[]): Promise<boolean> {
    return this.#write((_, rows) => rows.keepCommits(ids));
  }

  readLatestLedgerRows(documents: readonly string[]): Promise<LedgerRow[][]> {
    return this.#data.read((sql) =>
      sql.map(documents, (document) => sql.all(LEDGER_LATEST, { database: this.#id, document })),
    );
  }

  readLedgerRows(document: string, from: number, to: number): Promise<LedgerRow[]> {
    return this.#data.read((sql) =>
      sql.all(LEDGER_RANGE, { database: this.#id, document, from, to }),
    );
  }

  stageLedgerRows(rows: readonly LedgerRow[]): Promise<void> {
    return inOwnSlice(() => this.#write((_, stored) => stored.insertLedgerRows(rows)));
  }

  listLedgerRows(after: LedgerRow | undefined, limit: number): Promise<LedgerRow[]> {
    const start = after ?? { document: '', version: Number.MIN_SAFE_INTEGER, commit: '' };
    return this.#data.read((sql) => sql.all(LEDGER_PAGE, { ...start, database: this.#id, limit }));
  }

  readRef(name: string): Promise<RefState> {
    return this.#data.readCached(`${this.#id} ${name}`, (sql) => this.#readRef(sql, name));
  }

  listRefs(): Promise<Ref[]> {
    return this.#data.read((sql) =>
      sql
        .all<Ref>(
          `SELECT name, lower(hex(commit_id)) AS "commit", protection FROM refs
         WHERE database = ? AND commit_id IS NOT NULL ORDER BY name`,
          this.#id,
        )
        .map(withoutNulls),
    );
  }

  readChangeCount(): Promise<number> {
    const read = `SELECT (SELECT total(generation) FROM refs WHERE database = databases.id) AS moves
      FROM databases WHERE id = ? AND state != 'deleting'`;
    return this.#data.read((sql) => {
      const row = sql.get<{ moves: number }>(read, this.#id);
      if (!row) throw deleted();
      return row.moves + proposals.lastRevision(sql, this.#id);
    });
  }

  publish(publication: Publication): Promise<PublishOutcome> {
    const { ref, expected, commit, protection, holder, proposal, entries: changes } = publication;
    return this.#write((sql, rows) => {
      const { generation } = this.#readRef(sql, ref);
      if (generation !== expected.generation) return 'moved';
      if (this.#isLeasedToAnother(sql, ref, holder)) return 'leased';
      if (!rows.keepDependencies(publication)) return 'collected';
      if (changes && !entries.areAsExpected(sql, this.#id, changes)) return 'moved';
      if (proposal && !proposals.save(sql, this.#id, proposal)) return 'moved';

      if (changes) entries.write(sql, this.#id, changes);
      rows.insertContents(publication);
      for (const row of publication.reflog) rows.insertReflogRow(ref, row);
      rows.setRef({ name: ref, commit, protection }, generation + 1);
      sql.run('DELETE FROM leases WHERE database = ? AND name = ?', this.#id, ref);
      return 'published';
    });
  }

  readReflog(ref: string, { offset, limit, oldestFirst }: ReflogPage): Promise<ReflogRow[]> {
    const read = `SELECT ${REFLOG} AND ref = ?
      ORDER BY serial ${oldestFirst ? 'ASC' : 'DESC'} LIMIT ? OFFSET ?`;
    return this.#data.read((sql) =>
      sql.all<ReflogRow>(read, this.#id, ref, limit, offset).map(withoutNulls),
    );
  }

  listReflog(after: number, limit: number): Promise<NamedReflogRow[]> {
    const list = `SELECT ref, serial, ${REFLOG} AND serial > ? ORDER BY serial LIMIT ?`;
    return this.#data.read((sql) =>
      sql.all<NamedReflogRow>(list, this.#id, after, limit).map(withoutNulls),
    );
  }

  readProposal(id: string): Promise<ProposalRow | undefined> {
    return this.#data.read((sql) => proposals.get(sql, this.#id, id));
  }

  listProposals(status: string | undefined, page: RowPage): Promise<ProposalRow[]> {
    return this.#data.read((sql) => proposals.list(sql, this.#id, status, page));
  }

  listProposalsAfter(revision: number, limit: number): Promise<ProposalRow[]> {
    return this.#data.read((sql) => proposals.listAfter(sql, this.#id, revision, limit));
  }

  readProposalRevision(): Promise<number> {
    return this.#data.read((sql) => proposals.lastRevision(sql, this.#id));
  }

  saveProposal(
    proposal: ProposalRow,
    needs: readonly Hash[] = [],
    changes: readonly EntryChange[] = [],
  ): Promise<boolean> {
    return this.#write((sql, rows) => {
      const isSaved =
        rows.keepCommits(needs) &&
        entries.areAsExpected(sql, this.#id, changes) &&
        proposals.save(sql, this.#id, proposal);
      if (isSaved) entries.write(sql, this.#id, changes);
      return isSaved;
    });
  }

  listRemotes(): Promise<RemoteRow[]> {
    const list = 'SELECT name, location FROM remotes WHERE database = ? ORDER BY name';
    return this.#data.read((sql) => sql.all(list, this.#id));
  }

  swapRemote(name: string, before: string | undefined, after: string | undefined) {
    const row = 'FROM remotes WHERE database = ? AND name = ?';
    return this.#write((sql, rows) => {
      const actual = sql.get<{ location: string }>(`SELECT location ${row}`, this.#id, name);
      if (actual?.location !== before) return false;
      if (after === undefined) sql.run(`DELETE ${row}`, this.#id, name);
      else rows.setRemote({ name, location: after });
      return true;
    });
  }

  readEntries(kind: string, keys: readonly string[]): Promise<(Entry | undefined)[]> {
    return this.#data.read((sql) => sql.map(keys, (key) => entries.get(sql, this.#id, kind, key)));
  }

  listEntries(kind: string | undefined, after: EntryName | undefined, limit: number) {
    return this.#data.read((sql) => entries.list(sql, this.#id, kind, after, limit));
  }

  writeEntries(changes: readonly EntryChange[]): Promise<boolean> {
    return this.#write((sql) => {
      const areAsExpected = entries.areAsExpected(sql, this.#id, changes);
      if (areAsExpected) entries.write(sql, this.#id, changes);
      return areAsExpected;
    });
  }

  acquireLease(name: string, holder: string, milliseconds: number): Promise<boolean> {
    return this.#write((sql) => {
      if (this.#isLeasedToAnother(sql, name, holder)) return false;
      sql.run(
        'INSERT OR REPLACE INTO leases (database, name, holder, expires_at) VALUES (?, ?, ?, ?)',
        ...[this.#id, name, holder, Date.now() + milliseconds],
      );
      return true;
    });
  }

  async releaseLease(name: string, holder: string): Promise<void> {
    const release = 'DELETE FROM leases WHERE database = ? AND name = ? AND holder = ?';
    await this.#data.write((sql) => sql.run(release, this.#id, name, holder));
  }

  beginCollection(): Promise<Collection> {
    return this.#write((sql, { epoch }) => {
      sql.run('UPDATE databases SET epoch = ? WHERE id = ?', epoch + 1, this.#id);
      return new SqliteCollection(this.#data, this.#id, epoch + 1);
    });
  }

  listIndexes(): Promise<string[]> {
    return listIndexes(this.#indexes, this.#id);
  }

  index(definition: string): IndexRecords {
    return new SqliteIndex(this.#indexes, this.#id, definition);
  }

  async #readInParts(hashes: readonly Hash[]): Promise<(EncodedNode | undefined)[]> {
    const nodes = [];
    for (let start = 0; start < hashes.length; start += NODES_PER_READ) {
      nodes.push(...(await this.readEncodedNodes(hashes.slice(start, start + NODES_PER_READ))));
      await pace();
    }
    return nodes;
  }

  #write<T>(work: (sql: Statements, rows: DatabaseRows) => T): Promise<T> {
    return this.#data.write((sql) => work(sql, new DatabaseRows(sql, this.#id)));
  }

  #readRef(sql: Statements, name: string): RefState {
    const row = sql.get<RefRow>(
      `SELECT epoch, generation, protection, lower(hex(commit_id)) AS hash
       FROM databases LEFT JOIN refs ON refs.database = databases.id AND refs.name = ?
       WHERE databases.id = ? AND state != 'deleting'`,
      name,
      this.#id,
    );
    if (!row) throw deleted();
    const { hash, protection, generation, epoch } = row;
    return {
      commit: hash || undefined,
      protection: protection ?? undefined,
      generation: generation ?? 0,
      epoch,
    };
  }

  #isLeasedToAnother(sql: Statements, name: string, holder: string): boolean {
    const lease = sql.get(
      'SELECT 1 FROM leases WHERE database = ? AND name = ? AND holder != ? AND expires_at > ?',
      ...[this.#id, name, holder, Date.now()],
    );
    return lease !== undefined;
  }
}

type StoredCommit = Omit<CommitRow, 'condemned'> & { readonly condemned: number };

const toCommitRow = ({ condemned, ...row }: StoredCommit): CommitRow =>
  condemned ? { ...row, condemned: true } : row;
