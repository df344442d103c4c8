/** The writes that are about the store as a whole. */
import { routine } from '../routine.ts';
import { LOCK_DATABASE } from './locks.ts';

export const BEGIN_DATABASE = routine(
  'begin_database',
  { organization: 'text', name: 'text', label: 'text', comment: 'text', time: 'number' },
  'integer',
  `DECLARE begun integer;
  BEGIN
    INSERT INTO databases (organization, name, label, comment, created_at, state)
    VALUES (_organization, _name, _label, _comment, _time, 'creating') RETURNING id INTO begun;
    RETURN begun;
  END`,
);

export const FINALIZE_DATABASE = routine(
  'finalize_database',
  { db: 'id' },
  'boolean',
  `BEGIN
    UPDATE databases SET state = 'finalized' WHERE id = _db AND state = 'creating';
    RETURN FOUND;
  EXCEPTION WHEN unique_violation THEN RETURN false;
  END`,
);

export const DESCRIBE_DATABASE = routine(
  'describe_database',
  { db: 'id', label: 'text', comment: 'text' },
  'void',
  `BEGIN
    UPDATE databases SET label = coalesce(_label, label), comment = coalesce(_comment, comment)
    WHERE id = _db AND state = 'finalized';
  END`,
);

/** Waits for the writes that are under way, so that none adds a row after the deletion has begun. */
export const ABANDON_DATABASE = routine(
  'abandon_database',
  { db: 'id' },
  'void',
  `BEGIN
    ${LOCK_DATABASE};
    UPDATE databases SET state = 'deleting' WHERE id = _db;
  END`,
);

export const POST_NOTICE = routine(
  'post_notice',
  { holder: 'text', text: 'text', milliseconds: 'number' },
  'void',
  `BEGIN
    INSERT INTO notices VALUES (_holder, _text, clock_timestamp() + _milliseconds * interval '1 ms')
    ON CONFLICT (holder) DO UPDATE SET text = _text, expires_at = excluded.expires_at;
    DELETE FROM notices WHERE holder = ANY (ARRAY(
      SELECT holder FROM notices WHERE expires_at <= now() FOR UPDATE SKIP LOCKED));
  END`,
);

export const REMOVE_NOTICE = routine(
  'remove_notice',
  { holder: 'text' },
  'void',
  `BEGIN DELETE FROM notices WHERE holder = _holder; END`,
);
