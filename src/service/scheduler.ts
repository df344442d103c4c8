/**
 * Commits proposals at their set time, and removes the answers that have expired. Any number of
 * processes may run one on the same store.
 */
import type { User } from '../access/rights.ts';
import { VarveError } from '../common/errors.ts';
import type { DueProposal } from '../store/contract/records.ts';
import type { DatabaseName } from './resource-path.ts';
import type { Review } from './review.ts';

const POLL_MS = 1000;
/** A proposal that could not be committed is tried again once it or its target changes, or after this. */
const RETRY_MS = 60_000;
const TIDY_EVERY_MS = 60_000;

export interface Schedule {
  listDue(time: number): Promise<DueProposal[]>;
  /** As `user`, or else as admin. */
  review(database: DatabaseName, user?: User): Promise<Review>;
  removeExpiredAnswers(): Promise<void>;
  onFault(error: unknown): void;
}

export class Scheduler {
  readonly #schedule: Schedule;
  readonly #timer: NodeJS.Timeout;
  #attempts = new Map<string, { state: string; time: number }>();
  #running: Promise<void> | undefined;
  #tidiedAt = -Infinity;
  #isClosed = false;

  constructor(schedule: Schedule) {
    this.#schedule = schedule;
    const tick = () => {
      this.#running ??= this.#commitDue()
        .then(() => this.#tidy())
        .catch((error: unknown) => schedule.onFault(error))
        .finally(() => (this.#running = undefined));
    };
    this.#timer = setInterval(tick, POLL_MS).unref();
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearInterval(this.#timer);
    await this.#running;
  }

  async #tidy(): Promise<void> {
    if (this.#isClosed || performance.now() - this.#tidiedAt < TIDY_EVERY_MS) return;
    this.#tidiedAt = performance.now();
    await this.#schedule.removeExpiredAnswers();
  }

  async #commitDue(): Promise<void> {
    const due = await this.#schedule.listDue(Date.now() * 1000);
    const waiting = new Set(due.map(({ proposal }) => proposal));
    this.#attempts = new Map([...this.#attempts].filter(([id]) => waiting.has(id)));
    for (const one of due) {
      if (this.#isClosed) return;
      await this.#attempt(one).catch((error: unknown) => {
        // A refusal is not reported as a fault, because the proposal's status shows it.
        const isRefusal = error instanceof VarveError && error.code !== 'STORAGE_FAILURE';
        if (!isRefusal) this.#schedule.onFault(error);
      });
    }
  }

  async #attempt({ proposal: id, ...database }: DueProposal): Promise<void> {
    const review = await this.#schedule.review(database);
    const proposal = await review.get(id);
    const committer = proposal?.status === 'PENDING' && (await review.scheduledCommitter(proposal));
    if (!committer) return;

    const state = [proposal.revision, committer.name, await review.targetState(proposal)].join(' ');
    const last = this.#attempts.get(id);
    if (last?.state === state && performance.now() - last.time < RETRY_MS) return;
    this.#attempts.set(id, { state, time: performance.now() });
    await (await this.#schedule.review(database, committer)).commit(id);
  }
}
