import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { constants, deflateSync, gzipSync } from 'node:zlib';
import { expect, test, vi } from 'vitest';
import { ADMIN, basic } from '../../support/server.ts';
import { DATA, lake, SIGNED, useApi } from './fixtures.ts';

const MEGABYTE = 1024 * 1024;
const api = useApi({ api: { maxBodyBytes: 10_000, maxUploadBytes: 3 * MEGABYTE } });
const { call, send, refusal } = api;

/** Compresses too little to count as a bomb. */
const MILD = { strategy: constants.Z_FIXED };

const lines = (count, padding = 0) =>
  Array.from(
    { length: count },
    (_, at) => `${JSON.stringify(lake(`L${at}`))}${' '.repeat(padding)}\n`,
  ).join('');

/** A chunked request, whose body is the caller's to write. */
function begin(method, path, headers = {}) {
  const all = {
    Authorization: ADMIN,
    'Content-Type': 'application/json',
    'Transfer-Encoding': 'chunked',
    ...headers,
  };
  return request(`${api.server.url}/api/${path}`, { method, headers: all, agent: false }).on(
    'error',
    () => {},
  );
}

const written = (sent, body) => new Promise((resolve) => sent.write(body, resolve));

test.each([
  ['gzip', gzipSync],
  ['deflate', deflateSync],
])('a body in %s is unpacked, and limited by what it unpacks to', async (encoding, pack) => {
  const db = await api.database();
  const post = (line, body) => send(`POST ${line}`, body, { 'Content-Encoding': encoding });
  const insert = `document/${db}?${SIGNED}`;
  expect((await post(insert, pack(lines(1, 4 * MEGABYTE), MILD))).status).toBe(413);
  expect((await post('diff', pack(`{"before":1,"after":2}${' '.repeat(10_000)}`))).status).toBe(
    413,
  );
  expect((await post(insert, pack(lines(3)).subarray(0, -4))).text).toContain(
    `not valid ${encoding}`,
  );
  expect(await api.list(db)).toEqual([]);
  expect((await post(insert, pack(lines(3)))).body).toHaveLength(3);
});

test('a large packed upload is unpacked only as far as it is read', async () => {
  const db = await api.database();
  const post = (body) =>
    send(`POST document/${db}?${SIGNED}`, body, { 'Content-Encoding': 'gzip' });
  expect((await post(gzipSync(`?${' '.repeat(4 * MEGABYTE)}`, MILD))).text).toContain('Line 1');
  expect((await post(gzipSync(''))).text).toContain('has no body');
  // Not compressed, so that it goes to a file.
  const large = gzipSync(lines(2, MEGABYTE), { level: 0 });
  expect((await post(large.subarray(0, -4))).text).toContain('not valid gzip');
  expect(await api.list(db)).toEqual([]);
  expect((await post(large)).body).toHaveLength(2);
});

test.each([
  [{ 'Content-Encoding': 'br' }, '{}', '400 DiffErrorResponse BadInput'],
  [{ 'Content-Type': undefined }, '{}', '400 MissingContentTypeErrorResponse'],
  [{ 'Content-Type': 'text/plain' }, '{}', '400 BadContentTypeErrorResponse'],
  [
    { 'Content-Type': 'application/x-www-form-urlencoded', Origin: 'http://localhost:1' },
    '{}',
    '400 BadContentTypeErrorResponse',
  ],
  [{}, '{"before":', '400'],
  [{}, Buffer.from('{"before":"\xe9","after":1}', 'latin1'), '400'],
  [{}, '[]', '400 DiffErrorResponse BadInput'],
  [{}, ' '.repeat(10_001), '413 DiffErrorResponse BodyTooLarge'],
])('a body with the headers %j is refused (%#)', async (headers, body, expected) => {
  expect(await refusal('POST diff', body, headers)).toBe(expected);
});

test('a query string that is not UTF-8 is refused, rather than stored garbled', async () => {
  expect(
    await refusal(`POST document/${await api.database()}?author=Ren%E9&message=m`, []),
  ).toMatch(/^400/);
});

test('a GET may have a chunked body', async () => {
  const db = await api.database([lake('Van'), lake('Tana')]);
  const [response] = await once(
    begin('GET', `document/${db}`).end('{"id":"Lake/Van"}'),
    'response',
  );
  expect(JSON.parse(await text(response))).toMatchObject({ name: 'Van' });
});

test('an upload too large for memory is stored, and listed back in pieces', async () => {
  const db = await api.database();
  const ids = await call(
    `POST document/${db}?${SIGNED}`,
    `[${lines(3000, 400).trimEnd().replaceAll('\n', ',')}]`,
  );
  expect(ids).toEqual(Array.from({ length: 3000 }, (_, at) => `${DATA}Lake/L${at}`));
  const listing = await send(`GET document/${db}?as_list=true`);
  expect([listing.headers.get('Transfer-Encoding'), listing.body.length]).toEqual([
    'chunked',
    3000,
  ]);
});

test.each([
  ['a small upload', 10],
  ['a large upload', 4000],
])(
  '%s holds up no writer while it stalls, and commits nothing if it breaks off',
  async (_, count) => {
    const db = await api.database();
    const sent = begin('POST', `document/${db}?${SIGNED}`, { 'X-Request-Id': 'broken' });
    await written(sent, lines(count, 400));
    await call(`POST document/${db}?${SIGNED}`, lake('Van'));
    sent.destroy();
    const hasEnded = () =>
      expect(api.server.logs.map(({ requestId }) => requestId)).toContain('broken');
    await vi.waitFor(hasEnded, { timeout: 30_000 });
    await call(`POST document/${db}?${SIGNED}`, lake('Tana'));
    expect(await api.ids(db)).toEqual(['Lake/Tana', 'Lake/Van']);
  },
);

test("a stranger's upload is refused before it has arrived", async () => {
  const sent = begin('POST', `document/${await api.database()}?${SIGNED}`, { Authorization: '' });
  sent.write(lines(1));
  const [response] = await once(sent, 'response');
  sent.destroy();
  expect(response.statusCode).toBe(403);
});

test('guessing passwords ends in 429, with the time to wait', async () => {
  await call('POST users', { name: 'ines', password: 'secret' });
  let answer;
  for (let guess = 0; guess < 100 && answer?.status !== 429; guess++) {
    answer = await send('GET info', undefined, { Authorization: basic('ines', `guess${guess}`) });
  }
  expect([answer.status, answer.headers.get('Retry-After')]).toEqual([
    429,
    expect.stringMatching(/^\d+$/),
  ]);
});

test('a refusal never sends a password back', async () => {
  expect(await send('POST users', { password: 'secret' })).toMatchObject({
    status: 400,
    text: expect.not.stringContaining('secret'),
  });
});
