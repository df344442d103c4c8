import { request } from 'node:http';
import { gzipSync } from 'node:zlib';
import { pino } from 'pino';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { serve } from '../../src/server/serve.ts';
import { ADMIN } from '../support/server.ts';
import { album, albumServer, CLASSES, digestOf, HOUR, KB, MB, noise } from './fixtures.ts';

afterEach(() => void vi.useRealTimers());

const bytesOf = async (response) => Buffer.from(await response.arrayBuffer());
const SIGNED_IN = { headers: { Authorization: ADMIN } };

describe('an upload', () => {
  test('gives an id, and its field a URL that needs no sign-in', async () => {
    const { server, publish } = await albumServer();
    const file = await publish(noise(MB), 'Grüße (1).jpg');
    expect(file).toEqual({
      id: expect.stringMatching(/^file_[0-9a-f]{40}$/),
      name: 'Grüße (1).jpg',
      type: 'image/jpeg',
      size: MB,
      url: expect.stringContaining(`${server.url}/api/files/admin/albums/${file.id}?`),
    });
    const response = await fetch(file.url);
    expect(Object.fromEntries(response.headers)).toMatchObject({
      'content-type': 'image/jpeg',
      'content-length': String(MB),
      'content-disposition': `inline; filename="Gr__e (1).jpg"; filename*=UTF-8''Gr%C3%BC%C3%9Fe%20%281%29.jpg`,
      etag: `"${file.id}"`,
    });
    expect(digestOf(await bytesOf(response))).toBe(digestOf(noise(MB)));
  });

  test('takes its type from the request, and may be compressed or empty', async () => {
    const { publish } = await albumServer();
    const headers = { 'Content-Type': 'Text/CSV; charset=utf-8', 'Content-Encoding': 'gzip' };
    const table = await publish(gzipSync('a,b'), 'a.jpg', headers);
    expect(table).toMatchObject({ type: 'text/csv;charset=utf-8', size: 3 });
    const empty = await publish(undefined, 'json');
    expect(empty).toMatchObject({ type: 'application/octet-stream', size: 0 });
    expect(await (await fetch(empty.url)).text()).toBe('');
  });

  test('is refused without a name or a right, as a form, and past the limit', async () => {
    const { server, post } = await albumServer({ limits: { fileBytes: KB } });
    const refusal = async (pending) => {
      const response = await pending;
      return `${response.status} ${(await response.json())['api:message']}`;
    };
    const route = `${server.url}/api/files/admin/albums`;
    expect(await refusal(fetch(route, { method: 'POST', ...SIGNED_IN }))).toMatch(/^400 .*name/);
    expect(await refusal(fetch(`${route}?name=a`, { method: 'POST' }))).toMatch(/^403/);
    expect(await refusal(post(new FormData()))).toMatch(/^400 .*not in a form/);
    for (const body of [noise(KB + 1), new Blob([noise(MB)]).stream()])
      expect(await refusal(post(body))).toBe('413 The limit is 1024 bytes in a file');
  });

  test.each(['/api/files/admin/albums?name=a', '/api/graphql/admin/albums'])(
    'to %s that breaks off leaves nothing after a collection',
    async (path) => {
      const { server } = await albumServer();
      const collect = async () =>
        (await server.varve.collectGarbage({ database: 'admin/albums' }))[0];
      const countNodes = async () => (await server.varve.verify()).nodes;
      await collect();
      const nodes = await countNodes();

      const isForm = path.includes('graphql');
      const part = (name) => `\r\n--x\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n`;
      const type = isForm ? 'multipart/form-data; boundary=x' : 'image/png';
      const headers = { Authorization: ADMIN, 'Content-Type': type };
      const sending = request(server.url + path, { method: 'POST', headers }).on('error', () => {});
      if (isForm) {
        sending.write(`${part('operations')}{"query":"{__typename}","variables":{"f":null}}`);
        sending.write(`${part('map')}{"0":["variables.f"]}${part('0')}`);
      }
      // More than the sockets hold, so the server has stored a part when this is written.
      await new Promise((resolve) => sending.write(noise(24 * MB), resolve));
      sending.destroy();

      await expect
        .poll(async () => (await collect()).freedBytes, { timeout: 60_000 })
        .toBeGreaterThan(MB);
      // That collection spares what the upload still stored after it had begun.
      await collect();
      expect((await collect()).removedNodes).toBe(0);
      expect(await countNodes()).toBe(nodes);
      expect(server.logs.filter(({ err }) => err)).toEqual([]);
    },
  );
});

