/**
 * Fetches the JSON-LD contexts of one file, from allowed hosts only. The worker asks Varve's own
 * process for them, so the host program's proxy and certificates apply.
 */
import { VarveError } from '../../common/errors.ts';
import { show } from '../../model/report.ts';
import { parseUrl } from '../../model/url.ts';
import type { Source } from '../format.ts';

const MAX_CONTEXTS = 10;
const MAX_REDIRECTS = 5;
const MAX_BYTES = 2 * 1024 * 1024;
const TIME_LIMIT_MS = 10_000;

const REDIRECTS = new Set([301, 302, 303, 307, 308]);
const DEFAULT_PORTS: Readonly<Record<string, string>> = { 'http:': '80', 'https:': '443' };

export interface RemoteContext {
  readonly documentUrl: string;
  /** As JSON text. */
  readonly document: string;
}

export class ContextLoader {
  readonly #hosts: ReadonlySet<string>;
  readonly #fetched = new Map<string, Promise<RemoteContext>>();
  #timeLeft: number;

  /** A host without a port is allowed only on the default port. The time limit covers all fetches together. */
  constructor(hosts: readonly string[], timeLimitMs = TIME_LIMIT_MS) {
    this.#hosts = new Set(hosts.map((host) => host.trim().toLowerCase()));
    this.#timeLeft = timeLimitMs;
  }

  async load(url: string): Promise<RemoteContext> {
    try {
      if (!this.#fetched.has(url)) this.#fetched.set(url, this.#fetchInTime(url));
      return await this.#fetched.get(url)!;
    } catch (error) {
      const reason = error instanceof SyntaxError ? 'it is not JSON' : 'the request failed';
      const { code, message } =
        error instanceof VarveError ? error : new VarveError('BAD_INPUT', reason);
      const text = `The JSON-LD context ${show(url)} cannot be used: ${message}`;
      throw new VarveError(code, text, { cause: error });
    }
  }

  async #fetchInTime(url: string): Promise<RemoteContext> {
    if (this.#fetched.size >= MAX_CONTEXTS) {
      throw new VarveError('LIMIT_EXCEEDED', `a file may name ${MAX_CONTEXTS} remote contexts`);
    }
    const address = parseUrl(url);
    if (!address) throw new VarveError('BAD_INPUT', 'it is not a URL');
    const start = performance.now();
    const signal = AbortSignal.timeout(Math.max(0, Math.ceil(this.#timeLeft)));
    try {
      return await this.#fetch(address, signal, MAX_REDIRECTS);
    } catch (error) {
      throw signal.aborted ? new VarveError('LIMIT_EXCEEDED', 'it took too long to fetch') : error;
    } finally {
      this.#timeLeft -= performance.now() - start;
    }
  }

  async #fetch(url: URL, signal: AbortSignal, redirectsLeft: number): Promise<RemoteContext> {
    this.#requireAllowed(url);
    const headers = { accept: 'application/ld+json, application/json' };
    const response = await fetch(url, { headers, signal, redirect: 'manual' });
    const next = REDIRECTS.has(response.status)
      ? response.headers.get('location')
      : getAlternate(response);
    if (response.ok && !next) return { documentUrl: url.href, document: await readBody(response) };

    await response.body?.cancel();
    if (!next) throw new VarveError('BAD_INPUT', `its server answered ${response.status}`);
    if (redirectsLeft > 0) return this.#fetch(new URL(next, url), signal, redirectsLeft - 1);
    throw new VarveError('LIMIT_EXCEEDED', `it redirects more than ${MAX_REDIRECTS} times`);
  }

  #requireAllowed({ protocol, host, hostname, port, username, password }: URL): void {
    const defaultPort = DEFAULT_PORTS[protocol];
    if (defaultPort === undefined || username !== '' || password !== '') {
      throw new VarveError(
        'BAD_INPUT',
        'only HTTP and HTTPS addresses without credentials are fetched',
      );
    }
    if (this.#hosts.has(host) || this.#hosts.has(`${hostname}:${port || defaultPort}`)) return;
    const fix = 'put the context in the file, or have the host allowed';
    throw new VarveError('BAD_INPUT', `${host} is not an allowed host; ${fix}`);
  }
}

/** A web page may point at its JSON-LD with a `Link` header. */
function getAlternate({ headers }: Response): string | undefined {
  if (headers.get('content-type')?.includes('json')) return undefined;
  const links = headers.get('link')?.split(/,\s*(?=<)/) ?? [];
  const link = links.find(
    (one) => /rel="?alternate/.test(one) && one.includes('application/ld+json'),
  );
  return link && /^\s*<([^>]*)>/.exec(link)?.[1];
}

async function readBody({ body }: Response): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (body ?? []) as Source<Uint8Array>) {
    if ((size += chunk.length) > MAX_BYTES) {
      throw new VarveError('LIMIT_EXCEEDED', `it has more than ${MAX_BYTES} bytes`);
    }
    chunks.push(chunk);
  }
  const text = new TextDecoder().decode(Buffer.concat(chunks));
  // The library parses the text itself, but its error would not say what is wrong.
  JSON.parse(text);
  return text;
}
