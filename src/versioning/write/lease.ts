import { setTimeout as sleep } from 'node:timers/promises';
import type { RefRecords } from '../../store/contract/refs.ts';

/** How long a ref stays locked after the process that held it has died. */
const LEASE_MS = 5000;
const RENEW_EVERY_MS = 1000;
const MAX_POLL_MS = 20;

/** Keeps other processes from moving a ref, so that a write that lost once cannot lose forever. */
export class Lease {
  readonly #store: RefRecords;
  readonly #name: string;
  readonly #holder: string;
  #renewal: NodeJS.Timeout | undefined;
  #isHeld = false;

  constructor(store: RefRecords, name: string, holder: string) {
    this.#store = store;
    this.#name = name;
    this.#holder = holder;
  }

  async acquire(): Promise<void> {
    for (let attempt = 1; !(await this.tryAcquire()); attempt++) {
      await sleep(1 + Math.random() * Math.min(attempt, MAX_POLL_MS));
    }
  }

  /** False if another holds it. */
  async tryAcquire(): Promise<boolean> {
    const take = () => this.#store.acquireLease(this.#name, this.#holder, LEASE_MS);
    if (!(await take())) return false;
    this.#isHeld = true;
    // A failed renewal is ignored. A lease is only for fairness: the compare-and-swap keeps the ref
    // safe.
    this.#renewal ??= setInterval(() => void take().catch(() => false), RENEW_EVERY_MS).unref();
    return true;
  }

  /** Call before publishing, which ends the lease: a late renewal would take it again. */
  stopRenewing(): void {
    clearInterval(this.#renewal);
    this.#renewal = undefined;
  }

  /** For a write that ends without publishing. A failure to release only leaves it to expire. */
  async release(): Promise<void> {
    this.stopRenewing();
    if (this.#isHeld)
      await this.#store.releaseLease(this.#name, this.#holder).catch(() => undefined);
  }
}
