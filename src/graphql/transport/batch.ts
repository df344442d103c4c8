/** Runs the operations of one batch in turn. Side by side, each would take all that the limits allow. */
import { VarveError } from '../../common/errors.ts';
import { pace } from '../../common/pace.ts';
import { Answer } from '../errors.ts';

/** One mistake spares the operations that were batched with it, and a batch of mistakes ends soon. */
const MAX_EXCESSES = 2;

export class Batch {
  #last: Promise<unknown> = Promise.resolve();
  #excesses = 0;

  run<T>(operation: () => Promise<T>): Promise<T> {
    const outcome = this.#last.then(async () => {
      if (this.#excesses >= MAX_EXCESSES) {
        const message = `Not run, since ${MAX_EXCESSES} operations before it in the batch passed a limit`;
        throw new VarveError('LIMIT_EXCEEDED', message);
      }
      await pace();
      const answer = await operation();
      if (answer instanceof Answer && hasPassedLimit(answer)) this.#excesses++;
      return answer;
    });
    this.#last = outcome.catch(() => undefined);
    return outcome;
  }
}

const hasPassedLimit = ({ result }: Answer) =>
  result.errors?.some(({ extensions }) => extensions?.code === 'LIMIT_EXCEEDED');
