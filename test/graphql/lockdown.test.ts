/** The options `operations` and `introspection`, as an anonymous visitor meets them. */
import { hash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ApolloClient, gql, HttpLink, InMemoryCache } from '@apollo/client';
import { PersistedQueryLink } from '@apollo/client/link/persisted-queries';
import { getIntrospectionQuery } from 'graphql';
import { createClient } from 'graphql-ws';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { open } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { runVarve } from '../support/process.ts';
import { ADMIN, startTestServer } from '../support/server.ts';
import { keyed } from '../versioning/fixtures.ts';

const CLASSES = [keyed('Lake', 'name', { depth: 'xsd:integer' })];
const VISITORS = {
  name: 'visitors',
  who: 'anyone',
  branches: { main: ['read', 'history'] },
  classes: { Lake: { read: {} } },
};

async function startLakes(options) {
  const server = await startTestServer(options);
  const documents = [{ '@type': 'Lake', name: 'Tarn', depth: 3 }];
  const lakes = await server.createDatabase('lakes', CLASSES, documents);
  await lakes.rules.set([VISITORS]);
  const url = `${server.url}/api/graphql/admin/lakes`;
  const post = (body, headers = {}) =>
    fetch(url, {
      method: 'POST',
      headers: { 'Content-Type': 'application/json', ...headers },
      body: JSON.stringify(body),
    });
  const ask = async (body, headers?) => (await post(body, headers)).json();
  return { server, lakes, url, post, ask };
}

const NAMES = 'query Names { Lake { ...Named } } fragment Named on Lake { name }';
const NAMES_HASH = hash('sha256', NAMES);
const DEPTH =
  'query Depth($id: ID!, $all: Boolean = true) { Lake_by_id(id: $id) { depth @include(if: $all) name } }';
const LISTED = { [`sha256:${NAMES_HASH}`]: NAMES, depth: DEPTH };
const UNLISTED = '{ Lake { depth } }';
const TARN = { data: { Lake: [{ name: 'Tarn' }] } };
const refusal = (code, message = /./) => ({
  errors: [
    expect.objectContaining({ message: expect.stringMatching(message), extensions: { code } }),
  ],
});
const NOT_LISTED = refusal('FORBIDDEN', /not one of the persisted documents/);
const byHash = (sha256Hash) => ({ extensions: { persistedQuery: { version: 1, sha256Hash } } });

describe.each([
  ['without plugins', []],
  ['with a plugin', [{ onExecute() {} }]],
])('a list of operations, %s', (_, plugins) => {
  let site;
  beforeAll(async () => void (site = await startLakes({ operations: LISTED, plugins })));
  afterAll(() => site.server.close());

  async function overSocket(payload) {
    const client = createClient({ url: site.url.replace('http', 'ws'), webSocketImpl: WebSocket });
    onTestFinished(() => client.dispose());
    return client
      .iterate({ query: '', ...payload })
      .next()
      .then(
        ({ value }) => value,
        (errors) => ({ errors }),
      );
  }

  const TRANSPORTS = {
    POST: (payload) => site.ask(payload),
    'a batch': async (payload) => (await site.ask([payload]))[0],
    async GET({ extensions, ...texts }) {
      const search = new URLSearchParams(texts);
      if (extensions) search.set('extensions', JSON.stringify(extensions));
      return (await fetch(`${site.url}?${search}`)).json();
    },
    async 'server-sent events'(payload) {
      const text = await (await site.post(payload, { Accept: 'text/event-stream' })).text();
      return JSON.parse(/\{.*\}/.exec(text)[0]);
    },
    'a WebSocket': overSocket,
  };

  test.each(Object.entries(TRANSPORTS))('holds by %s', async (_, send) => {
    expect(await send({ query: NAMES })).toEqual(TARN);
    expect(await send({ documentId: `sha256:${NAMES_HASH}` })).toEqual(TARN);
    expect(await send(byHash(NAMES_HASH))).toEqual(TARN);
    expect(await send({ ...byHash(NAMES_HASH), query: UNLISTED })).toEqual(TARN);
    // The second time the text is known, and a POST skips Yoga.
    for (let round = 0; round < 2; round++) {
      expect(await send({ query: UNLISTED })).toEqual(NOT_LISTED);
    }
    expect(await send({ query: 'subscription { Lake_added { name } }' })).toEqual(NOT_LISTED);
    for (const unknown of [{ documentId: 'constructor' }, byHash('0')]) {
      const { errors, data } = await send(unknown);
      expect([errors[0].extensions.code, data]).toEqual([
        expect.stringMatching(/NOT_FOUND$/),
        undefined,
      ]);
    }
  });

  test("holds for the library's app users", async () => {
    const lakes = site.lakes.as({ name: 'ann', claims: {} });
    expect(await lakes.graphql(NAMES)).toEqual(TARN);
    expect(await lakes.graphql(UNLISTED)).toEqual(NOT_LISTED);
  });

  test('does not hold for a user with a capability, whose automatic persisted queries add nothing to it', async () => {
    const persisted = byHash(hash('sha256', UNLISTED));
    const answer = await site.ask({ ...persisted, query: UNLISTED }, { Authorization: ADMIN });
    expect(answer.data).toEqual({ Lake: [{ depth: 3 }] });
    expect(await site.ask(persisted)).toEqual(NOT_LISTED);
    expect((await site.post({ query: UNLISTED })).status).toBe(403);
  });

  test('takes a text that differs only in layout, order and __typename', async () => {
    const variables = { id: 'Lake/Tarn' };
    const reordered = `# A comment
      query Depth($all: Boolean = true, $id: ID!) {
        Lake_by_id(id: $id) { name, __typename, depth @include(if: $all) }
      }`;
    expect((await site.ask({ query: reordered, variables })).data.Lake_by_id.depth).toBe(3);
    for (const query of [
      DEPTH.replace(' name', ''),
      DEPTH.replace(' name', ' name _id'),
      DEPTH.replace(' name', ' name: _json'),
      DEPTH.replace(' name', ' name __typename: _json'),
      DEPTH.replace('(id: $id', '(version: 1, id: $id'),
      `${DEPTH} query Other ${UNLISTED}`,
    ]) {
      expect(await site.ask({ query, variables, operationName: 'Depth' }), query).toEqual(
        NOT_LISTED,
      );
    }
  });
});

