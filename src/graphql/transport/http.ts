/**
 * GraphQL over HTTP. Yoga drives each request, checks its method and parameters, and runs batches.
 * Reading and printing are Varve's, which keeps numbers exact.
 */
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ExecutionResult } from 'graphql';
import { createYoga, type GraphQLParams, type Plugin } from 'graphql-yoga';
import { parseAccept } from '../../common/accept.ts';
import { refusalHeaders } from '../../access/refusal-headers.ts';
import { Budget } from '../../common/budget.ts';
import { VarveError } from '../../common/errors.ts';
import { printJson } from '../../json/print.ts';
import { isJsonObject } from '../../json/value.ts';
import { PIECE_LENGTH, writePaced } from '../../common/send.ts';
import type { ResourcePath } from '../../service/resource-path.ts';
import type { Service } from '../../service/service.ts';
import type { Caller } from '../context.ts';
import { readPath } from '../endpoint.ts';
import { Answer, HttpError, refusal, type Reporter } from '../errors.ts';
import type { Limits } from '../../common/limits.ts';
import type { GraphQLRequest, Runner, Unsupported } from '../operation/run.ts';
import type { Results } from '../operation/subscribe.ts';
import { Batch } from './batch.ts';
import { readBodyParameters, readUrlParameters } from './parameters.ts';
import { isStreamType, sendStream } from './stream.ts';

export interface Route {
  /** The decoded path segments after `/api/graphql`. */
  readonly segments: readonly string[];
  readonly requestId: string;
  /** The client's IP address, which behind a proxy is not the socket's. */
  readonly address?: string;
  readonly onSubscribed?: () => void;
}

/** What the transports of one door share. */
export interface Doorway extends Pick<Reporter, 'onError'> {
  readonly service: Service;
  readonly runner: Runner;
  readonly limits: Limits;
}

/** One request, filled in as it is read. */
interface Exchange extends Route, Reporter {
  readonly incoming: IncomingMessage;
  readonly response: ServerResponse;
  readonly budget: Budget;
  caller?: Caller;
  path?: ResourcePath;
  batch?: Batch;
  /** A body can be read only once. */
  reading?: Promise<GraphQLParams>;
}

type ServerContext = { exchange: Exchange };
type Outcome = Answer | Results | ExecutionResult;

const PARAMETERS = new Set(['query', 'variables', 'operationName', 'extensions']);

const JSON_TYPES = ['application/json', 'application/graphql-response+json'];

const BY_GET = new HttpError(405, 'BAD_INPUT', 'A mutation must be sent by POST');
const NOT_STREAMED = new HttpError(
  406,
  'BAD_INPUT',
  'A subscription must be sent alone, and accept text/event-stream or application/x-ndjson',
);
const UNKNOWN_HASH = new Answer(
  {
    errors: [
      { message: 'PersistedQueryNotFound', extensions: { code: 'PERSISTED_QUERY_NOT_FOUND' } },
    ],
  },
  { status: 200 },
);

export function createHttpHandler(doorway: Doorway) {
  const yoga = createYoga<ServerContext>({
    plugins: [exchangePlugin(doorway)],
    batching: { limit: doorway.limits.batch },
    // No URL ends in a space, whereas a database may be named `health`.
    healthCheckEndpoint: ' ',
    cors: false,
    graphiql: false,
    landingPage: false,
    logging: false,
    maskedErrors: false,
    maxRequestBodySize: false,
    multipart: false,
    parserAndValidationCache: false,
  });

  return async (incoming: IncomingMessage, response: ServerResponse, route: Route) => {
    using budget = new Budget(doorway.limits, () => response.destroyed);
    const exchange = { ...route, incoming, response, budget, onError: doorway.onError };
    try {
      if (!(await takeShortLane(doorway, exchange))) await yoga(incoming, response, { exchange });
    } catch (error) {
      doorway.onError?.(error, route.requestId);
      response.destroy();
    }
  };
}

/**
 * Yoga's pipeline costs more than a read by id. A POST of one query that has come through it before
 * has nothing left for it to check, and takes the same steps without it.
 */
async function takeShortLane(doorway: Doorway, exchange: Exchange): Promise<boolean> {
  if (exchange.incoming.method !== 'POST') return false;
  const parameters = await (exchange.reading = readExchange(doorway, exchange)).catch(
    () => undefined,
  );
  if (!isJsonObject(parameters) || !doorway.runner.queries.has(parameters.query)) return false;
  const { variables = null, operationName = null, extensions = null } = parameters;
  const isPlain =
    (variables === null || isJsonObject(variables)) &&
    (operationName === null || typeof operationName === 'string') &&
    (extensions === null || (isJsonObject(extensions) && !extensions.persistedQuery)) &&
    Object.keys(parameters).every((name) => PARAMETERS.has(name));
  if (!isPlain) return false;
  const outcome = await runParameters(doorway.runner, exchange, parameters);
  await send(exchange, outcome, chooseMediaType(exchange, outcome));
  return true;
}

