/** A data folder behind a listening socket, and the order in which the two are shut down. */
import { createServer, type ServerResponse } from 'node:http';
import type { Logger } from 'pino';
import { VarveError } from '../common/errors.ts';
import type { ApiOptions } from '../http/api/endpoint.ts';
import { REQUEST_ID_HEADER, SHARED_METRICS, type HandlerOptions } from '../http/handler.ts';
import { isLoopback } from '../http/loopback.ts';
import type { SharedMetrics } from '../http/monitoring/metrics.ts';
import { open, type HttpHandler, type OpenOptions, type Varve } from '../index.ts';
import { describeStore, locationOf } from '../service/store-location.ts';
import { watchArrival } from './arrival.ts';
import { DEFAULT_HOST, DEFAULT_PORT, findFreePort, listen } from './listen.ts';
import { Request } from './request.ts';

/** How long requests that are under way get to finish, once the server is closing. */
const DEFAULT_GRACE_MS = 10_000;
/** Longer than the 60 s for which common load balancers keep an idle connection. */
const KEEP_ALIVE_MS = 65_000;
const HEADERS_MS = 60_000;

export interface ServeOptions
  extends
    OpenOptions,
    Pick<HandlerOptions, 'corsOrigins' | 'metricsToken' | 'trustProxy' | 'publicUrl'> {
  readonly host?: string;
  /** 0 takes a free one. */
  readonly port?: number;
  readonly api?: ApiOptions;
  readonly graceMs?: number;
  readonly log: Logger;
  /** Given in a worker of `--workers`. The primary then logs the start and the stop. */
  readonly worker?: { readonly isFirst: boolean; readonly metrics: SharedMetrics };
}

export interface Server {
  readonly url: string;
  readonly varve: Varve;
  /** Takes no more requests, ends subscriptions, and lets requests and queued writes finish. */
  close(): Promise<void>;
}

export async function serve(options: ServeOptions): Promise<Server> {
  const {
    host = DEFAULT_HOST,
    port = DEFAULT_PORT,
    log,
    corsOrigins,
    metricsToken,
    trustProxy,
    publicUrl,
    api,
    graceMs,
    worker,
    ...rest
  } = options;
  const varve = await open({
    ...rest,
    onError(err, requestId) {
      log.error({ err, requestId }, 'Unexpected error');
      rest.onError?.(err, requestId);
    },
    onWarning(message) {
      log.warn(message);
      rest.onWarning?.(message);
    },
    onSlowOperation(operation) {
      log.info(operation, 'Slow operation');
      rest.onSlowOperation?.(operation);
    },
    onTokenRefused(message, origin) {
      log.info(origin, message);
      rest.onTokenRefused?.(message, origin);
    },
  });
  try {
    if (varve.hasDefaultPassword && !isLoopback(host)) {
      const message = `Set VARVE_ADMIN_PASSWORD to listen on ${JSON.stringify(host)}: with the default password, Varve listens only on this machine`;
      throw new VarveError('FORBIDDEN', message);
    }
    const isFirst = worker?.isFirst ?? true;
    if (isFirst && varve.hasDefaultPassword && (publicUrl ?? trustProxy?.length)) {
      log.warn('Requests through a proxy are refused until VARVE_ADMIN_PASSWORD is set');
    }
    const shared = { [SHARED_METRICS]: worker?.metrics };
    const handler = varve.http({
      ...api,
      ...shared,
      corsOrigins,
      metricsToken,
      trustProxy,
      publicUrl,
    });
    const { server, drain } = createDrainingServer(handler, log);
    // Workers that share port 0 would get another port if all of them died at once.
    const url = await listen(server, host, worker && port === 0 ? await findFreePort(host) : port);
    server.on('error', (err) => log.error({ err }, 'Could not accept a connection'));
    if (!worker) log.info({ url, data: describeStore(locationOf(rest)) }, 'Listening');

    let closing: Promise<void> | undefined;
    const close = async () => {
      await drain(graceMs ?? DEFAULT_GRACE_MS).finally(() => varve.close());
      if (!worker) log.info('Stopped');
    };
    return { url, varve, close: () => (closing ??= close()) };
  } catch (error) {
    await varve.close();
    throw error;
  }
}

function createDrainingServer(handler: HttpHandler, log: Logger) {
  const server = createServer({
    keepAliveTimeout: KEEP_ALIVE_MS,
    headersTimeout: HEADERS_MS,
    requestTimeout: 0,
    IncomingMessage: Request,
  });
  // A Set leaves its old tables behind, which keep finished requests alive until a full collection.
  // That took a third of a read's time.
  const answering: ServerResponse[] = [];
  let onIdle: (() => void) | undefined;

  server.on('upgrade', handler.upgrade);
  server.on('request', (request, response) => {
    const started = performance.now();
    answering.push(response);
    response.on('close', () => {
      answering.splice(answering.lastIndexOf(response), 1);
      if (answering.length === 0) onIdle?.();
      if (log.isLevelEnabled('debug')) logRequest(log, response, performance.now() - started);
    });
    if (!server.listening) response.setHeader('Connection', 'close');
    watchArrival(request, response);
    handler.handle(request, response);
  });

  async function drain(graceMs: number): Promise<void> {
    server.close();
    for (const response of answering) {
      if (!response.headersSent) response.setHeader('Connection', 'close');
    }
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise((resolve) => (timer = setTimeout(resolve, graceMs)));
    const idle = new Promise<void>((resolve) =>
      answering.length > 0 ? (onIdle = resolve) : resolve(),
    );
    await Promise.race([Promise.all([handler.close(), idle]), late]);
    clearTimeout(timer);
    if (answering.length > 0)
      log.warn({ requests: answering.length }, 'Cut off unfinished requests');
    server.closeAllConnections();
  }

  return { server, drain };
}

/** Without the query string, which may hold users' data. */
function logRequest(log: Logger, response: ServerResponse, ms: number): void {
  const { method, url } = response.req;
  const requestId = response.getHeader(REQUEST_ID_HEADER);
  const [path, status] = [url!.split('?', 1)[0], response.statusCode];
  log.debug({ requestId, method, path, status, ms: Math.round(ms * 10) / 10 }, 'Answered');
}
