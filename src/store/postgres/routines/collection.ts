/** The steps of a collection. Each locks the whole database for one short transaction. */
import { routine } from '../routine.ts';
import { INSERT_ROWS, REVISE_PROPOSAL } from './contents.ts';
import { PUT_ENTRIES } from './entries.ts';
import { ENTER, LOCK_DATABASE, SUPERSEDED } from './locks.ts';

const STEP = { db: 'id', epoch: 'number' } as const;

const step = (body: string) =>
  `DECLARE entered databases; touched text[] := '{}'; given record; key bytea;
  BEGIN
    ${LOCK_DATABASE};
    entered := ${ENTER.name}(_db);
    IF entered.epoch <> _epoch THEN
      RAISE SQLSTATE '${SUPERSEDED}' USING MESSAGE = 'Another collection has taken over';
    END IF;
    ${body}
  END`;

export const BEGIN_COLLECTION = routine(
  'begin_collection',
  { db: 'id' },
  'bigint',
  `DECLARE entered databases;
  BEGIN
    ${LOCK_DATABASE};
    entered := ${ENTER.name}(_db);
    UPDATE databases SET epoch = entered.epoch + 1 WHERE id = _db;
    RETURN entered.epoch + 1;
  END`,
);

export const CONDEMN_COMMITS = routine(
  'condemn_commits',
  { ...STEP, ids: 'hashes' },
  'void',
  step(`
    FOREACH key IN ARRAY _ids LOOP
      UPDATE commits SET condemned = true WHERE database = _db AND id = key;
    END LOOP;`),
);

export const REMOVE_COMMITS = routine(
  'remove_commits',
  { ...STEP, ids: 'hashes' },
  'text[]',
  step(`
    touched := ARRAY(SELECT encode(id, 'hex') FROM unnest(_ids) AS wanted (id)
      WHERE (SELECT NOT condemned FROM commits WHERE database = _db AND id = wanted.id));
    IF touched <> '{}' THEN RETURN touched; END IF;
    FOREACH key IN ARRAY _ids LOOP
      DELETE FROM commits WHERE database = _db AND id = key;
    END LOOP;
    RETURN touched;`),
);

/** The ids are looked up in a JSON object, so that no plan for a join can make this quadratic. */
const repoint = (table: string, column: string, more = '') =>
  `UPDATE ${table} SET ${column} = decode(_successors ->> encode(${column}, 'hex'), 'hex') ${more}
   WHERE database = _db AND _successors ? encode(${column}, 'hex')`;

export const REPLACE_COMMITS = routine(
  'replace_commits',
  {
    ...{ ...STEP, count: 'number', revision: 'number', successors: 'json' },
    ...{ commits: 'json', proposals: 'json', entries: 'json' },
  },
  'boolean',
  step(`
    IF _count <> (SELECT count(*) FROM commits WHERE database = _db)
      OR _revision <> (SELECT coalesce(max(revision), 0) FROM proposals WHERE database = _db)
    THEN RETURN false; END IF;
    DELETE FROM commits WHERE database = _db AND _successors ? encode(id, 'hex');
    PERFORM ${INSERT_ROWS.name}(_db, _epoch, '{}', '{}', '{}', _commits, '[]', '{}');
    ${repoint('refs', 'commit_id', ', generation = generation + 1')};
    ${repoint('reflog', 'before_id')};
    ${repoint('reflog', 'after_id')};
    PERFORM ${REVISE_PROPOSAL.name}(_db, one) FROM jsonb_array_elements(_proposals) AS one;
    PERFORM ${PUT_ENTRIES.name}(_db, _entries);
    RETURN true;`),
);

export const RAISE_FLOOR = routine(
  'raise_floor',
  { ...STEP, floor: 'number' },
  'void',
  step(`UPDATE databases SET floor = greatest(floor, _floor) WHERE id = _db;`),
);

export const REWRITE_NODES = routine(
  'rewrite_nodes',
  { ...STEP, hashes: 'hashes', encodings: 'numbers', nodes: 'buffers' },
  'text[]',
  step(`
    FOR given IN SELECT * FROM unnest(_hashes, _encodings, _nodes) AS one (hash, encoding, bytes) LOOP
      UPDATE nodes SET encoding = given.encoding, bytes = given.bytes
      WHERE database = _db AND hash = given.hash AND stamp < entered.floor;
      IF FOUND THEN touched := touched || encode(given.hash, 'hex'); END IF;
    END LOOP;
    RETURN touched;`),
);

export const REMOVE_NODES = routine(
  'remove_nodes',
  { ...STEP, hashes: 'hashes' },
  'text[]',
  step(`
    FOREACH key IN ARRAY _hashes LOOP
      DELETE FROM nodes WHERE database = _db AND hash = key AND stamp < entered.floor;
      IF FOUND THEN touched := touched || encode(key, 'hex'); END IF;
    END LOOP;
    RETURN touched;`),
);

export const REMOVE_LEDGER_ROWS = routine(
  'remove_ledger_rows',
  { ...STEP, ledger: 'json' },
  'void',
  step(`
    FOR given IN SELECT * FROM jsonb_populate_recordset(NULL::ledger, _ledger) LOOP
      DELETE FROM ledger WHERE database = _db AND document = given.document
        AND version = given.version AND commit_id = given.commit_id AND stamp < entered.floor;
    END LOOP;`),
);
