/** The results of a subscription, as the library gives them. */

/** A failure is the last result. Leaving a loop over it, `return` and disposal all end it at once. */
export class Subscription<Result> implements AsyncIterableIterator<Result>, AsyncDisposable {
  readonly #started: Promise<AsyncIterator<object>>;
  readonly #convert: (result: object) => Result;

  /** @internal */
  constructor(started: Promise<AsyncIterator<object>>, convert: (result: object) => Result) {
    this.#started = started;
    this.#convert = convert;
    // A failure to start is thrown by `next`, and need not also end the process.
    started.catch(() => undefined);
  }

  async next(): Promise<IteratorResult<Result, undefined>> {
    const next = await (await this.#started).next();
    return next.done
      ? { done: true, value: undefined }
      : { done: false, value: this.#convert(next.value) };
  }

  async return(): Promise<IteratorResult<Result, undefined>> {
    await (await this.#started.catch(() => undefined))?.return?.();
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.return();
  }
}
