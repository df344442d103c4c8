import { once } from 'node:events';
import { createServer } from 'node:http';
import express from 'express';
import { expect, onTestFinished, test } from 'vitest';
import { Activity } from '../../src/common/activity.ts';
import { DEFAULT_LIMITS } from '../../src/common/limits.ts';
import { createHandler } from '../../src/http/handler.ts';
import { ADMIN, postGraphQL, startTestServer } from '../support/server.ts';
import { send, WEBSOCKET } from './raw.ts';

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

test('/api/ok answers without looking at credentials', async () => {
  await using server = await startTestServer();
  const ok = (options) => send(`${server.url}/api/ok/?x=1`, options);

  expect(await ok({ headers: { Authorization: 'Basic bad' } })).toMatchObject({
    status: 200,
    text: '',
  });
  expect((await ok({ method: 'HEAD' })).status).toBe(200);
  expect((await ok({ method: 'POST', headers: { 'X-HTTP-Method-Override': 'get' } })).status).toBe(
    200,
  );
  expect((await ok({ headers: { 'X-HTTP-Method-Override': 'DELETE' } })).status).toBe(200);
  expect(await ok({ method: 'DELETE' })).toMatchObject({ status: 405, headers: { allow: 'GET' } });
});

test('an unknown path, or a badly encoded one, is named in JSON', async () => {
  await using server = await startTestServer();

  const unknown = await send(`${server.url}/api/nothing?secret=1`);
  const garbled = await send(`${server.url}/api/graphql/admin/%E0%A4`);

  expect(unknown.status).toBe(404);
  expect(JSON.parse(unknown.text)).toEqual({
    'api:status': 'api:not_found',
    'api:message': 'There is nothing at /api/nothing',
    'api:path': '/api/nothing',
    'api:request_id': unknown.headers['x-request-id'],
  });
  expect(garbled.status).toBe(400);
  expect(JSON.parse(garbled.text).errors[0].message).toContain('"%E0%A4"');
  expect((await send(`${server.url}/api/ok`, { headers: WEBSOCKET })).status).toBe(404);
});

test("each request has an id, and a proxy's is kept if it is plain", async () => {
  await using server = await startTestServer();
  const idFor = async (headers) =>
    (await send(`${server.url}/api/ok`, { headers })).headers['x-request-id'];

  expect(await idFor({})).not.toBe(await idFor({}));
  expect(await idFor({ 'X-Request-Id': 'edge-17' })).toBe('edge-17');
  expect(await idFor({ 'X-Request-Id': '"><b>' })).toMatch(/^[0-9a-f-]{36}$/);
});

test('an unexpected error is masked, and reported under its request id', async () => {
  const fault = new Error('The secret cause');
  const reported = [];
  const parts = {
    service: { activity: new Activity(), limits: DEFAULT_LIMITS },
    graphql: () => Promise.reject(fault),
  };
  const { handle } = createHandler(parts, (...report) => reported.push(report));
  const url = await listening(createServer(handle));

  const { status, headers, text } = await send(`${url}/api/graphql/_system`);

  expect(status).toBe(500);
  expect(text).not.toContain('secret');
  expect(reported).toEqual([[fault, headers['x-request-id']]]);
});

test('names are percent-decoded on their way to GraphQL', async () => {
  await using server = await startTestServer();
  await (await server.createDatabase('größe #1')).createBranch('50% off?');
  const path = ['admin', 'größe #1', 'local', 'branch', '50% off?']
    .map(encodeURIComponent)
    .join('/');

  expect(await server.graphql(`${path}/`, '{ __typename }')).toEqual({
    data: { __typename: 'Query' },
  });
});

test('an offer to upgrade to HTTP/2 is passed over', async () => {
  await using server = await startTestServer();
  const offer = { Connection: 'Upgrade, HTTP2-Settings', Upgrade: 'h2c', 'HTTP2-Settings': '' };

  const { text } = await send(`${server.url}/api/graphql/_system`, {
    method: 'POST',
    headers: { ...offer, Authorization: ADMIN, 'Content-Type': 'application/json' },
    body: JSON.stringify({ query: '{ __typename }' }),
  });

  expect(JSON.parse(text)).toEqual({ data: { __typename: 'Query' } });
});

test("mounted under a base path, it leaves the rest to the server's owner", async () => {
  await using server = await startTestServer();
  const { handle, upgrade } = server.varve.http({ basePath: '/db/' });
  const own = createServer((request, response) =>
    handle(request, response, () => response.end('own')),
  );
  own.on('upgrade', (request, socket, head) =>
    upgrade(request, socket, head, () => socket.end('HTTP/1.1 418 Own\r\n\r\n')),
  );
  const url = await listening(own);

  for (const path of ['/', '/api/ok', '/dbx/api/ok', '/db/other']) {
    expect((await send(url + path, { headers: { Host: 'shop.example' } })).text).toBe('own');
  }
  expect((await postGraphQL(`${url}/db/api/graphql/_system`, '{ __typename }')).status).toBe(200);
  expect((await send(`${url}/db/api/graphql/_system`, { headers: WEBSOCKET })).status).toBe(101);
  expect((await send(`${url}/chat`, { headers: WEBSOCKET })).status).toBe(418);
  for (const path of ['/db', '/db/'])
    expect((await fetch(`${url}${path}?db=a/b`)).url).toBe(`${url}/db/?db=a/b`);
});

test.each([
  ['at its base path', '/db', { basePath: '/db' }],
  ['at the root', '/', { basePath: '/db' }],
  ['at a path that it is not told', '/db', {}],
])('it works under Express, mounted %s', async (_, mount, options) => {
  await using server = await startTestServer();
  const app = express().use(mount, server.varve.http(options).handle).use(express.json());
  app.post('/db/echo', (request, response) => response.json(request.body));
  const url = `${await listening(createServer(app))}/db`;
  const headers = { Authorization: ADMIN, 'Content-Type': 'application/json' };
  const post = (path, body) => send(url + path, { method: 'POST', headers, body });

  expect((await post('/api/db/admin/notes', '{"label":"Notes"}')).status).toBe(200);
  await post('/api/document/admin/notes?raw_json=true&author=a&message=m', '{"@id":"n","a":1}');
  // A query that is known already takes another lane.
  for (let round = 0; round < 2; round++) {
    expect(await postGraphQL(`${url}/api/graphql/admin/notes`, '{ _documents }')).toEqual({
      data: { _documents: [{ '@id': 'n', a: 1 }] },
    });
  }
  expect((await post('/echo', '{"own":true}')).text).toBe('{"own":true}');
  const page = await fetch(`${url}/graphiql/admin/notes`);
  const [, script] = /<script[^>]* src="([^"]+)"/.exec(await page.text());
  expect((await fetch(new URL(script, page.url), { method: 'HEAD' })).status).toBe(200);
});

test('behind a body parser, it says what is wrong', async () => {
  await using server = await startTestServer();
  const url = await listening(
    createServer(express().use(express.json(), server.varve.http().handle)),
  );
  const headers = { Authorization: ADMIN, 'Content-Type': 'application/json' };
  for (const path of ['graphql/_system', 'db/admin/notes']) {
    const body = '{"query":"{ __typename }","label":"Notes"}';
    expect(await send(`${url}/api/${path}`, { method: 'POST', headers, body })).toMatchObject({
      status: 400,
      text: expect.stringContaining('before body parsers'),
    });
  }
});
