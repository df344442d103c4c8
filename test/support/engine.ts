/** For the tests that run on both back ends, and look behind the store's contract. */
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { test } from 'vitest';
import { PostgresCollection } from '../../src/store/postgres/postgres-collection.ts';
import { PostgresDatabase } from '../../src/store/postgres/postgres-database.ts';
import { PostgresStore } from '../../src/store/postgres/postgres-store.ts';
import { SqliteCollection } from '../../src/store/sqlite/sqlite-collection.ts';
import { SqliteDatabase } from '../../src/store/sqlite/sqlite-database.ts';
import { SqliteStore } from '../../src/store/sqlite/sqlite-store.ts';
import { runSql } from './postgres.ts';
import { hasCluster, urlOfFolder } from './postgres-store.ts';

/** The prototypes to spy on. */
export const [STORE, DATABASE, COLLECTION] = (
  hasCluster()
    ? [PostgresStore, PostgresDatabase, PostgresCollection]
    : [SqliteStore, SqliteDatabase, SqliteCollection]
).map(({ prototype }) => prototype);

/** For one that is about SQLite's own files. */
export const testOnSqlite = (name, work) => hasCluster() || test(name, work);

/** Runs a statement that both engines understand, and returns its rows. */
export async function runInStore(data, statement) {
  if (hasCluster()) return runSql(urlOfFolder(data), statement);
  const file = new Sqlite(join(data, 'varve.sqlite'));
  try {
    return file.prepare(statement).all();
  } finally {
    file.close();
  }
}
