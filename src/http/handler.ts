/** What every request goes through: its id, the checks of where it comes from, its route, its errors. */
import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { secondsSince } from '../common/activity.ts';
import { VarveError } from '../common/errors.ts';
import { refusalHeaders } from '../service/errors.ts';
import type { AppUser, Identify } from '../service/values.ts';
import { apiErrorBody, failureOf, refuseUpgrade, send, sendJson, traceIdOf } from './answers.ts';
import { apiSettings, type ApiOptions } from './api/endpoint.ts';
import type { SharedMetrics } from './monitoring/metrics.ts';
import { Origins } from './origins.ts';
import { TrustedProxies } from './proxies.ts';
import { requestSpan } from './request-span.ts';
import { answersMethod, Router, type Failure, type Route } from './router.ts';
import { routes, type Parts } from './routes.ts';

export interface HandlerOptions extends ApiOptions {
  /** The path under which the routes are served, such as `/varve`. */
  readonly basePath?: string;
  /** Origins whose pages may call the server, besides those on this machine. */
  readonly corsOrigins?: readonly string[];
  /** A bearer token that reads the metrics, and nothing else. It works while the store does not. */
  readonly metricsToken?: string;
  /** The proxies whose `X-Forwarded-For` and `X-Forwarded-Host` count: addresses, ranges or `loopback`. */
  readonly trustProxy?: readonly string[];
  /** The URL at which a proxy serves the routes. Pages from there may open a WebSocket. */
  readonly publicUrl?: string;
  /** Tells which app user sent a request, as by its cookie. Without one, Varve's own sign-in goes on. */
  readonly authenticate?: (
    request: IncomingMessage,
  ) => AppUser | null | undefined | Promise<AppUser | null | undefined>;
}

/** The key of an option that only `varve serve --workers` gives. The package does not export it. */
export const SHARED_METRICS = Symbol('shared metrics');

export interface Handler {
  /** A request that no route is for goes to `next`, and so does `/`. Without `next` it gets 404. */
  readonly handle: (request: IncomingMessage, response: ServerResponse, next?: () => void) => void;
  /** For the server's `upgrade` event. `next` is as above. */
  readonly upgrade: (
    request: IncomingMessage,
    socket: Duplex,
    head: Buffer,
    next?: () => void,
  ) => void;
}

export const REQUEST_ID_HEADER = 'X-Request-Id';
const SAFE_REQUEST_ID = /^[\w.:-]{1,128}$/;

