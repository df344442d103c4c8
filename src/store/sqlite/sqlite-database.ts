import { VarveError } from '../../errors.ts';
import { HASH_DIGITS, type Hash } from '../hash.ts';
import { decodeNode, encodeNode, type EncodedNode } from '../node-encoding.ts';
import type {
  ChangeKind,
  CommitContents,
  CommitQuery,
  CommitRow,
  DatabaseId,
  DatabaseStore,
  IndexRecords,
  LedgerRow,
  ProposalRow,
  Publication,
  PublishOutcome,
  Ref,
  ReflogRow,
  RefState,
  RemoteRow,
  RowPage,
  StoredNode,
} from '../store.ts';
import { withoutNulls, type Connection, type Statements } from './connection.ts';
import * as proposals from './proposal-rows.ts';
import { listIndexes, SqliteIndex } from './sqlite-index.ts';

const CHANGE_CODES: Record<ChangeKind, number> = { CREATED: 0, UPDATED: 1, DELETED: 2 };

const COMMITS = `
  SELECT lower(hex(id)) AS id, record, time, author, lower(hex(schema)) AS schema,
    lower(hex(instance)) AS instance, depth, lower(hex(jump)) AS jump, jump_depth AS jumpDepth,
    jump_time AS jumpTime, rank, origin_depth AS originDepth
  FROM commits c WHERE database = @database`;
const COMMIT_BY_ID = `${COMMITS} AND c.id = unhex(@id)`;

const COMMIT_CONDITIONS = {
  author: 'AND c.author = @equals',
  schema: 'AND c.schema = unhex(@equals)',
  instance: 'AND c.instance = unhex(@equals)',
};

const CHANGE_NAMES = Object.entries(CHANGE_CODES).map(
  ([name, code]) => `WHEN ${code} THEN '${name}'`,
);
const LEDGER = `
  SELECT document, version, lower(hex(commit_id)) AS "commit", depth,
    CASE change ${CHANGE_NAMES.join(' ')} END AS change
  FROM ledger WHERE database = @database AND document = @document`;
const LEDGER_RANGE = `${LEDGER} AND version BETWEEN @from AND @to ORDER BY version DESC`;
const LEDGER_LATEST = `${LEDGER} AND version =
  (SELECT max(version) FROM ledger WHERE database = @database AND document = @document)`;

interface RefRow {
  readonly hash: Hash | '';
  readonly protection: string | null;
  readonly generation: number | null;
  readonly epoch: number;
}

export class SqliteDatabase implements DatabaseStore {
  readonly #id: DatabaseId;
  readonly #data: Connection;
  readonly #indexes: Connection;

  constructor(id: DatabaseId, data: Connection, indexes: Connection) {
    this.#id = id;
    this.#data = data;
    this.#indexes = indexes;
  }

