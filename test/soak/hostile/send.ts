/** A request is a function of the server's URL and the head of the tangle. */
import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { WebSocket } from 'ws';
import { ADMIN } from '../../support/server.ts';

export const GRAPHQL = 'graphql/admin/tangle';
export const GZIP = { 'Content-Encoding': 'gzip' };

/** Resolves to the status and the body. */
export async function send(url, path, body, headers = {}, method = 'POST') {
  const all = { Authorization: ADMIN, 'Content-Type': 'application/json', ...headers };
  const sending = request(`${url}/api/${path}`, { method, headers: all, agent: false });
  sending.setHeader('Connection', 'keep-alive').on('error', () => {});
  const [response] = await once(sending.end(body), 'response');
  return `${response.statusCode} ${await text(response).finally(() => sending.destroy())}`;
}

/** Resolves to the first answer, or to the code that the socket is closed with. */
export async function sendBySocket(url, payload) {
  const socket = new WebSocket(
    `${url.replace('http', 'ws')}/api/${GRAPHQL}`,
    'graphql-transport-ws',
    { headers: { Authorization: ADMIN } },
  );
  await once(
    socket.on('error', () => {}),
    'open',
  );
  const closed = new Promise((end) =>
    socket.on('close', (code, why) => end(`closed ${code} ${why}`)),
  );
  const ask = (message) => {
    socket.send(message);
    return Promise.race([closed, new Promise((end) => socket.once('message', end)).then(String)]);
  };
  // On a busy machine the greeting may come too late.
  if ((await ask('{"type":"connection_init"}')).startsWith('closed 4408'))
    return sendBySocket(url, payload);
  return ask(`{"type":"subscribe","id":"1","payload":${payload}}`).finally(() =>
    socket.terminate(),
  );
}

export const post =
  (path, body, headers = {}) =>
  (url) =>
    send(url, path, body(), headers);
export const byName = (table, prefix, make) =>
  Object.fromEntries(Object.entries(table).map(([name, one]) => [`${prefix}: ${name}`, make(one)]));
