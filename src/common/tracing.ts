/**
 * Spans for OpenTelemetry. Until a program registers an SDK, each function here only calls its work.
 *
 * No span holds the text of a query, its variables, a document or the message of an error, since
 * traces are read by people who may not read the data.
 */
import {
  context,
  isSpanContextValid,
  propagation,
  ROOT_CONTEXT,
  SpanStatusCode,
  trace,
  type Span,
  type SpanOptions,
} from '@opentelemetry/api';
import { VarveError } from './errors.ts';

/** Undefined without an SDK. A span that is not sampled is kept, so that its children are not either. */
export function startSpan(name: string, options?: SpanOptions, parent = context.active()) {
  const span = trace.getTracer('varve').startSpan(name, options, parent);
  return isSpanContextValid(span.spanContext()) ? span : undefined;
}

/**
 * Whether the running code is a part of something that is being traced. Timers inherit the span of
 * the request that started them, so one that has ended does not count.
 */
export const isTraced = (): boolean => trace.getActiveSpan()?.isRecording() ?? false;

/** Spans that `work` starts become children of `span`. */
export function within<T>(span: Span | undefined, work: () => T): T {
  return span ? context.with(trace.setSpan(context.active(), span), work) : work();
}

/** For a loop that serves many requests, and so belongs to none of them. */
export const withoutTrace = <T>(work: () => T): T => context.with(ROOT_CONTEXT, work);

/** Runs `work` in the trace that `traceparent` names among the headers, if there is one. */
export function joinTrace<T>(headers: object, work: () => T): T {
  const active = context.active();
  const joined = propagation.extract(active, headers);
  if (joined === active) return work();
  // The program's own instrumentation may have joined that trace already, with a span that is nearer.
  const isJoined = trace.getSpanContext(joined)?.traceId === trace.getSpanContext(active)?.traceId;
  return isJoined ? work() : context.with(joined, work);
}

export function markFailed(span: Span, code: string): void {
  span.setAttribute('error.type', code).setStatus({ code: SpanStatusCode.ERROR });
}

export function markThrown(span: Span, error: unknown): void {
  markFailed(span, error instanceof VarveError ? error.code : 'INTERNAL_SERVER_ERROR');
}
