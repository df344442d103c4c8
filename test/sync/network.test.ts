import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { request as sendRequest } from 'node:http';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Activity } from '../../src/common/activity.ts';
import { PACK_TYPE } from '../../src/sync/http-peer.ts';
import { parseLocation } from '../../src/sync/location.ts';
import { Network } from '../../src/sync/network.ts';
import { lake } from '../http/api/fixtures.ts';
import { temporaryFolder } from '../support/folder.ts';
import { startServerProcess } from '../support/process.ts';
import { ADMIN, basic, startTestServer } from '../support/server.ts';
import { openDatabase, openService } from '../versioning/fixtures.ts';
import { cloneOf, failure, lakes, pull, push } from './fixtures.ts';
import { MAIN, startStandIn, useTwoServers } from './two-servers.ts';

const { here, there, urlOf, cloned } = useTwoServers();

const cloneFrom = async ({ url }, options?, request?) =>
  cloneOf(await openService(undefined, options), `${url}/admin/lakes`, request);

/** Stands before the server `there`. `meddle` may take a request over, and then returns true. */
const startRelay = (meddle) =>
  startStandIn((request, response) => {
    const { method, headers } = request;
    const onward = sendRequest(there.server.url + request.url, { method, headers, agent: false });
    onward.on('error', () => response.destroy());
    if (meddle(request, response, onward)) return;
    request.pipe(onward).on('response', (answer) => {
      answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    });
  });

describe('a location', () => {
  test('is a URL, perhaps under a path, or a database on this server', () => {
    expect(parseLocation('acme/shop')).toEqual({ organization: 'acme', name: 'shop' });
    expect(parseLocation('HTTPS://db.example.com:8443/varve/acme/my%20shop/')).toEqual({
      organization: 'acme',
      name: 'my shop',
      server: new URL('https://db.example.com:8443/varve/'),
    });
  });

  test.each([
    'http://ann:hunter2@db.example.com/acme/shop',
    'http://hunter2@db.example.com/acme/shop',
    'ann:hunter2@db.example.com/shop',
    'http://db.example.com/acme/shop?token=hunter2',
    'ftp://ann:hunter2@db.example.com/acme/shop',
    'http://db.example.com/hunter2',
    'http://db.example.com/acme/hunter2%2Fx',
    'hunter2',
  ])('%s is refused, and not repeated', (text) => {
    expect(() => parseLocation(text)).toThrow(/^The location of a remote (?!.*hunter2)/);
  });
});

