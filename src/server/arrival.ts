/**
 * Cuts off a request whose body has all but stopped. Node.js would give the whole request one
 * time limit, within which no large upload or push arrives.
 */
import type { IncomingMessage, ServerResponse } from 'node:http';

export const ARRIVAL_MS = 300_000;
/** What each such period must bring, for as long as the body lasts. */
export const LEAST_ARRIVING_BYTES = 256 * 1024;

export function watchArrival(request: IncomingMessage, response: ServerResponse): void {
  const { socket, headers } = request;
  if (headers['content-length'] === undefined && headers['transfer-encoding'] === undefined) return;
  let counted = socket.bytesRead;
  const timer = setInterval(() => {
    const isOver = request.complete || socket.destroyed;
    if (!isOver && socket.bytesRead - counted >= LEAST_ARRIVING_BYTES) {
      counted = socket.bytesRead;
      return;
    }
    clearInterval(timer);
    if (isOver) return;
    if (!response.headersSent)
      socket.write('HTTP/1.1 408 Request Timeout\r\nConnection: close\r\n\r\n');
    socket.destroy();
  }, ARRIVAL_MS).unref();
  request.once('close', () => clearInterval(timer));
}
