import { createClient as createSseClient } from 'graphql-sse';
import { createClient as createSocketClient } from 'graphql-ws';
import { CompactSign } from 'jose';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { DirectoryStore } from '../../src/access/directory-store.ts';
import { appJwtOptionsFromEnvironment } from '../../src/access/jwt-options.ts';
import { userRecord } from '../../src/access/records.ts';
import { open } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { ADMIN } from '../support/server.ts';
import { APP_JWT, appToken, MEMBERS, note, reading, startNotes, VISITORS } from './app-users.ts';
import { FORBIDDEN } from './fixtures.ts';
import { bearer, jwks, secondsFromNow, startProvider } from './provider.ts';

const IDA = { sub: 'ida', tenant: 'acme' };
const REFUSED = '401 UNAUTHENTICATED';
const CLOSED = '403 FORBIDDEN';
const LAPSED = { errors: [{ extensions: { code: 'UNAUTHENTICATED' } }] };

const system = (server, query, Authorization = ADMIN) =>
  server.graphql('_system', query, {}, { Authorization });
const nameOf = async (server, token) =>
  (await system(server, '{ _me { name } }', token)).data?._me.name;

describe('tokens', () => {
  test('a valid token of somebody new comes in, with their claims', async () => {
    const { server, texts } = await startNotes();
    expect(await texts(await appToken(IDA))).toBe('a');
    expect(await texts(await appToken({ sub: 'jo', tenant: 'birch' }))).toBe('b');
    expect(await texts(await appToken({ sub: 'kim' }))).toBe('');
    expect(await texts(undefined)).toBe(CLOSED);
    expect(await nameOf(server, await appToken(IDA))).toBe('app:ida');
    expect((await system(server, '{ User { name } }')).data.User).toEqual([
      { name: 'admin' },
      { name: 'anonymous' },
    ]);
  });

  test('the keys may be a key set, or at a URL', async () => {
    for (const keys of [{ jwks }, { jwksUrl: (await startProvider()).jwksUrl }]) {
      const { texts } = await startNotes({ appJwt: { ...keys, issuer: 'provider' } });
      expect(await texts(await bearer(IDA))).toBe('a');
      expect(await texts(await bearer({ ...IDA, iss: 'other' }))).toBe(REFUSED);
      expect(await texts(await appToken({ ...IDA, iss: 'provider' }))).toBe(REFUSED);
    }
  });

  test('a token that came in a moment ago is refused once it has expired', async () => {
    const { texts } = await startNotes();
    const token = await appToken({ ...IDA, exp: secondsFromNow(60) });
    expect(await texts(token)).toBe('a');
    using now = vi.spyOn(Date, 'now');
    now.mockReturnValue(new Date().getTime() + 61_000);
    expect(await texts(token)).toBe(REFUSED);
  });

  test('a refused token gets no reason, and the log has it', async () => {
    const { server, texts } = await startNotes();
    for (const [token, reason] of [
      [await appToken(IDA, 'another secret of thirty-two bytes'), 'signature verification failed'],
      [await appToken(IDA, APP_JWT.secret, 'HS512'), '"alg"'],
      [await bearer({ ...IDA, aud: 'app' }), '"alg"'],
      [await appToken({ ...IDA, aud: 'other' }), '"aud" claim value ("other")'],
      [await appToken({ ...IDA, exp: secondsFromNow(-1) }), '"exp"'],
      [await appToken({ tenant: 'acme' }), '"sub"'],
      [await appToken({ sub: 'a\nb' }), '"sub"'],
      ['Bearer nonsense', 'Invalid Compact JWS'],
    ]) {
      expect(await texts(token), reason).toBe(REFUSED);
      expect(server.logs.findLast(({ msg }) => msg.includes('refused')).msg).toContain(reason);
    }
    expect(server.logs.filter(({ err }) => err)).toEqual([]);
  });

  test('a long number in a claim is not rounded to that of another customer', async () => {
    const { texts } = await startNotes({}, [
      reading('one', { claim: 'n', has: 9007199254740992n }, 'acme'),
    ]);
    const token = async (n) => {
      const payload = Buffer.from(`{"sub":"ida","aud":"app","n":${n}}`);
      return `Bearer ${await new CompactSign(payload).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(APP_JWT.secret))}`;
    };
    expect(await texts(await token('9007199254740992'))).toBe('a');
    expect(await texts(await token('9007199254740993'))).toBe(CLOSED);
  });

  test("a stored user's token stays theirs, and never becomes an app user's", async () => {
    const { server } = await startNotes({
      jwt: { jwks, audience: 'varve' },
      appJwt: { jwks, audience: 'app' },
    });
    await system(server, 'mutation { _createUser(name: "ann") { name } }');
    const name = async (claims) => nameOf(server, await bearer({ sub: '1', ...claims }));
    expect(await name({})).toBe('ann');
    expect(await name({ aud: 'app' })).toBe('app:1');
    expect(await name({ aud: ['app', 'varve'] })).toBe('ann');
    expect(await name({ aud: ['app', 'varve'], preferred_username: 'bob' })).toBe('app:1');
    expect(await name({ preferred_username: 'bob' })).toBeUndefined();
  });

  test("app users come in while the keys of stored users' tokens cannot be fetched", async () => {
    const provider = Object.assign(await startProvider(), { status: 500 });
    const { texts } = await startNotes({ jwt: { jwksUrl: provider.jwksUrl, audience: 'varve' } });
    expect(await texts(await appToken(IDA))).toBe('a');
    expect(provider.requests).toBe(0);
  });

  test.each([
    [{ appJwt: { audience: 'app' } }, 'exactly one of'],
    [{ appJwt: { ...APP_JWT, jwks } }, 'exactly one of'],
    [{ appJwt: { ...APP_JWT, secret: 'short' } }, 'at least 32 bytes'],
    [{ appJwt: { jwks } }, 'VARVE_APP_JWT_ISSUER, VARVE_APP_JWT_AUDIENCE or both'],
    [{ appJwt: { jwksUrl: 'keys', issuer: 'a' } }, 'https://'],
    [{ appJwt: { ...APP_JWT, admin: true } }, '"admin" is not an option'],
    [{ appJwt: APP_JWT, jwt: { jwks } }, 'another issuer or audience'],
    [{ appJwt: APP_JWT, jwt: { jwks, audience: 'app' } }, 'another issuer or audience'],
    [{ appJwt: APP_JWT, jwt: { jwks, issuer: 'provider' } }, 'another issuer or audience'],
  ])('Varve does not open with bad settings: %#', async (options, message) => {
    await expect(open({ data: temporaryFolder(), ...options })).rejects.toThrow(message);
  });

  test('the settings come from their own variables', () => {
    const variables = {
      VARVE_APP_JWT_JWKS: JSON.stringify(jwks),
      VARVE_APP_JWT_ISSUER: 'a',
      VARVE_APP_JWT_SECRET: '',
    };
    expect(appJwtOptionsFromEnvironment(variables)).toEqual({ jwks, issuer: 'a' });
    expect(appJwtOptionsFromEnvironment({ VARVE_JWT_ISSUER: 'a' })).toBeUndefined();
  });
});

