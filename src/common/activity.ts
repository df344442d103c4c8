/** What a process is doing with one open store: counted for its metrics, and bounded. */
import { EventEmitter } from 'node:events';
import { VarveError } from './errors.ts';

export const DEFAULT_MAX_REQUESTS = 4096;
/** Less than that, so that one busy branch leaves room for all other requests. */
export const DEFAULT_MAX_WAITING_WRITES = 2048;
export const DEFAULT_MAX_TRANSFERS = 16;
export const RETRY_AFTER_SECONDS = 1;

export interface QueueLimits {
  /** Requests that are being answered at once, over HTTP and WebSockets. Subscriptions do not count. */
  readonly maxRequests?: number;
  /** Writes that wait for one branch. */
  readonly maxWaitingWrites?: number;
  /** Packs and large uploads that are being sent or taken in at once. */
  readonly maxTransfers?: number;
}

export const QUEUES = ['requests', 'writes', 'transfers'] as const;
type Queue = (typeof QUEUES)[number];

interface Events {
  /** A transaction that was to move a ref has ended. */
  publication: [outcome: string, seconds: number, commits: number];
  /** A GraphQL operation has been answered, or a subscription started. */
  operation: [type: string, outcome: string];
  refusal: [queue: Queue];
  /** A statement has been to PostgreSQL and back. */
  statement: [kind: 'read' | 'write', seconds: number];
  connectionLoss: [];
}

export class Activity extends EventEmitter<Events> {
  readonly limits: Required<QueueLimits>;
  requests = 0;
  /** Of all refs, those that are running included. */
  writes = 0;
  transfers = 0;
  subscriptions = 0;

  constructor({
    maxRequests = DEFAULT_MAX_REQUESTS,
    maxWaitingWrites = DEFAULT_MAX_WAITING_WRITES,
    maxTransfers = DEFAULT_MAX_TRANSFERS,
  }: QueueLimits = {}) {
    super();
    // Each HTTP handler listens, and there may be any number.
    this.setMaxListeners(0);
    this.limits = { maxRequests, maxWaitingWrites, maxTransfers };
    for (const [name, limit] of Object.entries(this.limits)) {
      if (limit >= 1) continue;
      throw new VarveError('BAD_INPUT', `${name} must be a number from 1, not ${limit}`);
    }
  }

  /** Returns the function that gives the request's place back. Only its first call counts. */
  admitRequest(): () => void {
    return this.#admit('requests', this.limits.maxRequests);
  }

  /** Likewise. */
  admitTransfer(): () => void {
    return this.#admit('transfers', this.limits.maxTransfers);
  }

  async transfer<T>(work: () => Promise<T>): Promise<T> {
    const leave = this.admitTransfer();
    try {
      return await work();
    } finally {
      leave();
    }
  }

  requireRoomForWrite(name: string, waiting: number): void {
    const { maxWaitingWrites } = this.limits;
    if (waiting < maxWaitingWrites) return;
    const why = `${JSON.stringify(name)} has its limit of ${maxWaitingWrites} writes waiting`;
    throw this.#refuse('writes', why);
  }

  #admit(queue: 'requests' | 'transfers', limit: number): () => void {
    if (this[queue] >= limit) {
      throw this.#refuse(queue, `The server is answering its limit of ${limit} ${queue}`);
    }
    let hasLeft = false;
    this[queue]++;
    return () => {
      if (!hasLeft) this[queue]--;
      hasLeft = true;
    };
  }

  #refuse(queue: Queue, why: string): VarveError {
    this.emit('refusal', queue);
    return new VarveError('OVERLOADED', `${why}. Try again shortly`);
  }
}

export const secondsSince = (start: number): number => (performance.now() - start) / 1000;
