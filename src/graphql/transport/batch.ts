/**
 * Runs the operations of one batch in turn, since side by side each would hold all that the limits
 * allow. Each gets the whole of the limits, so that one mistake spares the operations batched with it.
 * The batch as a whole may use up the limits only `batchExcesses` times.
 */
import { VarveError } from '../../common/errors.ts';
import type { Limits } from '../../common/limits.ts';
import { pace } from '../../common/pace.ts';
import { codeOf } from '../errors.ts';
import type { Result } from '../operation/operation.ts';

export class Batch {
  readonly #limits: Limits;
  readonly #start = performance.now();
  #last: Promise<unknown> = Promise.resolve();
  #excesses = 0;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  run(operation: () => Promise<Result>): Promise<Result> {
    const outcome = this.#last.then(async () => {
      this.#requireRoom();
      await pace();
      const result = await operation();
      if (hasPassedLimit(result)) this.#excesses++;
      return result;
    });
    this.#last = outcome.catch(() => undefined);
    return outcome;
  }

  #requireRoom(): void {
    const { batchExcesses, timeMs } = this.#limits;
    const most = Math.max(1, batchExcesses);
    if (this.#excesses >= most) {
      const message = `Not run, since ${most} operations before it in the batch passed a limit`;
      throw new VarveError('LIMIT_EXCEEDED', message);
    }
    if (performance.now() - this.#start > most * timeMs) {
      const message = `Not run, since the operations before it in the batch took over ${most * timeMs} ms`;
      throw new VarveError('LIMIT_EXCEEDED', message);
    }
  }
}

const hasPassedLimit = (result: Result) =>
  'errors' in result && result.errors?.some((error) => codeOf(error) === 'LIMIT_EXCEEDED');
