/** Runs a subscription. Each event is executed in a context of its own, with its own limits. */
import { createSourceEventStream, type FormattedExecutionResult } from 'graphql';
import type { Activity } from '../../activity.ts';
import type { Snapshot } from '../../versioning/snapshot.ts';
import { RequestContext } from '../context.ts';
import { movedTo, type Endpoint } from '../endpoint.ts';
import { Answer, formatErrors } from '../errors.ts';
import { execute } from './execute.ts';
import { formatResult } from './format.ts';
import type { Operation } from './run.ts';

/** What a field's `subscribe` yields. */
export interface SubscriptionEvent<Value> {
  /** On a data endpoint: the branch's state that the event is read in. */
  readonly snapshot?: Snapshot;
  /** Elsewhere: the endpoint to read it in, if not the one that was subscribed to. */
  readonly endpoint?: Endpoint;
  value(context: RequestContext): Value;
}

export const resolveEvent = <Value>(
  event: SubscriptionEvent<Value>,
  _args: unknown,
  context: RequestContext,
): Value => event.value(context);

/** `return` ends it at once, also while it waits for a commit. A failure is its last result. */
export interface Results extends AsyncIterableIterator<FormattedExecutionResult> {
  return(): Promise<IteratorResult<FormattedExecutionResult>>;
}

/** Holds a subscription's controller for as long as it runs. */
export class Subscriptions {
  readonly #running = new Set<AbortController>();
  readonly #activity: Activity;

  constructor(activity: Activity) {
    this.#activity = activity;
  }

  add(controller: AbortController): void {
    this.#running.add(controller);
    this.#activity.subscriptions++;
  }

  delete(controller: AbortController): void {
    if (this.#running.delete(controller)) this.#activity.subscriptions--;
  }

  endAll(): void {
    for (const controller of this.#running) controller.abort();
  }
}

export async function subscribe(
  operation: Operation,
  running: Subscriptions,
): Promise<Answer | Results> {
  const { args, run: started, endpoint } = operation;
  const controller = new AbortController();
  const run = { ...started, signal: controller.signal };
  const contextValue = new RequestContext(run, endpoint);
  running.add(controller);
  const stream = await createSourceEventStream({ ...args, contextValue });
  if (!(Symbol.asyncIterator in stream)) {
    running.delete(controller);
    return new Answer(formatResult(stream, run.caller));
  }

  async function* results(): AsyncGenerator<FormattedExecutionResult> {
    try {
      for await (const event of stream as AsyncIterable<SubscriptionEvent<unknown>>) {
        if (run.signal.aborted) return;
        const { snapshot } = event;
        const state = snapshot ? movedTo(endpoint, snapshot) : (event.endpoint ?? endpoint);
        const context = new RequestContext(run, state);
        const result = await execute(operation, context, event);
        yield formatResult(result, run.caller, snapshot && { commit: snapshot.commit.id });
      }
    } catch (error) {
      if (!run.signal.aborted) yield { errors: formatErrors([error], run.caller) };
    } finally {
      running.delete(controller);
    }
  }

  const generator = results();
  const iterator: Results = {
    next: () => generator.next(),
    return() {
      running.delete(controller);
      controller.abort();
      return generator.return(undefined);
    },
    [Symbol.asyncIterator]: () => iterator,
  };
  return iterator;
}
