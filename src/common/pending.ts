/** Work that is under way, so that whoever closes can wait for it. */
export class Pending {
  readonly #running = new Set<Promise<unknown>>();

  /** Settles as `work` does. */
  track<T>(work: Promise<T>): Promise<T> {
    const tracked = work.finally(() => this.#running.delete(tracked));
    this.#running.add(tracked);
    return tracked;
  }

  /** Resolves once nothing runs, including what was started meanwhile. */
  async idle(): Promise<void> {
    while (this.#running.size > 0) await Promise.allSettled(this.#running);
  }
}
