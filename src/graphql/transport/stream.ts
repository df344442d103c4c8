/** Prints results as they come: as server-sent events, or as lines of JSON. */
import type { FormattedExecutionResult } from 'graphql';
import { printJson } from '../../json/print.ts';

const FORMATS = {
  // `connected` is a comment, since standard clients fail on an event that they do not know.
  'text/event-stream': {
    connected: ': connected\n\n',
    next: (json: string) => `event: next\ndata: ${json}\n\n`,
    keepAlive: ':\n\n',
    complete: 'event: complete\ndata:\n\n',
    // Clients take `complete` as final, and connect again after a stream that ends without it.
    interrupted: '',
  },
  'application/x-ndjson': {
    connected: 'null\n',
    next: (json: string) => `${json}\n`,
    keepAlive: 'null\n',
    complete: '\n',
    interrupted: '\n',
  },
};

export type StreamType = keyof typeof FORMATS;

export const isStreamType = (type: string): type is StreamType => Object.hasOwn(FORMATS, type);

/** `isInterrupted` tells, when the results end, whether the client should come back. */
export function streamOf(
  type: StreamType,
  results: AsyncIterable<FormattedExecutionResult> | readonly FormattedExecutionResult[],
  headers: Record<string, string | string[]>,
  isInterrupted: () => boolean,
) {
  const format = FORMATS[type];
  const body = {
    async *[Symbol.asyncIterator]() {
      yield format.connected;
      for await (const result of results) yield format.next(printJson(result));
      yield isInterrupted() ? format.interrupted : format.complete;
    },
  };
  const own = {
    'Content-Type': `${type}; charset=utf-8`,
    'Cache-Control': 'no-store',
    'X-Accel-Buffering': 'no',
  };
  return { status: 200, headers: { ...headers, ...own }, body, keepAlive: format.keepAlive };
}
