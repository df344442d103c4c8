/** Finds the row of a table of routes that answers a request. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { LRUCache } from 'lru-cache';
import { VarveError } from '../common/errors.ts';
import type { Identify } from '../service/values.ts';

export interface Target {
  /** The path as it was sent, without the base path and the query. */
  readonly path: string;
  /** The decoded segments that the route's `:name`s stand for. */
  readonly parameters: Readonly<Record<string, string>>;
  /** The decoded segments that the route's final `*` stands for. */
  readonly segments: readonly string[];
  readonly requestId: string;
  /** The client's IP address, which behind a proxy is not the socket's. */
  readonly address?: string;
  readonly identify?: Identify;
  /** Whether a page sent it that is neither this server's own nor one that is allowed. */
  readonly isForeign?: () => boolean;
  /** The URL under which the client reaches the routes. */
  readonly baseUrl?: () => string;
}

export interface Exchange extends Target {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  /** Call once the answer has become a subscription, which no longer counts as a request. */
  readonly onSubscribed: () => void;
}

export interface Route {
  /** `GET` answers `HEAD` too, unless an earlier row does. */
  readonly method: 'GET' | 'HEAD' | 'POST' | 'PUT' | 'DELETE' | 'ANY';
  /** Such as `/api/db/:organization/:name` or `/api/log/*`. Empty segments never count. */
  readonly path: string;
  /** Whether the route is exempt from the limit on requests that are answered at once. */
  readonly isUnlimited?: true;
  /** Answers the request. An exception becomes an error answer. */
  handle(exchange: Exchange): void | Promise<void>;
  upgrade?(request: IncomingMessage, socket: Duplex, head: Buffer, target: Target): Promise<void>;
  /** The body of an error, where this route's clients expect another than the usual one. */
  errorBody?(failure: Failure): object;
}

/** An error as it is told to a client. */
export interface Failure {
  readonly status: number;
  readonly code: string;
  readonly message: string;
  readonly requestId: string;
  readonly traceId?: string;
}

const RECENT_PATHS = 100;

const splitPath = (path: string) => path.split('/').filter((segment) => segment !== '');

export class Router {
  readonly #patterns: ReadonlyMap<Route, readonly string[]>;
  /** Recent lookups are kept, because most requests are for one of a few paths. */
  readonly #recent = new LRUCache<string, readonly Route[]>({ max: RECENT_PATHS });

  constructor(routes: readonly Route[]) {
    this.#patterns = new Map(routes.map((route) => [route, splitPath(route.path)]));
  }

  /** The rows for a path, whatever their method, in the table's order. */
  routesAt(path: string): readonly Route[] {
    const known = this.#recent.get(path);
    if (known) return known;
    const segments = splitPath(path);
    const routes: Route[] = [];
    for (const [route, pattern] of this.#patterns) if (fits(pattern, segments)) routes.push(route);
    this.#recent.set(path, routes);
    return routes;
  }

  target(route: Route, path: string, requestId: string): Target {
    const pattern = this.#patterns.get(route)!;
    const decoded = splitPath(path).map(decodeSegment);
    const parameters: Record<string, string> = {};
    pattern.forEach((part, at) => {
      if (part.startsWith(':')) parameters[part.slice(1)] = decoded[at]!;
    });
    const segments = pattern.at(-1) === '*' ? decoded.slice(pattern.length - 1) : [];
    return { path, parameters, segments, requestId };
  }
}

export const answersMethod = ({ method }: Route, asked: string): boolean =>
  method === asked || method === 'ANY' || (method === 'GET' && asked === 'HEAD');

function fits(pattern: readonly string[], segments: readonly string[]): boolean {
  for (const [at, part] of pattern.entries()) {
    if (part === '*') return true;
    if (part.startsWith(':') ? at >= segments.length : part !== segments[at]) return false;
  }
  return pattern.length === segments.length;
}

function decodeSegment(segment: string): string {
  try {
    return segment.includes('%') ? decodeURIComponent(segment) : segment;
  } catch {
    const message = `The path segment ${JSON.stringify(segment)} is not percent-encoded UTF-8`;
    throw new VarveError('BAD_INPUT', message);
  }
}
