import { hash } from 'node:crypto';
import { getIntrospectionQuery } from 'graphql';
import { describe, expect, test, vi } from 'vitest';
import { Database } from '../../src/service/database.ts';
import { ADMIN, basic } from '../support/server.ts';
import { endpoint, useServer } from './fixtures.ts';

const open = useServer();
const COUNT = '{ _count(Tree: {}) }';
const DELETE = 'mutation { deleteTree(id: "Tree/alder") }';

async function send(db, body, headers = {}, init = {}) {
  const response = await fetch(db.url, {
    method: 'POST',
    headers: { Authorization: ADMIN, 'Content-Type': 'application/json', ...headers },
    body: typeof body === 'string' || body instanceof Uint8Array ? body : JSON.stringify(body),
    ...init,
  });
  return { status: response.status, body: await response.json() };
}

async function get(db, parameters) {
  const response = await fetch(`${db.url}?${new URLSearchParams(parameters)}`, {
    headers: { Authorization: ADMIN },
  });
  return { status: response.status, body: await response.json() };
}

const codeOf = ({ status, body }) => [status, body.errors[0].extensions.code];

describe('refusals', () => {
  test.each([
    ['admin/none', 403, 'NOT_FOUND', /^Unable to resolve/],
    ['admin/db1/local/branch/none', 403, 'NOT_FOUND', /^Unable to resolve/],
    ['admin/db1/local/commit/abcdef', 403, 'NOT_FOUND', /^Unable to resolve/],
    ['admin/db1/local/twig/main', 403, 'BAD_INPUT', /^Bad descriptor path/],
    ['', 400, 'BAD_INPUT', /^Bad descriptor path/],
  ])('the path "%s"', async (path, status, code, message) => {
    const response = await endpoint((await open()).server, path).post(COUNT);
    expect([response.status, response.errors[0].extensions.code]).toEqual([status, code]);
    expect(response.errors[0].message).toMatch(message);
  });

  test('credentials and rights', async () => {
    const db = await open();
    const wrong = await db.post(COUNT, {}, { Authorization: basic('admin', 'guess') });
    expect([wrong.status, wrong.errors[0].message]).toEqual([401, 'Authentication incorrect']);
    const anonymous = await db.post(
      '{ __schema { types { name } } }',
      {},
      { Authorization: undefined },
    );
    expect([anonymous.status, anonymous.errors[0].extensions.code]).toEqual([403, 'FORBIDDEN']);
  });

  test.each([
    '{"query": ',
    'null',
    '7',
    '[]',
    '{}',
    '{"query": 1}',
    '{"query": "{a}", "variables": 1}',
    '{"query": "{a}", "operationName": 1}',
    new Uint8Array([0xff]),
  ])('the body %s', async (body) =>
    expect(codeOf(await send(await open(), body))).toEqual([400, 'BAD_INPUT']),
  );

  test.each([
    { query: '{ Tree {' },
    { query: '{ Shrub }' },
    { query: 'query ($n: Int!) { Tree(limit: $n) { age } }', variables: { n: 1.5 } },
    { query: COUNT, operationName: 'Other' },
  ])('%j has no data, and its status depends on the media type', async (request) => {
    const db = await open();
    const plain = await send(db, request);
    expect([...codeOf(plain), 'data' in plain.body]).toEqual([200, 'BAD_INPUT', false]);
    expect((await send(db, request, { Accept: 'application/graphql-response+json' })).status).toBe(
      400,
    );
  });

  test('a mutation needs POST and a JSON content type', async () => {
    const db = await open();
    expect((await get(db, { query: DELETE })).status).toBe(405);
    expect((await send(db, { query: DELETE }, {}, { method: 'PUT' })).status).toBe(405);
    for (const type of ['text/plain', 'application/x-www-form-urlencoded', 'application/graphql']) {
      expect((await send(db, { query: DELETE }, { 'Content-Type': type })).status).toBe(415);
    }
    expect((await get(db, { query: COUNT })).body).toEqual({ data: { _count: 4 } });
  });

  test('a fault is masked, and logged under the request id', async () => {
    const db = await open();
    const spy = vi.spyOn(Database.prototype, 'branches').mockRejectedValue(new Error('a secret'));
    const response = await db.post('{ _branches { name } }').finally(() => spy.mockRestore());
    const { code, requestId } = response.errors[0].extensions;
    expect([code, response.text.includes('secret')]).toEqual(['INTERNAL_SERVER_ERROR', false]);
    const logged = db.server.logs
      .map((line) => JSON.stringify(line))
      .find((line) => line.includes('a secret'));
    expect(logged).toContain(requestId);
  });
});

