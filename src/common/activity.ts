/** What a process is doing with one open store: counted for its metrics, and bounded. */
import { EventEmitter } from 'node:events';
import { VarveError } from './errors.ts';
import { DEFAULT_LIMITS, LIMITS, type Limits } from './limits.ts';

export const RETRY_AFTER_SECONDS = 1;

export const QUEUES = ['requests', 'writes', 'transfers'] as const;
type Queue = (typeof QUEUES)[number];

export interface SlowOperation {
  readonly ms: number;
  readonly kind: string | undefined;
  readonly name: string | undefined;
  readonly endpoint: string;
  readonly user: string;
  readonly requestId: string;
}

interface Events {
  slowOperation: [operation: SlowOperation];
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
  readonly limits: Limits;
  requests = 0;
  /** Of all refs, those that are running included. */
  writes = 0;
  transfers = 0;
  subscriptions = 0;

  constructor(limits = DEFAULT_LIMITS) {
    super();
    // Each HTTP handler listens, and there may be any number.
    this.setMaxListeners(0);
    this.limits = limits;
    for (const name of ['requests', 'waitingWrites', 'transfers'] as const) {
      if (limits[name] >= 1) continue;
      const message = `${LIMITS[name].option} must be a number from 1, not ${limits[name]}`;
      throw new VarveError('BAD_INPUT', message);
    }
  }

  /** Returns the function that gives the request's place back. Only its first call counts. */
  admitRequest(): () => void {
    return this.#admit('requests');
  }

  /** Likewise. */
  admitTransfer(): () => void {
    return this.#admit('transfers');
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
    const { waitingWrites } = this.limits;
    if (waiting < waitingWrites) return;
    const why = `${JSON.stringify(name)} has its limit of ${waitingWrites} writes waiting`;
    throw this.#refuse('writes', why);
  }

  #admit(queue: 'requests' | 'transfers'): () => void {
    const limit = this.limits[queue];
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
