import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';
import { onTestFinished, vi } from 'vitest';

export const SECRET = `whsec_${Buffer.alloc(24, 7).toString('base64')}`;

export const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 20 });

/**
 * A receiver on loopback. `attempts` has each request whose signature holds, and `taken` those that it
 * answered with a success. `respond` may answer in its place, and then returns true.
 */
export async function startReceiver() {
  const receiver = {
    url: '',
    host: '',
    secret: SECRET,
    attempts: [],
    taken: [],
    forged: 0,
    respond: undefined,
  };
  const server = createServer(async (request, response) => {
    const body = await text(request).catch(() => undefined);
    if (body === undefined) return;
    let message;
    try {
      message = new Webhook(receiver.secret).verify(body, request.headers);
    } catch {
      receiver.forged++;
      return void response.writeHead(401).end();
    }
    const attempt = { id: request.headers['webhook-id'], path: request.url, body, ...message };
    receiver.attempts.push(attempt);
    if (await receiver.respond?.(response, attempt)) return;
    receiver.taken.push(attempt);
    response.writeHead(204).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  receiver.host = `127.0.0.1:${server.address().port}`;
  receiver.url = `http://${receiver.host}/hook`;
  return receiver;
}

export const failWith = (status, headers?) => (response) =>
  response.writeHead(status, headers).end('private');