describe('a download', () => {
  test('answers ranges and conditions', async () => {
    const { publish } = await albumServer();
    const bytes = noise(300_000);
    const { id, url } = await publish(bytes, 'a.mp4');
    const get = async (headers, method = 'GET') => {
      const response = await fetch(url, { method, headers });
      return [
        response.status,
        response.headers.get('Content-Range'),
        digestOf(await bytesOf(response)),
      ];
    };
    const part = (start, end) => [
      206,
      `bytes ${start}-${end - 1}/300000`,
      digestOf(bytes.subarray(start, end)),
    ];
    const [whole, nothing] = [[200, null, digestOf(bytes)], digestOf('')];

    expect(await get({ Range: 'bytes=0-0' })).toEqual(part(0, 1));
    expect(await get({ Range: 'bytes=1000-249999' })).toEqual(part(1000, 250_000));
    expect(await get({ Range: 'bytes=299000-' })).toEqual(part(299_000, 300_000));
    expect(await get({ Range: 'bytes=299000-999999' })).toEqual(part(299_000, 300_000));
    expect(await get({ Range: 'bytes=-5' })).toEqual(part(299_995, 300_000));
    expect(await get({ Range: 'bytes=-999999' })).toEqual(part(0, 300_000));
    for (const Range of ['bytes=300000-', 'bytes=-0'])
      expect(await get({ Range })).toEqual([416, 'bytes */300000', nothing]);
    for (const Range of ['bytes=5-2', 'bytes=0-1,5-6', 'lines=1-2'])
      expect(await get({ Range })).toEqual(whole);
    expect(await get({ Range: 'bytes=0-0', 'If-Range': `"${id}"` })).toEqual(part(0, 1));
    expect(await get({ Range: 'bytes=0-0', 'If-Range': '"other"' })).toEqual(whole);
    expect(await get({ 'If-None-Match': `"other", W/"${id}"` })).toEqual([304, null, nothing]);
    expect((await fetch(url, { method: 'HEAD' })).headers.get('Content-Length')).toBe('300000');
  });

  test('needs the whole signature, for that file of that database, in time', async () => {
    const { server, publish } = await albumServer();
    const [one, other] = [await publish('one', 'one.txt'), await publish('other', 'other.txt')];
    const statusOf = async (url, options?) => (await fetch(url, options)).status;
    expect(await statusOf(one.url.replace(one.id, other.id))).toBe(403);
    expect(await statusOf(one.url.replace('expires=', 'expires=1'))).toBe(403);
    expect(await statusOf(one.url.slice(0, -1))).toBe(403);
    expect(await statusOf(one.url.split('?')[0])).toBe(404);
    expect(await statusOf(one.url.split('?')[0], SIGNED_IN)).toBe(200);

    const now = Date.now();
    vi.useFakeTimers({ toFake: ['Date'], now: now + HOUR / 2 - 60_000 });
    expect(await statusOf(one.url)).toBe(200);
    vi.setSystemTime(now + HOUR + 1000);
    expect((await (await fetch(one.url)).json())['api:message']).toMatch('has expired');
    vi.useRealTimers();

    await server.varve.deleteDatabase('albums');
    await server.createDatabase('albums', CLASSES);
    expect((await publish('one', 'one.txt')).id).toBe(one.id);
    expect(await statusOf(one.url)).toBe(403);
  });

  test('works on every server of the store, whichever signs first', async () => {
    const { server, database } = await albumServer();
    const second = await serve({ data: server.data, port: 0, log: pino({ level: 'silent' }) });
    onTestFinished(() => second.close());
    const { id } = await database.files.upload(Buffer.from('one'), { name: 'a.txt' });
    const handles = [database, await second.varve.database('albums')];
    for (const { url } of await Promise.all(handles.map(({ files }) => files.get(id))))
      for (const base of [server.url, second.url])
        expect(await (await fetch(base + url)).text()).toBe('one');
  });

  test('has the public URL, and is not repeated by a 304 once it has expired', async () => {
    const { server, publish } = await albumServer({ publicUrl: 'https://example.com/varve/' });
    expect((await publish('one', 'a')).url).toMatch(/^https:\/\/example.com\/varve\/api\/files\//);
    const query = `${server.url}/api/graphql/admin/albums?query={Album{cover{url}}}`;
    const tag = (await fetch(query, SIGNED_IN)).headers.get('ETag');
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + HOUR });
    const again = await fetch(query, { headers: { Authorization: ADMIN, 'If-None-Match': tag } });
    expect(again.status).toBe(200);
  });
});

