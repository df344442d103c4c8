/** The other side of a transfer: a database in this process, or one behind a URL. */
import type { Hash } from '../store/hash.ts';
import type { Listing } from './listing.ts';
import type { Chunks } from './pack/blocks.ts';
import type { Watch } from './progress.ts';

export interface Peer {
  /** The latest version of packs that it reads. It is known once `list` has answered. */
  readonly format: number;
  list(): Promise<Listing>;
  /** Returns the commits among `ids` that the peer has. */
  has(ids: readonly Hash[]): Promise<Hash[]>;
  /** A pack of all its branches and tags, for a receiver that has the commits `theirs`. */
  send(theirs: readonly Hash[]): AsyncIterable<Uint8Array>;
  /** Fast-forwards the pack's branch, if it names one, and adds its tags. */
  receive(pack: Chunks, watch?: Watch): Promise<Receipt>;
}

export interface Receipt {
  /** Whether the branch moved. */
  readonly moved: boolean;
  /** The tags that were created. */
  readonly tags: readonly string[];
}

/** What a transfer carried. */
export interface Carried {
  /** The commits that were new to the receiver. */
  readonly commits: number;
  /** The size of the pack; 0 if none was needed. */
  readonly bytes: number;
  /** The tags that were created. */
  readonly tags: readonly string[];
  /** The tags whose name is taken at the receiver, or that the user may not create there. */
  readonly skippedTags: readonly string[];
}
