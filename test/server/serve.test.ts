import { once } from 'node:events';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { pino } from 'pino';
import { expect, test, vi } from 'vitest';
import WebSocket from 'ws';
import { createExample } from '../../src/server/example.ts';
import { serve } from '../../src/server/serve.ts';
import { temporaryFolder } from '../support/folder.ts';
import { ADMIN, startTestServer } from '../support/server.ts';

const log = pino({ level: 'silent' });
const HEADERS = { Authorization: ADMIN, 'Content-Type': 'application/json' };

/** A mutation that the server has begun to read, and whose body is still to be sent. */
async function beginRequest(server) {
  const headers = { ...HEADERS, Expect: '100-continue' };
  const begun = request(`${server.url}/api/graphql/admin/shop`, { method: 'POST', headers });
  await once(begun, 'continue');
  return begun;
}

test('a port in use is named', async () => {
  await using server = await startTestServer();
  const port = Number(new URL(server.url).port);

  await expect(serve({ data: temporaryFolder(), port, log })).rejects.toThrow(
    `Cannot listen on 127.0.0.1:${port}: the port is in use`,
  );
});

test.each([undefined, 'root'])(
  'the password %s keeps it from listening beyond this machine',
  async (adminPassword) => {
    for (const host of ['0.0.0.0', '::', '']) {
      const options = { data: temporaryFolder(), port: 0, host, adminPassword, log };
      await expect(serve(options)).rejects.toThrow('Set VARVE_ADMIN_PASSWORD');
    }
  },
);

test('a request is logged with its id, and without its query or credentials', async () => {
  await using server = await startTestServer();

  const { headers } = await fetch(`${server.url}/api/ok?secret`, { headers: HEADERS });

  const line = {
    requestId: headers.get('x-request-id'),
    method: 'GET',
    path: '/api/ok',
    status: 200,
  };
  await vi.waitFor(() => expect(server.logs.at(-1)).toMatchObject(line), 30_000);
  expect(JSON.stringify(server.logs)).not.toMatch(/secret|Basic/);
});

test('after a restart, documents, branches and history are all there', async () => {
  await using server = await startTestServer();
  await createExample(server.varve);
  await server.graphql('admin/shop', 'mutation { _merge(from: "winter-range") { status } }');
  const everything = `{
    _documents _classes _branches { name head { identifier } } _log { identifier message time }
    Product(orderBy: { price: ASC }) { _history { version patch } }
    _at(ref: "main~3") { Product { price stock } }
  }`;
  const before = await server.graphql('admin/shop', everything);

  await server.restart();
  await createExample(server.varve);

  expect(before.data._log).toHaveLength(7);
  expect(await server.graphql('admin/shop', everything)).toEqual(before);
});

test('closing lets a write that is under way finish', async () => {
  await using server = await startTestServer();
  await createExample(server.varve);
  const begun = await beginRequest(server);

  const restarted = server.restart();
  const query = 'mutation { updateProduct(id: "Product/tent", set: { stock: 99 }) { stock } }';
  const [response] = await once(begun.end(JSON.stringify({ query })), 'response');

  expect((await json(response)).data).toEqual({ updateProduct: { stock: 99 } });
  expect(response.headers.connection).toBe('close');
  await restarted;
  expect((await (await server.varve.database('shop')).get('Product/tent')).stock).toBe(99);
});

test('closing cuts off a client that never finishes', async () => {
  await using server = await startTestServer({ graceMs: 20 });
  await createExample(server.varve);
  const failed = once(await beginRequest(server), 'error');

  await server.close();

  expect((await failed)[0].code).toBe('ECONNRESET');
  expect(server.logs).toContainEqual(expect.objectContaining({ requests: 1 }));
});

test('closing ends subscriptions of both kinds, without waiting for them', async () => {
  await using server = await startTestServer({ graceMs: 3_600_000 });
  await createExample(server.varve);
  const endpoint = `${server.url}/api/graphql/admin/shop`;
  const query = 'subscription { _commitAdded { message } }';
  const stream = await fetch(endpoint, {
    method: 'POST',
    headers: { ...HEADERS, Accept: 'text/event-stream' },
    body: JSON.stringify({ query }),
  });
  const socket = new WebSocket(endpoint, 'graphql-transport-ws', { headers: HEADERS });
  await once(socket, 'open');
  socket.send('{"type":"connection_init"}');
  await once(socket, 'message');
  socket.send(JSON.stringify({ type: 'subscribe', id: '1', payload: { query } }));
  const closed = once(socket, 'close');

  await server.close();

  expect(await stream.text()).not.toContain('event: next');
  expect((await closed)[0]).toBe(1001);
});
