/**
 * Runs an operation through Yoga's and Envelop's hooks, whichever transport it came by.
 *
 * One Yoga serves all endpoints, so each plugin is initialised once. The functions that the hooks run
 * around are those of the operation's `Engine`, which travels in Yoga's context.
 */
import { hash, randomUUID } from 'node:crypto';
import {
  locatedError,
  OperationTypeNode,
  type DocumentNode,
  type ExecutionArgs,
  type GraphQLError,
  type GraphQLSchema,
  type Source,
} from 'graphql';
import {
  createYoga,
  type Plugin,
  type YogaInitialContext,
  type YogaServerInstance,
} from 'graphql-yoga';
import { VarveError } from '../../common/errors.ts';
import type { Engine } from '../operation/engine.ts';
import type { Call, GraphQLRequest, Result } from '../operation/operation.ts';
import type { PluginContext, Plugins } from '../options.ts';
import { pluginContextOf } from './plugin-context.ts';

/** What a transport that has no HTTP request for each operation shows to plugins as one. */
export interface Origin {
  readonly url: string;
  readonly headers: Record<string, string>;
}

/** Keys of the context. They are symbols, so that no name that a plugin adds can hide them. */
export const HANDLE = Symbol('handle');
const ENGINE = Symbol('engine');

export interface YogaContext extends Partial<PluginContext> {
  /** Runs the operation, once the plugins have settled its parameters. */
  readonly [HANDLE]: (request: GraphQLRequest, context: YogaContext) => Promise<Result>;
  [ENGINE]?: Engine;
}

export function engineOf(context: unknown): Engine {
  const engine = (context as YogaContext | undefined)?.[ENGINE];
  if (engine) return engine;
  throw new VarveError(
    'BAD_INPUT',
    'A plugin ran an operation without the context that Varve gave',
  );
}

const executorFor = (context: object) => (args: ExecutionArgs) =>
  engineOf(context).execute({ ...args, contextValue: args.contextValue ?? context });

const useVarveEngine: Plugin<object, YogaContext> = {
  onYogaInit({ yoga }) {
    // The router has chosen the endpoint already, and every URL ends in the empty text.
    yoga.graphqlEndpoint = '';
  },
  onParams({ setParamsHandler }) {
    setParamsHandler(({ params, request, context }) => {
      // In a batch the context inherits from the request's, which a plugin's copy of it would lose.
      const { varve, [HANDLE]: handle } = context;
      Object.assign(context, { params, request, varve });
      return handle(params as GraphQLRequest, context);
    });
  },
  onParse({ context, setParseFn }) {
    setParseFn((source: string | Source) =>
      engineOf(context).parse(typeof source === 'string' ? source : source.body),
    );
  },
  onValidate({ context, setValidationFn }) {
    setValidationFn((...[schema, document, rules]: Parameters<Engine['validate']>) =>
      engineOf(context).validate(schema, document, rules),
    );
  },
  onExecute({ context, setExecuteFn }) {
    setExecuteFn(executorFor(context));
  },
  onSubscribe({ context, setSubscribeFn }) {
    setSubscribeFn(executorFor(context));
  },
};

/** Yoga checks the chosen operation right after parsing. This comes first, to refuse in Varve's words. */
const useOperationCheck: Plugin = {
  onParse:
    () =>
    ({ result, context }) => {
      const engine = engineOf(context);
      if (result && !(result instanceof Error))
        engine.choose(result as DocumentNode, engine.request.operationName);
    },
};

export class Pipeline {
  readonly yoga: YogaServerInstance<YogaContext, object>;
  readonly hasPlugins: boolean;
  readonly #secret = randomUUID();
  /** The schema that plugins were last told of, and what they made of it. */
  #current: { given: GraphQLSchema; used?: GraphQLSchema; failure?: unknown } | undefined;
  /** What the last `onSchemaChange` was told, after any plugin has replaced it. */
  #latest!: GraphQLSchema;
  #setSchema!: (schema: GraphQLSchema) => void;

