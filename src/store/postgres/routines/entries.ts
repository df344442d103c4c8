/** The writes to a database's entries. Changes come as JSON, in the form that rows.ts gives them. */
import { routine } from '../routine.ts';
import { ENTER, lockName } from './locks.ts';

const CHANGES = 'jsonb_populate_recordset(NULL::entries, _entries)';

/** Locks whole kinds, since a lock for each of many keys could fill PostgreSQL's table of locks. */
export const EXPECT_ENTRIES = routine(
  'expect_entries',
  { db: 'id', entries: 'json' },
  'boolean',
  `DECLARE _name bytea;
  BEGIN
    FOR _name IN SELECT DISTINCT kind FROM ${CHANGES} ORDER BY 1 LOOP
      ${lockName('entries')};
    END LOOP;
    RETURN NOT EXISTS (SELECT FROM ${CHANGES} AS given WHERE given.revision <> coalesce(
      (SELECT revision FROM entries WHERE database = _db AND kind = given.kind AND key = given.key), 0));
  END`,
);

export const PUT_ENTRIES = routine(
  'put_entries',
  { db: 'id', entries: 'json' },
  'void',
  `DECLARE given entries;
  BEGIN
    FOR given IN SELECT * FROM ${CHANGES} LOOP
      IF given.value IS NULL THEN
        DELETE FROM entries WHERE database = _db AND kind = given.kind AND key = given.key;
      ELSE
        INSERT INTO entries (database, kind, key, revision, due_at, value)
        VALUES (_db, given.kind, given.key, 1, given.due_at, given.value)
        ON CONFLICT (database, kind, key) DO UPDATE
        SET revision = entries.revision + 1, due_at = given.due_at, value = given.value;
      END IF;
    END LOOP;
  END`,
);

export const WRITE_ENTRIES = routine(
  'write_entries',
  { db: 'id', entries: 'json' },
  'boolean',
  `BEGIN
    PERFORM ${ENTER.name}(_db);
    IF NOT ${EXPECT_ENTRIES.name}(_db, _entries) THEN RETURN false; END IF;
    PERFORM ${PUT_ENTRIES.name}(_db, _entries);
    RETURN true;
  END`,
);