describe('an app user is nobody who is stored', () => {
  test.each(['admin', 'anonymous', 'ann'])('one named %s holds no capability', async (sub) => {
    const { server, texts } = await startNotes({}, [
      reading('ann', { users: ['ann', 'admin'] }, 'acme'),
      reading('owners', { role: 'Admin Role' }, 'acme'),
    ]);
    await system(
      server,
      'mutation { _createUser(name: "ann", password: "p") { name } _grant(user: "ann", scope: "admin", roles: ["Admin Role"]) }',
    );
    const token = await appToken({ sub, preferred_username: sub, roles: ['Admin Role'] });

    expect(await texts(token)).toBe(CLOSED);
    for (const query of [
      '{ User { name } }',
      'mutation { _createDatabase(name: "new") { name } }',
      `mutation { _setPassword(name: "${sub}", password: "mine") }`,
    ]) {
      expect((await system(server, query, token)).errors).toMatchObject([
        { extensions: FORBIDDEN },
      ]);
    }
  });

  test('they have what a public database gives everybody, and learn of no other', async () => {
    const { server, texts } = await startNotes();
    await server.createDatabase('closed');
    const token = await appToken(IDA);
    const listed = async () =>
      (await system(server, '{ _databases { path } }', token)).data._databases;
    expect(await listed()).toEqual([]);
    for (const path of ['admin/closed', 'admin/missing']) {
      const ask = async (Authorization) =>
        (await server.graphql(path, '{ __typename }', {}, { Authorization })).text;
      expect((await ask(token)).replace('app:ida', 'anonymous')).toBe(await ask(undefined));
    }

    await system(server, 'mutation { _updateDatabase(name: "notes", public: true) { name } }');
    expect(await texts(token)).toBe('abc');
    expect(await listed()).toEqual([{ path: 'admin/notes' }]);
  });

  test('a stored user cannot take such a name, and one who has it already keeps it alone', async () => {
    const { server, texts } = await startNotes();
    const { errors } = await system(server, 'mutation { _createUser(name: "app:ida") { name } }');
    expect(errors[0].message).toContain('app: starts the names of app users');

    const { change } = DirectoryStore.prototype;
    const spy = vi.spyOn(DirectoryStore.prototype, 'change');
    onTestFinished(() => spy.mockRestore());
    spy.mockImplementationOnce(function (user, message) {
      return change.call(this, user, message, () => ({ store: [userRecord('app:ida')] }));
    });
    await system(server, 'mutation { _createRole(name: "any", actions: []) { name } }');
    expect(
      await system(
        server,
        'mutation { _grant(user: "app:ida", scope: "admin", roles: ["Admin Role"]) }',
      ),
    ).not.toHaveProperty('errors');

    const token = await appToken(IDA);
    expect(await texts(token)).toBe(CLOSED);
    expect(
      (await system(server, '{ _me { capability { _id } } _databases { path } }', token)).data,
    ).toEqual({ _me: { capability: [] }, _databases: [] });
  });

  test('every route but GraphQL needs a capability', async () => {
    const { server } = await startNotes();
    const headers = { Authorization: await appToken(IDA) };
    for (const route of ['document', 'log', 'schema']) {
      expect(
        (await fetch(`${server.url}/api/${route}/admin/notes`, { headers })).status,
        route,
      ).toBe(403);
    }
    for (const graph of ['_meta', 'local/_commits']) {
      expect(
        (await server.graphql(`admin/notes/${graph}`, '{ __typename }', {}, headers)).status,
        graph,
      ).toBe(403);
    }
  });
});

