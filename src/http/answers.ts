/** Writes answers, and maps errors to them. */
import {
  STATUS_CODES,
  type IncomingMessage,
  type OutgoingHttpHeaders,
  type ServerResponse,
} from 'node:http';
import type { Duplex } from 'node:stream';
import { VarveError } from '../common/errors.ts';
import { httpStatusOf } from '../common/http-status.ts';
import { printJson } from '../json/print.ts';
import type { Failure } from './router.ts';

const API_STATUS: Record<number, string> = {
  403: 'api:forbidden',
  404: 'api:not_found',
  405: 'api:method_not_allowed',
  409: 'api:conflict',
  500: 'api:server_error',
};

export const JSON_TYPE = 'application/json; charset=utf-8';

export function send(
  response: ServerResponse,
  status: number,
  body: string | Buffer = '',
  headers?: OutgoingHttpHeaders,
): void {
  response.writeHead(status, { ...headers, 'Content-Length': Buffer.byteLength(body) }).end(body);
}

export function sendJson(
  response: ServerResponse,
  status: number,
  body: unknown,
  headers?: OutgoingHttpHeaders,
): void {
  send(response, status, printJson(body), { ...headers, 'Content-Type': JSON_TYPE });
}

/** Refuses an upgrade request on its socket, since such a request has no `ServerResponse`. */
export function refuseUpgrade(socket: Duplex, status: number, body: unknown): void {
  const text = printJson(body);
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    'Connection: close',
    `Content-Type: ${JSON_TYPE}`,
    `Content-Length: ${Buffer.byteLength(text)}`,
  ];
  socket.end(`${head.join('\r\n')}\r\n\r\n${text}`, () => socket.destroy());
}

/** What a client is told of an error. Anything but a `VarveError` is masked. */
export function failureOf(error: unknown, requestId: string, operation?: string): Failure {
  if (error instanceof VarveError) {
    const status = httpStatusOf(error, 'api', operation);
    return { status, code: error.code, message: error.message, requestId };
  }
  const message = `Unexpected error; the server's log has it under request id ${requestId}`;
  return { status: 500, code: 'INTERNAL_SERVER_ERROR', message, requestId };
}

/** Of the request's `traceparent` header, as W3C Trace Context spells it. */
export const traceIdOf = ({ headers }: IncomingMessage): string | undefined =>
  /^[\da-f]{2}-([\da-f]{32})-[\da-f]{16}-[\da-f]{2}/.exec(String(headers['traceparent']))?.[1];

export const apiErrorBody = ({ status, message, requestId, traceId }: Failure) => ({
  'api:status': API_STATUS[status] ?? 'api:failure',
  'api:message': message,
  'api:request_id': requestId,
  'api:trace_id': traceId,
});

export const graphQLErrorBody = ({ code, message, requestId }: Failure) => ({
  errors: [{ message, extensions: { code, requestId } }],
});
