import type { Connection } from './connection.ts';

const ROWS_PER_TRANSACTION = 2000;

interface Rows {
  readonly table: string;
  /** The columns that identify a row. */
  readonly key: string;
  readonly column: string;
  readonly equals: number;
}

/** Deletes any number of rows without holding the write lock, or the thread, for long. */
export async function deleteRows(connection: Pick<Connection, 'write'>, rows: Rows): Promise<void> {
  const { table, key, column, equals } = rows;
  const some = `SELECT ${key} FROM ${table} WHERE ${column} = ? LIMIT ${ROWS_PER_TRANSACTION}`;
  const statement = `DELETE FROM ${table} WHERE (${key}) IN (${some})`;
  let deleted;
  do deleted = await connection.write((sql) => sql.run(statement, equals));
  while (deleted === ROWS_PER_TRANSACTION);
}