describe('in GraphQL', () => {
  const CREATE = `mutation ($cover: ID, $scans: [ID!]) {
    createAlbum(input: { name: "a", cover: $cover, scans: $scans }) { cover { name type size } scans { name } } }`;
  const operations = { query: CREATE, variables: { cover: null, scans: [null, null] } };
  const map = { 0: ['variables.cover', 'variables.scans.0'], 1: ['variables.scans.1'] };
  const files = {
    0: new File([noise(3 * MB)], 'Grüße.png'),
    1: new File(['b'], 'b', { type: 'text/x-b' }),
  };

  async function postForm(server, parts, headers = {}) {
    const body = new FormData();
    for (const [name, value] of parts.flatMap(Object.entries))
      body.append(name, value instanceof File ? value : JSON.stringify(value));
    const options = { method: 'POST', body, headers: { Authorization: ADMIN, ...headers } };
    return (await fetch(`${server.url}/api/graphql/admin/albums`, options)).json();
  }

  test('a multipart request brings files for its variables', async () => {
    const { server } = await albumServer();
    const { data } = await postForm(server, [{ operations, map }, files]);
    expect(data.createAlbum.cover).toEqual({ name: 'Grüße.png', type: 'image/png', size: 3 * MB });
    expect(data.createAlbum.scans.map(({ name }) => name).sort()).toEqual(['Grüße.png', 'b']);
  });

  test('so does a batch', async () => {
    const { server } = await albumServer();
    const batch = {
      operations: [{ query: '{ __typename }' }, { query: CREATE, variables: { cover: null } }],
    };
    const answers = await postForm(server, [
      batch,
      { map: { 1: ['1.variables.cover'] } },
      { 1: files[1] },
    ]);
    expect(answers[1].data.createAlbum.cover).toEqual({ name: 'b', type: 'text/x-b', size: 1 });
  });

  test('a form that is wrong says how, and writes nothing', async () => {
    const { server, database } = await albumServer();
    for (const [parts, message, headers] of [
      [[{ map, operations }], 'must start with the field operations'],
      [[{ operations }], 'needs the fields operations and map'],
      [[{ operations }, files], 'must have the field map after operations'],
      [[{ operations, map: [] }], 'needs a map'],
      [[{ operations, map: { 0: ['variables.__proto__'] } }], 'where its operations have no null'],
      [[{ operations, map }, { 0: files[0] }], 'lacks the file "1"'],
      [[{ operations, map }, { 7: files[0] }], 'a part "7" that its map does not expect'],
      [[{ operations, map }, files], 'is not a whole', { 'Content-Type': 'multipart/form-data' }],
      [
        [{ operations, map }, files],
        'is not a whole',
        { 'Content-Type': 'multipart/form-data; boundary=x' },
      ],
    ])
      expect((await postForm(server, parts, headers)).errors[0].message).toContain(message);
    expect(await database.count('Album')).toBe(0);
    expect(server.logs.filter(({ err }) => err)).toEqual([]);
  });

  test('a page of another site cannot post a form', async () => {
    const corsOrigins = ['https://app.example'];
    const { server } = await albumServer({ adminPassword: 'a long secret', corsOrigins });
    const Authorization = `Basic ${btoa('admin:a long secret')}`;
    const from = (Origin) =>
      postForm(server, [{ operations, map }, files], { Origin, Authorization });
    expect((await from('https://other.example')).errors[0].extensions.code).toBe('FORBIDDEN');
    expect((await from('https://app.example')).errors).toBeUndefined();
  });

  test('files are filtered by id, read in the past, and typed in the lean schema too', async () => {
    const { server, database, publish } = await albumServer();
    const first = await publish('one', 'a');
    await publish('second', 'a');
    await database.insert(album('b', { scans: [first.id] }));
    const query = `query ($id: ID) {
      now: Album(filter: { cover: { eq: $id } }) { name }
      scanned: Album(filter: { scans: { someHave: { eq: $id } } }) { name }
      _at(ref: "main~2") { Album { cover { size } } } }`;
    expect((await server.graphql('admin/albums', query, { id: first.id })).data).toEqual({
      now: [],
      scanned: [{ name: 'b' }],
      _at: { Album: [{ cover: { size: 3 } }] },
    });
    expect(await server.varve.sdl('admin/albums', { lean: true })).toMatch(
      /type File \{[^]*size: Long!/,
    );
  });

  test('the type leaves its name to a class', async () => {
    const { server } = await albumServer();
    await server.createDatabase('own', [{ '@type': 'Class', '@id': 'File', content: 'sys:File' }]);
    expect(await server.varve.sdl('admin/own')).toContain('content: File_!');
  });
});
