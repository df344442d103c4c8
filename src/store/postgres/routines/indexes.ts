/**
 * The writes to one derived index, which run one at a time. An index's name is a hash of its
 * definition.
 */
import { routine } from '../routine.ts';
import { ENTER, lockName } from './locks.ts';

const INDEX = { db: 'id', name: 'hash' } as const;
const ITS = 'database = _db AND name = _name';

/** Adds nodes and a root to an index. Without a layer, it only stages the nodes. */
export const EXTEND_INDEX = routine(
  'extend_index',
  {
    ...{ ...INDEX, definition: 'text', hashes: 'hashes', nodes: 'buffers' },
    ...{ layer: 'hash', root: 'hash', base: 'hash' },
  },
  'boolean',
  `BEGIN
    PERFORM ${ENTER.name}(_db);
    ${lockName('indexes')};
    INSERT INTO indexes VALUES (_db, _name, _definition, clock_timestamp()) ON CONFLICT DO NOTHING;
    IF _base IS NOT NULL AND NOT EXISTS (SELECT FROM index_roots WHERE ${ITS} AND layer = _base)
      OR EXISTS (SELECT FROM index_roots WHERE ${ITS} AND layer = _layer AND root <> _root)
    THEN RETURN false; END IF;
    INSERT INTO index_nodes SELECT _db, _name, * FROM unnest(_hashes, _nodes) ON CONFLICT DO NOTHING;
    IF _layer IS NOT NULL THEN
      INSERT INTO index_roots (database, name, layer, root) VALUES (_db, _name, _layer, _root)
      ON CONFLICT (database, name, layer) DO UPDATE SET serial = DEFAULT;
    END IF;
    RETURN true;
  END`,
);

export const SWEEP_INDEX = routine(
  'sweep_index',
  { ...INDEX, keep: 'hashes', layers: 'hashes', hashes: 'hashes' },
  'boolean',
  `DECLARE key bytea;
  BEGIN
    ${lockName('indexes')};
    IF EXISTS (SELECT FROM index_roots WHERE ${ITS} AND layer <> ALL (_keep || _layers))
    THEN RETURN false; END IF;
    DELETE FROM index_roots WHERE ${ITS} AND layer = ANY (_layers);
    FOREACH key IN ARRAY _hashes LOOP
      DELETE FROM index_nodes WHERE ${ITS} AND hash = key;
    END LOOP;
    RETURN true;
  END`,
);

export const MARK_INDEX_USED = routine(
  'mark_index_used',
  INDEX,
  'void',
  `BEGIN UPDATE indexes SET used_at = clock_timestamp() WHERE ${ITS}; END`,
);

/**
 * Deletes a batch of an index's rows, and returns true once all are gone. Roots go first and the
 * index's own row last, so that an interrupted drop can be repeated.
 */
export const DROP_SOME_OF_INDEX = routine(
  'drop_some_of_index',
  { ...INDEX, most: 'number' },
  'boolean',
  `BEGIN
    ${lockName('indexes')};
    DELETE FROM index_roots WHERE ${ITS};
    DELETE FROM index_nodes WHERE ctid = ANY (ARRAY(SELECT ctid FROM index_nodes WHERE ${ITS} LIMIT _most));
    IF FOUND THEN RETURN false; END IF;
    DELETE FROM indexes WHERE ${ITS};
    RETURN true;
  END`,
);
