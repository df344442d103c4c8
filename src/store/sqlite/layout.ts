/** The tables of the two files in a data folder. docs/storage-format.md explains them. */
import type Sqlite from 'better-sqlite3';
import { VarveError } from '../../common/errors.ts';
import { isBlank, type FileLayout } from './connection.ts';

/** "Varv", in the file's header. */
const APPLICATION_ID = 0x56617276;

const FORMAT_1 = `
  CREATE TABLE databases (
    id           INTEGER PRIMARY KEY AUTOINCREMENT,
    organization TEXT NOT NULL,
    name         TEXT NOT NULL,
    label        TEXT NOT NULL,
    comment      TEXT NOT NULL,
    created_at   INTEGER NOT NULL,
    state        TEXT NOT NULL CHECK (state IN ('creating', 'finalized', 'deleting')),
    epoch        INTEGER NOT NULL DEFAULT 0,
    floor        INTEGER NOT NULL DEFAULT 0
  ) STRICT;
  CREATE UNIQUE INDEX databases_by_name ON databases (organization, name) WHERE state = 'finalized';

  CREATE TABLE nodes (
    database INTEGER NOT NULL,
    hash     BLOB NOT NULL,
    stamp    INTEGER NOT NULL,
    encoding INTEGER NOT NULL,
    bytes    BLOB NOT NULL,
    UNIQUE (database, hash)
  ) STRICT;

  CREATE TABLE commits (
    database     INTEGER NOT NULL,
    id           BLOB NOT NULL,
    record       TEXT NOT NULL,
    time         INTEGER NOT NULL,
    author       TEXT NOT NULL,
    schema       BLOB NOT NULL,
    instance     BLOB NOT NULL,
    depth        INTEGER NOT NULL,
    jump         BLOB NOT NULL,
    jump_depth   INTEGER NOT NULL,
    jump_time    INTEGER NOT NULL,
    rank         INTEGER NOT NULL,
    origin_depth INTEGER NOT NULL,
    condemned    INTEGER NOT NULL DEFAULT 0,
    UNIQUE (database, id)
  ) STRICT;
  CREATE INDEX commits_by_time ON commits (database, time);
  CREATE INDEX commits_by_author ON commits (database, author, time);
  CREATE INDEX commits_by_schema ON commits (database, schema, time);
  CREATE INDEX commits_by_instance ON commits (database, instance, time);

  CREATE TABLE ledger (
    database  INTEGER NOT NULL,
    document  TEXT NOT NULL,
    version   INTEGER NOT NULL,
    commit_id BLOB NOT NULL,
    depth     INTEGER NOT NULL,
    change    INTEGER NOT NULL,
    stamp     INTEGER NOT NULL,
    PRIMARY KEY (database, document, version, commit_id)
  ) STRICT, WITHOUT ROWID;

  CREATE TABLE refs (
    database   INTEGER NOT NULL,
    name       TEXT NOT NULL,
    commit_id  BLOB,
    generation INTEGER NOT NULL,
    protection TEXT,
    PRIMARY KEY (database, name)
  ) STRICT, WITHOUT ROWID;

  CREATE TABLE reflog (
    serial    INTEGER PRIMARY KEY,
    database  INTEGER NOT NULL,
    ref       TEXT NOT NULL,
    action    TEXT NOT NULL,
    before_id BLOB,
    after_id  BLOB,
    user_name TEXT,
    time      INTEGER NOT NULL
  ) STRICT;
  CREATE INDEX reflog_by_ref ON reflog (database, ref);
  CREATE INDEX reflog_by_database ON reflog (database);

  CREATE TABLE proposals (
    database   INTEGER NOT NULL,
    id         TEXT NOT NULL,
    revision   INTEGER NOT NULL,
    status     TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    due_at     INTEGER,
    record     TEXT NOT NULL,
    UNIQUE (database, id),
    UNIQUE (database, revision)
  ) STRICT;
  CREATE INDEX proposals_by_age ON proposals (database, created_at);
  CREATE INDEX proposals_by_status ON proposals (database, status, created_at);
  CREATE INDEX proposals_due ON proposals (due_at) WHERE due_at IS NOT NULL;

  CREATE TABLE remotes (
    database INTEGER NOT NULL,
    name     TEXT NOT NULL,
    location TEXT NOT NULL,
    PRIMARY KEY (database, name)
  ) STRICT, WITHOUT ROWID;

  CREATE TABLE leases (
    database   INTEGER NOT NULL,
    name       TEXT NOT NULL,
    holder     TEXT NOT NULL,
    expires_at INTEGER NOT NULL,
    PRIMARY KEY (database, name)
  ) STRICT, WITHOUT ROWID;

  CREATE TABLE notices (
    holder     TEXT PRIMARY KEY,
    text       TEXT NOT NULL,
    expires_at INTEGER NOT NULL
  ) STRICT, WITHOUT ROWID;
`;

