import { expect, test } from 'vitest';
import { Origins } from '../../src/http/origins.ts';
import { ADMIN, startTestServer } from '../support/server.ts';
import { send, WEBSOCKET } from './raw.ts';

const ENDPOINT = '/api/graphql/_system?query={__typename}';

async function statuses(server, headers) {
  const plain = await send(server.url + ENDPOINT, {
    headers: { Authorization: ADMIN, ...headers },
  });
  const socket = await send(server.url + ENDPOINT, { headers: { ...WEBSOCKET, ...headers } });
  return [plain.status, socket.status];
}

test('with the default password, a foreign Host or Origin is refused, for WebSockets too', async () => {
  await using server = await startTestServer({ corsOrigins: ['https://App.example:443/'] });

  for (const Host of [
    'shop.example',
    'localhost.example:6363',
    '127.0.0.1.example',
    'a@localhost',
  ]) {
    expect(await statuses(server, { Host }), Host).toEqual([403, 403]);
  }
  for (const Origin of ['https://shop.example', 'null', 'http://app.example', 'ftp://localhost']) {
    expect(await statuses(server, { Origin }), Origin).toEqual([403, 403]);
  }
  for (const Host of ['localhost', 'LOCALHOST:1', '[::1]:6363', '127.0.0.2', 'shop.localhost']) {
    expect(await statuses(server, { Host }), Host).toEqual([200, 101]);
  }
  for (const Origin of ['http://localhost:5173', 'http://[::1]', 'https://app.example']) {
    expect(await statuses(server, { Origin }), Origin).toEqual([200, 101]);
  }
  const { text } = await send(`${server.url}/graphiql/`, { headers: { Host: 'shop.example' } });
  expect(text).toContain('VARVE_ADMIN_PASSWORD');
});

test('with the default password, another machine is refused', () => {
  const from = (remoteAddress) => () =>
    new Origins([]).requireLocal({ headers: { host: 'localhost' }, socket: { remoteAddress } });

  expect(from('192.0.2.7')).toThrow('another machine');
  expect(from('::ffff:192.0.2.7')).toThrow('another machine');
  expect(from('::ffff:127.0.0.1')).not.toThrow();
});

test('with a password of its own, any Host is answered, but no foreign page can read', async () => {
  await using server = await startTestServer({ adminPassword: 'silt and clay' });
  const Host = 'db.example';
  const upgrade = (Origin) =>
    send(server.url + ENDPOINT, { headers: { ...WEBSOCKET, Host, Origin } });

  const ok = await send(`${server.url}/api/ok`, {
    headers: { Host, Origin: 'https://shop.example' },
  });

  expect(ok.status).toBe(200);
  expect(ok.headers).not.toHaveProperty('access-control-allow-origin');
  const foreign = await server.graphql(
    '_system',
    '{ __typename }',
    {},
    { Origin: 'https://shop.example' },
  );
  expect(foreign.headers.has('access-control-allow-origin')).toBe(false);
  expect((await upgrade('https://shop.example')).status).toBe(403);
  expect((await upgrade('https://db.example')).status).toBe(101);
});

test('an allowed origin gets CORS headers on preflights, answers and errors', async () => {
  await using server = await startTestServer();
  const Origin = 'http://localhost:5173';
  const asking = { Origin, 'Access-Control-Request-Headers': 'traceparent' };

  const preflight = await send(server.url + ENDPOINT, { method: 'OPTIONS', headers: asking });

  expect(preflight).toMatchObject({ status: 200, text: '' });
  expect(preflight.headers['access-control-allow-headers']).toMatch(/Authorization.*traceparent/);
  for (const [path, Authorization] of [
    [ENDPOINT, ADMIN],
    [ENDPOINT, 'Basic bad'],
    ['/none', ADMIN],
  ]) {
    expect(
      (await send(server.url + path, { headers: { Origin, Authorization } })).headers,
    ).toMatchObject({
      'access-control-allow-origin': Origin,
      'access-control-expose-headers': expect.stringContaining('TerminusDB-Data-Version'),
      vary: expect.stringContaining('Origin'),
    });
  }
});

test.each(['*', 'app.example', 'https://app.example/page', 'https://*.example'])(
  '%s is not an origin',
  (text) => {
    expect(() => new Origins([text])).toThrow('is not an origin');
  },
);
