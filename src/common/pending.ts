/**
 * Counts work that has not ended, so that closing can wait for it.
 *
 * A Set of promises would do the same, but V8 keeps a Set's former tables until its next full
 * collection, and with them the result of every request that was in one.
 */
export class Pending {
  #count = 0;
  #idle: PromiseWithResolvers<void> | undefined;

  track<T>(work: Promise<T>): Promise<T> {
    this.#count++;
    return work.finally(() => {
      if (--this.#count > 0) return;
      this.#idle?.resolve();
      this.#idle = undefined;
    });
  }

  /** Also waits for work that begins meanwhile. */
  async idle(): Promise<void> {
    if (this.#count > 0) await (this.#idle ??= Promise.withResolvers()).promise;
  }
}
