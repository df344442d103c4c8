/** A database at one commit, and the way from there to its past. Never changes. */
import type { Schema } from '../model/schema.ts';
import type { StoredId } from '../model/stored-iri.ts';
import type { Indexes } from '../query/indexes/indexes.ts';
import { LayerSource } from '../query/layer-source.ts';
import type { Observer } from '../query/observer.ts';
import { encodeText } from '../store/bytes.ts';
import type { Hash } from '../store/hash.ts';
import { JsonTree } from '../tree/json-tree.ts';
import type { NodeReader } from '../tree/node-store.ts';
import type { CommitGraph, Page } from './commit-graph.ts';
import type { Commit } from './commit.ts';
import type { Ledger, LedgerEntry, Presence } from './ledger.ts';
import type { SchemaLayers } from './schema-layers.ts';

/** Everything immutable that a database holds, as readers see it or as a write under way does. */
export interface Archive {
  readonly nodes: NodeReader;
  readonly commits: CommitGraph;
  readonly ledger: Ledger;
  readonly schemas: SchemaLayers;
  readonly indexes: Indexes;
}

export class Snapshot {
  readonly commit: Commit;
  readonly source: LayerSource;
  readonly archive: Archive;

  private constructor(archive: Archive, commit: Commit, source: LayerSource) {
    this.archive = archive;
    this.commit = commit;
    this.source = source;
  }

  static async open(archive: Archive, commit: Commit, observer?: Observer): Promise<Snapshot> {
    const { nodes, schemas, indexes } = archive;
    const schema = await schemas.read(nodes, commit.schema);
    const source = new LayerSource(schema, new JsonTree(nodes, commit.instance), indexes, {
      observer,
    });
    return new Snapshot(archive, commit, source);
  }

  get schema(): Schema {
    return this.source.schema;
  }

  /** Another commit that this one led to, such as a parent or one from a document's history. */
  async at(commit: Commit | Hash): Promise<Snapshot> {
    const found = typeof commit === 'string' ? await this.archive.commits.require(commit) : commit;
    return found.id === this.commit.id ? this : Snapshot.open(this.archive, found);
  }

  /** The same commit with other contents, to compare with. They have no history of their own. */
  showing(source: LayerSource): Snapshot {
    return new Snapshot(this.archive, this.commit, source);
  }

  /** The state before this commit. */
  async parent(): Promise<Snapshot> {
    return this.at(await this.archive.commits.parentOf(this.commit));
  }

  /** Along first parents: the first state that was committed at or before `time`, in microseconds. */
  async asOf(time: number): Promise<Snapshot> {
    return this.at(await this.archive.commits.ancestorAsOf(this.commit, time));
  }

  /** Of top-level documents. 0 for one that never existed; a deletion counts as a version. */
  async versionsOf(ids: readonly StoredId[]): Promise<number[]> {
    return this.archive.ledger.versionsAt(this.commit, await this.#presences(ids));
  }

  /** Newest first, under this id alone. `history.ts` follows a document across ids. */
  async historyOf(id: StoredId, page?: Page): Promise<LedgerEntry[]> {
    const [presence] = await this.#presences([id]);
    return this.archive.ledger.history(this.commit, presence!, page);
  }

  /** The commit that gave a document this version. */
  async getVersion(id: StoredId, version: number): Promise<LedgerEntry | undefined> {
    const [current] = await this.versionsOf([id]);
    if (version < 1 || version > current!) return undefined;
    return (await this.archive.ledger.entries(this.commit, id, version, version))[0];
  }

  async #presences(ids: readonly StoredId[]): Promise<Presence[]> {
    this.source.observer?.onIds?.(ids);
    const values = await this.source.layer.tree.getMany(ids.map(encodeText));
    return ids.map((id, index) => ({ id, exists: values[index] !== undefined }));
  }
}
