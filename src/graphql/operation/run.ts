/** Takes an operation from its text to its answer. Every transport comes through here. */
import {
  getOperationAST,
  Kind,
  OperationTypeNode,
  type DocumentNode,
  type GraphQLSchema,
  type OperationDefinitionNode,
  type SelectionNode,
} from 'graphql';
import type { Activity } from '../../common/activity.ts';
import { VarveError } from '../../common/errors.ts';
import { isJsonObject } from '../../json/value.ts';
import type { ResourcePath } from '../../service/resource-path.ts';
import { RequestContext, type Caller, type Run } from '../context.ts';
import { dataVersionOf, openEndpoint, type Endpoint } from '../endpoint.ts';
import { Answer, formatErrors, HttpError, refusal } from '../errors.ts';
import type { Limits } from '../../common/limits.ts';
import { Schemas } from '../schema/schemas.ts';
import type { Execution } from './complete.ts';
import { argumentReader, execute } from './execute.ts';
import { formatResult } from './format.ts';
import { measureRepeats } from './measure.ts';
import { mutate } from './mutate.ts';
import { planOf, type Plan } from './plan.ts';
import { Queries } from './queries.ts';
import { subscribe, Subscriptions, type Results } from './subscribe.ts';
import { readVariables } from './variables.ts';
import { Warnings } from './warnings.ts';

export interface GraphQLRequest {
  readonly query: string;
  readonly variables?: Readonly<Record<string, unknown>> | null;
  readonly operationName?: string | null;
  readonly extensions?: Readonly<Record<string, unknown>> | null;
}

/** The kinds of operation that a transport cannot carry, each with the reason. */
export type Unsupported = Partial<Record<OperationTypeNode, HttpError>>;

/** Valid, and ready to run. */
export interface Operation {
  readonly args: {
    readonly schema: GraphQLSchema;
    readonly document: DocumentNode;
    readonly operationName: string | null | undefined;
    readonly variableValues: Readonly<Record<string, unknown>>;
  };
  readonly definition: OperationDefinitionNode;
  readonly plan: Plan;
  readonly argumentsOf: Execution['argumentsOf'];
  readonly warnings: Warnings;
  readonly endpoint: Endpoint;
  readonly run: Run;
}

export class Runner {
  readonly schemas = new Schemas();
  readonly queries: Queries;
  readonly #activity: Activity;
  readonly #subscriptions: Subscriptions;

  #isClosed = false;

  constructor(limits: Limits, activity: Activity) {
    this.#activity = activity;
    this.#subscriptions = new Subscriptions(activity);
    this.queries = new Queries(limits);
  }

  /** Never rejects. */
  async run(
    caller: Caller,
    path: ResourcePath,
    request: GraphQLRequest,
    unsupported?: Unsupported,
  ): Promise<Answer | Results> {
    let type = 'unknown';
    caller.session.budget.restart();
    const outcome = await this.#run(caller, path, request, unsupported, (kind) => (type = kind));
    const [error] = (outcome instanceof Answer && outcome.result.errors) || [];
    this.#activity.emit('operation', type, (error?.extensions?.code as string) ?? 'OK');
    return outcome;
  }

  endSubscriptions(): void {
    this.#isClosed = true;
    this.#subscriptions.endAll();
  }

