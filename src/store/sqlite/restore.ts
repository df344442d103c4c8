/** Fills an empty store in one transaction. */
import { pace } from '../../common/pace.ts';
import type { StorePart } from '../store.ts';
import type { Connection, Statements } from './connection.ts';
import { DatabaseRows } from './database-rows.ts';
import * as entries from './entry-rows.ts';
import * as proposals from './proposal-rows.ts';

export async function restore(data: Connection, parts: AsyncIterable<StorePart>): Promise<boolean> {
  const transaction = await data.begin('write');
  try {
    if (await transaction.read((sql) => sql.get('SELECT 1 FROM databases'))) return false;
    for await (const part of parts) {
      await transaction.write((sql) => insertPart(sql, part));
      await pace();
    }
    await transaction.write((sql) => sql.run('UPDATE databases SET epoch = 1, floor = 1'));
    await transaction.commit();
    return true;
  } finally {
    transaction.close();
  }
}

function insertPart(sql: Statements, part: StorePart): void {
  if (part.kind === 'store') return reserveIds(sql, part.lastDatabaseId);
  if (part.kind === 'database') {
    return void sql.run(
      `INSERT INTO databases (id, organization, name, label, comment, created_at, state)
       VALUES (@id, @organization, @name, @label, @comment, @createdAt, 'finalized')`,
      part.record,
    );
  }
  const stored = new DatabaseRows(sql, part.database);
  switch (part.kind) {
    case 'nodes':
      return part.rows.forEach((node) => stored.insertEncodedNode(node.hash, node));
    case 'commits':
      return stored.insertCommits(part.rows);
    case 'ledgerRows':
      return stored.insertLedgerRows(part.rows);
    case 'refs':
      return part.rows.forEach((ref) => stored.setRef(ref, 1));
    case 'reflog':
      return part.rows.forEach((row) => stored.insertReflogRow(row.ref, row));
    case 'proposals':
      return part.rows.forEach((row) => proposals.put(sql, part.database, row));
    case 'remotes':
      return part.rows.forEach((remote) => stored.setRemote(remote));
    case 'entries':
      return entries.write(sql, part.database, part.rows);
  }
}

function reserveIds(sql: Statements, last: number): void {
  const raise = `UPDATE sqlite_sequence SET seq = max(seq, ?) WHERE name = 'databases'`;
  if (sql.run(raise, BigInt(last)) > 0) return;
  sql.run(`INSERT INTO sqlite_sequence (name, seq) VALUES ('databases', ?)`, BigInt(last));
}
