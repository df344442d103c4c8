/** A database's derived indexes, each under the text of its definition. */
import type { NodeRecords, StoredNode } from './nodes.ts';
import type { Hash } from '../hash.ts';

export interface IndexCatalog {
  /** Least recently used first. */
  listIndexes(): Promise<string[]>;
  index(definition: string): IndexRecords;
}

export interface IndexRoot {
  /** The instance layer that is indexed, or for an index of times the commit. */
  readonly layer: Hash;
  readonly root: Hash;
}

/** One derived index. Kept apart from the data, and not durable: it may lose its latest writes. */
export interface IndexRecords extends NodeRecords {
  /** Oldest first. */
  listRoots(): Promise<IndexRoot[]>;
  /**
   * False, and nothing is stored, if the root for the layer `basedOn` has been removed, or if the
   * layer has another root. Two processes may derive different trees, and must go on from the same.
   */
  saveRoot(root: IndexRoot, nodes: readonly StoredNode[], basedOn?: Hash): Promise<boolean>;
  listNodes(): Promise<Hash[]>;
  /** The bytes of all its nodes. */
  size(): Promise<number>;
  /** False, and nothing is removed, if there is a root in neither list: it may need the nodes. */
  sweep(garbage: { keep: Hash[]; layers: Hash[]; nodes: Hash[] }): Promise<boolean>;
  markUsed(): Promise<void>;
  drop(): Promise<void>;
}
