/** What the HTTP and WebSocket transports are both given. */
import type { IncomingHttpHeaders } from 'node:http';
import { VarveError } from '../../common/errors.ts';
import type { Service } from '../../service/service.ts';
import type { Identify } from '../../service/values.ts';
import type { Reporter } from '../errors.ts';
import type { Subscriptions } from '../operation/subscriptions.ts';
import type { Runner } from '../runner.ts';

/** The same for all requests to one server. */
export interface Host extends Pick<Reporter, 'onError'> {
  readonly service: Service;
  readonly runner: Runner;
  readonly subscriptions: Subscriptions;
}

/** What the router knows of one request. */
export interface Route {
  /** The decoded path segments after `/api/graphql`. */
  readonly segments: readonly string[];
  readonly requestId: string;
  /** The client's IP address, which behind a proxy is not the socket's. */
  readonly address?: string;
  readonly identify?: Identify;
  readonly isForeign?: () => boolean;
  readonly baseUrl?: () => string;
  readonly onSubscribed?: () => void;
}

/** What a request's headers say of its caller, besides who that is. */
export function readCallerHeaders(headers: IncomingHttpHeaders) {
  const { 'varve-schema': schema = 'full', 'varve-numbers': numbers } = headers;
  if (schema !== 'lean' && schema !== 'full')
    throw new VarveError('BAD_INPUT', 'The header Varve-Schema must be lean or full');
  return {
    isLean: schema === 'lean',
    numbersAsStrings: numbers === 'string',
    explains: headers['varve-explain'] === 'true',
    remoteAuthorization: headers['authorization-remote'] as string | undefined,
  };
}
