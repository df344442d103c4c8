import { VarveError } from '../common/errors.ts';
import { requireMemory } from '../common/memory.ts';
import { pace } from '../common/pace.ts';

/** A read that is checked no more often than this is small, and goes on when memory is short. */
const FREE_CHECKS = 24;
const MEMORY_EVERY_MS = 2;
const MAX_EXTRA_TESTS = 20_000_000;

/** Stops a read that takes too much time or memory, or that nobody waits for any more. Checked between batches. */
export class Deadline {
  readonly #milliseconds: number;
  readonly #end: number;
  readonly #isAbandoned: (() => boolean) | undefined;
  #checks = 0;
  #extraTests = 0;
  #memoryDueAt = 0;

  constructor(milliseconds: number, isAbandoned?: () => boolean) {
    this.#milliseconds = milliseconds;
    this.#end = performance.now() + milliseconds;
    this.#isAbandoned = isAbandoned;
  }

  check(): void {
    const now = performance.now();
    if (now > this.#end) {
      const message = `The request took longer than its limit of ${this.#milliseconds} ms`;
      throw new VarveError('LIMIT_EXCEEDED', message);
    }
    if (this.#isAbandoned?.()) throw new VarveError('LIMIT_EXCEEDED', 'The client has gone');
    if (++this.#checks <= FREE_CHECKS || now < this.#memoryDueAt) return;
    requireMemory();
    this.#memoryDueAt = now + MEMORY_EVERY_MS;
  }

  /** Call before a very large filter is tried on documents, with its extra branches times their number. */
  foreseeTests(count: number): void {
    if ((this.#extraTests += count) <= MAX_EXTRA_TESTS) return;
    const message = `A very large filter may make ${MAX_EXTRA_TESTS} tests of documents. Use a list of values, or narrow the search`;
    throw new VarveError('LIMIT_EXCEEDED', message);
  }

  /** Checks, and lets other requests have a turn if one is due. */
  pace(): Promise<void> | undefined {
    this.check();
    return pace();
  }
}
