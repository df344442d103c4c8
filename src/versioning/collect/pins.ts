/** What one reader or writer keeps from garbage collection, and for how long. */
import type { Hash } from '../../store/hash.ts';

/** Something that ends, and then runs what was deferred: a `Budget` or a `DisposableStack`. */
export interface Lifetime {
  defer(cleanUp: () => void): void;
  readonly disposed?: boolean;
}

/** A commit with its ancestors, or the rows that were staged from an epoch on. */
export type Pinned = Hash | number;

export class Pins {
  readonly #counts: Map<Pinned, number>;
  readonly #lifetime: Lifetime | undefined;
  #own: Set<Pinned> | undefined;

  /** `counts` has the pins of the whole process. Without a `lifetime`, nothing is pinned. */
  constructor(counts: Map<Pinned, number>, lifetime: Lifetime | undefined) {
    this.#counts = counts;
    this.#lifetime = lifetime;
  }

  add(pinned: Pinned): void {
    if (!this.#lifetime || this.#lifetime.disposed || this.#own?.has(pinned)) return;
    // A subscription ends its budget after each event, and reopens it for the next.
    if (!this.#own) this.#lifetime.defer(() => this.#release());
    (this.#own ??= new Set()).add(pinned);
    this.#counts.set(pinned, (this.#counts.get(pinned) ?? 0) + 1);
  }

  addAll(other: Pins): void {
    for (const pinned of other.#own ?? []) this.add(pinned);
  }

  delete(pinned: Pinned): void {
    if (!this.#own?.delete(pinned)) return;
    const count = this.#counts.get(pinned)! - 1;
    if (count > 0) this.#counts.set(pinned, count);
    else this.#counts.delete(pinned);
  }

  #release(): void {
    for (const pinned of this.#own!) this.delete(pinned);
    this.#own = undefined;
  }
}