describe('the library', () => {
  test('as gives the same database as an app user, under the rules of each call', async () => {
    const { notes } = await startNotes();
    const claims = { tenant: 'acme' };
    const ida = notes.as({ name: 'ida', claims });
    claims.tenant = 'birch';
    expect(await ida.list('Note')).toEqual([note('acme', 'a')]);
    expect((await ida.branch('main').graphql('{ Note { text } }')).data.Note).toEqual([
      { text: 'a' },
    ]);

    await notes.rules.set([VISITORS]);
    expect(await ida.list('Note')).toEqual([note('all', 'c')]);
    await notes.rules.set([]);
    await expect(ida.list('Note')).rejects.toMatchObject(FORBIDDEN);
  });

  test('an app user cannot become another, or reach the rules', async () => {
    const { notes } = await startNotes();
    const ida = notes.as({ name: 'admin' });
    expect(() => ida.as({ name: 'jo' })).toThrow('only admin');
    for (const call of [
      () => ida.rules.get(),
      () => ida.rules.set([]),
      () => ida.rules.history(),
      () => ida.remotes.list(),
    ]) {
      await expect(call()).rejects.toMatchObject(FORBIDDEN);
    }
    for (const user of [
      undefined,
      {},
      { name: '' },
      { name: 'a', claims: [] },
      { name: 'a', claim: {} },
    ]) {
      expect(() => notes.as(user)).toThrow(expect.objectContaining({ code: 'BAD_INPUT' }));
    }
  });
});

