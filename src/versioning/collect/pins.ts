/** What one reader or writer keeps from garbage collection, and for how long. */
import type { Hash } from '../../store/hash.ts';

/** Something that ends, and then runs what was deferred: a `Budget` or a `DisposableStack`. */
export interface Lifetime {
  defer(cleanUp: () => void): void;
  readonly disposed?: boolean;
}

/** A commit with its ancestors, or the rows that were staged from an epoch on. */
export type Pinned = Hash | number;

/**
 * Every read makes one of these, and most pin a single commit. So that case allocates no Set and
 * hashes nothing: with those, pinning took as long as a read by id.
 */
export class Pins {
  readonly #active: Pins[];
  readonly #lifetime: Lifetime | undefined;
  /** Its place in `#active`, or -1. */
  #index = -1;
  #first: Pinned | undefined;
  #others: Set<Pinned> | undefined;

  /** `active` has those of the whole process that pin something. Without a `lifetime`, nothing is pinned. */
  constructor(active: Pins[], lifetime: Lifetime | undefined) {
    this.#active = active;
    this.#lifetime = lifetime;
  }

  add(pinned: Pinned): void {
    if (!this.#lifetime || this.#lifetime.disposed || pinned === this.#first) return;
    if (this.#index >= 0) return void (this.#others ??= new Set()).add(pinned);
    // A subscription ends its budget after each event, and reopens it for the next.
    this.#lifetime.defer(() => this.#release());
    this.#index = this.#active.push(this) - 1;
    this.#first = pinned;
  }

  addAll(other: Pins): void {
    for (const pinned of other.list()) this.add(pinned);
  }

  delete(pinned: Pinned): void {
    if (pinned === this.#first) this.#first = undefined;
    else this.#others?.delete(pinned);
  }

  list(): Pinned[] {
    return [...(this.#first === undefined ? [] : [this.#first]), ...(this.#others ?? [])];
  }

  #release(): void {
    const last = this.#active.pop()!;
    if (last !== this) this.#active[(last.#index = this.#index)] = last;
    this.#index = -1;
    this.#first = this.#others = undefined;
  }
}
