/**
 * The locks that order concurrent writes, which SQLite does by having a single writer. They are
 * advisory locks, which are granted in order, write nothing, and last until the commit is visible.
 *
 * Invariant: they are taken in the order of this file, and then rows are written table by table, each
 * in the order of its key. So writes never deadlock.
 */
import { routine } from '../routine.ts';

export const DELETED = 'VA001';
export const SUPERSEDED = 'VA002';

/** A table's oid keeps the locks of one schema, and of one kind, apart from all others. */
const ofDatabase = (table: string) => `'${table}'::regclass::oid::integer, _db`;
const ofName = (table: string, name: string) =>
  `pg_advisory_xact_lock(hashtextextended(${name}, '${table}'::regclass::oid::bigint))`;

export const LOCK_LANE = `PERFORM ${ofName('receipts', `encode(_lane, 'hex')`)}`;

/** Keeps out every write to the database. */
export const LOCK_DATABASE = `PERFORM pg_advisory_xact_lock(${ofDatabase('databases')})`;

/**
 * Starts a write. Its shared lock keeps deletion and collection out of the database until the write
 * ends.
 */
export const ENTER = routine(
  'enter',
  { db: 'id' },
  'databases',
  `DECLARE entered databases;
  BEGIN
    PERFORM pg_advisory_xact_lock_shared(${ofDatabase('databases')});
    SELECT * INTO entered FROM databases WHERE id = _db AND state <> 'deleting';
    IF NOT FOUND THEN RAISE SQLSTATE '${DELETED}' USING MESSAGE = 'The database has been deleted'; END IF;
    RETURN entered;
  END`,
);

/** Locks `_db` and `_name` in a table. A row lock would not do, since the row may not exist yet. */
export const lockName = (table: 'refs' | 'entries' | 'remotes' | 'indexes') =>
  `PERFORM ${ofName(table, `_db || ' ' || encode(_name, 'hex')`)}`;

/**
 * Makes proposals' revisions visible in order, so that a subscriber who polls by revision misses
 * none.
 */
export const LOCK_PROPOSALS = `PERFORM pg_advisory_xact_lock(${ofDatabase('proposals')})`;
