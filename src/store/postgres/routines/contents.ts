/** The writes that add to one database. Rows come as JSON, in the form that rows.ts gives them. */
import { routine } from '../routine.ts';
import { usingIndex } from '../table-indexes.ts';
import { EXPECT_ENTRIES, PUT_ENTRIES } from './entries.ts';
import { ENTER, LOCK_PROPOSALS, lockName } from './locks.ts';

const ROWS = {
  hashes: 'hashes',
  encodings: 'numbers',
  nodes: 'buffers',
  commits: 'json',
  ledger: 'json',
  needs: 'hashes',
} as const;

const hasCommits = (ids: string) =>
  `NOT EXISTS (SELECT FROM unnest(${ids}) AS needed (id) WHERE
    (SELECT true FROM commits WHERE database = _db AND id = needed.id) IS NULL)`;

const IS_COLLECTED = `_since < entered.floor OR NOT ${hasCommits('_needs')}`;

export const LIFT_CONDEMNATION = routine(
  'lift_condemnation',
  { db: 'id', ids: 'hashes' },
  'void',
  `DECLARE kept bytea;
  BEGIN
    FOR kept IN SELECT unnest(_ids) ORDER BY 1 LOOP
      UPDATE commits SET condemned = false WHERE database = _db AND id = kept AND condemned;
    END LOOP;
  END`,
);

export const INSERT_ROWS = routine(
  'insert_rows',
  { db: 'id', epoch: 'number', ...ROWS },
  'void',
  `BEGIN
    INSERT INTO nodes (database, hash, stamp, encoding, bytes)
    SELECT DISTINCT ON (hash) _db, hash, _epoch, encoding, bytes
    FROM unnest(_hashes, _encodings, _nodes) AS given (hash, encoding, bytes) ORDER BY hash
    ON CONFLICT (database, hash) DO UPDATE
    SET stamp = _epoch, encoding = excluded.encoding, bytes = excluded.bytes
    WHERE nodes.stamp < _epoch;

    INSERT INTO commits (database, id, record, time, author, schema, instance,
      depth, jump, jump_depth, jump_time, rank, origin_depth)
    SELECT _db, id, record, time, author, schema, instance,
      depth, jump, jump_depth, jump_time, rank, origin_depth
    FROM jsonb_populate_recordset(NULL::commits, _commits) ORDER BY id
    ON CONFLICT DO NOTHING;

    INSERT INTO ledger (database, document, version, commit_id, depth, change, stamp)
    SELECT DISTINCT ON (document, version, commit_id)
      _db, document, version, commit_id, depth, change, _epoch
    FROM jsonb_populate_recordset(NULL::ledger, _ledger) ORDER BY document, version, commit_id
    ON CONFLICT (database, document, version, commit_id) DO UPDATE SET stamp = _epoch
    WHERE ledger.stamp < _epoch;

    -- Nothing is condemned before the first collection.
    IF _epoch > 0 THEN
      PERFORM ${LIFT_CONDEMNATION.name}(_db, _needs || ARRAY(
        SELECT (one ->> 'id')::bytea FROM jsonb_array_elements(_commits) AS one));
    END IF;
  END`,
);

const INSERT = `PERFORM ${INSERT_ROWS.name}(
  _db, entered.epoch, _hashes, _encodings, _nodes, _commits, _ledger, _needs)`;

export const STORE = routine(
  'store',
  { db: 'id', ...ROWS, since: 'number', entries: 'json' },
  'boolean',
  `DECLARE entered databases := ${ENTER.name}(_db);
  BEGIN
    IF ${IS_COLLECTED} THEN RETURN false; END IF;
    IF _entries IS NOT NULL THEN
      IF NOT ${EXPECT_ENTRIES.name}(_db, _entries) THEN RETURN false; END IF;
      PERFORM ${PUT_ENTRIES.name}(_db, _entries);
    END IF;
    ${INSERT};
    RETURN true;
  END`,
);

export const KEEP_COMMITS = routine(
  'keep_commits',
  { db: 'id', ids: 'hashes' },
  'boolean',
  `BEGIN
    PERFORM ${ENTER.name}(_db);
    PERFORM ${LIFT_CONDEMNATION.name}(_db, _ids);
    RETURN ${hasCommits('_ids')};
  END`,
);

export const REVISE_PROPOSAL = routine(
  'revise_proposal',
  { db: 'id', proposal: 'json' },
  'boolean',
  `DECLARE given proposals := jsonb_populate_record(NULL::proposals, _proposal);
  BEGIN
    ${LOCK_PROPOSALS};
    IF given.revision <> coalesce(
      (SELECT revision FROM proposals WHERE database = _db AND id = given.id), 0)
    THEN RETURN false; END IF;
    INSERT INTO proposals (database, id, revision, status, created_at, due_at, record)
    SELECT _db, given.id, coalesce(max(revision), 0) + 1,
      given.status, given.created_at, given.due_at, given.record
    FROM proposals WHERE ${usingIndex('proposals_by_revision', '_db')}
    ON CONFLICT (database, id) DO UPDATE
    SET revision = excluded.revision, status = given.status, due_at = given.due_at, record = given.record;
    RETURN true;
  END`,
);

