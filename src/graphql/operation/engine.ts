/** Varve's own parse, validate and execute, for one operation at one endpoint. Plugins run around them. */
import {
  Kind,
  OperationTypeNode,
  type DocumentNode,
  type ExecutionArgs,
  type ExecutionResult,
  type GraphQLError,
  type GraphQLResolveInfo,
  type GraphQLSchema,
  type OperationDefinitionNode,
  type SelectionNode,
  type ValidationRule,
} from 'graphql';
import type { SearchNote } from '../../common/budget.ts';
import { VarveError } from '../../common/errors.ts';
import { isJsonObject } from '../../json/value.ts';
import { RequestContext, type Caller, type Trials } from '../context.ts';
import { dataVersionOf, openEndpoint, type Endpoint } from '../endpoint.ts';
import { HttpError } from '../errors.ts';
import { variablesOf } from '../graphql-js.ts';
import type { Generated } from '../schema/generate.ts';
import { getEntityTag } from './entity-tag.ts';
import { withKeyOf } from './idempotency.ts';
import { argumentReader, execute } from './execute.ts';
import type { Lockdown } from './lockdown.ts';
import { chargeRepeats } from './measure.ts';
import { commitWrites, mutate } from './mutate.ts';
import {
  chooseOperation,
  refuse,
  type Call,
  type GraphQLRequest,
  type Operation,
  type Result,
} from './operation.ts';
import { planOf } from './plan.ts';
import type { Queries } from './queries.ts';
import { openForeignStream, subscribe } from './subscribe.ts';
import { readVariables } from './variables.ts';
import { Warnings } from './warnings.ts';

type Variables = Readonly<Record<string, unknown>>;

/** The root fields of `_system` that any user may read. */
const OPEN_TO_ALL = /^(_me|_databases|__\w+)$/;

const isOpenToAll = (selection: SelectionNode) =>
  selection.kind === Kind.FIELD && OPEN_TO_ALL.test(selection.name.value);

interface Parts {
  readonly call: Call;
  /** Undefined if another executor has read the operation. */
  readonly request: GraphQLRequest | undefined;
  readonly queries: Queries;
  readonly trials: Trials;
  readonly caller: Caller;
  readonly endpoint: Endpoint;
  readonly generated: Generated;
  readonly warnings: Warnings;
  /** Undefined unless it holds for this user. */
  readonly lockdown: Lockdown | undefined;
}

export class Engine {
  readonly #parts: Parts;

  private constructor(parts: Parts) {
    this.#parts = parts;
  }

  static async open(
    call: Call,
    request: GraphQLRequest | undefined,
    { queries, trials }: Pick<Parts, 'queries' | 'trials'>,
    schemaOf: (endpoint: Endpoint) => Generated,
    forRuled?: Lockdown,
  ): Promise<Engine> {
    const warnings = new Warnings();
    const session = withKeyOf(call, request).withWarningsTo((line) => warnings.add(line));
    const endpoint = await openEndpoint(
      session,
      call.path,
      call.caller.database,
      call.caller.snapshot,
    );
    if (endpoint.snapshot?.shape && !call.isInner) session.admitUnderRules();
    const [caller, generated] = [{ ...call.caller, session }, schemaOf(endpoint)];
    // A validator's query is the administrator's, whoever's write it checks.
    const lockdown =
      endpoint.snapshot?.shape && call.transport !== 'validator' ? forRuled : undefined;
    return new Engine({
      call,
      request,
      queries,
      trials,
      caller,
      endpoint,
      generated,
      warnings,
      lockdown,
    });
  }

  get schema(): GraphQLSchema {
    return this.#parts.generated.schema;
  }

  get request(): GraphQLRequest {
    return this.#parts.request!;
  }

  /** Refuses a request that a ruled user may not send. Call it before any plugin is given the operation. */
  screen(forRuled: Lockdown): void {
    const { lockdown, caller, endpoint } = this.#parts;
    const { query, operationName } = this.request;
    if (lockdown) return lockdown.admit(this.parse(query));
    // The readers of a public database come under rules only when they write.
    if (!caller.session.isVisitor || endpoint.database?.allows('writeDocuments') !== false) return;
    const document = this.parse(query);
    if (this.choose(document, operationName).operation === OperationTypeNode.MUTATION)
      forRuled.admit(document);
  }

  /** All phases in a row, for when there is no plugin. */
  run(): Result | Promise<Result> {
    const { schema, request } = this;
    const { query, operationName, variables } = request;
    const document = this.parse(query);
    const errors = this.validate(schema, document);
    if (errors.length > 0) return { errors };
    return this.execute({ schema, document, operationName, variableValues: variables });
  }

  parse(text: string): DocumentNode {
    return this.#parts.queries.parse(text, this.#parts.caller.session.budget);
  }

  validate(
    schema: GraphQLSchema,
    document: DocumentNode,
    rules?: readonly ValidationRule[],
  ): readonly GraphQLError[] {
    const { queries, caller, lockdown } = this.#parts;
    const errors = queries.validate(schema, document, caller.session.budget, rules);
    lockdown?.removeHints(errors);
    return errors;
  }

