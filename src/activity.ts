/** What one open store's process is doing, for its metrics and its bounded queues. */
import { EventEmitter } from 'node:events';

interface Events {
  /** A transaction that was to move a ref has ended. */
  publication: [outcome: string, seconds: number, commits: number];
  /** A GraphQL operation has been answered, or a subscription started. */
  operation: [type: string, outcome: string];
  refusal: [queue: 'requests' | 'writes'];
  /** A statement has been to PostgreSQL and back. */
  statement: [kind: 'read' | 'write', seconds: number];
  connectionLoss: [];
}

export class Activity extends EventEmitter<Events> {
  requests = 0;
  /** Of all refs, those that are running included. */
  waitingWrites = 0;
  subscriptions = 0;
}

export const secondsSince = (start: number): number => (performance.now() - start) / 1000;
