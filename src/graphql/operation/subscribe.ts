/** Runs a subscription. Each event is executed in a context of its own, with its own limits. */
import { locatedError, type ExecutionResult } from 'graphql';
import { VarveError } from '../../common/errors.ts';
import { LONGEST_TIMER_MS } from '../../common/limits.ts';
import type { CommitView } from '../../service/commit-view.ts';
import type { Session } from '../../service/session.ts';
import type { SignIn } from '../../service/values.ts';
import { RequestContext } from '../context.ts';
import { movedTo, type Endpoint } from '../endpoint.ts';
import { createSourceEventStream } from '../graphql-js.ts';
import { EventCursor } from './cursor.ts';
import { execute } from './execute.ts';
import type { Operation, Result } from './operation.ts';

/** What a field's `subscribe` yields. */
export interface SubscriptionEvent<Value> {
  /** On a data endpoint, the branch's state that the event is read in. */
  readonly snapshot?: CommitView;
  /** On other endpoints, the one to read the event in, if it is not the one that was subscribed to. */
  readonly endpoint?: Endpoint;
  value(context: RequestContext): Value;
}

export const resolveEvent = <Value>(
  event: SubscriptionEvent<Value>,
  _args: unknown,
  context: RequestContext,
): Value => event.value(context);

/** For values that need no state to be read in. */
export async function* asEvents<Value>(
  values: AsyncIterable<Value>,
): AsyncGenerator<SubscriptionEvent<Value>> {
  for await (const value of values) yield { value: () => value };
}

/** With `resume`, a first result and each event tell the client where it stands. */
export async function subscribe(operation: Operation, resume: unknown): Promise<Result> {
  const { args, run: started, endpoint, call } = operation;
  const { signIn, budget } = started.caller.session;
  const cursor = resume ? new EventCursor(resume) : undefined;
  const controller = call.subscriptions!.start();
  call.unsubscribe = () => controller.abort();
  const run = { ...started, signal: controller.signal, cursor };
  const context = new RequestContext(run, endpoint);
  // With plugins the context is theirs, so the fields find Varve's as their root value.
  const stream = await createSourceEventStream({
    ...args,
    rootValue: context,
    contextValue: args.contextValue ?? context,
  });
  if (!(Symbol.asyncIterator in stream)) {
    controller.abort();
    return stream;
  }

  async function* events(): AsyncGenerator<ExecutionResult> {
    if (cursor?.text) yield { extensions: { cursor: cursor.text } };
    const endpointOf = eventEndpoints(started.caller.session, endpoint);
    for await (const event of stream as AsyncIterable<SubscriptionEvent<unknown>>) {
      if (run.signal.aborted) return;
      if (cursor && !cursor.advance()) continue;
      const { snapshot } = event;
      const state = await endpointOf(event);
      budget.reopen();
      const result = await execute(operation, new RequestContext(run, state), event);
      budget[Symbol.dispose]();
      const commit = snapshot && { commit: snapshot.commit.id };
      const extensions = cursor?.text ? { ...commit, cursor: cursor.text } : commit;
      yield operation.warnings.addTo(result, extensions);
    }
  }

  async function* results(): AsyncGenerator<ExecutionResult> {
    const cancelExpiry = abortOnExpiry(signIn, controller);
    try {
      yield* events();
      run.signal.throwIfAborted();
    } catch (error) {
      const failure: unknown = run.signal.aborted ? run.signal.reason : error;
      const isFailure = !run.signal.aborted || failure instanceof VarveError;
      if (isFailure) yield { errors: [locatedError(failure, undefined)] };
    } finally {
      cancelExpiry();
      controller.abort();
    }
  }

  return results();
}

/** An event as another executor is given it, with the context in which its fields are resolved. */
export class ForeignEvent {
  readonly event: SubscriptionEvent<unknown>;
  readonly context: RequestContext;

  constructor(event: SubscriptionEvent<unknown>, context: RequestContext) {
    this.event = event;
    this.context = context;
  }
}

/** The stream of a subscription that another executor runs. `open` is its field's `subscribe`. */
export async function openForeignStream(
  { run: started, endpoint, call }: Operation,
  open: (context: RequestContext) => unknown,
): Promise<AsyncIterableIterator<ForeignEvent>> {
  const { budget } = started.caller.session;
  const controller = call.subscriptions!.start();
  call.unsubscribe = () => controller.abort();
  const run = { ...started, signal: controller.signal };
  const stream = await Promise.try(open, new RequestContext(run, endpoint)).catch(
    (error: unknown) => {
      controller.abort();
      throw error;
    },
  );

  async function* read(): AsyncGenerator<ForeignEvent> {
    const endpointOf = eventEndpoints(started.caller.session, endpoint);
    try {
      for await (const event of stream as AsyncIterable<SubscriptionEvent<unknown>>) {
        const state = await endpointOf(event);
        budget.release();
        budget.restart();
        yield new ForeignEvent(event, new RequestContext(run, state));
      }
    } catch (error) {
      if (!run.signal.aborted) throw error;
    } finally {
      controller.abort();
    }
  }

  const events = read();
  const iterator: AsyncIterableIterator<ForeignEvent> = {
    next: () => events.next(),
    return() {
      // A generator returns only once its pending `next` has settled, which the abort sees to.
      controller.abort();
      return events.return(undefined);
    },
    [Symbol.asyncIterator]: () => iterator,
  };
  return iterator;
}

/**
 * Gives the endpoint that each event is read in. A subscription may outlast the user's sign-in, their
 * rights and the rules, so all three are looked up again, once for the events of one commit.
 */
function eventEndpoints(session: Session, subscribed: Endpoint) {
  let last: Endpoint | undefined;
  return async ({ snapshot, endpoint }: SubscriptionEvent<unknown>): Promise<Endpoint> => {
    if (snapshot && snapshot === last?.snapshot) return last;
    await session.signIn.requireCurrent();
    if (!subscribed.snapshot) return endpoint ?? subscribed;
    const database = await session.reopen(subscribed.database!.record);
    return (last = movedTo({ ...subscribed, database }, snapshot ?? subscribed.snapshot));
  };
}

/** Ends a subscription when its token expires, even if no event comes. Returns a function that cancels this. */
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
