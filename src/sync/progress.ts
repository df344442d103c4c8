/** What the caller of a long transfer sees of it, and how they stop it. */

export interface Progress {
  /** A pack is first sent or received whole, and then checked by whoever got it. */
  readonly stage: 'sending' | 'receiving' | 'checking';
  /** How many bytes of the compressed pack have been sent or received. */
  readonly bytes: number;
  /** How many commits have passed this stage. */
  readonly commits: number;
  readonly totalCommits: number;
  /** The changed documents that have been checked. */
  readonly documents: number;
}

export interface Watch {
  readonly onProgress?: (progress: Progress) => void;
  /** Stops the transfer, unless it is moving refs already. */
  readonly signal?: AbortSignal;
}

/** Counts one stage of a transfer. */
export class Meter {
  bytes = 0;
  commits = 0;
  totalCommits = 0;
  documents = 0;
  readonly #stage: Progress['stage'];
  readonly #watch: Watch;

  constructor(stage: Progress['stage'], watch: Watch) {
    this.#stage = stage;
    this.#watch = watch;
  }

  /** Throws if the transfer has been stopped. */
  report(): void {
    const { bytes, commits, totalCommits, documents } = this;
    this.#watch.signal?.throwIfAborted();
    this.#watch.onProgress?.({ stage: this.#stage, bytes, commits, totalCommits, documents });
  }
}