describe('credentials', () => {
  test('are neither stored nor logged', async () => {
    const path = await there.database([lake('Van')]);
    const [name, password] = ['courier', 'a-password-to-look-for'];
    await there.call('POST users', { name, password });
    const grant = { operation: 'grant', scope_type: 'database', scope: path, user: name };
    await there.call('POST capabilities', { ...grant, roles: ['Admin Role'] });
    const headers = { 'Authorization-Remote': basic(name, password) };
    await here.call(`POST clone/${path}`, { remote_url: urlOf(path) }, headers);
    await here.put(path, lake('Tana'));
    await here.call(`POST push/${path}`, MAIN, headers);
    const inUrl = urlOf(path).replace('//', `//${name}:${password}@`);
    const refused = await here.send(`PUT remote/${path}`, {
      remote_name: 'origin',
      remote_location: inUrl,
    });

    expect(refused.status).toBe(400);
    expect((await here.send(`POST fetch/${path}/origin/_commits`)).status).toBe(400);
    const { data, logs } = here.server;
    const files = readdirSync(data).map((file) => readFileSync(join(data, file), 'latin1'));
    const all = [refused.text, JSON.stringify([logs, there.server.logs]), ...files].join();
    expect(all).toContain(urlOf(path));
    for (const secret of [password, basic(name, password).slice(6)]) {
      expect(all.includes(secret)).toBe(false);
    }
  });

  test('do not follow a redirect', async () => {
    const elsewhere = await startStandIn((_, response) => response.end());
    const moved = await startStandIn((_, response) =>
      response.writeHead(307, { Location: elsewhere.url }).end(),
    );
    await expect(cloneFrom(moved, {}, { authorization: 'Bearer x' })).rejects.toMatchObject(
      failure('REMOTE_FAILURE', /redirects elsewhere/),
    );
    expect(moved.requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer x']);
    expect(elsewhere.requests).toEqual([]);
  });
});

describe('connecting out', () => {
  test("takes the right, and never uses the caller's own credentials", async () => {
    const remote = await startStandIn((_, response) => response.writeHead(500).end());
    const path = await cloned();
    const location = `${remote.url}/admin/lakes`;
    await here.call(`PUT remote/${path}`, { remote_name: 'origin', remote_location: location });
    await here.call(`PUT db/${path}`, { public: true });
    const lines = [
      'clone/admin/new',
      `fetch/${path}/origin/_commits`,
      `pull/${path}`,
      `push/${path}`,
    ];
    const body = { ...MAIN, remote_url: location };

    for (const line of lines) {
      expect((await here.send(`POST ${line}`, body, { Authorization: undefined })).status).toBe(
        403,
      );
    }
    expect(remote.requests).toEqual([]);
    for (const line of lines) expect((await here.send(`POST ${line}`, body)).status).toBe(400);
    expect(remote.requests.map(({ headers }) => headers.authorization)).toEqual(
      Array(4).fill(undefined),
    );
  });

  test('is held to the hosts of the operator', () => {
    const network = new Network(
      {
        remoteHosts: ['DB.example.com', '*.plant.example:443', '[::1]:81'],
      },
      new Activity(),
    );
    // Making a peer opens no connection.
    const allows = (origin) => {
      const location = parseLocation(`${origin}/acme/shop`);
      try {
        return Boolean(network.peer(location, location.server));
      } catch (error) {
        expect(error.code).toBe('FORBIDDEN');
        return false;
      }
    };
    const allowed = ['http://db.example.com:1', 'https://a.b.plant.example', 'http://[::1]:81'];
    const refused = [
      'http://db.example.com.example',
      'http://a.plant.example',
      'https://myplant.example',
    ];
    expect([...allowed, ...refused].filter(allows)).toEqual(allowed);
    expect(() => new Network({ remoteHosts: ['http://db.example.com'] })).toThrow(/is not a host/);
  });

  test('varve serve --remote-hosts refuses another port before it connects', async () => {
    const [allowed, other] = await Promise.all(
      [1, 2].map(() => startStandIn((_, response) => response.writeHead(404).end())),
    );
    const { url } = await startServerProcess(temporaryFolder(), ['--remote-hosts', allowed.host]);
    const clone = (remote) =>
      fetch(`${url}/api/clone/admin/lakes`, {
        method: 'POST',
        headers: { Authorization: ADMIN, 'Content-Type': 'application/json' },
        body: JSON.stringify({ remote_url: `${remote.url}/admin/lakes` }),
      });
    expect([(await clone(other)).status, (await clone(allowed)).status]).toEqual([403, 400]);
    expect([other.requests.length, allowed.requests.length]).toEqual([0, 1]);
  });

  test.each([
    ['is silent', () => {}, /was silent for 0.3 s/],
    ['stalls', (_, response) => response.write('{'), /was silent for 0.3 s/],
  ])('gives up on a remote that %s', async (_, answer, message) => {
    const cloning = cloneFrom(await startStandIn(answer), { remoteTimeoutMs: 300 });
    await expect(cloning).rejects.toMatchObject(failure('REMOTE_FAILURE', message));
  });

  test.each([
    ['hangs up', (request) => request.socket.destroy(), /cannot be reached: ECONNRESET$/],
    [
      'shows a page',
      (_, response) => response.end('<p>private'),
      /makes no sense. Is it a Varve database\?$/,
    ],
    [
      'fails',
      (_, response) => response.writeHead(500).end('private'),
      /status 500. Is it a Varve database\?$/,
    ],
  ])('names the cause if a remote %s, and repeats nothing of it', async (_, answer, message) => {
    await expect(cloneFrom(await startStandIn(answer))).rejects.toMatchObject(
      failure('REMOTE_FAILURE', message),
    );
  });

  test('ends when its caller, or the server, stops', async () => {
    let onRequest;
    const remote = await startStandIn(() => onRequest());
    const service = await openService();
    const { sync } = (await openDatabase(undefined, [], service)).database;
    await sync.addRemote('origin', `${remote.url}/admin/lakes`);

    const controller = new AbortController();
    onRequest = () => controller.abort(new Error('Enough'));
    await expect(sync.fetch({ signal: controller.signal })).rejects.toThrow('Enough');
    onRequest = () => service.close();
    await expect(sync.fetch()).rejects.toThrow(/The server stopped/);
  });
});

test('a refusal in the middle of a large upload is heard', async () => {
  await using strict = await startTestServer({ maxPackBytes: 500_000 });
  await strict.createDatabase('lakes');
  const fish = () => ({ fish: [randomBytes(500_000).toString('base64')] });
  const lab = await openDatabase(undefined, lakes(12, fish));
  await lab.database.sync.addRemote('origin', `${strict.url}/admin/lakes`);
  await expect(push(lab, { authorization: ADMIN })).rejects.toMatchObject(
    failure('LIMIT_EXCEEDED', /at most 500000 bytes/),
  );
  expect(strict.logs.filter(({ err }) => err)).toEqual([]);
});

describe('through a relay', () => {
  async function cloneThrough(relay) {
    const path = await there.database([lake('Van')]);
    const lab = await cloneOf(await openService(), `${relay.url}/${path}`, {
      authorization: ADMIN,
    });
    return { path, lab };
  }

  test('a push that is cut moves no ref, and a retry succeeds', async () => {
    let cuts = 1;
    const relay = await startRelay((request, response, onward) => {
      if (!request.url.endsWith('/receive') || cuts-- <= 0) return false;
      request.once('data', (chunk) => onward.write(chunk.subarray(0, 100), () => onward.destroy()));
      return true;
    });
    const { path, lab } = await cloneThrough(relay);
    const before = await there.head(path);
    const { id } = await lab.put('main', lake('Tana'));

    await expect(push(lab, { authorization: ADMIN })).rejects.toMatchObject({
      code: 'REMOTE_FAILURE',
    });
    expect([await there.head(path), await lab.head('origin/main')]).toEqual([before, before]);
    await push(lab, { authorization: ADMIN });
    expect(await there.head(path)).toBe(id);
  });

  test('a fetch that is cut moves no ref, and a retry succeeds', async () => {
    let cuts = 0;
    const relay = await startRelay((request, response, onward) => {
      if (!request.url.endsWith('/send') || cuts-- <= 0) return false;
      request.pipe(onward).on('response', (answer) =>
        answer.once('data', (chunk) => {
          response.writeHead(200, { 'Content-Type': PACK_TYPE });
          response.write(chunk.subarray(0, 100), () => response.destroy());
        }),
      );
      return true;
    });
    const { path, lab } = await cloneThrough(relay);
    const before = await there.head(path);
    await there.put(path, lake('Tana'));

    cuts = 1;
    await expect(pull(lab, { authorization: ADMIN })).rejects.toMatchObject({
      code: 'REMOTE_FAILURE',
    });
    expect([await lab.head('main'), await lab.head('origin/main')]).toEqual([before, before]);
    await pull(lab, { authorization: ADMIN });
    expect(await lab.head('main')).toBe(await there.head(path));
  });

  test('a receiver that has to wait keeps talking, then gives its verdict', async () => {
    let onHeartbeat;
    const relay = await startRelay((request, _, onward) => {
      if (request.url.endsWith('/receive')) onward.on('response', () => onHeartbeat());
      return false;
    });
    const { path, lab } = await cloneThrough(relay);
    await lab.put('main', lake('Tana'));

    // A transaction holds the branch until the receiver has begun its answer, and then wins.
    const heard = new Promise((resolve) => (onHeartbeat = resolve));
    const winning = (await there.server.varve.database(path)).transaction(
      async (transaction) => {
        await heard;
        await transaction.insert(lake('Como'));
      },
      { idleTimeoutMs: 60_000 },
    );
    await expect(push(lab, { authorization: ADMIN })).rejects.toMatchObject(
      failure('DIVERGED', /refused: The branch "main" has moved to/),
    );
    expect(await there.head(path)).toBe((await winning).commit.id);
  });
});