function exchangePlugin(doorway: Doorway): Plugin<object, ServerContext> {
  return {
    onYogaInit({ yoga }) {
      // The caller has routed already, and every URL ends in this.
      yoga.graphqlEndpoint = '';
    },
    onRequestParse({ serverContext: { exchange }, setRequestParser }) {
      setRequestParser(() => exchange.reading ?? readExchange(doorway, exchange));
    },
    onParams({ params, context, setParams, setResult, setParamsHandler }) {
      const { exchange } = context;
      const query = getQuery(doorway.runner, params);
      if (query === UNKNOWN_HASH) {
        setParams({ query: '' });
        return setResult(UNKNOWN_HASH as ExecutionResult);
      }
      if (query !== params?.query) setParams({ ...params, query: query as string });
      setParamsHandler(({ params }) => runParameters(doorway.runner, exchange, params));
    },
    onResultProcess(event) {
      const { result, serverContext } = event;
      const { exchange } = serverContext;
      const mediaType = chooseMediaType(exchange, result as Outcome);
      event.setResultProcessor(async (_, fetchApi) => {
        await send(exchange, result as Outcome | Outcome[], mediaType);
        // Yoga leaves a response that has ended alone.
        return new fetchApi.Response();
      }, mediaType);
    },
  };
}

async function readExchange({ service, limits }: Doorway, exchange: Exchange) {
  const { incoming, budget, requestId, onError } = exchange;
  const session = await service.authenticate(incoming.headers.authorization, exchange);
  exchange.caller = {
    session: session.within(budget),
    numbersAsStrings: incoming.headers['varve-numbers'] === 'string',
    remoteAuthorization: incoming.headers['authorization-remote'] as string | undefined,
    requestId,
    onError,
  };
  exchange.path = readPath(exchange.segments);
  const parameters =
    incoming.method === 'GET'
      ? readUrlParameters(incoming, limits)
      : await readBodyParameters(incoming, budget);
  if (Array.isArray(parameters)) exchange.batch = new Batch();
  return parameters as GraphQLParams;
}

/** The text that was sent, or the one that a hash stands for. Nothing is checked yet. */
function getQuery({ queries }: Runner, parameters: GraphQLParams | null) {
  const query = parameters?.query;
  const persisted = parameters?.extensions?.persistedQuery as { sha256Hash?: unknown } | undefined;
  const sha256 = persisted?.sha256Hash;
  if (typeof sha256 !== 'string') return query;
  if (typeof query !== 'string') return queries.getPersisted(sha256) ?? UNKNOWN_HASH;
  queries.persist(sha256, query);
  return query;
}

function runParameters(runner: Runner, exchange: Exchange, parameters: GraphQLParams) {
  const { incoming, caller, path, batch } = exchange;
  if (typeof (parameters.operationName ?? '') !== 'string') {
    throw new VarveError('BAD_INPUT', 'operationName must be a string');
  }
  const canStream = !batch && acceptedTypes(incoming).some(isStreamType);
  const unsupported: Unsupported = {
    mutation: incoming.method === 'GET' ? BY_GET : undefined,
    subscription: canStream ? undefined : NOT_STREAMED,
  };
  const run = () => runner.run(caller!, path!, parameters as GraphQLRequest, unsupported);
  return (batch ? batch.run(run) : run()) as Promise<ExecutionResult>;
}

const acceptedTypes = ({ headers }: IncomingMessage) =>
  parseAccept(headers.accept).map(({ type }) => type);

/** JSON wins for a single answer, and is what a client gets that accepts nothing of Varve's. */
function chooseMediaType({ incoming }: Exchange, outcome: Outcome): string {
  const types = acceptedTypes(incoming);
  if (Symbol.asyncIterator in outcome) return types.find(isStreamType)!;
  const json = types.find((type) => JSON_TYPES.includes(type));
  return json ?? types.find(isStreamType) ?? 'application/json';
}

function send(exchange: Exchange, outcome: Outcome | Outcome[], mediaType: string) {
  const { response } = exchange;
  const streamType = isStreamType(mediaType) ? mediaType : undefined;
  if (Symbol.asyncIterator in outcome) {
    exchange.onSubscribed?.();
    return sendStream(response, streamType!, outcome, {});
  }

  // From here on, what is left to send is on the account instead.
  exchange.budget.release();
  const answers = [outcome].flat().map((one) => {
    return one instanceof Answer ? one : refusal((one as ExecutionResult).errors![0], exchange);
  });
  const single = Array.isArray(outcome) ? undefined : answers[0]!;
  const results = answers.map(({ result }) => result);
  const headers: Record<string, string> = {};
  const dataVersion = answers.findLast((answer) => answer.dataVersion)?.dataVersion;
  if (dataVersion) headers['TerminusDB-Data-Version'] = dataVersion;
  if (streamType && !single?.status) return sendStream(response, streamType, results, headers);

  const isStrict = mediaType === 'application/graphql-response+json';
  const status = single?.status ?? (isStrict && single && !('data' in single.result) ? 400 : 200);
  if (status === 405) headers.Allow = exchange.incoming.method === 'GET' ? 'POST' : 'GET, POST';
  Object.assign(headers, refusalHeaders(exchange.incoming.headers, status, single?.cause));
  headers['Content-Type'] = `${isStrict ? mediaType : 'application/json'}; charset=utf-8`;
  headers['Cache-Control'] = 'no-store';
  if (!single) return sendPieces(response.writeHead(status, headers), piecesOf(results));
  const body = printJson(single.result);
  headers['Content-Length'] = String(Buffer.byteLength(body));
  response.writeHead(status, headers);
  return body.length > PIECE_LENGTH ? sendPieces(response, [body]) : void response.end(body);
}

/** There is room to print each answer of a batch, but perhaps not all of them at once. */
function* piecesOf(results: readonly unknown[]): Generator<string> {
  for (const [at, result] of results.entries()) yield (at === 0 ? '[' : ',') + printJson(result);
  yield ']';
}

async function sendPieces(response: ServerResponse, pieces: Iterable<string>): Promise<void> {
  for (const piece of pieces) await writePaced(response, piece);
  response.end();
}
