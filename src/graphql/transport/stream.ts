/** Sends results as they come: as server-sent events, or as lines of JSON. */
import type { ServerResponse } from 'node:http';
import type { FormattedExecutionResult } from 'graphql';
import { printJson } from '../../json/print.ts';
import { writePaced } from '../../common/send.ts';
import type { Results } from '../operation/subscribe.ts';

const KEEP_ALIVE_MS = 12_000;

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

/** Asks for the next result only once the client has taken the last, so nothing piles up. */
export async function sendStream(
  response: ServerResponse,
  type: StreamType,
  results: Results | readonly FormattedExecutionResult[],
  headers: Record<string, string>,
): Promise<void> {
  const format = FORMATS[type];
  const stop = () => void ('return' in results && results.return());
  if (response.destroyed) return stop();
  response.once('close', stop).writeHead(200, {
    ...headers,
    'Content-Type': `${type}; charset=utf-8`,
    'Cache-Control': 'no-store',
    'X-Accel-Buffering': 'no',
  });
  response.write(format.connected);
  let isIdle = true;
  const keepAlive = setInterval(() => isIdle && response.write(format.keepAlive), KEEP_ALIVE_MS);
  try {
    for await (const result of results) {
      isIdle = false;
      await writePaced(response, format.next(printJson(result)));
      isIdle = true;
    }
  } finally {
    clearInterval(keepAlive);
    response.end(
      'isInterrupted' in results && results.isInterrupted ? format.interrupted : format.complete,
    );
  }
}