export const SAVE_PROPOSAL = routine(
  'save_proposal',
  { db: 'id', proposal: 'json', needs: 'hashes', entries: 'json' },
  'boolean',
  `BEGIN
    PERFORM ${ENTER.name}(_db);
    IF NOT ${hasCommits('_needs')} THEN RETURN false; END IF;
    IF NOT ${EXPECT_ENTRIES.name}(_db, _entries) THEN RETURN false; END IF;
    IF NOT ${REVISE_PROPOSAL.name}(_db, _proposal) THEN RETURN false; END IF;
    PERFORM ${PUT_ENTRIES.name}(_db, _entries);
    PERFORM ${LIFT_CONDEMNATION.name}(_db, _needs);
    RETURN true;
  END`,
);

export const APPEND_REFLOG = routine(
  'append_reflog',
  { db: 'id', reflog: 'json' },
  'void',
  `BEGIN
    INSERT INTO reflog (database, ref, action, before_id, after_id, user_name, time)
    SELECT _db, ref, action, before_id, after_id, user_name, time
    FROM jsonb_populate_recordset(NULL::reflog, _reflog) WITH ORDINALITY ORDER BY ordinality;
  END`,
);

/**
 * Leases expire by PostgreSQL's clock, because the clocks of servers may differ. One also ends with
 * the connection that last renewed it, so that nobody waits for a server that has died.
 */
const IS_LEASED_TO_ANOTHER = `EXISTS (SELECT FROM leases
  WHERE database = _db AND name = _name AND holder <> _holder AND expires_at > clock_timestamp()
    AND EXISTS (SELECT FROM pg_stat_get_activity(backend)))`;

export const PUBLISH = routine(
  'publish',
  {
    ...{ db: 'id', ...ROWS, since: 'number', name: 'text', generation: 'number', commit: 'hash' },
    ...{ protection: 'text', holder: 'text', reflog: 'json', proposal: 'json', entries: 'json' },
  },
  'text',
  `DECLARE entered databases := ${ENTER.name}(_db);
  BEGIN
    ${lockName('refs')};
    IF _generation <> coalesce((SELECT generation FROM refs WHERE database = _db AND name = _name), 0)
    THEN RETURN 'moved'; END IF;
    IF ${IS_LEASED_TO_ANOTHER} THEN RETURN 'leased'; END IF;
    IF ${IS_COLLECTED} THEN RETURN 'collected'; END IF;
    IF _entries IS NOT NULL THEN
      IF NOT ${EXPECT_ENTRIES.name}(_db, _entries) THEN RETURN 'moved'; END IF;
    END IF;
    IF _proposal IS NOT NULL THEN
      IF NOT ${REVISE_PROPOSAL.name}(_db, _proposal) THEN RETURN 'moved'; END IF;
    END IF;

    ${INSERT};
    IF _entries IS NOT NULL THEN PERFORM ${PUT_ENTRIES.name}(_db, _entries); END IF;
    IF _reflog <> '[]' THEN PERFORM ${APPEND_REFLOG.name}(_db, _reflog); END IF;
    INSERT INTO refs (database, name, commit_id, generation, protection)
    VALUES (_db, _name, _commit, _generation + 1, _protection)
    ON CONFLICT (database, name) DO UPDATE
    SET commit_id = _commit, generation = _generation + 1, protection = _protection;
    DELETE FROM leases WHERE database = _db AND name = _name;
    RETURN 'published';
  END`,
);

export const ACQUIRE_LEASE = routine(
  'acquire_lease',
  { db: 'id', name: 'text', holder: 'text', milliseconds: 'number' },
  'boolean',
  `BEGIN
    PERFORM ${ENTER.name}(_db);
    ${lockName('refs')};
    IF ${IS_LEASED_TO_ANOTHER} THEN RETURN false; END IF;
    INSERT INTO leases (database, name, holder, expires_at, backend)
    VALUES (_db, _name, _holder, clock_timestamp() + _milliseconds * interval '1 ms', pg_backend_pid())
    ON CONFLICT (database, name) DO UPDATE
    SET holder = _holder, expires_at = excluded.expires_at, backend = excluded.backend;
    RETURN true;
  END`,
);

export const RELEASE_LEASE = routine(
  'release_lease',
  { db: 'id', name: 'text', holder: 'text' },
  'void',
  `BEGIN DELETE FROM leases WHERE database = _db AND name = _name AND holder = _holder; END`,
);

export const SWAP_REMOTE = routine(
  'swap_remote',
  { db: 'id', name: 'text', before: 'text', after: 'text' },
  'boolean',
  `BEGIN
    PERFORM ${ENTER.name}(_db);
    ${lockName('remotes')};
    IF _before IS DISTINCT FROM (SELECT location FROM remotes WHERE database = _db AND name = _name)
    THEN RETURN false; END IF;
    DELETE FROM remotes WHERE database = _db AND name = _name;
    IF _after IS NOT NULL THEN INSERT INTO remotes VALUES (_db, _name, _after); END IF;
    RETURN true;
  END`,
);
