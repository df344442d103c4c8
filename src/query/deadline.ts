import { VarveError } from '../errors.ts';
import { pace } from '../pace.ts';

/** Stops a read that takes too long, or that nobody waits for any more. Checked between batches. */
export class Deadline {
  readonly #milliseconds: number;
  readonly #end: number;
  readonly #isAbandoned: (() => boolean) | undefined;

  constructor(milliseconds: number, isAbandoned?: () => boolean) {
    this.#milliseconds = milliseconds;
    this.#end = performance.now() + milliseconds;
    this.#isAbandoned = isAbandoned;
  }

  check(): void {
    if (performance.now() > this.#end) {
      const message = `The request took longer than its limit of ${this.#milliseconds} ms`;
      throw new VarveError('LIMIT_EXCEEDED', message);
    }
    if (this.#isAbandoned?.()) throw new VarveError('LIMIT_EXCEEDED', 'The client has gone');
  }

  /** Checks, and lets other requests have a turn if one is due. */
  pace(): Promise<void> | undefined {
    this.check();
    return pace();
  }
}
