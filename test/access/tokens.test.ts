/** Bearer tokens as a server's clients and its operator meet them. */
import { generateKeyPair } from 'jose';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { createClient } from 'graphql-ws';
import { open } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { ADMIN, basic, startTestServer } from '../support/server.ts';
import { bearer, jwks, secondsFromNow, startProvider } from './provider.ts';

const SAFE = {
  issuer: 'provider',
  audience: 'varve',
  admin: false,
  boundOnly: true,
  requireExpiry: true,
};

async function start(jwt) {
  const server = await startTestServer({ jwt });
  onTestFinished(() => server.close());
  const ask = (Authorization) =>
    server.graphql('_system', '{ _me { name } }', {}, { Authorization });
  const change = (fields) => server.graphql('_system', `mutation { ${fields} }`);
  /** The user that a token with these claims signs in, or else the status. */
  const userOf = async (claims?) => {
    const { data, status } = await ask(await bearer(claims));
    return data?._me.name ?? status;
  };
  await change('_createUser(name: "ann") { name }');
  return { server, ask, change, userOf };
}

const warningsOf = ({ logs }) => logs.filter(({ level }) => level === 40).map(({ msg }) => msg);

test('keys alone still let any token in, and the start warns of each thing left unchecked', async () => {
  const { server, userOf } = await start({ jwks });

  expect(await userOf({ iss: 'other', aud: 'other', preferred_username: 'admin' })).toBe('admin');
  expect(warningsOf(server).map((line) => /VARVE_JWT_(\w+)/.exec(line)[1])).toEqual([
    'ISSUER',
    'AUDIENCE',
    'REQUIRE_EXPIRY',
    'ADMIN',
    'BOUND_ONLY',
  ]);
  expect(warningsOf((await start({ jwks, ...SAFE })).server)).toEqual([]);
});

test('the library warns too, and refuses a switch that is not true or false', async () => {
  const warnings = [];
  const jwt = { jwks, ...SAFE, admin: true };
  await (
    await open({ data: temporaryFolder(), jwt, onWarning: (line) => warnings.push(line) })
  ).close();

  expect(warnings).toEqual([expect.stringContaining('can sign in as admin')]);
  await expect(open({ data: temporaryFolder(), jwt: { jwks, admin: 'false' } })).rejects.toThrow(
    'true or false for jwt.admin',
  );
});

test('with admin off, no token is admin, by name or by binding', async () => {
  const { change, userOf } = await start({ jwks, admin: false });

  expect([await userOf({ preferred_username: 'admin' }), await userOf()]).toEqual([401, 'ann']);
  expect(
    (await change('_bindUser(name: "admin", issuer: "provider", subject: "0")')).errors,
  ).toBeUndefined();
  expect(await userOf({ sub: '0' })).toBe(401);
});

test('a bound user is reached by their issuer and subject, and never by name', async () => {
  const { server, ask, change, userOf } = await start({ jwks });
  await change('_bindUser(name: "ann", issuer: "provider", subject: "7")');
  await change('_setPassword(name: "ann", password: "secret")');
  await server.restart();

  expect(await userOf({ sub: '7', preferred_username: 'admin' })).toBe('ann');
  for (const claims of [{}, { sub: '8' }, { sub: '7', iss: 'other' }, { sub: ['7'] }]) {
    expect(await userOf(claims)).toBe(401);
  }
  expect(
    (await change('_createUser(name: "bob", issuer: "provider", subject: "7") { name }')).errors,
  ).toMatchObject([{ extensions: { code: 'ALREADY_EXISTS' } }]);
  for (const fields of [
    '_createUser(name: "bob", issuer: "provider") { name }',
    '_bindUser(name: "ann", issuer: "provider", subject: "")',
    '_bindUser(name: "anonymous", issuer: "provider", subject: "9")',
  ]) {
    expect((await change(fields)).errors).toMatchObject([{ extensions: { code: 'BAD_INPUT' } }]);
  }

  await change('_unbindUser(name: "ann")');
  expect(await userOf({ sub: '8' })).toBe('ann');
  expect((await ask(basic('ann', 'secret'))).status).toBe(200);
});

