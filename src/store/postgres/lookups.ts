/** The reads by key that every request makes, batched across requests and databases. */
import type { Hash } from '../hash.ts';
import { withoutNulls } from '../sql-rows.ts';
import type { CommitRow } from '../contract/commits.ts';
import type { EncodedNode } from '../contract/nodes.ts';
import type { RefState } from '../contract/refs.ts';
import { deleted, type DatabaseId, type DatabaseRecord } from '../store.ts';
import type { Access } from './connections.ts';
import { Batcher } from './batcher.ts';
import { hashes, texts } from './values.ts';

export const RECORD = 'id, organization, name, label, comment, created_at AS "createdAt"';

export const COMMIT = `
  encode(id, 'hex') AS id, record, time, author, encode(schema, 'hex') AS schema,
  encode(instance, 'hex') AS instance, depth, encode(jump, 'hex') AS jump,
  jump_depth AS "jumpDepth", jump_time AS "jumpTime", rank, origin_depth AS "originDepth",
  nullif(condemned, false) AS condemned`;

/** Several batches of rows may run at once, so that one long scan does not block other requests. */
const CONCURRENT_ROW_BATCHES = 4;

/**
 * Selects the row of each key, with the key's position. `OFFSET 0` stops the planner from merging
 * the subquery into a join, so each key costs one index probe.
 */
const eachKey = (firstType: string, select: string) =>
  `SELECT place, found.* FROM unnest($1::${firstType}[], $2::bytea[])
     WITH ORDINALITY AS wanted (owner, key, place), LATERAL (${select} OFFSET 0) AS found`;

const DATABASES = eachKey(
  'bytea',
  `SELECT ${RECORD} FROM databases WHERE organization = owner AND name = key AND state = 'finalized'`,
);
const REFS = eachKey(
  'integer',
  `SELECT encode(commit_id, 'hex') AS commit, protection, coalesce(generation, 0) AS generation, epoch
   FROM databases LEFT JOIN refs ON database = owner AND refs.name = key
   WHERE id = owner AND state <> 'deleting'`,
);
const COMMITS = eachKey(
  'integer',
  `SELECT ${COMMIT} FROM commits WHERE database = owner AND id = key`,
);
const NODES = eachKey(
  'integer',
  `SELECT encoding, encode(bytes, 'hex') AS hex FROM nodes WHERE database = owner AND hash = key`,
);

export class Lookups {
  readonly #databases;
  readonly #refs;
  readonly #commits;
  readonly #nodes;

  constructor(access: Access) {
    const batched = <Owner, Key, Row extends object>(
      slots: number,
      text: string,
      toValues: (owners: Owner[], keys: Key[]) => unknown[],
    ) =>
      new Batcher<readonly [Owner, Key], Row | undefined>(slots, async (wanted) => {
        const values = toValues(
          wanted.map(([owner]) => owner),
          wanted.map(([, key]) => key),
        );
        const rows = new Array<Row | undefined>(wanted.length);
        for (const { place, ...row } of await access.read<{ place: number }>(text, values)) {
          rows[place - 1] = withoutNulls(row as Row);
        }
        return rows;
      });
    const byHash = (ids: DatabaseId[], keys: Hash[]) => [ids, hashes(keys)];

    this.#databases = batched<string, string, DatabaseRecord>(1, DATABASES, (...both) =>
      both.map(texts),
    );
    this.#refs = batched<DatabaseId, string, RefState>(1, REFS, (ids, keys) => [ids, texts(keys)]);
    this.#commits = batched<DatabaseId, Hash, CommitRow>(CONCURRENT_ROW_BATCHES, COMMITS, byHash);
    this.#nodes = batched<DatabaseId, Hash, { encoding: number; hex: string }>(
      CONCURRENT_ROW_BATCHES,
      NODES,
      byHash,
    );
  }

  database(organization: string, name: string): Promise<DatabaseRecord | undefined> {
    return this.#databases.get(JSON.stringify([organization, name]), [organization, name]);
  }

  async ref(database: DatabaseId, name: string): Promise<RefState> {
    const state = await this.#refs.get(`${database} ${name}`, [database, name]);
    if (!state) throw deleted();
    return state;
  }

  commit(database: DatabaseId, id: Hash): Promise<CommitRow | undefined> {
    return this.#commits.get(id + database, [database, id]);
  }

  async node(database: DatabaseId, hash: Hash): Promise<EncodedNode | undefined> {
    const row = await this.#nodes.get(hash + database, [database, hash]);
    return row && { encoding: row.encoding, bytes: Buffer.from(row.hex, 'hex') };
  }
}
