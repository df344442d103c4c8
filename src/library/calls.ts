/** The calls that a function makes on a transaction: they run in order, and none after it has ended. */
import { VarveError } from '../common/errors.ts';

export class Calls {
  #last: Promise<unknown> = Promise.resolve();
  #running = 0;
  #idleTimer: NodeJS.Timeout | undefined;
  #failure: { readonly error: unknown } | undefined;
  #ending: VarveError | undefined;

  /** With a `refusal`, every call fails with it. */
  constructor(refusal?: VarveError) {
    this.#ending = refusal;
  }

  get hasEnded(): boolean {
    return this.#ending !== undefined;
  }

  /** Runs the function. It fails if one of its writes did, or if it makes no call for `idleMs`. */
  async run<T>(work: () => T | Promise<T>, idleMs?: number): Promise<T> {
    const idle = new Promise<never>((_, reject) => {
      if (idleMs === undefined) return;
      this.#idleTimer = setTimeout(
        () => this.#running === 0 && reject(idleTooLong(idleMs)),
        idleMs,
      );
    });
    let value: T;
    try {
      value = await Promise.race([work(), idle]);
    } finally {
      this.#ending = ENDED;
      await this.#last;
      clearTimeout(this.#idleTimer);
    }
    if (this.#failure) throw this.#failure.error;
    return value;
  }

  inTurn<T>(call: () => Promise<T>): Promise<T> {
    if (this.#ending)
      return Promise.reject(new VarveError(this.#ending.code, this.#ending.message));
    this.#running++;
    const result = this.#last.then(() => (this.#failure ? this.fail(this.#failure.error) : call()));
    const settled = () => {
      this.#running--;
      this.#idleTimer?.refresh();
    };
    this.#last = result.then(settled, settled);
    return result;
  }

  /** Fails the whole transaction, even if the function catches the error. */
  readonly noteFailure = (error: unknown): void => {
    if (!this.hasEnded || this.#running > 0) this.#failure ??= { error };
  };

  readonly fail = (error: unknown): never => {
    this.noteFailure(error);
    throw error;
  };
}

const ENDED = new VarveError('BAD_INPUT', 'The transaction has ended');

const idleTooLong = (ms: number) =>
  new VarveError(
    'LIMIT_EXCEEDED',
    `The transaction did nothing for ${ms} ms. If it writes to its own branch, it must do so ` +
      'through the transaction that it is given, or it waits for itself',
  );