test('the safe method QUERY carries queries, and no mutation', async () => {
  const db = await open();
  const ask = (query) => send(db, { query }, {}, { method: 'QUERY' });
  expect(codeOf(await ask(DELETE))).toEqual([405, 'BAD_INPUT']);
  expect((await ask(COUNT)).body).toEqual({ data: { _count: 4 } });
});

test('a batch is answered in order, each operation by itself', async () => {
  const { body } = await send(await open(), [
    { query: COUNT },
    { query: '{ Shrub }' },
    null,
    { query: '{ _count(Plot: {}) }' },
  ]);
  expect(body.map(({ data, errors }) => data?._count ?? errors[0].extensions.code)).toEqual([
    4,
    'BAD_INPUT',
    'BAD_INPUT',
    2,
  ]);
});

test('a persisted query is asked for once, then known by its hash', async () => {
  const db = await open();
  const query = 'query ($y: BigFloat) { _count(Tree: {yield: {lt: $y}}) }';
  const extensions = { persistedQuery: { version: 1, sha256Hash: hash('sha256', query) } };
  const byHash = () =>
    get(db, { extensions: JSON.stringify(extensions), variables: '{"y": 0.20000000000000000001}' });
  expect((await byHash()).body.errors[0].message).toBe('PersistedQueryNotFound');
  expect(codeOf(await send(db, { query: COUNT, extensions }))).toEqual([400, 'BAD_INPUT']);
  await send(db, { query, extensions });
  expect((await byHash()).body).toEqual({ data: { _count: 2 } });
});

describe('the default limits', () => {
  test('let introspection through', async () => {
    const query = getIntrospectionQuery({
      specifiedByUrl: true,
      inputValueDeprecation: true,
      oneOf: true,
    });
    expect((await (await open()).data(query)).__schema.queryType.name).toBe('Query');
  });

  const times = (count, make) => Array.from({ length: count }, (_, at) => make(at)).join(' ');
  const bomb = `${times(40, (n) => `fragment F${n} on Plot { ...F${n + 1} ...F${n + 1} }`)} fragment F40 on Plot { name }`;
  test.each([
    ['depth', `{ Plot { ${'neighbour { '.repeat(40)} name ${'}'.repeat(40)} } }`],
    ['nesting', `{ Plot(filter: ${'{_not: '.repeat(20_000)} {} ${'}'.repeat(20_000)}) { name } }`],
    ['aliases', `{ ${times(1001, (n) => `a${n}: __typename`)} }`],
    ['tokens', `{ Plot(ids: [${'1 '.repeat(200_000)}]) { name } }`],
    ['repeats', `{ Plot { ${'name '.repeat(5000)} } }`],
    ['a fragment bomb', `{ Plot { ...F0 } } ${bomb}`],
    ['an unused fragment bomb', `{ Plot { name } } ${bomb}`],
    [
      'a chain of fragments',
      `{ Plot { ...F0 } } ${times(9000, (n) => `fragment F${n} on Plot { ...F${n + 1} }`)}`,
    ],
    ['repeated introspection', `{ ${times(20, (n) => `a${n}: __schema { types { name } }`)} }`],
  ])('refuse %s', async (_, query) => {
    expect((await (await open()).error(query)).code).toBe('LIMIT_EXCEEDED');
  });

  test('leave a cycle of fragments for validation to name', async () => {
    const { message } = await (
      await open()
    ).error('{ Plot { ...A } } fragment A on Plot { neighbour { ...A } }');
    expect(message).toMatch(/Cannot spread fragment "A" within itself/);
  });
});

