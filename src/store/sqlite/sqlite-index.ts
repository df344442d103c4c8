import type { Hash } from '../hash.ts';
import type { IndexRecords, IndexRoot } from '../contract/indexes.ts';
import type { StoredNode } from '../contract/nodes.ts';
import type { DatabaseId } from '../store.ts';
import type { Statements } from './connection.ts';
import { deleteRows } from './delete-rows.ts';
import type { IndexFile } from './index-file.ts';

export function listIndexes(file: IndexFile, database: DatabaseId): Promise<string[]> {
  const list = 'SELECT definition FROM indexes WHERE database = ? ORDER BY used_at, id';
  return file.read((sql) =>
    sql.all<{ definition: string }>(list, database).map(({ definition }) => definition),
  );
}

export class SqliteIndex implements IndexRecords {
  readonly #file: IndexFile;
  readonly #name: readonly [DatabaseId, string];

  constructor(file: IndexFile, database: DatabaseId, definition: string) {
    this.#file = file;
    this.#name = [database, definition];
  }

  readNodes(hashes: readonly Hash[]): Promise<(Buffer | undefined)[]> {
    const read = 'SELECT bytes FROM nodes WHERE index_id = ? AND hash = unhex(?)';
    return this.#file.read((sql) => {
      const id = this.#getId(sql);
      return sql.map(hashes, (hash) => sql.get<{ bytes: Buffer }>(read, id, hash)?.bytes);
    });
  }

  stageNodes(nodes: readonly StoredNode[]): Promise<void> {
    return this.#file.write((sql) => insertNodes(sql, this.#create(sql), nodes));
  }

  listRoots(): Promise<IndexRoot[]> {
    return this.#file.read((sql) => listRoots(sql, this.#getId(sql)));
  }

  saveRoot({ layer, root }: IndexRoot, nodes: readonly StoredNode[], basedOn?: Hash) {
    return this.#file.write((sql) => {
      const id = this.#create(sql);
      const base = 'SELECT 1 FROM roots WHERE index_id = ? AND layer = unhex(?)';
      if (basedOn && !sql.get(base, id, basedOn)) return false;
      if (sql.get(`${base} AND root <> unhex(?)`, id, layer, root)) return false;
      insertNodes(sql, id, nodes);
      sql.run(
        'INSERT OR REPLACE INTO roots (index_id, layer, root) VALUES (?, unhex(?), unhex(?))',
        ...[id, layer, root],
      );
      return true;
    });
  }

  listNodes(): Promise<Hash[]> {
    const list = 'SELECT lower(hex(hash)) AS hash FROM nodes WHERE index_id = ?';
    return this.#file.read((sql) =>
      sql.all<{ hash: Hash }>(list, this.#getId(sql)).map(({ hash }) => hash),
    );
  }

  size(): Promise<number> {
    const sum = 'SELECT total(length(bytes)) AS bytes FROM nodes WHERE index_id = ?';
    return this.#file.read((sql) => sql.get<{ bytes: number }>(sum, this.#getId(sql))!.bytes);
  }

  sweep({ keep, layers, nodes }: { keep: Hash[]; layers: Hash[]; nodes: Hash[] }) {
    const seen = new Set([...keep, ...layers]);
    return this.#file.write((sql) => {
      const id = this.#getId(sql);
      if (listRoots(sql, id).some(({ layer }) => !seen.has(layer))) return false;
      for (const layer of layers) {
        sql.run('DELETE FROM roots WHERE index_id = ? AND layer = unhex(?)', id, layer);
      }
      for (const hash of nodes) {
        sql.run('DELETE FROM nodes WHERE index_id = ? AND hash = unhex(?)', id, hash);
      }
      return true;
    });
  }

  async markUsed(): Promise<void> {
    const mark = 'UPDATE indexes SET used_at = ? WHERE database = ? AND definition = ?';
    await this.#file.write((sql) => sql.run(mark, Date.now(), ...this.#name));
  }

  async drop(): Promise<void> {
    // Roots go first and the index's own row last: an interrupted drop can then be repeated.
    const id = await this.#file.write((sql) => {
      const found = this.#getId(sql);
      sql.run('DELETE FROM roots WHERE index_id = ?', found);
      return found;
    });
    await deleteRows(this.#file, {
      table: 'nodes',
      key: 'rowid',
      column: 'index_id',
      equals: id,
    });
    await this.#file.write((sql) => {
      sql.run('DELETE FROM roots WHERE index_id = ?', id);
      sql.run('DELETE FROM nodes WHERE index_id = ?', id);
      sql.run('DELETE FROM indexes WHERE id = ?', id);
    });
  }

  /** The index's row id. If the index is not stored it is 0, which matches no row. */
  #getId(sql: Statements): number {
    const find = 'SELECT id FROM indexes WHERE database = ? AND definition = ?';
    return sql.get<{ id: number }>(find, ...this.#name)?.id ?? 0;
  }

  #create(sql: Statements): number {
    const create =
      'INSERT INTO indexes (database, definition, used_at) VALUES (?, ?, ?) RETURNING id';
    return this.#getId(sql) || sql.get<{ id: number }>(create, ...this.#name, Date.now())!.id;
  }
}

function listRoots(sql: Statements, id: number): IndexRoot[] {
  return sql.all(
    `SELECT lower(hex(layer)) AS layer, lower(hex(root)) AS root FROM roots
     WHERE index_id = ? ORDER BY rowid`,
    id,
  );
}

function insertNodes(sql: Statements, id: number, nodes: readonly StoredNode[]): void {
  for (const { hash, bytes } of nodes) {
    sql.run(
      'INSERT INTO nodes (index_id, hash, bytes) VALUES (?, unhex(?), ?) ON CONFLICT DO NOTHING',
      ...[id, hash, bytes],
    );
  }
}
