/** The store on a folder of SQLite files. Several processes may have it open at once. */
import { join } from 'node:path';
import { VarveError } from '../../common/errors.ts';
import type { DueProposal } from '../contract/records.ts';
import {
  ABANDONED_AFTER_MS,
  type DatabaseDescription,
  type DatabaseId,
  type DatabaseRecord,
  type DatabaseStore,
  type DatabaseTexts,
  type DueEntry,
  type Notice,
  type StoreSnapshot,
  type Store,
  type StorePart,
} from '../store.ts';
import { Connection, explain } from './connection.ts';
import { deleteRows } from './delete-rows.ts';
import { prepareFolder } from './folder.ts';
import { IndexFile } from './index-file.ts';
import { DATA_FILE, DATABASE_TABLES } from './layout.ts';
import { restore } from './restore.ts';
import { SqliteDatabase } from './sqlite-database.ts';

const RECORD = 'id, organization, name, label, comment, created_at AS createdAt';
const FINALIZED = `SELECT ${RECORD} FROM databases WHERE state = 'finalized'`;
const LIST = `${FINALIZED} ORDER BY organization, name`;
const BY_NAME = `${FINALIZED} AND organization = ? AND name = ?`;

export class SqliteStore implements Store {
  readonly shrinksByItself = false;
  readonly #data: Connection;
  readonly #indexes: IndexFile;

  private constructor(data: Connection, indexes: IndexFile) {
    this.#data = data;
    this.#indexes = indexes;
  }

  static async open(folder: string): Promise<SqliteStore> {
    const opened: (Connection | IndexFile)[] = [];
    try {
      await prepareFolder(folder);
      const data = await Connection.open(join(folder, DATA_FILE.name), DATA_FILE);
      opened.push(data);
      const indexes = await IndexFile.open(folder);
      opened.push(indexes);
      const store = new SqliteStore(data, indexes);
      await store.#resumeDeletions();
      return store;
    } catch (cause) {
      for (const connection of opened) await connection.close();
      if (cause instanceof VarveError) throw cause;
      const message = `Cannot open the data folder ${folder}: ${explain(cause as Error)}`;
      throw new VarveError('STORAGE_FAILURE', message, { cause });
    }
  }

  listDatabases(): Promise<DatabaseRecord[]> {
    return this.#data.read((sql) => sql.all(LIST));
  }

