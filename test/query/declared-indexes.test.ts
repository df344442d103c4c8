import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { open } from '../../src/index.ts';
import { JsonTree } from '../../src/tree/json-tree.ts';
import { CommitTarget } from '../../src/versioning/times/commit-target.ts';
import { STRING, type } from '../model/fixtures.ts';
import { temporaryFolder } from '../support/folder.ts';
import { fileAt } from '../support/manual.ts';
import { startTestServer } from '../support/server.ts';

const PAGE = readFileSync(fileAt('docs/indexes.md'), 'utf8');
const [, SDL] = /```graphql\n(type Order[^`]*)```/.exec(PAGE);
const ORDERS = Array.from({ length: 300 }, (_, n) => ({
  '@type': 'Order',
  status: n % 100 === 0 ? 'open' : 'paid',
  placedAt: new Date(Date.UTC(2024, 0, n + 1)).toISOString(),
  lines: [{ sku: `sku ${n % 150}` }],
}));

test('once the server is ready, the first queries of declared indexes do not scan', async () => {
  await using server = await startTestServer();
  await server.createDatabase('shop', SDL, ORDERS);
  await server.restart(() => rmSync(join(server.data, 'indexes.sqlite')));
  await vi.waitUntil(async () => (await fetch(`${server.url}/api/ready`)).ok, { timeout: 60_000 });

  using scans = vi.spyOn(JsonTree.prototype, 'scan');
  const { data } = await server.graphql(
    'admin/shop',
    `{
      Order(filter: { status: { eq: "open" } }, orderBy: { placedAt: DESC }, limit: 1) { placedAt }
      inside: _count(Order: { lines: { someHave: { sku: { eq: "sku 7" } } } })
      all: _count(Order: {})
    }`,
  );
  expect(data).toEqual({ Order: [{ placedAt: '2024-07-19T00:00:00Z' }], inside: 2, all: 300 });
  expect(scans).not.toHaveBeenCalled();
});

test('the index of a time can be declared, and prints as it was written', async () => {
  const declared = '@index(fields: ["_updatedAt"])';
  await using server = await startTestServer();
  const shop = await server.createDatabase('shop', SDL.replace('{', `${declared} {`), ORDERS);
  const [last] = await shop.list('Order', { limit: 1, offset: 200 });
  await shop.update(last['@id'], { set: { status: 'sent' } });
  await shop.migrate([{ '@type': 'MoveClassProperty', class: 'Line', from: 'sku', to: 'code' }]);
  expect(await shop.classesSdl()).toContain(declared);
  await shop.update(last['@id'], { set: { status: 'lost' } });
  await server.restart(() => rmSync(join(server.data, 'indexes.sqlite')));
  await vi.waitUntil(async () => (await fetch(`${server.url}/api/ready`)).ok, { timeout: 60_000 });

  using builds = vi.spyOn(CommitTarget.prototype, 'editsFrom');
  const query = '{ Order(sort: [{ _updatedAt: DESC }], limit: 1) { status } }';
  expect((await server.graphql('admin/shop', query)).data).toEqual({ Order: [{ status: 'lost' }] });
  expect(builds).not.toHaveBeenCalled();
});

test('a client can ask how its query was answered, and slow ones are logged', async () => {
  await using server = await startTestServer({ limits: { slowMs: 1 } });
  const shop = await server.createDatabase('shop', SDL, ORDERS);
  await vi.waitUntil(async () => (await fetch(`${server.url}/api/ready`)).ok, { timeout: 60_000 });
  const query = `query Latest { Order(filter: { status: { eq: "open" } }, orderBy: { placedAt: DESC }, limit: 1) { status } }`;
  const explain = async (headers) =>
    (await server.graphql('admin/shop', query, {}, { 'Varve-Explain': 'true', ...headers }))
      .extensions?.explain;
  expect(await explain({})).toEqual(JSON.parse(/```json\n([^`]*)```/.exec(PAGE)[1]));
  expect(server.logs).toContainEqual(
    expect.objectContaining({ msg: 'Slow operation', name: 'Latest', user: 'admin' }),
  );

  await shop.rules.set([
    { name: 'all', who: 'anyone', branches: { main: ['read'] }, classes: { Order: { read: {} } } },
  ]);
  expect(await explain({ Authorization: undefined })).toBeUndefined();
});

test('they print as they were written, follow a rename and go with a deleted field', async () => {
  await using varve = await open(temporaryFolder());
  const shop = await varve.createDatabase('shop', { classes: SDL });
  const directives = async () => (await shop.classesSdl()).match(/@index(\(.*\))?/g).sort();
  expect(await directives()).toEqual(['@index', '@index(fields: ["status", "placedAt"])']);
  await shop.migrate([
    { '@type': 'MoveClassProperty', class: 'Order', from: 'status', to: 'state' },
    { '@type': 'DeleteClassProperty', class: 'Line', property: 'sku' },
  ]);
  expect(await directives()).toEqual(['@index(fields: ["state", "placedAt"])']);
});

test.each([
  ['name', 'expected a list of lists'],
  [['name'], 'an index is a list of 1 to 4 properties'],
  [[['nmae']], 'Town has no property "nmae"'],
  [[['name', 'name']], 'names each property once'],
  [[['name', '_createdAt']], '_createdAt has an index of its own'],
  [[['facts']], 'facts is untyped JSON'],
])('the indexes %j are refused', async (indexes, message) => {
  await using varve = await open(temporaryFolder());
  const classes = [
    type('Town', { '@metadata': { varve: { indexes } }, name: STRING, facts: 'sys:JSON' }),
  ];
  await expect(varve.createDatabase('map', { classes })).rejects.toThrow(message);
});
