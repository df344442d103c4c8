/** Takes an operation from its text to its answer. Every transport comes through here. */
import { printSchema, type DocumentNode, type ExecutionResult, type GraphQLSchema } from 'graphql';
import type { Activity } from '../common/activity.ts';
import { markFailed, startSpan, within } from '../common/tracing.ts';
import { printResourcePath } from '../service/resource-path.ts';
import type { Trials } from './context.ts';
import { openEndpoint, type Endpoint } from './endpoint.ts';
import { codeOf, HttpError } from './errors.ts';
import { toOutcome, type Outcome } from './operation/answer.ts';
import { Engine } from './operation/engine.ts';
import type { Lockdown } from './operation/lockdown.ts';
import { refuse, type Call, type GraphQLRequest, type Result } from './operation/operation.ts';
import { QUERY_CACHE, type Queries } from './operation/queries.ts';
import { engineOf, type Origin, type Pipeline, type YogaContext } from './plugins/pipeline.ts';
import { portableFields } from './plugins/portable-fields.ts';
import type { FieldAdapter } from './schema/assemble.ts';
import type { Generated } from './schema/generate.ts';
import type { Schemas } from './schema/schemas.ts';

const FOR_PLUGINS = portableFields(engineOf);

const NOT_TRIED = {
  subscription: new HttpError(400, 'BAD_INPUT', 'A subscription cannot be tried'),
};

export class Runner {
  readonly schemas: Schemas;
  readonly queries: Queries;
  readonly pipeline: Pipeline;
  readonly lockdown: Lockdown | undefined;
  readonly #activity: Activity;

  constructor(
    schemas: Schemas,
    queries: Queries,
    pipeline: Pipeline,
    activity: Activity,
    lockdown: Lockdown | undefined,
  ) {
    this.schemas = schemas;
    this.queries = queries;
    this.pipeline = pipeline;
    this.#activity = activity;
    this.lockdown = lockdown;
  }

  readonly trials: Trials = {
    run: async (caller, { path }, query, variables) => {
      const call = { caller, path, transport: 'library', unsupported: NOT_TRIED } as const;
      try {
        const engine = await Engine.open(call, { query, variables }, this, (endpoint) =>
          this.schemas.of(endpoint),
        );
        return (await engine.run()) as ExecutionResult;
      } catch (error) {
        return refuse(call, error);
      }
    },
    printSdl: (endpoint, shape, isLean) =>
      `${printSchema(this.schemas.createFor(endpoint, shape, isLean).schema)}\n`,
  };

  /** For an operation that did not arrive through Yoga. Never rejects. */
  async run(call: Call, request: GraphQLRequest, origin?: Origin): Promise<Outcome> {
    // A plugin that cached or stubbed a validator's query could let a bad commit pass.
    const result = await (this.pipeline.hasPlugins && call.transport !== 'validator'
      ? this.pipeline.submit(call, request, origin, (...given) => this.execute(call, ...given))
      : this.execute(call, request));
    return toOutcome(result, call.caller, call);
  }

  /**
   * For an operation that an application's code runs within another request or a transaction. It shares
   * that budget, and skips the plugins, since a cache would keep what is uncommitted or unrestricted.
   */
  async runInner(call: Call, request: GraphQLRequest): Promise<Outcome> {
    const inner = { ...call, isInner: true };
    const result = await Engine.open(inner, request, this, (endpoint) =>
      this.schemas.of(endpoint, call.caller.isLean),
    )
      .then((engine) => engine.run())
      .catch((error: unknown) => refuse(inner, error));
    return toOutcome(result, call.caller, inner);
  }

  /** With a `context`, each phase passes through the plugins. Errors are not masked yet. Never rejects. */
  async execute(call: Call, request: GraphQLRequest, context?: YogaContext): Promise<Result> {
    const [span, startedAt] = [startSpan('varve.operation'), performance.now()];
    const result = await within(span, () => this.#execute(call, request, context));
    const failure = 'errors' in result ? result.errors?.[0] : undefined;
    this.#activity.emit('operation', call.kind ?? 'unknown', failure ? codeOf(failure) : 'OK');
    const ms = Math.round(performance.now() - startedAt);
    if (ms > this.#activity.limits.slowMs) {
      const { kind, name, path, caller } = call;
      const { requestId, session } = caller;
      const endpoint = printResourcePath(path);
      this.#activity.emit('slowOperation', {
        ms,
        kind,
        name,
        endpoint,
        user: session.user.name,
        requestId,
      });
    }
    if (span) {
      span.setAttributes({
        'graphql.operation.type': call.kind,
        'graphql.operation.name': call.name,
        'varve.endpoint': printResourcePath(call.path),
        'varve.transport': call.transport,
      });
      if (failure) markFailed(span, codeOf(failure));
      span.end();
    }
    return result;
  }

  async #execute(call: Call, request: GraphQLRequest, context?: YogaContext): Promise<Result> {
    call.caller.session.budget.restart();
    let engine: Engine | undefined;
    try {
      engine = await Engine.open(
        call,
        request,
        this,
        (endpoint) => this.#schemaFor(endpoint, call, request, context && FOR_PLUGINS),
        this.lockdown,
      );
      if (this.lockdown) engine.screen(this.lockdown);
      return await (context ? this.pipeline.run(engine, context) : engine.run());
    } catch (error) {
      return refuse(call, error, engine !== undefined);
    }
  }

  /** A long query is not cached, so it would be parsed twice. One that may be refused is not validated. */
  #smallestFor(endpoint: Endpoint, { caller }: Call, query: string): Generated {
    const { budget } = caller.session;
    let document: DocumentNode | undefined;
    try {
      if (query.length < QUERY_CACHE.maxEntrySize) document = this.queries.parse(query, budget);
      if (document) this.queries.measure(document, budget);
    } catch {
      // The query does not parse or passes a limit, which its own phase reports.
      document = undefined;
    }
    if (!document || this.lockdown?.documents?.includes(document) === false)
      return this.schemas.of(endpoint, caller.isLean);
    const isValidFor = (schema: GraphQLSchema) =>
      this.queries.validate(schema, document, budget).length === 0;
    return this.schemas.forDocument(endpoint, caller.isLean, document, isValidFor);
  }

  /** A gateway sends no header, and its queries are written against the lean schema. Most fit the full one too. */
  #schemaFor(
    endpoint: Endpoint,
    call: Call,
    { query }: GraphQLRequest,
    adapt: FieldAdapter | undefined,
  ): Generated {
    const { caller } = call;
    const asked = adapt
      ? this.schemas.of(endpoint, caller.isLean, adapt)
      : this.#smallestFor(endpoint, call, query);
    if (!asked.isSubgraph || caller.isLean) return asked;
    const { budget } = caller.session;
    const fits = ({ schema }: Generated) =>
      this.queries.validate(schema, this.queries.parse(query, budget), budget).length === 0;
    try {
      if (fits(asked)) return asked;
      const lean = this.schemas.of(endpoint, true, adapt);
      return fits(lean) ? lean : asked;
    } catch {
      // The query does not parse, which its own phase reports.
      return asked;
    }
  }

  async exportSchema(call: Call): Promise<GraphQLSchema> {
    const endpoint = await openEndpoint(call.caller.session, call.path);
    const openEngine = () => Engine.open({ ...call }, undefined, this, () => generated);
    const generated: Generated = this.schemas.create(
      endpoint,
      call.caller.isLean,
      portableFields(openEngine),
    );
    return generated.schema;
  }
}
