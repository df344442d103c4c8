import type { IncomingMessage, ServerResponse } from 'node:http';
import { SpanKind } from '@opentelemetry/api';
import { joinTrace, markFailed, startSpan, within } from '../common/tracing.ts';

/** Starts the span of a request. `run` makes it the parent of the spans of its work. */
export function requestSpan(
  { headers }: IncomingMessage,
  response: ServerResponse,
  { method, route, requestId }: { method: string; route?: string; requestId: string },
) {
  const attributes = {
    'http.request.method': method,
    'http.route': route,
    'varve.request.id': requestId,
  };
  const span = joinTrace(headers, () =>
    startSpan('varve.request', { kind: SpanKind.SERVER, attributes }),
  );
  return (
    span && {
      run: <T>(work: () => T) => joinTrace(headers, () => within(span, work)),
      end() {
        const status = response.statusCode;
        span.setAttribute('http.response.status_code', status);
        if (status >= 500) markFailed(span, String(status));
        span.end();
      },
    }
  );
}