  async #run(
    caller: Caller,
    path: ResourcePath,
    request: GraphQLRequest,
    unsupported: Unsupported | undefined,
    onKind: (kind: OperationTypeNode) => void,
  ): Promise<Answer | Results> {
    let endpoint: Endpoint | undefined;
    let warnings: Warnings | undefined;
    try {
      const session = caller.session.withWarningsTo((line) => warnings?.add(line));
      endpoint = await openEndpoint(session, path, caller.database);
      const operation = this.#prepare({ ...caller, session }, endpoint, request);
      if (operation instanceof Answer) return operation;
      warnings = operation.warnings;
      const kind = operation.definition.operation;
      onKind(kind);
      if (unsupported?.[kind]) throw unsupported[kind];
      if (kind === OperationTypeNode.QUERY) return await answerQuery(operation);
      if (kind === OperationTypeNode.MUTATION) return await answerMutation(operation);
      if (endpoint.refusal) return refusal(endpoint.refusal, caller);
      if (this.#isClosed) throw new HttpError(503, 'READ_ONLY', 'The server is stopping');
      return await subscribe(operation, this.#subscriptions, request.extensions?.resume);
    } catch (error) {
      const answer = refusal(error, caller);
      const isAboutOperation = endpoint && !(error instanceof HttpError) && answer.status! < 500;
      return isAboutOperation ? new Answer(answer.result) : answer;
    }
  }

  #prepare(caller: Caller, endpoint: Endpoint, request: GraphQLRequest): Operation | Answer {
    const { schema, shadowsPrototype } = this.schemas.of(endpoint);
    const { document, repeats, errors } = this.queries.prepare(schema, request.query);
    if (errors.length > 0) return new Answer({ errors: formatErrors(errors, caller) });

    const { operationName } = request;
    const definition = getOperationAST(document, operationName);
    if (!definition) {
      const message = operationName
        ? `The query has no operation named ${JSON.stringify(operationName)}`
        : 'The query has several operations; choose one with operationName';
      throw new VarveError('BAD_INPUT', message);
    }
    if (!schema.getRootType(definition.operation)) {
      throw new VarveError('READ_ONLY', `This endpoint has no ${definition.operation}s`);
    }
    const variables = request.variables ?? {};
    const variableValues = shadowsPrototype ? withoutPrototypes(variables) : variables;
    const read = readVariables(schema, definition, variableValues);
    if (read.errors) return new Answer({ errors: formatErrors(read.errors, caller) });
    measureRepeats(repeats, read.coerced);
    const warnings = new Warnings(definition, variables);
    return {
      plan: planOf(schema, document, definition, read.coerced),
      argumentsOf: argumentReader(read.coerced, warnings),
      warnings,
      args: { schema, document, operationName, variableValues },
      definition,
      endpoint,
      run: { caller, variables, schemaLayer: endpoint.snapshot?.commit.schema },
    };
  }
}

const OPEN_TO_ALL = /^(_me|_databases|__\w+)$/;

async function answerQuery(operation: Operation): Promise<Answer> {
  const { definition, run, endpoint, warnings } = operation;
  const isOpen = (one: SelectionNode) =>
    one.kind === Kind.FIELD && OPEN_TO_ALL.test(one.name.value);
  if (endpoint.refusal && !definition.selectionSet.selections.every(isOpen)) {
    return refusal(endpoint.refusal, run.caller);
  }
  const context = new RequestContext(run, endpoint);
  const result = await execute(operation, context, context.view);
  return new Answer(formatResult(result, run.caller, warnings.addTo()), {
    dataVersion: dataVersionOf(endpoint),
  });
}

async function answerMutation(operation: Operation): Promise<Answer> {
  const { caller } = operation.run;
  const { result, context } = await mutate(operation);
  // Clients send a 503 again, so none of several fields that are atomic by themselves may have run.
  if (result.errors && (!context || operation.plan.root.length === 1)) {
    const refused = formatResult(result, { requestId: caller.requestId });
    if (refused.errors![0]!.extensions!.code === 'OVERLOADED')
      return new Answer(refused, { status: 503 });
  }
  const { warnings } = operation;
  if (!context?.endpoint.database)
    return new Answer(formatResult(result, caller, warnings.addTo()));
  // A mutation that is atomic by itself may have moved the endpoint's branch, or deleted it.
  const after = context.outcomes
    ? context.endpoint
    : await openEndpoint(caller.session, context.endpoint.path).catch(() => undefined);
  const extensions = warnings.addTo({ commit: context.commit?.id ?? null });
  return new Answer(formatResult(result, caller, extensions), {
    dataVersion: after && dataVersionOf(after),
  });
}

/** graphql-js would take `Object.prototype.constructor` for the value of a field of that name. */
function withoutPrototypes<T>(value: T): T {
  if (Array.isArray(value)) return value.map(withoutPrototypes) as T;
  if (!isJsonObject(value)) return value;
  const copy = Object.create(null) as Record<string, unknown>;
  for (const [key, member] of Object.entries(value)) copy[key] = withoutPrototypes(member);
  return copy as T;
}