  /** `own` are the hooks of Varve's transports, which run before and after the user's. */
  constructor(plugins: Plugins, own: { before: Plugins; after: Plugins }) {
    this.hasPlugins = plugins.length > 0;
    const useSchemas: Plugin = {
      onPluginInit: ({ setSchema }) => void (this.#setSchema = setSchema),
    };
    const useLatestSchema: Plugin = {
      onSchemaChange: ({ schema }) => void (this.#latest = schema as GraphQLSchema),
    };
    this.yoga = createYoga<YogaContext>({
      plugins: [
        useSchemas,
        useVarveEngine,
        ...own.before,
        ...plugins,
        ...own.after,
        useLatestSchema,
        useOperationCheck,
      ],
      // Varve limits a batch, and the size of a body, as it reads them.
      batching: { limit: Infinity },
      maxRequestBodySize: false,
      // No URL ends in a space, whereas a database may be named `health`.
      healthCheckEndpoint: ' ',
      cors: false,
      graphiql: false,
      landingPage: false,
      logging: false,
      maskedErrors: false,
      multipart: false,
      parserAndValidationCache: false,
      requestId: false,
    });
  }

  /** Takes an operation that came without an HTTP request through `onParams`, and on to `handle`. */
  async submit(
    call: Call,
    params: GraphQLRequest,
    origin: Origin | undefined,
    handle: YogaContext[typeof HANDLE],
  ): Promise<Result> {
    try {
      const { varve } = pluginContextOf(call);
      const { url = `/api/graphql/${varve.endpoint}`, headers = this.#libraryHeaders(varve) } =
        origin ?? {};
      const request = new this.yoga.fetchAPI.Request(`http://localhost${url}`, {
        method: 'POST',
        headers,
      });
      const context = { varve, request, log: this.yoga.log, waitUntil: this.yoga.waitUntil };
      const given = { params: params as YogaInitialContext['params'], request };
      return (await this.yoga.getResultForParams(given, {
        ...context,
        [HANDLE]: handle,
      }))!;
    } catch (error) {
      return { errors: [locatedError(error, undefined)] };
    }
  }

  /** The phases of `Engine.run`, each inside its hooks. */
  async run(engine: Engine, context: YogaContext): Promise<Result> {
    context[ENGINE] = engine;
    const schema = this.#announce(engine.schema);
    const enveloped = this.yoga.getEnveloped(context);
    const { query, operationName, variables } = engine.request;
    const document = enveloped.parse(query) as DocumentNode;
    const errors = enveloped.validate(schema, document) as readonly GraphQLError[];
    if (errors.length > 0) return { errors };
    const { operation } = engine.choose(document, operationName);
    const contextValue = await enveloped.contextFactory();
    // Meanwhile an operation at another endpoint may have announced its schema.
    this.#announce(engine.schema);
    const args = { schema, document, operationName, variableValues: variables, contextValue };
    const isSubscription = operation === OperationTypeNode.SUBSCRIPTION;
    return (await (isSubscription ? enveloped.subscribe : enveloped.execute)(args)) as Result;
  }

  async dispose(): Promise<void> {
    await this.yoga.dispose();
  }

  /**
   * Caches commonly tell users apart by `Authorization`, and would share a call without one with
   * anonymous clients. The secret keeps a client from sending the same value.
   */
  #libraryHeaders({ cacheKey }: PluginContext['varve']): Origin['headers'] {
    return { authorization: `Library ${hash('sha256', this.#secret + cacheKey)}` };
  }

  /** Envelop knows one schema at a time, and plugins keep what they work out from it until it changes. */
  #announce(given: GraphQLSchema): GraphQLSchema {
    if (this.#current?.given !== given) {
      try {
        this.#setSchema(given);
        this.#current = { given, used: this.#latest };
      } catch (failure) {
        // Envelop would not announce this schema again, and some plugins have not seen it.
        this.#current = { given, failure };
      }
    }
    if (!this.#current.used) throw this.#current.failure;
    return this.#current.used;
  }
}