const CLIENTS = {
  'graphql-sse': (url, headers) => createSseClient({ url, headers, retryAttempts: 0 }),
  'graphql-ws': (url, { Cookie, ...connectionParams }) =>
    createSocketClient({
      url: url.replace('http', 'ws'),
      webSocketImpl: class extends WebSocket {
        constructor(address, protocol) {
          super(address, protocol, { headers: Cookie && { Cookie } });
        }
      },
      connectionParams,
      retryAttempts: 0,
    }),
};

/** A cookie names a session of the map. */
const withSessions = (sessions) => ({
  authenticate: async ({ headers }) => sessions.get(headers.cookie),
});

describe.each(Object.entries(CLIENTS))('a subscription through %s', (_, connect) => {
  async function subscribe(server, headers) {
    const query = 'subscription { Note_added(after: "main~1") { text } }';
    const events = connect(`${server.url}/api/graphql/admin/notes`, headers).iterate({ query });
    onTestFinished(() => events.return());
    expect((await events.next()).value.data).toEqual({ Note_added: { text: 'a' } });
    return events;
  }

  test('ends when its token expires', async () => {
    const { server } = await startNotes();
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => void vi.useRealTimers());
    const exp = secondsFromNow(1);
    vi.setSystemTime(exp * 1000 - 50);
    const events = await subscribe(server, { Authorization: await appToken({ ...IDA, exp }) });

    vi.advanceTimersByTime(50);
    expect((await events.next()).value).toMatchObject(LAPSED);
    expect((await events.next()).done).toBe(true);
  });

  test("ends when the application's session loses its claims", async () => {
    const sessions = new Map([['s=1', { name: 'ida', claims: { tenant: 'acme' } }]]);
    const { server, notes } = await startNotes(withSessions(sessions));
    const events = await subscribe(server, { Cookie: 's=1' });
    await notes.insert(note('acme', 'd'));
    expect((await events.next()).value.data).toEqual({ Note_added: { text: 'd' } });

    sessions.set('s=1', { name: 'ida', claims: {} });
    await notes.insert(note('acme', 'e'));
    expect((await events.next()).value).toMatchObject(LAPSED);
  });
});

describe('browsers', () => {
  test('authenticate signs in by a cookie, but not for a page of another site', async () => {
    const sessions = new Map([['s=1', { name: 'ida', claims: { tenant: 'acme' } }]]);
    const options = {
      ...withSessions(sessions),
      adminPassword: 'secret',
      corsOrigins: ['https://app.example'],
    };
    const { texts } = await startNotes(options, [MEMBERS, VISITORS]);
    expect(await texts(undefined, { Cookie: 's=1' })).toBe('ac');
    expect(await texts(undefined, { Cookie: 's=1', Origin: 'https://app.example' })).toBe('ac');
    expect(await texts(undefined, { Cookie: 's=1', Origin: 'https://other.example' })).toBe('c');
    expect(await texts(undefined, { Cookie: 's=2' })).toBe('c');
    expect(await texts(await appToken({ sub: 'jo', tenant: 'birch' }))).toBe('bc');
    expect(await texts(`Basic ${btoa('admin:secret')}`, { Cookie: 's=1' })).toBe('abc');
  });

  test('a listed origin may send a token, and read why it was refused', async () => {
    const Origin = 'https://app.example';
    const { server } = await startNotes({ corsOrigins: [Origin] });
    const preflight = await fetch(`${server.url}/api/graphql/admin/notes`, {
      method: 'OPTIONS',
      headers: { Origin },
    });
    expect(preflight.headers.get('access-control-allow-headers')).toContain('Authorization');
    for (const [Authorization, status] of [
      [await appToken(IDA), 200],
      ['Bearer x', 401],
    ]) {
      const answer = await server.graphql(
        'admin/notes',
        '{ Note { text } }',
        {},
        { Origin, Authorization },
      );
      expect([answer.status, answer.headers.get('access-control-allow-origin')]).toEqual([
        status,
        Origin,
      ]);
    }
  });
});