  readNodes(hashes: readonly Hash[]): Promise<(Buffer | undefined)[]> {
    return this.#data.read((sql) =>
      hashes.map((hash) => {
        const node = sql.get<EncodedNode>(
          'SELECT encoding, bytes FROM nodes WHERE database = ? AND hash = unhex(?)',
          this.#id,
          hash,
        );
        return node && decodeNode(hash, node);
      }),
    );
  }

  stageNodes(nodes: readonly StoredNode[]): Promise<void> {
    return this.#write((sql) => this.#insertNodes(sql, nodes));
  }

  readCommits(ids: readonly Hash[]): Promise<(CommitRow | undefined)[]> {
    return this.#data.read((sql) =>
      ids.map((id) => sql.get(COMMIT_BY_ID, { database: this.#id, id })),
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
      sql.all<CommitRow>(statement, { ...parameters, database: this.#id, limit }),
    );
  }

  storeCommits(contents: CommitContents, epoch: number): Promise<boolean> {
    return this.#write((sql) => {
      const holds = sql.get('SELECT 1 FROM databases WHERE id = ? AND epoch = ?', this.#id, epoch);
      if (holds) this.#insertContents(sql, contents);
      return holds !== undefined;
    });
  }

  readLatestLedgerRows(documents: readonly string[]): Promise<LedgerRow[][]> {
    return this.#data.read((sql) =>
      documents.map((document) => sql.all(LEDGER_LATEST, { database: this.#id, document })),
    );
  }

  readLedgerRows(document: string, from: number, to: number): Promise<LedgerRow[]> {
    return this.#data.read((sql) =>
      sql.all(LEDGER_RANGE, { database: this.#id, document, from, to }),
    );
  }

  stageLedgerRows(rows: readonly LedgerRow[]): Promise<void> {
    return this.#write((sql) => this.#insertLedgerRows(sql, rows));
  }

  readRef(name: string): Promise<RefState> {
    return this.#data.readOften(`${this.#id} ${name}`, (sql) => this.#readRef(sql, name));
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

  publish(publication: Publication): Promise<PublishOutcome> {
    const { ref, expected, commit, protection, holder, proposal } = publication;
    return this.#data.write((sql) => {
      const actual = this.#readRef(sql, ref);
      if (actual.generation !== expected.generation) return 'moved';
      if (actual.epoch !== expected.epoch) return 'collected';
      if (this.#isLeasedToAnother(sql, ref, holder)) return 'leased';
      if (proposal && !proposals.save(sql, this.#id, proposal)) return 'moved';

      this.#insertContents(sql, publication);
      this.#insertReflogRows(sql, ref, publication.reflog);
      sql.run(
        `INSERT OR REPLACE INTO refs (database, name, commit_id, generation, protection)
         VALUES (?, ?, unhex(?), ?, ?)`,
        ...[this.#id, ref, commit ?? null, actual.generation + 1, protection ?? null],
      );
      sql.run('DELETE FROM leases WHERE database = ? AND name = ?', this.#id, ref);
      return 'published';
    });
  }

  readReflog(ref: string, { offset, limit }: RowPage): Promise<ReflogRow[]> {
    return this.#data.read((sql) =>
      sql
        .all<ReflogRow>(
          `SELECT action, nullif(lower(hex(before_id)), '') AS before,
             nullif(lower(hex(after_id)), '') AS after, user_name AS user, time
           FROM reflog WHERE database = ? AND ref = ? ORDER BY serial DESC LIMIT ? OFFSET ?`,
          ...[this.#id, ref, limit, offset],
        )
        .map(withoutNulls),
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

  saveProposal(proposal: ProposalRow): Promise<boolean> {
    return this.#write((sql) => proposals.save(sql, this.#id, proposal));
  }

  listRemotes(): Promise<RemoteRow[]> {
    const list = 'SELECT name, location FROM remotes WHERE database = ? ORDER BY name';
    return this.#data.read((sql) => sql.all(list, this.#id));
  }

  swapRemote(name: string, before: string | undefined, after: string | undefined) {
    const row = 'FROM remotes WHERE database = ? AND name = ?';
    return this.#write((sql) => {
      const actual = sql.get<{ location: string }>(`SELECT location ${row}`, this.#id, name);
      if (actual?.location !== before) return false;
      if (after === undefined) sql.run(`DELETE ${row}`, this.#id, name);
      else sql.run('INSERT OR REPLACE INTO remotes VALUES (?, ?, ?)', this.#id, name, after);
      return true;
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

  async advanceEpoch(): Promise<void> {
    const advance = 'UPDATE databases SET epoch = epoch + 1 WHERE id = ?';
    await this.#write((sql) => sql.run(advance, this.#id));
  }

  listIndexes(): Promise<string[]> {
    return listIndexes(this.#indexes, this.#id);
  }

  index(definition: string): IndexRecords {
    return new SqliteIndex(this.#indexes, this.#id, definition);
  }

  #write<T>(work: (sql: Statements) => T): Promise<T> {
    return this.#data.write((sql) => {
      const live = sql.get(
        `SELECT 1 FROM databases WHERE id = ? AND state != 'deleting'`,
        this.#id,
      );
      if (!live) throw deleted();
      return work(sql);
    });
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

  #insertContents(sql: Statements, { nodes, commits, ledgerRows }: CommitContents): void {
    this.#insertNodes(sql, nodes);
    this.#insertCommits(sql, commits);
    this.#insertLedgerRows(sql, ledgerRows);
  }

  #insertNodes(sql: Statements, nodes: readonly StoredNode[]): void {
    for (const node of nodes) {
      const { encoding, bytes } = encodeNode(node.bytes);
      sql.run(
        `INSERT INTO nodes (database, hash, encoding, bytes) VALUES (?, unhex(?), ?, ?)
         ON CONFLICT DO NOTHING`,
        ...[this.#id, node.hash, encoding, bytes],
      );
    }
  }

  #insertCommits(sql: Statements, commits: readonly CommitRow[]): void {
    for (const commit of commits) {
      sql.run(
        `INSERT INTO commits (database, id, record, time, author, schema, instance,
           depth, jump, jump_depth, jump_time, rank, origin_depth)
         VALUES (?, unhex(@id), @record, @time, @author, unhex(@schema), unhex(@instance),
           @depth, unhex(@jump), @jumpDepth, @jumpTime, @rank, @originDepth)
         ON CONFLICT DO NOTHING`,
        this.#id,
        commit,
      );
    }
  }

  #insertReflogRows(sql: Statements, ref: string, rows: readonly ReflogRow[]): void {
    for (const { action, before, after, user, time } of rows) {
      sql.run(
        `INSERT INTO reflog (database, ref, action, before_id, after_id, user_name, time)
         VALUES (?, ?, ?, unhex(?), unhex(?), ?, ?)`,
        ...[this.#id, ref, action, before ?? null, after ?? null, user ?? null, time],
      );
    }
  }

  #insertLedgerRows(sql: Statements, rows: readonly LedgerRow[]): void {
    for (const { document, version, commit, depth, change } of rows) {
      sql.run(
        `INSERT INTO ledger (database, document, version, commit_id, depth, change)
         VALUES (?, ?, ?, unhex(?), ?, ?) ON CONFLICT DO NOTHING`,
        ...[this.#id, document, version, commit, depth, CHANGE_CODES[change]],
      );
    }
  }
}

const deleted = () => new VarveError('NOT_FOUND', 'The database has been deleted');