export function createHandler(
  parts: Parts,
  onError: (error: unknown, requestId: string) => void,
  {
    basePath = '',
    corsOrigins = [],
    metricsToken,
    trustProxy = [],
    publicUrl,
    authenticate,
    [SHARED_METRICS]: sharedMetrics,
    ...settings
  }: HandlerOptions & { readonly [SHARED_METRICS]?: SharedMetrics } = {},
): Handler {
  const metrics = import('./monitoring/metrics.ts').then(
    ({ Metrics }) => new Metrics(parts.service, sharedMetrics),
  );
  const router = new Router(
    routes({ ...parts, metrics, metricsToken }, apiSettings(settings, parts.service)),
  );
  const origins = new Origins(corsOrigins, publicUrl);
  const proxies = new TrustedProxies(trustProxy);
  const base = basePath.replace(/^\/*/, '/').replace(/\/+$/, '');

  function locate(request: IncomingMessage & { originalUrl?: string }) {
    // Express takes the path that it mounts a handler at off `url`, but not when upgrading.
    const whole = ((base && request.originalUrl) || request.url!).split('?', 1)[0]!;
    const path = whole.slice(base.length);
    const isOurs = whole === base || whole.startsWith(`${base}/`);
    return { whole, path, candidates: isOurs ? router.routesAt(path) : [] };
  }

  function report(error: unknown, requestId: string): Failure {
    const failure = failureOf(error, requestId);
    if (failure.status === 500) onError(error, requestId);
    return failure;
  }

  function identifierOf(request: IncomingMessage): Identify | undefined {
    // A browser adds its cookies to a form that any site posts here.
    if (!authenticate || origins.isForeign(request, proxies.forwardedHost(request))) return;
    return async () => authenticate(request);
  }

  /** What a route is told of the client. */
  function clientOf(request: IncomingMessage & { baseUrl?: string }) {
    // Express has the path that it mounts a handler at in `baseUrl`.
    const path = base || (request.baseUrl ?? '');
    return {
      address: proxies.clientAddress(request),
      identify: identifierOf(request),
      isForeign: () => origins.isForeign(request, proxies.forwardedHost(request)),
      baseUrl: () => publicUrl?.replace(/\/+$/, '') ?? proxies.askedOrigin(request) + path,
    };
  }

  function admit(request: IncomingMessage): void {
    if (parts.service.hasDefaultPassword) origins.requireLocal(request);
  }

  return {
    handle(request, response, next) {
      const { whole, path, candidates } = locate(request);
      if (next && (candidates.length === 0 || whole === '/')) return next();

      const requestId = requestIdOf(request);
      const method = methodOf(request);
      const route = candidates.find((candidate) => answersMethod(candidate, method));
      const span = requestSpan(request, response, { method, route: route?.path, requestId });
      let started: number | undefined = performance.now();
      let leave: (() => void) | undefined;
      const end = () => {
        leave?.();
        if (started === undefined) return;
        span?.end();
        const [status, seconds] = [response.statusCode, secondsSince(started)];
        void metrics.then((loaded) =>
          loaded.count({ method, route: route?.path, status, seconds }),
        );
        started = undefined;
      };
      const answer = async () => {
        await gathered();
        response.setHeader(REQUEST_ID_HEADER, requestId);
        origins.setCorsHeaders(request, response);
        admit(request);
        if (request.method === 'OPTIONS') return send(response, 200);
        if (!route) return refuseRoute(response, candidates, { method, path: whole, requestId });
        requireUnreadBody(request);
        if (!route.isUnlimited) leave = parts.service.activity.admitRequest();
        const target = router.target(route, path, requestId);
        return route.handle({
          ...target,
          ...clientOf(request),
          request,
          response,
          onSubscribed: end,
        });
      };
      const fail = (error: unknown) => {
        const failure = { ...report(error, requestId), traceId: traceIdOf(request) };
        if (response.headersSent) return void response.destroy();
        const headers = refusalHeaders(request.headers, failure.status, error);
        sendJson(response, failure.status, errorBody(route, failure), headers);
      };
      // A request counts as under way until its work ends, even if its client has left.
      void (span?.run(answer) ?? answer()).catch(fail).then(end);
    },

    upgrade(request, socket, head, next) {
      const { whole, path, candidates } = locate(request);
      const route = candidates.find((candidate) => 'upgrade' in candidate);
      if (next && !route) return next();

      const requestId = requestIdOf(request);
      // The HTTP server has let go of the socket, and an unhandled error would end the process.
      socket.on('error', () => socket.destroy());
      const answer = async () => {
        admit(request);
        origins.requireSocketOrigin(request, proxies.forwardedHost(request));
        if (!route) throw new VarveError('NOT_FOUND', `There is no WebSocket at ${whole}`);
        const target = router.target(route, path, requestId);
        return route.upgrade!(request, socket, head, { ...target, ...clientOf(request) });
      };
      answer().catch((error: unknown) => {
        const failure = report(error, requestId);
        refuseUpgrade(socket, failure.status, errorBody(route, failure));
      });
    },
  };
}

let gathering: Promise<void> | undefined;

/**
 * Requests that arrive together start together, and so take each step one right after the other.
 * The step's code is then in the processor's cache, which doubles what a busy server answers.
 */
function gathered(): Promise<void> {
  return (gathering ??= nextTurn().then(() => (gathering = undefined)));
}

/** Refuses a body that a body parser has read already, since that rounds long numbers. */
function requireUnreadBody({ readableDidRead }: IncomingMessage): void {
  if (!readableDidRead) return;
  const message = 'The body was read before it reached Varve; mount Varve before body parsers';
  throw new VarveError('BAD_INPUT', message);
}

/** A proxy's id is kept, so that its log and ours can be joined. */
function requestIdOf({ headers }: IncomingMessage): string {
  const given = headers['x-request-id'];
  return typeof given === 'string' && SAFE_REQUEST_ID.test(given) ? given : randomUUID();
}

/** Only a POST's method can be overridden, because a GET must never write. */
function methodOf({ method, headers }: IncomingMessage): string {
  const override = headers['x-http-method-override'];
  return method === 'POST' && typeof override === 'string' ? override.toUpperCase() : method!;
}

const errorBody = (route: Route | undefined, failure: Failure) =>
  route?.errorBody?.(failure) ?? apiErrorBody(failure);

function refuseRoute(
  response: ServerResponse,
  candidates: readonly Route[],
  { method, path, requestId }: { method: string; path: string; requestId: string },
): void {
  const allowed = [...new Set(candidates.map((candidate) => candidate.method))].join(', ');
  const failure = allowed
    ? { status: 405, code: 'BAD_INPUT', message: `${path} takes ${allowed}, not ${method}` }
    : { status: 404, code: 'NOT_FOUND', message: `There is nothing at ${path}` };
  if (allowed) response.setHeader('Allow', allowed);
  sendJson(response, failure.status, {
    ...apiErrorBody({ ...failure, requestId, traceId: traceIdOf(response.req) }),
    'api:path': path,
  });
}
