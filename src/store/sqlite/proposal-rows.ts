/** The statements on the table of proposals. */
import { withoutNulls } from '../sql-rows.ts';
import type { ProposalRow, RowPage } from '../contract/records.ts';
import type { DatabaseId } from '../store.ts';
import type { Statements } from './connection.ts';

const PROPOSALS = `
  SELECT id, revision, record, status, created_at AS createdAt, due_at AS dueAt
  FROM proposals WHERE database = @database`;

export function get(sql: Statements, database: DatabaseId, id: string): ProposalRow | undefined {
  const row = sql.get<ProposalRow>(`${PROPOSALS} AND id = @id`, { database, id });
  return row && withoutNulls(row);
}

export function list(
  sql: Statements,
  database: DatabaseId,
  status: string | undefined,
  page: RowPage,
) {
  const statement = `${PROPOSALS} ${status === undefined ? '' : 'AND status = @status'}
    ORDER BY created_at DESC, rowid DESC LIMIT @limit OFFSET @offset`;
  return sql.all<ProposalRow>(statement, { database, status, ...page }).map(withoutNulls);
}

export function listAfter(sql: Statements, database: DatabaseId, revision: number, limit: number) {
  const statement = `${PROPOSALS} AND revision > @revision ORDER BY revision LIMIT @limit`;
  return sql.all<ProposalRow>(statement, { database, revision, limit }).map(withoutNulls);
}

export function lastRevision(sql: Statements, database: DatabaseId): number {
  const statement = 'SELECT max(revision) AS revision FROM proposals WHERE database = ?';
  return sql.get<{ revision: number | null }>(statement, database)!.revision ?? 0;
}

export function save(sql: Statements, database: DatabaseId, proposal: ProposalRow): boolean {
  if ((get(sql, database, proposal.id)?.revision ?? 0) !== proposal.revision) return false;
  put(sql, database, { ...proposal, revision: lastRevision(sql, database) + 1 });
  return true;
}

export function put(sql: Statements, database: DatabaseId, proposal: ProposalRow): void {
  sql.run(
    `INSERT INTO proposals (database, id, revision, status, created_at, due_at, record)
     VALUES (@database, @id, @revision, @status, @createdAt, @dueAt, @record)
     ON CONFLICT (database, id) DO UPDATE
     SET revision = @revision, status = @status, due_at = @dueAt, record = @record`,
    { ...proposal, database, dueAt: proposal.dueAt ?? null },
  );
}
