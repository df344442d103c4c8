import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';

/** Unlike `fetch`, sends any header. Gives the answer to an upgrade too. */
export async function send(url, { body, ...options } = {}) {
  const sent = request(url, { agent: false, ...options }).end(body);
  const [response, socket] = await Promise.race([once(sent, 'response'), once(sent, 'upgrade')]);
  socket?.destroy();
  const { statusCode: status, headers } = response;
  return { status, headers, text: socket ? '' : await text(response) };
}

export const WEBSOCKET = {
  Connection: 'Upgrade',
  Upgrade: 'websocket',
  'Sec-WebSocket-Version': '13',
  'Sec-WebSocket-Key': Buffer.alloc(16).toString('base64'),
  'Sec-WebSocket-Protocol': 'graphql-transport-ws',
};
