import { hashOf, type Hash } from '../hash.ts';
import type { IndexRecords, IndexRoot } from '../contract/indexes.ts';
import type { StoredNode } from '../contract/nodes.ts';
import type { DatabaseId } from '../store.ts';
import type { Access } from './connections.ts';
import * as routines from './routines/indexes.ts';
import * as values from './values.ts';

const NODES_PER_DROP = 5000;

export class PostgresIndex implements IndexRecords {
  readonly #access: Access;
  readonly #definition: string;
  readonly #index: { readonly db: DatabaseId; readonly name: Hash };

  constructor(access: Access, db: DatabaseId, definition: string) {
    this.#access = access;
    this.#definition = definition;
    this.#index = { db, name: hashOf(definition) };
  }

  async readNodes(hashes: readonly Hash[]): Promise<(Buffer | undefined)[]> {
    const rows = await this.#read<{ hex: string | null }>(
      `SELECT (SELECT encode(bytes, 'hex') FROM index_nodes
         WHERE database = $1 AND name = $2 AND hash = key) AS hex
       FROM unnest($3::bytea[]) WITH ORDINALITY AS wanted (key, place) ORDER BY place`,
      values.hashes(hashes),
    );
    return rows.map(({ hex }) => (hex === null ? undefined : Buffer.from(hex, 'hex')));
  }

  async stageNodes(nodes: readonly StoredNode[]): Promise<void> {
    await this.#extend(nodes);
  }

  listRoots(): Promise<IndexRoot[]> {
    return this.#read(
      `SELECT encode(layer, 'hex') AS layer, encode(root, 'hex') AS root FROM index_roots
       WHERE database = $1 AND name = $2 ORDER BY serial`,
    );
  }

  saveRoot(root: IndexRoot, nodes: readonly StoredNode[], basedOn?: Hash): Promise<boolean> {
    return this.#extend(nodes, root, basedOn);
  }

  async listNodes(): Promise<Hash[]> {
    const list = `SELECT encode(hash, 'hex') AS hash FROM index_nodes WHERE database = $1 AND name = $2`;
    return (await this.#read<{ hash: Hash }>(list)).map(({ hash }) => hash);
  }

  async size(): Promise<number> {
    const sum = `SELECT coalesce(sum(octet_length(bytes)), 0)::float8 AS bytes FROM index_nodes
      WHERE database = $1 AND name = $2`;
    return Number((await this.#read<{ bytes: number }>(sum))[0]!.bytes);
  }

  sweep({
    keep,
    layers,
    nodes,
  }: {
    keep: Hash[];
    layers: Hash[];
    nodes: Hash[];
  }): Promise<boolean> {
    const given = { ...this.#index, keep, layers, hashes: nodes };
    return this.#access.writeIdempotent(routines.SWEEP_INDEX.call(given));
  }

  async markUsed(): Promise<void> {
    await this.#access.writeIdempotent(routines.MARK_INDEX_USED.call(this.#index));
  }

  async drop(): Promise<void> {
    const call = routines.DROP_SOME_OF_INDEX.call({ ...this.#index, most: NODES_PER_DROP });
    let hasEnded;
    do hasEnded = await this.#access.writeIdempotent<boolean>(call);
    while (!hasEnded);
  }

  #extend(nodes: readonly StoredNode[], root?: IndexRoot, base?: Hash): Promise<boolean> {
    return this.#access.writeIdempotent(
      routines.EXTEND_INDEX.call({
        ...{ ...this.#index, definition: this.#definition },
        ...{ layer: root?.layer, root: root?.root, base },
        hashes: nodes.map(({ hash }) => hash),
        nodes: nodes.map(({ bytes }) => bytes),
      }),
    );
  }

  #read<Row>(statement: string, ...more: unknown[]): Promise<Row[]> {
    return this.#access.read(statement, [this.#index.db, values.hash(this.#index.name), ...more]);
  }
}
