/**
 * GraphQL over HTTP. Yoga drives each request, checks its method and parameters, and runs batches.
 * Reading and printing are Varve's, which keeps numbers exact.
 */
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { GraphQLParams, Plugin } from 'graphql-yoga';
import { Budget } from '../../common/budget.ts';
import { VarveError } from '../../common/errors.ts';
import { isJsonObject } from '../../json/value.ts';
import { readPath } from '../endpoint.ts';
import { HttpError, type Reporter } from '../errors.ts';
import { isStream, refusal, toOutcome, type Answer, type Outcome } from '../operation/answer.ts';
import { withKeyHeader } from '../operation/idempotency.ts';
import type { Call, Condition, GraphQLRequest, Result } from '../operation/operation.ts';
import { HANDLE, type YogaContext } from '../plugins/pipeline.ts';
import { pluginContextOf } from '../plugins/plugin-context.ts';
import { Batch } from './batch.ts';
import { conditionOf, withEntityTag } from './conditional.ts';
import { readBodyParameters, readUrlParameters } from './parameters.ts';
import { acceptsStream, replyTo, sendReply, type Reply } from './reply.ts';
import { readCallerHeaders, type Host, type Route } from './transport.ts';

/** One request and its answer, filled in step by step. */
interface Exchange extends Route, Reporter {
  readonly host: Host;
  readonly incoming: IncomingMessage;
  readonly response: ServerResponse;
  readonly budget: Budget;
  readonly condition: Condition | undefined;
  /** One for each operation that has begun. */
  readonly calls: Call[];
  /** Who asks, and at which endpoint. */
  asker?: Pick<Call, 'caller' | 'path' | 'transport'>;
  /** The short lane has read the request already, and a body can be read only once. */
  reading?: Promise<GraphQLParams>;
  batch?: Batch;
  /** Varve's reply, and the `Response` that stands for it in Yoga. */
  made?: { readonly reply: Reply; readonly response: Response; readonly isFaultless: boolean };
}

const EXCHANGE = Symbol('exchange');
type ServerContext = YogaContext & { [EXCHANGE]: Exchange };

const PARAMETERS = new Set(['query', 'variables', 'operationName', 'extensions']);

const MULTIPART = /^multipart\/form-data\s*(;|$)/i;

const FOREIGN_FORM = new HttpError(
  403,
  'FORBIDDEN',
  'A page of this Origin may not post a form; see --cors-origin',
);
const NOT_POSTED = new HttpError(405, 'BAD_INPUT', 'A mutation must be sent by POST');
const NOT_STREAMED = new HttpError(
  406,
  'BAD_INPUT',
  'A subscription must be sent alone, and accept text/event-stream or application/x-ndjson',
);

export async function handleRequest(
  host: Host,
  incoming: IncomingMessage,
  response: ServerResponse,
  route: Route,
): Promise<void> {
  const { service, onError } = host;
  using budget = new Budget(service.limits, () => response.destroyed);
  const exchange: Exchange = {
    ...route,
    host,
    incoming,
    response,
    budget,
    onError,
    condition: conditionOf(incoming),
    calls: [],
  };
  try {
    const reply = (await takeShortLane(exchange)) ?? (await askYoga(exchange));
    // Sending reserves the printed answer, which would otherwise count twice.
    budget.release();
    await sendReply(response, reply);
  } catch (error) {
    const answer = refusal(error, exchange);
    if (response.headersSent) response.destroy();
    else await sendReply(response, toReply(exchange, answer));
  } finally {
    for (const call of exchange.calls) call.unsubscribe?.();
  }
}

/**
 * Yoga's pipeline costs more than a read by id. So without plugins, a POST of one query that is
 * already known, with parameters that Yoga would accept, takes the same steps without Yoga.
 */
async function takeShortLane(exchange: Exchange): Promise<Reply | undefined> {
  const { runner } = exchange.host;
  if (exchange.incoming.method !== 'POST' || runner.pipeline.hasPlugins) return undefined;
  exchange.reading = authenticate(exchange).then(() => readParameters(exchange));
  const parameters = await exchange.reading.catch(() => undefined);
  if (!isJsonObject(parameters) || !runner.queries.has(parameters.query)) return undefined;
  const { variables = null, operationName = null, extensions = null } = parameters;
  const isPlain =
    (variables === null || isJsonObject(variables)) &&
    (operationName === null || typeof operationName === 'string') &&
    (extensions === null || (isJsonObject(extensions) && !extensions.persistedQuery)) &&
    Object.keys(parameters).every((name) => PARAMETERS.has(name));
  if (!isPlain) return undefined;
  const result = await runOperation(exchange, parameters as object as GraphQLRequest);
  return toReply(exchange, toOutcome(result, exchange, exchange.calls[0]));
}