  getDatabase(organization: string, name: string): Promise<DatabaseRecord | undefined> {
    return this.#data.readCached(JSON.stringify([organization, name]), (sql) =>
      sql.get(BY_NAME, organization, name),
    );
  }

  beginDatabase({ organization, name, label, comment }: DatabaseDescription) {
    return this.#data.write((sql) =>
      sql.get<DatabaseRecord>(
        `INSERT INTO databases (organization, name, label, comment, created_at, state)
           VALUES (?, ?, ?, ?, ?, 'creating') RETURNING ${RECORD}`,
        ...[organization, name, label, comment, Date.now() * 1000],
      )!,
    );
  }

  finalizeDatabase(id: DatabaseId): Promise<boolean> {
    const finalize = `UPDATE OR IGNORE databases SET state = 'finalized' WHERE id = ? AND state = 'creating'`;
    return this.#data.write((sql) => sql.run(finalize, id) === 1);
  }

  listBegunDatabases(organization: string, name: string): Promise<DatabaseRecord[]> {
    const begun = `SELECT ${RECORD} FROM databases WHERE state = 'creating' AND organization = ? AND name = ?`;
    return this.#data.read((sql) => sql.all(begun, organization, name));
  }

  updateDatabase(id: DatabaseId, { label, comment }: DatabaseTexts) {
    return this.#data.write((sql) =>
      sql.get<DatabaseRecord>(
        `UPDATE databases SET label = coalesce(?, label), comment = coalesce(?, comment)
           WHERE id = ? AND state = 'finalized' RETURNING ${RECORD}`,
        ...[label ?? null, comment ?? null, id],
      ),
    );
  }

  async deleteDatabase(id: DatabaseId): Promise<void> {
    const hadName = await this.#data.write((sql) => {
      const named = sql.get(`SELECT 1 FROM databases WHERE id = ? AND state != 'creating'`, id);
      sql.run(`UPDATE databases SET state = 'deleting' WHERE id = ?`, id);
      return named !== undefined;
    });
    const database = this.database(id);
    for (const definition of await database.listIndexes()) await database.index(definition).drop();
    for (const [table, key] of Object.entries(DATABASE_TABLES)) {
      await deleteRows(this.#data, { table, key, column: 'database', equals: id });
    }
    // Rebuilding erases the deleted data but blocks all writers, so it is skipped after a failed
    // creation.
    if (hadName) for (const file of [this.#data, this.#indexes]) await file.rebuild();
    await this.#data.write((sql) => sql.run('DELETE FROM databases WHERE id = ?', id));
    await this.shrink();
  }

  database(id: DatabaseId): DatabaseStore {
    return new SqliteDatabase(id, this.#data, this.#indexes);
  }

  listDueProposals(time: number): Promise<DueProposal[]> {
    return this.#data.read((sql) =>
      sql.all(
        `SELECT organization, name, proposals.id AS proposal
         FROM proposals JOIN databases ON databases.id = proposals.database
         WHERE due_at <= ? AND state = 'finalized' ORDER BY due_at`,
        time,
      ),
    );
  }

  listDueEntries(kind: string, time: number, limit: number): Promise<DueEntry[]> {
    return this.#data.read((sql) =>
      sql.all(
        `SELECT database, organization, name, key
         FROM entries CROSS JOIN databases ON databases.id = entries.database
         WHERE kind = ? AND due_at <= ? AND state = 'finalized' ORDER BY due_at LIMIT ?`,
        ...[kind, time, limit],
      ),
    );
  }

  postNotice({ holder, text }: Notice, milliseconds: number): Promise<void> {
    return this.#data.write((sql) => {
      const now = Date.now();
      sql.run('DELETE FROM notices WHERE expires_at <= ?', now);
      sql.run('INSERT OR REPLACE INTO notices VALUES (?, ?, ?)', holder, text, now + milliseconds);
    });
  }

  async removeNotice(holder: string): Promise<void> {
    await this.#data.write((sql) => sql.run('DELETE FROM notices WHERE holder = ?', holder));
  }

  listNotices(): Promise<Notice[]> {
    const list = 'SELECT holder, text FROM notices WHERE expires_at > ?';
    return this.#data.read((sql) => sql.all(list, Date.now()));
  }

  async openSnapshot(): Promise<StoreSnapshot> {
    const lastId = `SELECT seq FROM sqlite_sequence WHERE name = 'databases'`;
    const frozen = await this.#data.begin('read');
    try {
      return await frozen.read((sql) => ({
        databases: sql.all<DatabaseRecord>(LIST),
        lastDatabaseId: sql.get<{ seq: number }>(lastId)?.seq ?? 0,
        database: (id) => new SqliteDatabase(id, frozen, this.#indexes),
        close: () => Promise.resolve(frozen.close()),
      }));
    } catch (error) {
      frozen.close();
      throw error;
    }
  }

  restore(parts: AsyncIterable<StorePart>): Promise<boolean> {
    return restore(this.#data, parts);
  }

  async shrink(): Promise<void> {
    await this.#data.shrink();
    await this.#indexes.shrink();
  }

  async scrub(signal: AbortSignal): Promise<void> {
    await this.#indexes.scrub(signal);
    await this.#data.scrub(signal);
  }

  findFaults(): Promise<string[]> {
    return this.#data.findFaults();
  }

  acceptsWrites(): Promise<boolean> {
    return this.#data.read(() => this.#data.hasFiles);
  }

  async close(): Promise<void> {
    await this.#indexes.close();
    await this.#data.close();
  }

  async #resumeDeletions(): Promise<void> {
    const unfinished = await this.#data.read((sql) =>
      sql.all<{ id: DatabaseId }>(
        `SELECT id FROM databases WHERE state = 'deleting' OR (state = 'creating' AND created_at < ?)`,
        (Date.now() - ABANDONED_AFTER_MS) * 1000,
      ),
    );
    for (const { id } of unfinished) await this.deleteDatabase(id);
  }
}