test("the order of a mutation's root fields is a part of its document", async () => {
  const [first, second] = ['b: deleteLake(id: "b")', 'a: deleteLake(id: "a")'];
  const operations = {
    plain: `mutation { ${first} ${second} }`,
    spread: `mutation { ...Both } fragment Both on Mutation { ${first} ${second} }`,
  };
  const { server, ask } = await startLakes({ operations });
  await using _ = server;
  for (const query of Object.values(operations)) {
    expect(await ask({ query })).not.toEqual(NOT_LISTED);
    const swapped = query.replace(`${first} ${second}`, `${second} ${first}`);
    expect(await ask({ query: swapped })).toEqual(NOT_LISTED);
  }
});

test('on a public database, the list holds for what visitors write by a policy', async () => {
  const create = (name) => `mutation { createLake(input: { name: "${name}", depth: 1 }) { name } }`;
  const { server, lakes, ask } = await startLakes({ operations: { create: create('Mere') } });
  await using _ = server;
  const classes = { Lake: { read: {}, create: {} } };
  await lakes.rules.set([{ ...VISITORS, branches: { main: ['read', 'write'] }, classes }]);
  await server.graphql(
    '_system',
    'mutation { _updateDatabase(name: "lakes", public: true) { name } }',
  );
  expect(await ask({ query: UNLISTED })).toEqual({ data: { Lake: [{ depth: 3 }] } });
  expect(await ask({ query: create('Loch') })).toEqual(NOT_LISTED);
  expect((await ask({ documentId: 'create' })).data).toEqual({ createLake: { name: 'Mere' } });
});

test("the list does not hold for a query that the application's resolver runs", async () => {
  const resolve = async (_, __, { state }) => (await state.graphql(UNLISTED)).data.Lake[0].depth;
  const extend = (builder, types) =>
    builder.objectField(types.Lake, 'sounding', (t) => t.int({ resolve }));
  const query = '{ Lake { sounding } }';
  const { server, ask } = await startLakes({
    operations: { query },
    databases: { 'admin/lakes': { extend } },
  });
  await using _ = server;
  expect(await ask({ query })).toEqual({ data: { Lake: [{ sounding: 3 }] } });
});

test("a subgraph's _service is closed when introspection is off", async () => {
  const databases = { 'admin/lakes': { federation: true } };
  const { server, ask } = await startLakes({ introspection: false, databases });
  await using _ = server;
  const query = '{ _service { sdl } }';
  expect((await ask({ query }, { Authorization: ADMIN })).data._service.sdl).toContain('Lake');
  expect(await ask({ query })).toEqual(refusal('FORBIDDEN', /Introspection is off/));
});

