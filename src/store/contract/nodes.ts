/** The nodes of a database's trees, each stored under the hash of its logical bytes. */
import type { Hash } from '../hash.ts';

export interface NodeRecords {
  readNodes(hashes: readonly Hash[]): Promise<(Buffer | undefined)[]>;
  /** Stores nodes ahead of the record that will refer to them. */
  stageNodes(nodes: readonly StoredNode[]): Promise<void>;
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
