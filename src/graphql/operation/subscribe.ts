/** Runs a subscription. Each event is executed in a context of its own, with its own limits. */
import type { FormattedExecutionResult } from 'graphql';
import type { SignIn } from '../../access/authenticate.ts';
import type { Activity } from '../../common/activity.ts';
import { VarveError } from '../../common/errors.ts';
import type { Snapshot } from '../../versioning/snapshot.ts';
import { RequestContext } from '../context.ts';
import { movedTo, type Endpoint } from '../endpoint.ts';
import { Answer, formatErrors } from '../errors.ts';
import { createSourceEventStream } from '../graphql-js.ts';
import { EventCursor } from './cursor.ts';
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
  /** Whether it ended because the server is stopping, so that its client should come back. */
  readonly isInterrupted: boolean;
}

const STOPPING = Symbol('stopping');
/** Timers take no more. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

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
    for (const controller of this.#running) controller.abort(STOPPING);
  }
}

/** With `resume`, a first result and each event tell the client where it stands. */
export async function subscribe(
  operation: Operation,
  running: Subscriptions,
  resume: unknown,
): Promise<Answer | Results> {
  const { args, run: started, endpoint } = operation;
  const { signIn, budget } = started.caller.session;
  const controller = new AbortController();
  const cursor = resume ? new EventCursor(resume) : undefined;
  const run = { ...started, signal: controller.signal, cursor };
  const contextValue = new RequestContext(run, endpoint);
  running.add(controller);
  const stream = await createSourceEventStream({ ...args, contextValue });
  if (!(Symbol.asyncIterator in stream)) {
    running.delete(controller);
    return new Answer(formatResult(stream, run.caller));
  }

  async function* events(): AsyncGenerator<FormattedExecutionResult> {
    if (cursor?.text) yield { extensions: { cursor: cursor.text } };
    let checked: Snapshot | undefined;
    for await (const event of stream as AsyncIterable<SubscriptionEvent<unknown>>) {
      if (run.signal.aborted) return;
      if (cursor && !cursor.advance()) continue;
      const { snapshot } = event;
      // As with rights, the events of one commit share one check.
      if (!snapshot || snapshot !== checked) await signIn.requireCurrent();
      checked = snapshot;
      const state = snapshot ? movedTo(endpoint, snapshot) : (event.endpoint ?? endpoint);
      budget.restart();
      const result = await execute(operation, new RequestContext(run, state), event);
      budget[Symbol.dispose]();
      const commit = snapshot && { commit: snapshot.commit.id };
      const extensions = cursor?.text ? { ...commit, cursor: cursor.text } : commit;
      yield formatResult(result, run.caller, operation.warnings.addTo(extensions));
    }
  }

  async function* results(): AsyncGenerator<FormattedExecutionResult> {
    const cancelExpiry = abortOnExpiry(signIn, controller);
    try {
      yield* events();
      run.signal.throwIfAborted();
    } catch (error) {
      const failure: unknown = run.signal.aborted ? run.signal.reason : error;
      const isFailure = !run.signal.aborted || failure instanceof VarveError;
      if (isFailure) yield { errors: formatErrors([failure], run.caller) };
    } finally {
      cancelExpiry();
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
    get isInterrupted() {
      return run.signal.reason === STOPPING;
    },
    [Symbol.asyncIterator]: () => iterator,
  };
  return iterator;
}

/** Ends a subscription when its token expires, even if no event comes. Returns its undoing. */
function abortOnExpiry(signIn: SignIn, controller: AbortController): () => void {
  let timer: NodeJS.Timeout | undefined;
  const wait = (expiresAt: number) => {
    const left = expiresAt - Date.now();
    if (left > 0) timer = setTimeout(wait, Math.min(left, LONGEST_TIMER_MS), expiresAt);
    else signIn.requireCurrent().catch((error: unknown) => controller.abort(error));
  };
  if (signIn.expiresAt !== undefined) wait(signIn.expiresAt);
  return () => clearTimeout(timer);
}