test("Apollo Client runs the operations of Apollo's manifest by their ids", async () => {
  const body = 'query Names {\n  Lake {\n    name\n    __typename\n  }\n}';
  const operations = [{ id: hash('sha256', body), name: 'Names', type: 'query', body }];
  const file = join(temporaryFolder(), 'persisted-query-manifest.json');
  writeFileSync(
    file,
    JSON.stringify({ format: 'apollo-persisted-query-manifest', version: 1, operations }),
  );
  const { server, url } = await startLakes({ operations: file });
  await using _ = server;
  const sent = [];
  const spying = (uri, options) => (sent.push(uri + (options.body ?? '')), fetch(uri, options));
  for (const useGETForHashedQueries of [false, true]) {
    const sha256 = (text) => hash('sha256', text);
    const link = new PersistedQueryLink({ sha256, useGETForHashedQueries }).concat(
      new HttpLink({ uri: url, fetch: spying }),
    );
    const client = new ApolloClient({ link, cache: new InMemoryCache() });
    expect(await client.query({ query: gql('query Names { Lake { name } }') })).toMatchObject(TARN);
    expect(sent.splice(0)).toEqual([expect.not.stringContaining('Lake')]);
    await expect(client.query({ query: gql(UNLISTED) })).rejects.toThrow(/persisted documents/);
    sent.length = 0;
  }
});

describe('a bad list', () => {
  const apollo = (rest) => JSON.stringify({ format: 'apollo-persisted-query-manifest', ...rest });
  const listing = (...operations) => apollo({ version: 1, operations });

  test.each([
    [undefined, /ENOENT/],
    ['{"a": ', /JSON/],
    ['["{ a }"]', /Expected an object of documents by id/],
    ['{"a": 1}', /"a" must be the text of a document/],
    ['{"a": "{ b "}', /"a" is invalid. Syntax Error/],
    ['{"a": "fragment A on B { c }"}', /"a" is invalid. It has no operation/],
    [apollo({ version: 2, operations: [] }), /version 1/],
    [listing(null), /An operation has no id/],
    [listing({ id: 'a', body: '{ b }' }, { id: 'a', body: '{ c }' }), /"a" is the id of two/],
  ])('%s is refused with its file and cause', async (text, cause) => {
    const folder = temporaryFolder();
    const operations = join(folder, 'operations.json');
    if (text) writeFileSync(operations, text);
    const error = await open({ data: join(folder, 'data'), operations }).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'BAD_INPUT', message: expect.stringMatching(cause) });
    expect(error.message).toContain(operations);
  });

  test('stops the server, and so does a variable that names no file', async () => {
    const env = { VARVE_OPERATIONS: '', VARVE_DATA: temporaryFolder(), VARVE_PORT: '0' };
    expect(await runVarve(['serve'], { env })).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^error: Cannot read the operations/),
    });
  });
});

describe.each([
  ['without plugins', []],
  ['with a plugin', [{ onExecute() {} }]],
])('with introspection off, %s', (_, plugins) => {
  let site;
  beforeAll(async () => void (site = await startLakes({ introspection: false, plugins })));
  afterAll(() => site.server.close());

  test.each([
    getIntrospectionQuery(),
    '{ alias: __type(name: "Lake") { name } }',
    '{ ...All } fragment All on Query { ... { __schema { types { name } } } }',
    '{ _classes }',
    '{ _frames { name } }',
    '{ _at(ref: "main~1") { _classes } }',
  ])('query %# shows the schema only to a user with a capability', async (query) => {
    expect((await site.ask({ query }, { Authorization: ADMIN })).errors).toBeUndefined();
    expect(await site.ask({ query })).toEqual(refusal('FORBIDDEN', /Introspection is off/));
  });

  test('other operations run, with __typename', async () => {
    const { data } = await site.ask({ query: '{ Lake { __typename } }' });
    expect(data).toEqual({ Lake: [{ __typename: 'Lake' }] });
  });

  test.each([
    ['{ Lake { dept } }', {}, 'depth'],
    ['{ Lake(limi: 1) { name } }', {}, 'limit'],
    ['{ Lake { ... on Lak { name } } }', {}, 'Lake'],
    ['{ Lake(filter: { dept: { eq: 1 } }) { name } }', {}, 'depth'],
    ['query ($f: Lake_Filter) { Lake(filter: $f) { name } }', { f: { dept: {} } }, 'depth'],
    ['query ($o: Lake_Ordering) { Lake(orderBy: $o) { name } }', { o: { name: 'ASK' } }, 'ASC'],
  ])('%s gets no hint', async (query, variables, hint) => {
    const admin = await site.ask({ query, variables }, { Authorization: ADMIN });
    expect(JSON.stringify(admin)).toContain(`\\"${hint}\\"`);
    const { errors } = await site.ask({ query, variables });
    expect(errors).toHaveLength(1);
    expect(JSON.stringify(errors)).not.toMatch(new RegExp(`Did you mean|"${hint}\\\\"`));
  });

  test.each([
    'schema/admin/lakes',
    'document/admin/lakes?graph_type=schema',
    'triples/admin/lakes/local/branch/main/schema',
  ])('/api/%s is closed', async (path) => {
    const get = async (headers?) =>
      (await fetch(`${site.server.url}/api/${path}`, { headers })).status;
    expect([await get({ Authorization: ADMIN }), await get()]).toEqual([
      200,
      expect.toBeOneOf([401, 403]),
    ]);
  });
});
