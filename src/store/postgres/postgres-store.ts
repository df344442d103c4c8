/** The store in one schema of a PostgreSQL database. Any number of servers may have it open. */
import type pg from 'pg';
import type { Activity } from '../../common/activity.ts';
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
import type { Address } from './address.ts';
import { connect } from './connect.ts';
import { Connections, type Access } from './connections.ts';
import { storageFailure } from './failures.ts';
import { Batcher } from './batcher.ts';
import { DATABASE_TABLES, install, isInstalled } from './layout.ts';
import { LongTransaction } from './long-transaction.ts';
import { Lookups, RECORD } from './lookups.ts';
import { PostgresDatabase, type SharedParts } from './postgres-database.ts';
import { LAST_DATABASE_ID, restore } from './restore.ts';
import * as routines from './routines/databases.ts';
import type { Session } from './session.ts';
import { KeyedQueue } from '../../common/keyed-queue.ts';
import { bound, text } from './values.ts';

const ROWS_PER_DELETION = 5000;

const LIST = `SELECT ${RECORD} FROM databases WHERE state = 'finalized' ORDER BY organization, name`;

const sharedPartsOf = (access: Access): SharedParts => ({
  access,
  lookups: new Lookups(access),
  queue: new KeyedQueue(),
});

export class PostgresStore implements Store {
  readonly shrinksByItself = true;
  readonly #address: Address;
  readonly #connections: Connections;
  readonly #shared: SharedParts;
  readonly #lists = new Batcher<void, DatabaseRecord[]>(1, async () => [
    await this.#connections.read(LIST),
  ]);

  private constructor(address: Address, config: pg.ClientConfig, activity: Activity | undefined) {
    this.#address = address;
    this.#connections = new Connections(address, config, activity);
    this.#shared = sharedPartsOf(this.#connections);
  }

  static async open(address: Address, activity?: Activity): Promise<PostgresStore> {
    const store = await withOwnSession(address, cannotOpen(address), async (session, config) => {
      await install(session, address);
      return new PostgresStore(address, config, activity);
    });
    try {
      await store.#cleanUp();
      return store;
    } catch (error) {
      await store.close();
      throw error;
    }
  }

  static exists(address: Address): Promise<boolean> {
    return withOwnSession(address, cannotOpen(address), isInstalled);
  }

  async listDatabases(): Promise<DatabaseRecord[]> {
    return [...(await this.#lists.get(''))];
  }

  getDatabase(organization: string, name: string): Promise<DatabaseRecord | undefined> {
    return this.#shared.lookups.database(organization, name);
  }

  async beginDatabase({ organization, name, label, comment }: DatabaseDescription) {
    const [description, createdAt] = [{ organization, name, label, comment }, Date.now() * 1000];
    const call = routines.BEGIN_DATABASE.call({ ...description, time: createdAt });
    return { id: await this.#connections.write<DatabaseId>(call), ...description, createdAt };
  }

  finalizeDatabase(db: DatabaseId): Promise<boolean> {
    return this.#connections.write(routines.FINALIZE_DATABASE.call({ db }));
  }

  listBegunDatabases(organization: string, name: string): Promise<DatabaseRecord[]> {
    return this.#connections.read(
      `SELECT ${RECORD} FROM databases
       WHERE state = 'creating' AND organization = $1 AND name = $2 ORDER BY id`,
      [text(organization), text(name)],
    );
  }

  async updateDatabase(db: DatabaseId, { label, comment }: DatabaseTexts) {
    await this.#connections.write(routines.DESCRIBE_DATABASE.call({ db, label, comment }));
    const read = `SELECT ${RECORD} FROM databases WHERE id = $1 AND state = 'finalized'`;
    return (await this.#connections.read<DatabaseRecord>(read, [db]))[0];
  }

  /**
   * Deletes the rows in short transactions. PostgreSQL's autovacuum, or `shrink`, frees the pages
   * later.
   */
  async deleteDatabase(db: DatabaseId): Promise<void> {
    await this.#connections.write(routines.ABANDON_DATABASE.call({ db }));
    for (const table of DATABASE_TABLES) {
      // The statement counts the rows found and not those deleted, since another server may be
      // deleting the same rows.
      const deleteSome = `
        WITH some_rows AS (SELECT ctid FROM ${table} WHERE database = $1 LIMIT ${ROWS_PER_DELETION}),
          deleted AS (DELETE FROM ${table} WHERE ctid = ANY (ARRAY(SELECT * FROM some_rows)))
        SELECT count(*) AS found FROM some_rows`;
      let row;
      do [row] = await this.#connections.read<{ found: number }>(deleteSome, [db]);
      while (row?.found === ROWS_PER_DELETION);
    }
    await this.#connections.read('DELETE FROM databases WHERE id = $1', [db]);
  }

  database(id: DatabaseId): DatabaseStore {
    return new PostgresDatabase(id, this.#shared);
  }

  listDueProposals(time: number): Promise<DueProposal[]> {
    return this.#connections.read(
      `SELECT organization, name, proposals.id AS proposal
       FROM proposals JOIN databases ON databases.id = proposals.database
       WHERE due_at <= $1 AND state = 'finalized' ORDER BY due_at`,
      [bound(Math.floor(time))],
    );
  }

  listDueEntries(kind: string, time: number, limit: number): Promise<DueEntry[]> {
    return this.#connections.read(
      `SELECT database, organization, name, key FROM entries, LATERAL (
         SELECT organization, name FROM databases WHERE id = database AND state = 'finalized' LIMIT 1
       ) AS owner WHERE kind = $1 AND due_at <= $2 ORDER BY due_at LIMIT $3`,
      [text(kind), bound(Math.floor(time)), bound(limit)],
    );
  }

  async postNotice(notice: Notice, milliseconds: number): Promise<void> {
    const call = routines.POST_NOTICE.call({ ...notice, milliseconds });
    await this.#shared.queue.run(notice.holder, () => this.#connections.write(call));
  }

  async removeNotice(holder: string): Promise<void> {
    const call = routines.REMOVE_NOTICE.call({ holder });
    await this.#shared.queue.run(holder, () => this.#connections.write(call));
  }

  listNotices(): Promise<Notice[]> {
    return this.#connections.read('SELECT holder, text FROM notices WHERE expires_at > now()');
  }

  async openSnapshot(): Promise<StoreSnapshot> {
    const mode = 'ISOLATION LEVEL REPEATABLE READ READ ONLY';
    const frozen = await LongTransaction.begin(this.#address, mode);
    try {
      const shared = sharedPartsOf(frozen);
      return {
        databases: await frozen.read(LIST),
        lastDatabaseId: (await frozen.read<{ id: number }>(LAST_DATABASE_ID))[0]!.id,
        database: (id) => new PostgresDatabase(id, shared),
        close: () => frozen.close(),
      };
    } catch (error) {
      await frozen.close();
      throw error;
    }
  }

  restore(parts: AsyncIterable<StorePart>): Promise<boolean> {
    return restore(this.#address, parts);
  }

  /** Only its operator can reach PostgreSQL's files and its log. */
  scrub(): Promise<void> {
    return this.shrink();
  }

  shrink(): Promise<void> {
    const tables = DATABASE_TABLES.map((table) => `"${this.#address.schema}".${table}`);
    return withOwnSession(this.#address, 'The store failed', (session) =>
      session.runMaintenance(`VACUUM (ANALYZE, SKIP_LOCKED) ${tables.join(', ')}`),
    );
  }

  /** Reports only invalid indexes, because PostgreSQL already checks each page when it is read. */
  async findFaults(): Promise<string[]> {
    const rows = await this.#connections.read<{ name: string }>(
      `SELECT relname AS name FROM pg_index JOIN pg_class ON pg_class.oid = indexrelid
       WHERE relnamespace = current_schema()::regnamespace AND NOT indisvalid`,
    );
    return rows.map(({ name }) => `the index ${name} is invalid`);
  }

  acceptsWrites(): Promise<boolean> {
    return this.#connections.acceptsWrites();
  }

  close(): Promise<void> {
    return this.#connections.close();
  }

  /** Removes the unfinished databases and old receipts that dead processes left behind. */
  async #cleanUp(): Promise<void> {
    const unfinished = await this.#connections.read<{ id: DatabaseId }>(
      `SELECT id FROM databases WHERE state = 'deleting' OR (state = 'creating' AND created_at < $1)`,
      [(Date.now() - ABANDONED_AFTER_MS) * 1000],
    );
    for (const { id } of unfinished) await this.deleteDatabase(id);
    await this.#connections.read(
      `DELETE FROM receipts WHERE written_at < now() - interval '7 days'`,
    );
  }
}

const cannotOpen = ({ shown }: Address) => `Cannot open the store ${shown}`;

async function withOwnSession<T>(
  address: Address,
  failure: string,
  work: (session: Session, config: pg.ClientConfig) => Promise<T>,
): Promise<T> {
  let session: Session | undefined;
  try {
    const connected = await connect(address);
    return await work((session = connected.session), connected.config);
  } catch (error) {
    throw storageFailure(error, (why) => `${failure}: ${why}`);
  } finally {
    await session?.end();
  }
}
