import { createClient } from 'graphql-ws';
import { expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { TrustedProxies } from '../../src/http/proxies.ts';
import { temporaryFolder } from '../support/folder.ts';
import { startServerProcess } from '../support/process.ts';
import { basic, startTestServer } from '../support/server.ts';
import { send, WEBSOCKET } from './raw.ts';

const ENDPOINT = '/api/graphql/_system?query={__typename}';
const adminPassword = 'silt and clay';

test.each([
  [[], '127.0.0.1', '192.0.2.7', '127.0.0.1'],
  [['loopback'], '198.51.100.1', '192.0.2.7', '198.51.100.1'],
  [['loopback'], '::ffff:127.0.0.1', '192.0.2.7', '192.0.2.7'],
  [['loopback'], '::1', '192.0.2.6, 192.0.2.7', '192.0.2.7'],
  [['10.0.0.0/8'], '10.0.0.1', '192.0.2.6, 192.0.2.7:4711,10.9.9.9', '192.0.2.7'],
  [['10.0.0.1'], '10.0.0.1', '[2001:db8::7]:4711', '2001:db8::7'],
  [['10.0.0.1'], '10.0.0.1', '192.0.2.7, unknown', '10.0.0.1'],
  [['10.0.0.1'], '10.0.0.1', undefined, '10.0.0.1'],
])('trusting %j, a request from %s for %s is from %s', (trusted, remoteAddress, header, client) => {
  const request = { socket: { remoteAddress }, headers: { 'x-forwarded-for': header } };
  expect(new TrustedProxies(trusted).clientAddress(request)).toBe(client);
});

test.each([
  [{ trustProxy: ['proxy.example'] }, 'is not an IP address'],
  [{ trustProxy: ['10.0.0.0/33'] }, 'is not an IP address'],
  [{ trustProxy: true }, 'must be a list'],
  [{ publicUrl: 'varve.example.com' }, 'is not a URL'],
])('%j is refused', (options, message) =>
  expect(startTestServer(options)).rejects.toThrow(message),
);

test('with the default password, any sign of a proxy is refused, even of a trusted one', async () => {
  await using server = await startTestServer({ trustProxy: ['loopback'] });

  for (const name of [
    'Forwarded',
    'Via',
    'X-Forwarded-For',
    'X-Forwarded-Host',
    'X-Forwarded-Proto',
    'X-Real-IP',
  ]) {
    for (const others of [{}, WEBSOCKET]) {
      const headers = { ...others, [name]: '127.0.0.1' };
      expect((await send(server.url + ENDPOINT, { headers })).status, name).toBe(403);
    }
  }
  expect(server.logs[0].msg).toContain('through a proxy are refused');
});

test('failed logins are counted by forwarded address at every front door', async () => {
  const env = { VARVE_ADMIN_PASSWORD: adminPassword };
  const { url } = await startServerProcess(temporaryFolder(), ['--trust-proxy'], { env });
  const from = (address, password) => ({
    'X-Forwarded-For': address,
    Authorization: basic('admin', password),
  });
  const statusAt = async (path, headers) => (await send(url + path, { headers })).status;
  const overSocket = (headers) =>
    createClient({
      url: url.replace('http', 'ws') + ENDPOINT,
      retryAttempts: 0,
      webSocketImpl: class extends WebSocket {
        constructor(address, protocol) {
          super(address, protocol, { headers });
        }
      },
    })
      .iterate({ query: '{ __typename }' })
      .next();
  for (let guess = 0; guess < 10; guess++) await statusAt(ENDPOINT, from('192.0.2.6', guess));

  for (const path of [ENDPOINT, '/api/info', '/api/metrics']) {
    expect(await statusAt(path, from('192.0.2.6', adminPassword)), path).toBe(429);
    expect(await statusAt(path, from('192.0.2.7', adminPassword)), path).toBe(200);
  }
  await expect(overSocket(from('192.0.2.6', adminPassword))).rejects.toMatchObject({ code: 1013 });
  expect((await overSocket(from('192.0.2.7', adminPassword))).value).toHaveProperty('data');
});

test.each([
  [{}, 403],
  [{ trustProxy: ['10.0.0.1'] }, 403],
  [{ trustProxy: ['loopback'] }, 101],
  [{ publicUrl: 'https://db.example:8443/varve/' }, 101],
  [{ publicUrl: 'https://db.example' }, 403],
])('with %j, a WebSocket from the page at the proxy gets %i', async (options, status) => {
  await using server = await startTestServer({ adminPassword, ...options });
  const headers = {
    ...WEBSOCKET,
    Origin: 'https://db.example:8443',
    'X-Forwarded-Host': 'db.example:8443',
  };

  expect((await send(server.url + ENDPOINT, { headers })).status).toBe(status);
});
