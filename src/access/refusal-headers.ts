/** The headers that tell a refused HTTP client what to do next. GraphQL and the HTTP API share them. */
import type { IncomingHttpHeaders } from 'node:http';
import { RETRY_AFTER_SECONDS } from '../common/activity.ts';
import { RetryLaterError } from './refusals.ts';

export function refusalHeaders(
  request: IncomingHttpHeaders,
  status: number,
  error: unknown,
): Record<string, string> {
  if (status === 401) return { 'WWW-Authenticate': challengeFor(request) };
  if (error instanceof RetryLaterError) return { 'Retry-After': String(error.retryAfterSeconds) };
  return status === 503 ? { 'Retry-After': String(RETRY_AFTER_SECONDS) } : {};
}

function challengeFor(request: IncomingHttpHeaders): string {
  if (/^bearer\b/i.test(request.authorization ?? '')) {
    return 'Bearer realm="Varve", error="invalid_token"';
  }
  // A Basic challenge makes a browser open its own sign-in box over the page that asked.
  const isFromPage = request.origin ?? request.referer ?? request['sec-fetch-dest'];
  return isFromPage ? 'Bearer realm="Varve"' : 'Basic realm="Varve", charset="UTF-8"';
}
