import { buildSchema, graphql, validateSchema } from 'graphql';
import { createClient } from 'graphql-ws';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { open as openVarve } from '../../src/index.ts';
import { editors, newsroom } from '../rules/newsroom.ts';
import { temporaryFolder } from '../support/folder.ts';
import { ADMIN } from '../support/server.ts';
import {
  classOf,
  enumOf,
  keyed,
  listOf,
  optional,
  ORCHARD,
  setOf,
  subdocument,
  TREES,
  useServer,
} from './fixtures.ts';

const open = useServer();
const LEAN = { 'Varve-Schema': 'lean' };

async function library(classes, documents?) {
  const varve = await openVarve({ data: temporaryFolder() });
  onTestFinished(() => varve.close());
  return { varve, database: await varve.createDatabase('shop', { classes, documents }) };
}

const ORDINARY = [
  enumOf('Status', 'draft', 'published', 'archived'),
  subdocument('Address', { street: 'xsd:string', city: 'xsd:string', zip: optional('xsd:string') }),
  ...Array.from({ length: 12 }, (_, at) =>
    keyed(`Thing${at}`, {
      name: 'xsd:string',
      note: optional('xsd:string'),
      price: 'xsd:decimal',
      stock: 'xsd:int',
      since: optional('xsd:dateTime'),
      status: 'Status',
      tags: setOf('xsd:string'),
      next: optional(`Thing${(at + 1) % 12}`),
      ...(at < 3 && { addresses: listOf('Address') }),
    }),
  ),
];

