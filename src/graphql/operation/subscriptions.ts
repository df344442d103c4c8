import type { Activity } from '../../common/activity.ts';
import { HttpError } from '../errors.ts';

/** The subscriptions that are running on one server, so that they can be ended when it stops. */
export class Subscriptions {
  readonly #running = new Set<AbortController>();
  readonly #activity: Activity;
  #isClosed = false;

  constructor(activity: Activity) {
    this.#activity = activity;
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  /** The subscription counts as running until its controller is aborted. */
  start(): AbortController {
    if (this.#isClosed) throw new HttpError(503, 'READ_ONLY', 'The server is stopping');
    const controller = new AbortController();
    this.#running.add(controller);
    this.#activity.subscriptions++;
    controller.signal.addEventListener('abort', () => {
      this.#running.delete(controller);
      this.#activity.subscriptions--;
    });
    return controller;
  }

  close(): void {
    this.#isClosed = true;
    for (const controller of this.#running) controller.abort();
  }
}