test('the HTTP API binds, shows and unbinds', async () => {
  const { server, userOf } = await start({ jwks, boundOnly: true });
  const call = async (method, path, body?) => {
    const headers = { Authorization: ADMIN, 'Content-Type': 'application/json' };
    return (
      await fetch(`${server.url}/api/${path}`, { method, headers, body: JSON.stringify(body) })
    ).json();
  };

  await call('POST', 'users', { name: 'bob', issuer: 'provider', subject: '1' });
  await call('PUT', 'users/ann/identity', { issuer: 'provider', subject: '2' });

  expect([await userOf({ sub: '1' }), await userOf({ sub: '2' })]).toEqual(['bob', 'ann']);
  expect(await call('GET', 'users/ann')).toMatchObject({ issuer: 'provider', subject: '2' });
  await call('DELETE', 'users/ann/identity');
  expect(await userOf({ sub: '2' })).toBe(401);
});

test('a token without aud is for the audience in its client_id', async () => {
  const { userOf } = await start({ jwks, audience: 'varve' });

  expect(await userOf({ aud: undefined, client_id: 'varve' })).toBe('ann');
  expect(await userOf({ aud: ['shop', 'varve'], client_id: 'shop' })).toBe('ann');
  expect(await userOf({ aud: undefined, client_id: 'shop' })).toBe(401);
  expect(await userOf({ aud: 'shop', client_id: 'varve' })).toBe(401);
  expect(await userOf({ aud: undefined })).toBe(401);
});

test('the log, and only the log, says why a token was refused', async () => {
  const { server, ask } = await start({ jwks, issuer: 'provider', audience: 'varve' });

  for (const [header, reason] of [
    [await bearer({ preferred_username: undefined }), '"preferred_username" claim is missing'],
    [await bearer({ aud: 'shop' }), '"aud" claim value ("shop")'],
    [await bearer({ iss: 'other' }), '"iss" claim value ("other")'],
    [await bearer({ exp: secondsFromNow(-60) }), '"exp" claim'],
    [await bearer({ preferred_username: 'eve', sub: '3' }), /no user "eve".*"sub" \("3"\)/],
    [await bearer({}, (await generateKeyPair('ES256')).privateKey), 'signature'],
    ['Bearer not-a-token', 'Invalid Compact JWS'],
  ]) {
    const { status, errors, headers } = await ask(header);
    const requestId = headers.get('x-request-id');
    expect([status, errors[0].message]).toEqual([401, 'Authentication incorrect']);
    expect(
      server.logs.find((line) => line.requestId === requestId && line.level === 30)?.msg,
    ).toMatch(reason);
    expect(JSON.stringify(server.logs)).not.toContain(header.slice(7));
  }
});

test.each([
  ['hangs up', { status: undefined }],
  ['answers 500', { status: 500 }],
  ['sends a page in place of keys', { body: '<html>' }],
  ['sends other JSON', { body: '{}' }],
])(
  'while the key server %s, tokens get 503 and it is asked only now and then',
  async (_, fault) => {
    const provider = await startProvider();
    const { server, ask, userOf } = await start({ jwksUrl: provider.jwksUrl });
    const { status, body } = provider;
    Object.assign(provider, fault);
    vi.useFakeTimers({ toFake: ['performance'] });
    onTestFinished(() => void vi.useRealTimers());
    const Authorization = await bearer();

    const answers = [
      await ask(Authorization),
      await fetch(`${server.url}/api/info`, { headers: { Authorization } }),
      await fetch(`${server.url}/api/metrics`, { headers: { Authorization } }),
    ];
    const socket = createClient({
      url: `${server.url.replace('http', 'ws')}/api/graphql/_system`,
      webSocketImpl: WebSocket,
      retryAttempts: 0,
      connectionParams: { Authorization },
    });

    for (const { status, headers } of answers) {
      expect([status, headers.get('retry-after')]).toEqual([503, '5']);
    }
    await expect(socket.iterate({ query: '{ __typename }' }).next()).rejects.toMatchObject({
      code: 1013,
    });
    expect((await ask(ADMIN)).status).toBe(200);
    expect([provider.requests, server.logs.filter(({ err }) => err).length]).toEqual([1, 1]);
    Object.assign(provider, { status, body });
    vi.advanceTimersByTime(5000);
    expect([await userOf(), provider.requests]).toEqual(['ann', 2]);
  },
);
