/** Which web pages, and which machines, the server answers. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { VarveError } from '../common/errors.ts';
import { isLoopback } from './loopback.ts';
import { isForwarded } from './proxies.ts';

const ALLOWED_METHODS = 'GET, POST, PUT, DELETE, OPTIONS';
const ALLOWED_HEADERS = [
  'Authorization, Authorization-Remote, Accept, Accept-Encoding, Accept-Language, Host, Origin',
  'Referer, Content-Type, Content-Length, Content-Range, Content-Disposition, Content-Description',
  'X-HTTP-METHOD-OVERRIDE, TerminusDB-Data-Version, Varve-Explain, Varve-Numbers, Varve-Schema, X-Request-Id',
  'Idempotency-Key',
].join(', ');
const EXPOSED_HEADERS =
  'TerminusDB-Data-Version, X-Request-Id, Retry-After, WWW-Authenticate, Varve-Warning, ETag, Accept-Ranges, Content-Range, Content-Disposition';
const PREFLIGHT_SECONDS = 1_728_000;

function getWebUrl(text: string): URL | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  return url?.protocol === 'http:' || url?.protocol === 'https:' ? url : undefined;
}

function isLoopbackUrl(text: string): boolean {
  const url = getWebUrl(text);
  return url !== undefined && isLoopback(url.hostname);
}

/** An origin as a browser sends it: lower case, with no default port and no trailing slash. */
function normalOrigin(text: string): string {
  const [origin] = /^[a-z][a-z\d+.-]*:\/\/[^/?#*@\s]+(?=\/?$)/i.exec(text) ?? [];
  if (origin !== undefined) return getWebUrl(origin)?.origin ?? origin;
  const message = `${JSON.stringify(text)} is not an origin, such as https://app.example.com`;
  throw new VarveError('BAD_INPUT', message);
}

function publicOrigin(publicUrl: string): string {
  const url = getWebUrl(publicUrl);
  if (url) return url.origin;
  const message = `The public URL ${JSON.stringify(publicUrl)} is not a URL such as https://varve.example.com`;
  throw new VarveError('BAD_INPUT', message);
}

export class Origins {
  readonly #listed: ReadonlySet<string>;
  readonly #own: string | undefined;

  constructor(listed: readonly string[], publicUrl?: string) {
    this.#own = publicUrl === undefined ? undefined : publicOrigin(publicUrl);
    this.#listed = new Set(listed.map(normalOrigin));
  }

  setCorsHeaders({ headers, method }: IncomingMessage, response: ServerResponse): void {
    response.appendHeader('Vary', 'Origin');
    if (headers.origin === undefined || !this.#allows(headers.origin)) return;
    // Any header is allowed, because clients such as Apollo and tracing libraries add their own.
    const asked = method === 'OPTIONS' && headers['access-control-request-headers'];
    response
      .setHeader('Access-Control-Allow-Origin', headers.origin)
      .setHeader('Access-Control-Allow-Credentials', 'true')
      .setHeader('Access-Control-Allow-Methods', ALLOWED_METHODS)
      .setHeader('Access-Control-Allow-Headers', ALLOWED_HEADERS + (asked ? `, ${asked}` : ''))
      .setHeader('Access-Control-Expose-Headers', EXPOSED_HEADERS)
      .setHeader('Access-Control-Max-Age', PREFLIGHT_SECONDS);
  }

  /**
   * Refuses requests from other machines, for as long as the password is the default one. The Host
   * is checked too, because a page elsewhere can point a name of its own at 127.0.0.1.
   */
  requireLocal(request: IncomingMessage): void {
    const {
      headers: { host, origin },
      socket,
    } = request;
    const refuse = (what: string) => {
      const message = `While admin has the default password, ${what} is refused. Set VARVE_ADMIN_PASSWORD`;
      throw new VarveError('FORBIDDEN', message);
    };
    if (socket.remoteAddress && !isLoopback(socket.remoteAddress)) refuse('another machine');
    if (isForwarded(request)) refuse('a request through a proxy');
    if (host !== undefined && !isLoopback(host.replace(/:\d+$/, ''))) refuse(`the Host ${host}`);
    if (origin !== undefined && !this.#allows(origin)) refuse(`the Origin ${origin}`);
  }

  /** Checks a WebSocket's origin, because browsers apply no CORS to WebSockets. */
  requireSocketOrigin(request: IncomingMessage, forwardedHost?: string): void {
    if (!this.isForeign(request, forwardedHost)) return;
    const message = `The Origin ${request.headers.origin} is not allowed; see --cors-origin, or behind a proxy --public-url`;
    throw new VarveError('FORBIDDEN', message);
  }

  /** Whether a page sent the request that is neither this server's own nor one that is allowed. */
  isForeign({ headers: { host, origin } }: IncomingMessage, forwardedHost?: string): boolean {
    if (origin === undefined || origin === this.#own || this.#allows(origin)) return false;
    const url = getWebUrl(origin);
    return !url || ![host, forwardedHost].includes(url.host);
  }

  #allows(origin: string): boolean {
    return this.#listed.has(origin) || isLoopbackUrl(origin);
  }
}
