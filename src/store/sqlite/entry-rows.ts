/** The statements on the table of entries. */
import { withoutNulls } from '../sql-rows.ts';
import type { Entry, EntryChange, EntryName } from '../contract/entries.ts';
import type { DatabaseId } from '../store.ts';
import type { Statements } from './connection.ts';

const ENTRIES =
  'SELECT kind, key, value, revision, due_at AS dueAt FROM entries WHERE database = ?';
const ONE = 'FROM entries WHERE database = ? AND kind = ? AND key = ?';

export function get(sql: Statements, database: DatabaseId, kind: string, key: string) {
  const row = sql.get<Entry>(`${ENTRIES} AND kind = ? AND key = ?`, database, kind, key);
  return row && withoutNulls(row);
}

export function list(
  sql: Statements,
  database: DatabaseId,
  kind: string | undefined,
  after: EntryName | undefined,
  limit: number,
): Entry[] {
  const which = kind === undefined ? '(kind, key) > (?, ?)' : 'kind = ? AND key > ?';
  const statement = `${ENTRIES} AND ${which} ORDER BY kind, key LIMIT ?`;
  const start = [kind ?? after?.kind ?? '', after?.key ?? ''];
  return sql.all<Entry>(statement, database, ...start, limit).map(withoutNulls);
}

export function areAsExpected(
  sql: Statements,
  database: DatabaseId,
  changes: readonly EntryChange[],
): boolean {
  const revisionOf = (kind: string, key: string) =>
    sql.get<{ revision: number }>(`SELECT revision ${ONE}`, database, kind, key)?.revision ?? 0;
  return changes.every(
    ({ kind, key, revision }) => revision === undefined || revision === revisionOf(kind, key),
  );
}

export function write(sql: Statements, database: DatabaseId, changes: readonly EntryChange[]) {
  for (const { kind, key, value, dueAt } of changes) {
    if (value === undefined) {
      sql.run(`DELETE ${ONE}`, database, kind, key);
      continue;
    }
    sql.run(
      `INSERT INTO entries (database, kind, key, revision, due_at, value) VALUES (?, ?, ?, 1, ?, ?)
       ON CONFLICT DO UPDATE
       SET revision = revision + 1, due_at = excluded.due_at, value = excluded.value`,
      ...[database, kind, key, dueAt ?? null, value],
    );
  }
}
