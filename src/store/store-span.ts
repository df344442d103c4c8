import { SpanKind } from '@opentelemetry/api';
import { isTraced, markThrown, startSpan, within } from '../common/tracing.ts';

/** One read or write of the store, as a span of the request that waits for it. */
export function inStoreSpan<T>(
  system: 'sqlite' | 'postgresql',
  operation: 'read' | 'write',
  work: () => Promise<T>,
): Promise<T> {
  if (!isTraced()) return work();
  const attributes = { 'db.system.name': system, 'db.operation.name': operation };
  const span = startSpan('varve.store', { kind: SpanKind.CLIENT, attributes })!;
  return within(span, work)
    .catch((error: unknown) => {
      markThrown(span, error);
      throw error;
    })
    .finally(() => span.end());
}
