/** The statements that put new commits in the place of old ones, within one transaction. */
import type { Replacement } from '../contract/collection.ts';
import type { Hash } from '../hash.ts';
import type { DatabaseId } from '../store.ts';
import type { Statements } from './connection.ts';
import type { DatabaseRows } from './database-rows.ts';
import * as entries from './entry-rows.ts';
import * as proposals from './proposal-rows.ts';

export function replaceCommits(
  sql: Statements,
  rows: DatabaseRows,
  database: DatabaseId,
  replacement: Replacement,
): boolean {
  const { successors, commitCount, proposalRevision } = replacement;
  const count = 'SELECT count(*) AS count FROM commits WHERE database = ?';
  if (sql.get<{ count: number }>(count, database)!.count !== commitCount) return false;
  if (proposals.lastRevision(sql, database) !== proposalRevision) return false;

  for (const id of successors.keys())
    sql.run('DELETE FROM commits WHERE database = ? AND id = unhex(?)', database, id);
  rows.insertCommits([...successors.values()]);

  const repoint = (table: string, key: string, column: string, more = '') => {
    const list = `SELECT ${key} AS key, lower(hex(${column})) AS id FROM ${table} WHERE database = ?`;
    const update = `UPDATE ${table} SET ${column} = unhex(?) ${more} WHERE database = ? AND ${key} = ?`;
    for (const row of sql.all<{ key: unknown; id: Hash }>(list, database)) {
      const successor = successors.get(row.id);
      if (successor) sql.run(update, successor.id, database, row.key);
    }
  };
  repoint('refs', 'name', 'commit_id', ', generation = generation + 1');
  repoint('reflog', 'serial', 'before_id');
  repoint('reflog', 'serial', 'after_id');

  for (const [at, proposal] of replacement.proposals.entries())
    proposals.put(sql, database, { ...proposal, revision: proposalRevision + 1 + at });
  entries.write(sql, database, replacement.entries);
  return true;
}
