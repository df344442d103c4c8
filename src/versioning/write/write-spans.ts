import { context, type Span } from '@opentelemetry/api';
import { markThrown, startSpan, within } from '../../common/tracing.ts';

/**
 * The two spans of one write: its wait in the queue, and then its turn, until it is durable.
 * The queue runs outside every request, so this keeps the context of the one that the write came from.
 */
export class WriteSpans {
  readonly #parent = context.active();
  readonly #attributes: { 'varve.ref': string };
  readonly #queue: Span;
  #commit: Span | undefined;

  constructor(ref: string) {
    this.#attributes = { 'varve.ref': ref };
    this.#queue = this.#start('varve.queue');
  }

  /** One publication serves a whole group. It is a child of the first commit span, and the others link to that. */
  static sharing<T>(group: readonly WriteSpans[], publish: () => T): T {
    // A write whose client had gone never got its turn.
    const [first, ...others] = group.filter((spans) => spans.#commit);
    if (!first) return publish();
    for (const other of others) other.#commit!.addLink({ context: first.#commit!.spanContext() });
    return first.inTurn(publish);
  }

  inTurn<T>(work: () => T): T {
    if (!this.#commit) this.#queue.end();
    const span = (this.#commit ??= this.#start('varve.commit'));
    return context.with(this.#parent, () => within(span, work));
  }

  /** Ends the span that is open once the write is answered. */
  async endAfter<T>(write: Promise<T>): Promise<T> {
    try {
      return await write;
    } catch (error) {
      markThrown(this.#commit ?? this.#queue, error);
      throw error;
    } finally {
      (this.#commit ?? this.#queue).end();
    }
  }

  #start(name: string): Span {
    return startSpan(name, { attributes: this.#attributes }, this.#parent)!;
  }
}
