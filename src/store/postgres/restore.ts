/** Fills an empty store in one transaction. */
import { UnknownOutcomeError, type StorePart } from '../store.ts';
import type { Address } from './address.ts';
import { LongTransaction } from './long-transaction.ts';
import { APPEND_REFLOG, INSERT_ROWS } from './routines/contents.ts';
import { PUT_ENTRIES } from './routines/entries.ts';
import {
  contentArguments,
  entryJson,
  NO_CONTENTS,
  nodeColumns,
  proposalJson,
  reflogJson,
} from './rows.ts';
import { jsonHash, jsonText, text } from './values.ts';

export const LAST_DATABASE_ID =
  'SELECT CASE WHEN is_called THEN last_value ELSE 0 END AS id FROM databases_id_seq';

export async function restore(address: Address, parts: AsyncIterable<StorePart>): Promise<boolean> {
  const transaction = await LongTransaction.begin(address);
  try {
    // The lock keeps other servers from creating a database during the restore.
    await transaction.read('LOCK TABLE databases IN EXCLUSIVE MODE');
    if ((await transaction.read('SELECT FROM databases LIMIT 1')).length > 0) return false;
    for await (const part of parts) await insertPart(transaction, part);
    await transaction.commit().catch((cause: unknown) => {
      throw new UnknownOutcomeError(cause);
    });
    return true;
  } finally {
    await transaction.close();
  }
}

async function insertPart(transaction: LongTransaction, part: StorePart): Promise<unknown> {
  const reserveIds = (last: number) =>
    transaction.read(
      `SELECT setval('databases_id_seq', $1) WHERE $1::bigint > (${LAST_DATABASE_ID})`,
      [last],
    );
  if (part.kind === 'store') return reserveIds(part.lastDatabaseId);
  if (part.kind === 'database') {
    const { id, organization, name, label, comment, createdAt } = part.record;
    await reserveIds(id);
    return transaction.read(
      `INSERT INTO databases (id, organization, name, label, comment, created_at, state, epoch, floor)
       VALUES ($1, $2, $3, $4, $5, $6, 'finalized', 1, 1)`,
      [id, ...[organization, name, label, comment].map(text), createdAt],
    );
  }

  const db = part.database;
  const insertRows = (rows: Partial<typeof NO_CONTENTS>, nodes?: ReturnType<typeof nodeColumns>) =>
    transaction.write(
      INSERT_ROWS.call({
        db,
        epoch: 0,
        ...contentArguments({ ...NO_CONTENTS, ...rows }),
        ...nodes,
      }),
    );
  const insert = (table: string, columns: string, rows: readonly object[]) =>
    transaction.read(
      `INSERT INTO ${table} (database, ${columns}) SELECT $1, ${columns}
       FROM jsonb_populate_recordset(NULL::${table}, $2) WITH ORDINALITY ORDER BY ordinality`,
      [db, JSON.stringify(rows)],
    );
  switch (part.kind) {
    case 'nodes':
      return insertRows({}, nodeColumns(part.rows));
    case 'commits':
      return insertRows({ commits: part.rows });
    case 'ledgerRows':
      return insertRows({ ledgerRows: part.rows });
    case 'reflog': {
      const reflog = part.rows.map((row) => reflogJson(row.ref, row));
      return transaction.write(APPEND_REFLOG.call({ db, reflog }));
    }
    case 'refs': {
      const rows = part.rows.map(({ name, commit, protection }) => ({
        name: jsonText(name),
        commit_id: jsonHash(commit),
        generation: 1,
        protection: jsonText(protection),
      }));
      return insert('refs', 'name, commit_id, generation, protection', rows);
    }
    case 'proposals': {
      const columns = 'id, revision, status, created_at, due_at, record';
      return insert('proposals', columns, part.rows.map(proposalJson));
    }
    case 'entries':
      return transaction.write(PUT_ENTRIES.call({ db, entries: part.rows.map(entryJson) }));
    case 'remotes': {
      const rows = part.rows.map((row) => ({
        name: jsonText(row.name),
        location: jsonText(row.location),
      }));
      return insert('remotes', 'name, location', rows);
    }
  }
}
