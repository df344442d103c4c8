/** Calls an application's resolvers, with plain documents and a context of their own. */
import { defaultFieldResolver, type GraphQLResolveInfo } from 'graphql';
import type { RequestContext } from '../context.ts';
import { openEndpoint } from '../endpoint.ts';
import { markWrite, writeResolver } from '../operation/mutate.ts';
import type { SubscriptionEvent } from '../operation/subscribe.ts';
import { pluginContextOf } from '../plugins/plugin-context.ts';
import type { FieldConfig, Resolver } from '../schema/builder.ts';
import { Row, type ScopedView } from '../view.ts';
import type { Handles } from './extension.ts';
import { OwnValue, type Place, type Values } from './values.ts';

export class Resolvers {
  readonly #handles: Handles;
  readonly #values: Values;

  constructor(handles: Handles, values: Values) {
    this.#handles = handles;
    this.#values = values;
  }

  /** The same field, with resolvers that Varve's executor can call. */
  wrap(parentType: string, field: FieldConfig): FieldConfig {
    const resolve =
      parentType === 'Mutation'
        ? this.#writer(field)
        : this.#reader(field, parentType === 'Subscription');
    return markWrite({
      ...field,
      resolve: resolve as FieldConfig['resolve'],
      subscribe: field.subscribe && (this.#subscriber(field) as FieldConfig['subscribe']),
      extensions: { ...field.extensions, needsWholeInfo: true },
    });
  }

  #reader({ type, resolve = defaultFieldResolver }: FieldConfig, isEvent: boolean): Resolver {
    return (parent, args, request, info) => {
      const view = parent instanceof Row || parent instanceof OwnValue ? parent.view : request.view;
      const context = this.#contextOf(request, view);
      const given = isEvent
        ? (parent as SubscriptionEvent<unknown>).value(request)
        : this.#plain(parent);
      return this.#present(resolve(given, args, context, info), type, {
        request,
        view,
        context,
        info,
      });
    };
  }

  #writer({ type, resolve = defaultFieldResolver }: FieldConfig) {
    return writeResolver(
      async (args: object, writing) => {
        const { context: before, transaction } = writing;
        const info = writing.info as GraphQLResolveInfo;
        const shared = this.#contextOf(before, before.view);
        const value: unknown = await this.#handles.write(before.database, transaction, (own) =>
          resolve(undefined, args, { ...shared, transaction: own }, info),
        );
        if (value instanceof Error) throw value;
        await transaction.resume();
        return (request) =>
          this.#present(value, type, {
            request,
            view: request.view,
            before: before.view,
            context: shared,
            info,
          });
      },
      { isOwnCode: true },
    );
  }

  #subscriber({ subscribe }: FieldConfig): Resolver {
    return async (_, args, request, info) => {
      const context = this.#contextOf(request, request.view);
      const started = Promise.try(subscribe!, undefined, args, context, info);
      return eventsOf(
        (await this.#handles.wait(started, request.budget)) as AsyncIterable<unknown>,
        request,
      );
    };
  }

  #plain(parent: unknown): unknown {
    if (parent instanceof Row)
      return this.#handles.document(parent.view.source.schema, parent.document);
    return parent instanceof OwnValue ? parent.value : undefined;
  }

  #present(value: unknown, type: FieldConfig['type'], place: Place): unknown {
    const shown = this.#values.present(value, type, place);
    return shown instanceof Promise ? this.#handles.wait(shown, place.request.budget) : shown;
  }

  /** One object for each state of an operation, so that loaders can be keyed by it. */
  #contextOf(request: RequestContext, view: ScopedView): object {
    return request.once(this, view, () => {
      const { run, endpoint, database } = request;
      return {
        user: this.#handles.user(database),
        ...pluginContextOf({ ...run, path: endpoint.path }),
        ...(run.contextValue as object | undefined),
        state: this.#handles.state(database, view.snapshot!),
        transaction: this.#handles.closedTransaction,
      };
    });
  }
}

/** Each event is read in the branch as it is then. The stream ends with the subscription, even while it waits. */
async function* eventsOf(
  payloads: AsyncIterable<unknown>,
  { run, session, endpoint }: RequestContext,
): AsyncGenerator<SubscriptionEvent<unknown>> {
  const source = payloads[Symbol.asyncIterator]();
  let stop = () => {};
  run.signal!.addEventListener('abort', () => stop());
  try {
    while (!run.signal!.aborted) {
      const next = await new Promise<IteratorResult<unknown>>((resolve, reject) => {
        stop = () => resolve({ done: true, value: undefined });
        Promise.resolve(source.next()).then(resolve, reject);
      });
      if (next.done) return;
      const { snapshot } = await openEndpoint(session, endpoint.path);
      yield { snapshot, value: () => next.value };
    }
  } finally {
    // A generator that is waiting returns only when it next yields, so this is not awaited.
    Promise.try(() => source.return?.()).catch((error: unknown) =>
      run.caller.onError?.(error, run.caller.requestId),
    );
  }
}