test.each([
  ['syntax', '{ Tree { name\n  ) }', { line: 5, column: 3 }],
  ['validation', '{ Tree {\r  name nome } }', { line: 5, column: 8 }],
  ['a variable', 'query (\n $n: Int!) { Tree(limit: $n) { name } }', { line: 5, column: 2 }],
  [
    'a field',
    '{ _documents(type: """\r\nTree""") _log(ref: "none") { author } }',
    { line: 5, column: 10 },
  ],
])('an error in %s has its line and column', async (_, query, location) => {
  const { errors } = await (await open()).post(`# One\r\n\n\r${query}`);
  expect(errors.at(-1).locations).toEqual([location]);
});

test('a name is suggested for a slip, unless the input is very long', async () => {
  const db = await open();
  const query = 'query ($season: Season) { Tree(filter: {season: {eq: $season}}) { name } }';
  expect((await db.error(query, { season: 'lat' })).message).toContain('Did you mean');
  const padded = { season: 'lat', unused: 'x'.repeat(100_000) };
  expect((await db.error(query, padded)).message).toMatch(/does not exist in "Season" enum\.$/);
});

describe('limits that are set', () => {
  const openSmall = useServer({
    limits: { bodyBytes: 2000, jsonDepth: 12, batch: 2, rows: 8, values: 30 },
  });
  const openNarrow = useServer({ limits: { rows: 8 } });
  const openHurried = useServer({ limits: { timeMs: 0.0001 } });

  test('on the body, its depth and the batch', async () => {
    const db = await openSmall();
    const chunks = ReadableStream.from([Buffer.alloc(1500, ' '), Buffer.alloc(1500, ' ')]);
    const deep = `{"query": "{a}", "variables": {"a": ${'['.repeat(12)}${']'.repeat(12)}}}`;
    for (const answer of [
      await send(db, ' '.repeat(2001)),
      await send(db, '', {}, { body: chunks, duplex: 'half' }),
      await send(db, deep),
      await send(db, Array(3).fill({ query: COUNT })),
    ]) {
      expect(codeOf(answer)).toEqual([413, 'LIMIT_EXCEEDED']);
    }
  });

  test('on rows, which refuses rather than cuts', async () => {
    const db = await openSmall();
    expect((await db.data('{ Tree { name } Plot { name } }')).Tree).toHaveLength(4);
    for (const query of [
      '{ Tree { name } again: Tree { name } }',
      '{ Tree { plot { _plot_of_Tree { name } } } }',
    ]) {
      expect((await db.error(query)).code).toBe('LIMIT_EXCEEDED');
    }
  });

  test('on a mutation, whose answers share them, and whose matches are free', async () => {
    const db = await openNarrow();
    const update = (selection) => `updateManyTree(all: true, set: {age: 1}) { ${selection} }`;
    // The first answer has six rows, and the second four.
    const both = `mutation { ${update('grafts { year }')} again: ${update('name')} }`;
    expect((await db.error(both)).code).toBe('LIMIT_EXCEEDED');
    await db.data(`mutation { ${update('grafts { year }')} }`);
  });

  test('on a batch, which ends once two of its operations have passed one', async () => {
    const [small, large] = [{ query: COUNT }, { query: '{ Tree { name } again: Tree { name } }' }];
    const { body } = await send(await openNarrow(), [large, small, large, small]);
    expect(body.map(({ data, errors }) => data?._count ?? errors[0].message)).toEqual([
      'The limit is 8 rows that one operation reads',
      4,
      'The limit is 8 rows that one operation reads',
      'Not run, since 2 operations before it in the batch passed a limit',
    ]);
    expect(body[3].errors[0].extensions.code).toBe('LIMIT_EXCEEDED');
  });

  test('on values, with one error for all the fields that are left', async () => {
    const aliases = [...'abcdefgh'].map((alias) => `${alias}: season`).join(' ');
    const { errors } = await (await openSmall()).post(`{ Tree { ${aliases} } }`);
    expect(errors).toEqual([
      {
        message: 'The limit is 30 values in the answer to one operation',
        extensions: { code: 'LIMIT_EXCEEDED' },
      },
    ]);
  });

  test('on time', async () => {
    const { code, message } = await (await openHurried()).error('{ Tree { name } }');
    expect([code, message]).toEqual(['LIMIT_EXCEEDED', expect.stringContaining('took longer')]);
  });
});