/** Plugins may change the headers of Yoga's `Response`, or put another in its place. */
async function askYoga(exchange: Exchange): Promise<Reply> {
  const { incoming: req, response: res, host } = exchange;
  const { yoga, hasPlugins } = host.runner.pipeline;
  const context: ServerContext = {
    [EXCHANGE]: exchange,
    [HANDLE]: (request, own) => runOperation(exchange, request, hasPlugins ? own : undefined),
  };
  const given = await yoga.handleNodeRequestAndResponse(req, res, {
    ...context,
    req,
    res,
  } as never);
  const { made } = exchange;
  if (made && !hasPlugins) return tagged(exchange, made.reply);
  const headers: Reply['headers'] = Object.fromEntries(given.headers);
  if ('set-cookie' in headers) headers['set-cookie'] = given.headers.getSetCookie();
  const { status } = given;
  if (given !== made?.response) return { status, headers, body: given.body ?? '' };
  return tagged(exchange, { ...made.reply, status, headers });
}

function tagged({ condition, made, response, asker, calls }: Exchange, reply: Reply): Reply {
  if (!condition || !made!.isFaultless) return reply;
  const user = asker!.caller.session.user.name;
  return withEntityTag(reply, response, { condition, user, call: calls[0] });
}

/** Runs before the user's plugins, so that none is given an operation of somebody unknown. */
export const readRequests: Plugin<object, ServerContext> = {
  async onRequestParse({ serverContext, setRequestParser }) {
    const exchange = serverContext[EXCHANGE];
    await (exchange.reading ?? authenticate(exchange));
    Object.assign(serverContext, pluginContextOf(exchange.asker!));
    setRequestParser(() => exchange.reading ?? readParameters(exchange));
    return {
      onRequestParseDone({ requestParserResult }) {
        if (Array.isArray(requestParserResult)) exchange.batch = new Batch(exchange.budget.limits);
      },
    };
  },
};

/** Runs after the user's plugins, so that errors are masked and numbers exact whatever those do. */
export const writeReplies: Plugin<object, ServerContext> = {
  onResultProcess(event) {
    const exchange = event.serverContext[EXCHANGE];
    event.setResultProcessor((result, fetchAPI) => {
      const outcome = Array.isArray(result)
        ? result.map((one) => toOutcome(one as Result, exchange) as Answer)
        : toOutcome(result as Result, exchange, exchange.calls[0]);
      const reply = toReply(exchange, outcome);
      const { status, headers, body } = reply;
      const response = new fetchAPI.Response(body as string, { status, headers: headers as never });
      const isFaultless = 'result' in outcome && !outcome.result.errors;
      exchange.made = { reply, response, isFaultless };
      return response;
    }, 'application/json');
  },
};

async function authenticate(exchange: Exchange): Promise<void> {
  const { host, incoming, budget, requestId, onError } = exchange;
  const session = await host.service.authenticate(incoming.headers.authorization, exchange);
  const caller = {
    session: session.within(budget),
    ...readCallerHeaders(incoming.headers),
    baseUrl: exchange.baseUrl,
    requestId,
    onError,
  };
  exchange.asker = { caller, path: readPath(exchange.segments), transport: 'http' };
}

async function readParameters(exchange: Exchange) {
  const { incoming, budget } = exchange;
  if (incoming.method === 'POST' && MULTIPART.test(incoming.headers['content-type'] ?? ''))
    return (await readForm(exchange)) as GraphQLParams;
  const parameters =
    incoming.method === 'GET'
      ? readUrlParameters(incoming, budget.limits)
      : await readBodyParameters(incoming, budget);
  return parameters as GraphQLParams;
}

async function readForm({ incoming, budget, asker, isForeign }: Exchange) {
  // A page on any site can post a form here without a CORS preflight.
  if (isForeign?.()) throw FOREIGN_FORM;
  const { readMultipart } = await import('./multipart.ts');
  const { caller, path } = asker!;
  const openFiles = async () => {
    if (path.kind === 'system') throw new VarveError('BAD_INPUT', '_system holds no files');
    const { files } = await caller.session.database(path.database);
    if (files.isRuled) caller.session.admitUnderRules();
    return files;
  };
  return readMultipart(incoming, budget, openFiles);
}

function runOperation(exchange: Exchange, request: GraphQLRequest, context?: YogaContext) {
  const { host, incoming, asker, batch, condition } = exchange;
  if (typeof (request.operationName ?? '') !== 'string') {
    throw new VarveError('BAD_INPUT', 'operationName must be a string');
  }
  const { caller, path, transport } = asker!;
  const unsupported = {
    mutation: incoming.method === 'POST' ? undefined : NOT_POSTED,
    subscription: !batch && acceptsStream(incoming) ? undefined : NOT_STREAMED,
  };
  const call = {
    caller,
    path,
    transport,
    unsupported,
    condition,
    subscriptions: host.subscriptions,
  };
  const run = () => {
    const position = exchange.calls.push(call) - 1;
    return host.runner.execute(call, withKeyHeader(request, incoming.headers, position), context);
  };
  return batch ? batch.run(run) : run();
}

function toReply(exchange: Exchange, outcome: Outcome | Answer[]): Reply {
  const { host, incoming, response, budget, calls } = exchange;
  // From here on, `writePaced` accounts for what is left to send.
  budget.release();
  if (isStream(outcome)) {
    exchange.onSubscribed?.();
    if (response.destroyed) void outcome.return();
    else response.once('close', () => void outcome.return());
  }
  return replyTo(incoming, outcome, {
    dataVersion: calls.findLast((call) => call.dataVersion)?.dataVersion,
    isStopping: () => host.subscriptions.isClosed,
  });
}
