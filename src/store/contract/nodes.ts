/** The nodes of a database's trees, each stored under the hash of its logical bytes. */
import type { Hash } from '../hash.ts';

export interface NodeRecords {
  readNodes(hashes: readonly Hash[], known?: KnownNodes): Promise<(Buffer | undefined)[]>;
  /** Stores nodes whole, ahead of the record that will refer to them. */
  stageNodes(nodes: readonly StoredNode[]): Promise<void>;
}

/** The logical bytes of nodes that a reader has at hand. A chain of deltas is read only up to one. */
export interface KnownNodes {
  get(hash: Hash): Buffer | undefined;
  /** Is given the nodes that are decoded on the way. They are not checked against their hashes. */
  set?(hash: Hash, bytes: Buffer): unknown;
}

export interface EncodedNodeRecords extends NodeRecords {
  /** Reads nodes in their stored form. `decodeNodes` of node-encoding.ts builds `readNodes` on it. */
  readEncodedNodes(hashes: readonly Hash[]): Promise<(EncodedNode | undefined)[]>;
  /** In the order of hashes. `size` is the length of the stored bytes. */
  listNodes(after: Hash | undefined, limit: number): Promise<{ hash: Hash; size: number }[]>;
}

/** A node as it is stored. Only node-encoding.ts knows what the fields mean. */
export interface EncodedNode {
  readonly encoding: number;
  readonly bytes: Buffer;
}

export interface HashedNode extends EncodedNode {
  readonly hash: Hash;
}

export interface StoredNode {
  readonly hash: Hash;
  /** The logical bytes. A database stores them as `encodeNode` of node-encoding.ts says. */
  readonly bytes: Buffer;
}

export interface NewNode extends StoredNode {
  /**
   * A node of the first parent of a commit that is stored with this one. If that node is new too, it
   * comes earlier in the list. The store may keep this node as a delta against it.
   */
  readonly replaces?: StoredNode;
}