test('13 ordinary classes take under 4,000 lines, with nothing of TerminusDB in them', async () => {
  const { varve } = await library(ORDINARY);
  const sdl = await varve.sdl('admin/shop', { lean: true });
  expect(sdl.split('\n').length).toBeLessThan(4000);
  expect(validateSchema(buildSchema(sdl))).toEqual([]);
  const spellings =
    /_path_to_|Terminus|orderBy|include_children|graph_type|_count\(|_json\b|_ChangeSet|_CommitMetadata|_commitInfo|_getDocument|_woql|layer_identifier/;
  expect(sdl).not.toMatch(spellings);
  expect(await varve.sdl('admin/shop')).toMatch(spellings);
});

test('descriptions that users wrote stay, and classes keep the names of its own types', async () => {
  const documentation = { '@comment': 'A tall story.', '@properties': { size: 'In metres.' } };
  const { varve } = await library([
    classOf('Long', { '@documentation': documentation, size: 'xsd:long' }),
    classOf('SortDirection', { _count: optional('xsd:int'), orderBy: optional('xsd:int') }),
  ]);
  const schema = buildSchema(await varve.sdl('admin/shop', { lean: true }));
  expect(validateSchema(schema)).toEqual([]);
  expect(schema.getType('Long').description).toBe('A tall story.');
  const { size } = schema.getType('Long').getFields();
  expect([String(size.type), size.description]).toEqual(['Long_!', 'In metres.']);
  expect(schema.getType('SortDirection').getFields()).toHaveProperty('_count');
  expect(schema.getType('SortDirection').getFields()).toHaveProperty('orderBy');
});

test('the header chooses the schema of each request, whatever came before', async () => {
  const db = await open();
  const old = '{ Tree(orderBy: {age: DESC}, limit: 1) { name } }';
  const lean = 'query ($way: SortDirection) { Tree(sort: [{age: $way}], limit: 1) { name } }';
  const oldest = { Tree: [{ name: 'damson' }] };
  for (let round = 0; round < 2; round++) {
    expect(await db.data(old)).toEqual(oldest);
    expect((await db.post(old, {}, LEAN)).errors[0].message).toMatch(/Unknown argument "orderBy"/);
    expect(await db.data(lean, { way: 'DESC' }, LEAN)).toEqual(oldest);
    expect((await db.post(lean, { way: 'DESC' })).errors[0].message).toMatch(/SortDirection/);
  }
  expect((await db.post(old, {}, { 'Varve-Schema': 'thin' })).errors).toMatchObject([
    { message: expect.stringContaining('lean or full'), extensions: { code: 'BAD_INPUT' } },
  ]);
});

test('a WebSocket chooses it by its connection parameters', async () => {
  const db = await open([
    keyed('Plant', { name: 'xsd:string' }),
    classOf('Fern', { '@inherits': 'Plant' }),
  ]);
  const { commit } = (await db.post('mutation { createPlant(input: {name: "a"}) { name } }'))
    .extensions;
  await db.data('mutation { createFern(input: {name: "b"}) { name } }');
  await db.data('mutation { createPlant(input: {name: "c"}) { name } }');
  const client = createClient({
    url: db.url.replace('http', 'ws'),
    webSocketImpl: WebSocket,
    connectionParams: { Authorization: ADMIN, ...LEAN },
  });
  onTestFinished(() => client.dispose());
  for (const [include, name] of [
    [true, 'b'],
    [false, 'c'],
  ]) {
    const query = `subscription { Plant_added(after: "${commit}", includeSubclasses: ${include}) { name } }`;
    const events = client.iterate({ query });
    expect((await events.next()).value.data).toEqual({ Plant_added: { name } });
    await events.return();
  }
  const lists =
    '{ all: Plant(includeSubclasses: true) { name } own: Plant(includeSubclasses: false) { name } }';
  expect(await db.data(lists, {}, LEAN)).toMatchObject({ all: { length: 3 }, own: { length: 2 } });
});

test('Int has 32 bits, Float is finite, and wider integers are Long', async () => {
  const fields = {
    name: 'xsd:string',
    size: 'xsd:long',
    part: 'xsd:double',
    rank: optional('xsd:int'),
  };
  const db = await open([keyed('Star', fields)]);
  const create = `mutation ($part: Float!) {
    createStar(input: {name: "sun", size: 9007199254740993, part: $part}) { size part } }`;
  const asStrings = { ...LEAN, 'Varve-Numbers': 'string' };
  const { size, part } = (await db.data(create, { part: 1e-30 }, asStrings)).createStar;
  expect([size, Number(part)]).toEqual(['9007199254740993', 1e-30]);
  const read = `query ($size: Long) { Star(filter: {size: {gt: $size}, part: {lt: 1e-29}}) { name }
    Star_aggregate { sum { size } } }`;
  expect((await db.data(read, { size: 2 ** 40 }, LEAN)).Star).toEqual([{ name: 'sun' }]);

  const refusal = async (query) => (await db.post(query, {}, LEAN)).errors[0].message;
  expect(await refusal('{ Star(filter: {rank: {lt: 4294967296}}) { name } }')).toMatch(/32-bit/);
  expect(await refusal('{ Star(filter: {part: {lt: "INF"}}) { name } }')).toMatch(/Float cannot/);
  await db.data('mutation { updateStar(id: "Star/sun", set: {part: "INF"}) { name } }');
  expect(await refusal('{ Star { part } }')).toMatch(/Float cannot represent/);
});

test('the library runs it on a branch and a commit, and exports it', async () => {
  const { database } = await library(ORCHARD, TREES);
  const source = '{ Tree(sort: [{age: DESC}], limit: 1, includeSubclasses: true) { age } }';
  const expected = { data: { Tree: [{ age: 40 }] } };
  expect(await database.graphql(source, {}, { lean: true })).toEqual(expected);
  expect(await (await database.at('main')).graphql(source, {}, { lean: true })).toEqual(expected);
  expect(await graphql({ schema: await database.schema({ lean: true }), source })).toEqual(
    expected,
  );
  expect((await database.graphql(source)).errors).toHaveLength(1);
  await expect(database.graphql(source, {}, { lean: 'yes' })).rejects.toThrow('true or false');
});

test('it composes with the schema of a policy', async () => {
  const { admin, ann } = await newsroom([editors()]);
  const { data } = await admin.graphql('{ _rules { sdl(policies: ["editors"], lean: true) } }');
  expect(validateSchema(buildSchema(data._rules.sdl))).toEqual([]);
  expect(data._rules.sdl).toMatch(/enum SortDirection/);
  expect(data._rules.sdl).not.toMatch(/orderBy|_path_to_|type Audit/);
  const run = (query) => ann.graphql(query, {}, { lean: true });
  expect((await run('{ Story(sort: [{n: DESC}], limit: 1) { n } }')).data).toEqual({
    Story: [{ n: 4 }],
  });
  expect((await run('{ Story { memo } }')).errors[0].message).toMatch(/Cannot query field "memo"/);
});
