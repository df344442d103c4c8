/** Counts each client's requests in the current second. Counts are forgotten when it ends. */
import { limitExceeded, type Limits } from '../common/limits.ts';
import { TooManyRequestsError } from './refusals.ts';

export class RequestRate {
  readonly #counts = new Map<string, number>();
  #secondEndsAt = 0;

  count(client: string, limits: Limits): void {
    const now = performance.now();
    if (now >= this.#secondEndsAt) {
      this.#counts.clear();
      this.#secondEndsAt = now + 1000;
    }
    const count = (this.#counts.get(client) ?? 0) + 1;
    this.#counts.set(client, count);
    if (count <= limits.appRequestsPerSecond) return;
    throw new TooManyRequestsError(limitExceeded(limits, 'appRequestsPerSecond').message);
  }
}