const FORMAT_2 = `
  CREATE TABLE entries (
    database INTEGER NOT NULL,
    kind     TEXT NOT NULL,
    key      TEXT NOT NULL,
    revision INTEGER NOT NULL,
    due_at   INTEGER,
    value    TEXT NOT NULL,
    UNIQUE (database, kind, key)
  ) STRICT;
  CREATE INDEX entries_due ON entries (kind, due_at) WHERE due_at IS NOT NULL;
`;

/** Each table that holds a database's rows, with the columns that identify one. */
export const DATABASE_TABLES = {
  refs: 'database, name',
  reflog: 'serial',
  proposals: 'rowid',
  remotes: 'database, name',
  entries: 'rowid',
  leases: 'database, name',
  commits: 'rowid',
  ledger: 'database, document, version, commit_id',
  nodes: 'rowid',
};

const INDEX_TABLES = `
  CREATE TABLE indexes (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    database   INTEGER NOT NULL,
    definition TEXT NOT NULL,
    used_at    INTEGER NOT NULL,
    UNIQUE (database, definition)
  ) STRICT;

  CREATE TABLE roots (
    index_id INTEGER NOT NULL,
    layer    BLOB NOT NULL,
    root     BLOB NOT NULL,
    UNIQUE (index_id, layer)
  ) STRICT;

  CREATE TABLE nodes (
    index_id INTEGER NOT NULL,
    hash     BLOB NOT NULL,
    bytes    BLOB NOT NULL,
    UNIQUE (index_id, hash)
  ) STRICT;
`;

export const DATA_FILE = { name: 'varve.sqlite', ...layout([FORMAT_1, FORMAT_2], true) };
export const INDEX_FILE = { name: 'indexes.sqlite', ...layout([INDEX_TABLES], false) };

/** Each step leads to the next version of the file. A blank file takes them all. */
function layout(steps: readonly string[], durable: boolean): FileLayout {
  return {
    durable,
    isCurrent: (database) => requireKnownVersion(database, steps.length) === steps.length,
    upgrade(database) {
      for (const step of steps.slice(versionOf(database))) database.exec(step);
      database.pragma(`application_id = ${APPLICATION_ID}`);
      database.pragma(`user_version = ${steps.length}`);
    },
  };
}

const versionOf = (database: Sqlite.Database) =>
  isBlank(database) ? 0 : (database.pragma('user_version', { simple: true }) as number);

function requireKnownVersion(database: Sqlite.Database, latest: number): number {
  if (isBlank(database)) return 0;
  if (database.pragma('application_id', { simple: true }) !== APPLICATION_ID) {
    throw new VarveError('STORAGE_FAILURE', `${database.name} is not a Varve store`);
  }
  const version = versionOf(database);
  if (version <= latest) return version;
  throw new VarveError(
    'STORAGE_FAILURE',
    `${database.name} has format version ${version}, but this Varve reads up to version ` +
      `${latest}. Upgrade Varve to open it; the file was not changed`,
  );
}
