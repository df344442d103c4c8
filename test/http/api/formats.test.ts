import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import * as fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { parseJson } from '../../../src/json/parse.ts';
import { isRawJson } from '../../../src/model/input/schemaless.ts';
import { DEFINITIONS, INPUTS } from '../../model/triples/samples.ts';
import { arbitraryWideDatabase } from '../../support/arbitrary-schema.ts';
import { COMMIT_INFO, DATA, lake, SIGNED, stored, useApi } from './fixtures.ts';

const asked = [];
const [allowed, other] = await Promise.all(
  [0, 1].map(async () => {
    const server = createServer(({ headers }, response) => {
      asked.push(headers.host);
      const context = { '@vocab': 'terminusdb:///schema#', label: 'terminusdb:///schema#name' };
      response
        .writeHead(200, { 'Content-Type': 'application/ld+json' })
        .end(JSON.stringify({ '@context': context }));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    afterAll(() => server.close().closeAllConnections());
    return `127.0.0.1:${server.address().port}`;
  }),
);

const api = useApi({ api: { contextHosts: [allowed] } });
const { call, send } = api;

const example = (name) =>
  parseJson(readFileSync(new URL(`../../../schema/${name}.json`, import.meta.url), 'utf8'));

async function layersOf(db) {
  const [head] = await api.log(db);
  return [head?.schema, head?.instance];
}

describe.each([
  ['turtle', 'text/turtle'],
  ['rdfxml', 'application/rdf+xml'],
  ['jsonld', 'application/ld+json'],
])('%s', (format, mediaType) => {
  async function expectSameLayers(definitions, documents) {
    const typed = documents.filter((one) => !isRawJson(one));
    const [db, copy] = [await api.database(typed, definitions), await api.database([], [])];
    await api.put(db, documents.filter(isRawJson), 'raw_json=true');
    for (const graph of ['schema', 'instance']) {
      const exported = await send(`GET document/${db}?graph_type=${graph}`, undefined, {
        Accept: mediaType,
      });
      expect(exported.headers.get('Content-Type')).toBe(`${mediaType}; charset=utf-8`);
      const line = `POST document/${copy}?${SIGNED}&graph_type=${graph}&full_replace=true`;
      await call(line, exported.text, { 'Content-Type': mediaType });
    }
    expect(await layersOf(copy)).toEqual(await layersOf(db));
  }

  test('the example comes back with the same layers', () =>
    expectSameLayers(example('classes'), example('documents')));

  test('so does awkward data', () => expectSameLayers(DEFINITIONS, INPUTS));

  test('so does generated data', () =>
    fc.assert(
      fc.asyncProperty(arbitraryWideDatabase, ({ definitions, documents }) =>
        expectSameLayers(definitions, documents),
      ),
      { numRuns: 12 },
    ));

  test('one document is read, edited and put back', async () => {
    const db = await api.database([lake('Van', 1234.5), lake('Tana')]);
    const { text } = await send(`GET document/${db}?id=Lake/Van&format=${format}`);
    const put = (body) => send(`PUT document/${db}?${SIGNED}&format=${format}`, body);
    expect((await put(text.replace('1234.5', '6.5'))).body).toEqual([`${DATA}Lake/Van`]);
    expect((await put(text.slice(0, text.indexOf('1234.5')))).status).toBe(400);
    expect(await api.list(db)).toEqual([lake('Tana'), lake('Van', 6.5)].map(stored));
  });
});

test('a JSON-LD context is fetched only from an allowed host', async () => {
  const db = await api.database();
  const post = (host) =>
    send(
      `POST document/${db}?${SIGNED}`,
      { '@context': `http://${host}/terms`, '@type': 'Region', label: 'Alps' },
      { 'Content-Type': 'application/ld+json' },
    );
  expect(await post(other)).toMatchObject({
    status: 400,
    text: expect.stringContaining('not an allowed host'),
  });
  expect((await post(allowed)).body).toEqual([`${DATA}Region/Alps`]);
  expect(asked).toEqual([allowed]);
});

test('a table goes in and out', async () => {
  const db = await api.database();
  await call(`POST document/${db}?${SIGNED}&type=Region`, 'name\r\nAlps\r\n', {
    'Content-Type': 'text/csv',
  });
  expect((await send(`GET document/${db}?type=Region&format=csv`)).text).toContain('Region/Alps');
});

test('JSON is the answer unless another format is preferred', async () => {
  const db = await api.database();
  const typeFor = async (Accept) =>
    (await send(`GET document/${db}`, undefined, { Accept })).headers
      .get('Content-Type')
      .split(';')[0];
  expect(await typeFor('text/html, */*;q=0.8')).toBe('application/json');
  expect(await typeFor('text/turtle;q=0.5, application/json')).toBe('application/json');
  expect(await typeFor('*/*;q=0.1, text/turtle')).toBe('text/turtle');
  expect(await api.refusal(`GET document/${db}?format=toml`)).toBe(
    '400 UnsupportedDocumentFormatErrorResponse',
  );
});

test('triples are added to, or replace, either graph, and are checked', async () => {
  const db = await api.database([lake('Van')]);
  const write = (method, graph, turtle) =>
    send(`${method} triples/${db}/${graph}`, { turtle, ...COMMIT_INFO });
  const prefixes = `@prefix s: <terminusdb:///schema#> . @prefix sys: <http://terminusdb.com/schema/sys#> .`;
  expect((await write('PUT', 'schema', `${prefixes} s:Sea a sys:Class .`)).status).toBe(200);
  expect((await write('PUT', 'instance', `${prefixes} <${DATA}Sea/Red> a s:Sea .`)).status).toBe(
    200,
  );
  expect(await api.ids(db)).toEqual(['Lake/Van', 'Sea/Red']);
  const twice = await write('PUT', 'instance', `${prefixes} <${DATA}Lake/Van> s:depth 7.5 .`);
  expect(twice.body['api:error']).toMatchObject({ '@type': 'api:SchemaValidationError' });

  const plain = await send(`GET triples/${db}/instance`, undefined, { Accept: 'text/turtle' });
  expect(plain.text).toBe(await call(`GET triples/${db}/instance`));
  await write('POST', 'instance', '');
  expect(await api.ids(db)).toEqual([]);
});

test('a schemaless document with a @type of its own comes back from JSON Lines', async () => {
  const [from, to] = [await api.database(), await api.database()];
  await api.call(`POST document/${from}?raw_json=true&${SIGNED}`, { '@id': 'n', '@type': 'Memo' });
  const { text } = await api.send(`GET document/${from}?format=jsonl`);
  await api.call(`POST document/${to}?format=jsonl&${SIGNED}`, text);
  expect(await api.call(`GET document/${to}?id=n`)).toEqual({ '@id': 'n', '@type': 'Memo' });
});