  choose(document: DocumentNode, name: string | null | undefined): OperationDefinitionNode {
    return chooseOperation(this.#parts.call, document, name);
  }

  /** Runs a query, a mutation or a subscription. Never rejects. */
  async execute(args: ExecutionArgs): Promise<Result> {
    const { call, queries, caller, generated, request, lockdown } = this.#parts;
    const { budget } = caller.session;
    try {
      const definition = this.#admit(args);
      const sent = args.variableValues ?? {};
      const variableValues = generated.shadowsPrototype ? withoutPrototypes(sent) : sent;
      const read = readVariables(args.schema, definition, variableValues, budget);
      if (read.errors) {
        lockdown?.removeHints(read.errors);
        return { errors: read.errors };
      }
      chargeRepeats(queries.measure(args.document, budget), read.coerced, budget);
      const operation = this.#plan({ ...args, variableValues }, definition, sent, read.coerced);
      if (call.kind === OperationTypeNode.QUERY) return await this.#query(operation);
      if (call.kind === OperationTypeNode.MUTATION) return await mutate(operation);
      return await subscribe(operation, request?.extensions?.resume);
    } catch (error) {
      return refuse(call, error);
    }
  }

  /** For a root field that another executor resolves: the context that the operation's resolvers need. */
  async enter(info: GraphQLResolveInfo, contextValue: unknown): Promise<RequestContext> {
    const { call, endpoint } = this.#parts;
    const operation = this.#planForeign(info, contextValue);
    const context =
      (call.kind === OperationTypeNode.MUTATION && (await commitWrites(operation))) ||
      new RequestContext(operation.run, endpoint);
    call.dataVersion = dataVersionOf(context.endpoint);
    return context;
  }

  /** As `enter`, for the root field of a subscription. */
  follow(
    info: GraphQLResolveInfo,
    contextValue: unknown,
    open: (context: RequestContext) => unknown,
  ) {
    return openForeignStream(this.#planForeign(info, contextValue), open);
  }

  #planForeign(info: GraphQLResolveInfo, contextValue: unknown): Operation {
    const { request } = this.#parts;
    const definitions = [info.operation, ...Object.values(info.fragments)];
    const document = { kind: Kind.DOCUMENT, definitions } as const;
    const { schema, rootValue } = info;
    const args = { schema, document, rootValue, contextValue: contextValue ?? {} };
    const { sent, coerced } = variablesOf(info);
    return this.#plan(args, this.#admit(args), request?.variables ?? sent, coerced);
  }

  async #query(operation: Operation): Promise<ExecutionResult> {
    const { args, run, endpoint, call, warnings } = operation;
    const context = new RequestContext(run, endpoint);
    call.dataVersion = dataVersionOf(endpoint);
    // Plugins, which bring a context, and an application's resolvers may read anything.
    if (
      call.condition &&
      !run.caller.explains &&
      !args.contextValue &&
      !this.#parts.generated.isExtended
    ) {
      call.tag = getEntityTag(operation, this.request.query);
      if (call.tag && call.condition.held.includes(call.tag)) return { data: null };
    }
    const root: unknown = args.contextValue ? args.rootValue : context.view;
    if (!run.caller.explains || endpoint.snapshot?.shape)
      return warnings.addTo(await execute(operation, context, root));
    const notes = (context.budget.searchNotes = new Map<string, SearchNote>());
    const result = await execute(operation, context, root);
    return warnings.addTo(result, { explain: [...notes.values()] });
  }

  /** Chooses the operation, and refuses it if this endpoint or this user may not run it. */
  #admit({ schema, document, operationName }: ExecutionArgs): OperationDefinitionNode {
    const definition = this.choose(document, operationName);
    const { operation: kind, selectionSet } = definition;
    if (!schema.getRootType(kind))
      throw new VarveError('READ_ONLY', `This endpoint has no ${kind}s`);
    const { refusal, database, snapshot } = this.#parts.endpoint;
    // The readers of a public database come under rules only when they write.
    if (
      kind === OperationTypeNode.MUTATION &&
      !snapshot?.shape &&
      database?.allows('writeDocuments') === false
    )
      this.#parts.caller.session.admitUnderRules();
    // Each mutation checks the rights that it needs.
    if (!refusal || kind === OperationTypeNode.MUTATION) return definition;
    if (kind === OperationTypeNode.QUERY && selectionSet.selections.every(isOpenToAll))
      return definition;
    throw new HttpError(403, refusal.code, refusal.message);
  }

  #plan(
    args: ExecutionArgs,
    definition: OperationDefinitionNode,
    sent: Variables,
    variables: Variables,
  ): Operation {
    const { call, caller, trials, endpoint, generated, warnings } = this.#parts;
    warnings.begin(definition, sent);
    return {
      args,
      definition,
      variables,
      plan: planOf(args.schema, args.document, definition, variables),
      argumentsOf: argumentReader(variables, warnings),
      warnings,
      endpoint,
      run: {
        caller,
        trials,
        variables: sent,
        schemaLayer: generated.layer,
        transport: call.transport,
        contextValue: args.contextValue,
      },
      call,
    };
  }
}

/** graphql-js would take `Object.prototype.constructor` for the value of a field of that name. */
function withoutPrototypes<T>(value: T): T {
  if (Array.isArray(value)) return value.map(withoutPrototypes) as T;
  if (!isJsonObject(value)) return value;
  const copy = Object.create(null) as Record<string, unknown>;
  for (const [key, member] of Object.entries(value)) copy[key] = withoutPrototypes(member);
  return copy as T;
}
