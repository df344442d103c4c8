import { join } from 'node:path';
import { createClient } from 'graphql-ws';
import { expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { open, restore } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { ADMIN, startTestServer } from '../support/server.ts';
import { lake, LAKE } from './fixtures.ts';

const BAD_INPUT = { code: 'BAD_INPUT' };
const namesOf = (named) => named.map(({ name }) => name);
const lakesOf = async (branch) => namesOf((await branch.graphql('{ Lake { name } }')).data.Lake);

async function openLakes() {
  const server = await startTestServer();
  onTestFinished(() => server.close());
  const db = await server.createDatabase('lakes', [LAKE]);
  const prices = await db.createBranch('feature/prices');
  await prices.insert(lake('Van'));
  async function call(method, route, body?) {
    const headers = { Authorization: ADMIN, 'Content-Type': 'application/json' };
    const request = { method, headers, body: JSON.stringify(body) };
    const response = await fetch(`${server.url}/api/${route}`, request);
    return { status: response.status, body: await response.json() };
  }
  return { server, varve: server.varve, db, prices, call };
}

test('a name with a slash is a ref like any other', async () => {
  const { db, prices } = await openLakes();
  expect(namesOf(await db.branches())).toEqual(['feature/prices', 'main']);
  expect(await lakesOf(await db.at('feature/prices~1'))).toEqual([]);
  await expect(db.createBranch('feature/prices')).rejects.toMatchObject({ code: 'ALREADY_EXISTS' });
  const { id } = await db.proposals.proposeMerge('feature/prices');
  expect(await lakesOf(await db.at(`proposal/${id}`))).toEqual(['Van']);
  await db.merge('feature/prices');
  expect(await lakesOf(db)).toEqual(['Van']);

  await db.deleteBranch('feature/prices');
  await expect(prices.insert(lake('Erie'))).rejects.toMatchObject({ code: 'NOT_FOUND' });
  expect((await prices.reflog()).map(({ action }) => action)).toEqual(['DELETE', 'CREATE']);
});

test('GraphQL reads, writes and follows the branch at a path with %2F', async () => {
  const { server } = await openLakes();
  const path = 'admin/lakes/local/branch/feature%2Fprices';
  const client = createClient({
    url: `${server.url.replace('http', 'ws')}/api/graphql/${path}`,
    webSocketImpl: WebSocket,
    connectionParams: { Authorization: ADMIN },
  });
  const { data } = await server.graphql(path, '{ _head { identifier } Lake { id } }');
  const query = `subscription { Lake_deleted(after: "${data._head.identifier}") { name } }`;
  const event = client.iterate({ query }).next();
  const byNodeId = await server.graphql(
    'admin/lakes',
    `{ node(id: "${data.Lake[0].id}") { ... on Lake { name } } }`,
  );
  expect(byNodeId.data).toEqual({ node: { name: 'Van' } });
  await server.graphql(path, 'mutation { deleteLake(id: "Lake/Van") }');
  expect((await event).value.data).toEqual({ Lake_deleted: { name: 'Van' } });
  await client.dispose();
  const graph = await server.graphql('admin/lakes/local/_commits', '{ Branch { name } }');
  expect(namesOf(graph.data.Branch)).toEqual(['feature/prices', 'main']);
});

test.each([
  'feature/prices',
  'branch:feature/prices',
  'admin/lakes/local/branch/feature%2Fprices',
  'admin/lakes/local/branch/feature/prices',
])('the HTTP API takes the ref %s', async (ref) => {
  const { db, call } = await openLakes();
  const created = await call('POST', 'branch/admin/lakes/local/branch/fix%2Fone', { origin: ref });
  expect(created.status).toBe(200);
  expect(await lakesOf(db.branch('fix/one'))).toEqual(['Van']);
  await call('POST', 'rebase/admin/lakes', { rebase_from: ref });
  expect(await lakesOf(db)).toEqual(['Van']);
});

test('the path of a remote never leads to a branch of our own', async () => {
  const { server, db, call } = await openLakes();
  const path = 'admin/lakes/feature/branch/prices';
  expect((await call('DELETE', `branch/${path}`)).status).toBe(400);
  expect((await call('POST', `branch/${path}2`, {})).status).toBe(400);
  const { errors } = await server.graphql(path, '{ Lake { name } }');
  expect(errors[0].extensions.code).toBe('NOT_FOUND');
  expect(namesOf(await db.branches())).toEqual(['feature/prices', 'main']);
});

test('WOQL reads and writes it, and a name that holds %2F keeps its paths', async () => {
  const { server, varve, db, prices, call } = await openLakes();
  const using = async (collection, query) =>
    (
      await call('POST', 'woql/admin/lakes', {
        query: { '@type': 'Using', collection, query },
        commit_info: { author: 'ann', message: 'Drain' },
      })
    ).body;
  const identifier = { '@type': 'NodeValue', node: 'Lake/Van' };
  const document = { '@type': 'Value', variable: 'lake' };
  const read = { '@type': 'ReadDocument', identifier, document };
  const path = 'admin/lakes/local/branch/feature%2Fprices';
  expect((await using(path, read)).bindings).toHaveLength(1);
  expect((await varve.graphql(path, '{ Lake { name } }')).data.Lake).toHaveLength(1);
  await using('branch/feature%2Fprices', { '@type': 'DeleteDocument', identifier });
  expect(await lakesOf(prices)).toEqual([]);

  await (await db.createBranch('feature%2Fprices')).insert(lake('Van'));
  expect((await using(path, read)).bindings).toHaveLength(1);
  expect((await varve.graphql(path, '{ Lake { name } }')).data.Lake).toHaveLength(1);
  expect((await server.graphql(path, '{ Lake { name } }')).data.Lake).toEqual([]);
  const encoded = path.replace('%', '%25');
  expect((await server.graphql(encoded, '{ Lake { name } }')).data.Lake).toHaveLength(1);
});

test('it is cloned, pushed, pulled and bundled', async () => {
  const { server, varve, db, prices } = await openLakes();
  const contact = { authorization: ADMIN };
  const clone = await varve.clone('clone', `${server.url}/admin/lakes`, contact);
  const mine = clone.branch('feature/prices');
  await mine.insert(lake('Erie'));
  await mine.push(contact);
  await prices.insert(lake('Mead'));
  await mine.pull(contact);
  expect(await lakesOf(mine)).toEqual(['Erie', 'Mead', 'Van']);

  const tracking = clone.branch('origin/feature/prices');
  await expect(tracking.insert(lake('Tahoe'))).rejects.toMatchObject({ code: 'READ_ONLY' });
  for (const path of ['origin/branch/feature%2Fprices', 'local/branch/origin%2Ffeature%2Fprices']) {
    const { data } = await server.graphql(`admin/clone/${path}`, '{ Lake { name } }');
    expect(data.Lake).toHaveLength(3);
  }

  const bundle = join(temporaryFolder(), 'lakes.bundle');
  await db.bundle(bundle);
  const copy = await varve.clone('copy', { bundle });
  expect(await copy.branches()).toEqual(await db.branches());
});

test('it is backed up and restored', async () => {
  const { varve } = await openLakes();
  const [file, data] = [join(temporaryFolder(), 'all.backup'), temporaryFolder()];
  await varve.backup(file);
  await restore(file, data);
  await using restored = await open(data);
  expect(await lakesOf((await restored.database('lakes')).branch('feature/prices'))).toEqual([
    'Van',
  ]);
  expect((await restored.verify()).faults).toEqual([]);
});

test('neither a branch nor a remote may hide the other', async () => {
  const { varve, db } = await openLakes();
  const bundle = join(temporaryFolder(), 'lakes.bundle');
  await db.bundle(bundle);
  const hides = { ...BAD_INPUT, message: expect.stringContaining('"feature/prices"') };
  await expect(db.remotes.add('feature', 'admin/other')).rejects.toMatchObject(hides);
  await expect(db.unbundle(bundle, { remote: 'feature' })).rejects.toMatchObject(hides);
  expect(await db.remotes.list()).toEqual([]);

  await db.remotes.add('upstream', 'admin/other');
  await db.unbundle(bundle);
  for (const name of ['upstream/new', 'bundle/main', 'bundle/new', 'proposal/1']) {
    await expect(db.createBranch(name), name).rejects.toMatchObject(BAD_INPUT);
  }
  const clone = await varve.clone('clone', 'admin/lakes');
  const hiding = await clone.createBranch('upstream/new');
  await expect(hiding.push()).rejects.toMatchObject(BAD_INPUT);
  await expect(clone.branch('origin/main').push()).rejects.toMatchObject(BAD_INPUT);
  const fromOurs = { remote: 'feature', remoteBranch: 'prices', fetch: false };
  await expect(db.pull(fromOurs)).rejects.toMatchObject({ code: 'NOT_FOUND' });
  expect(namesOf(await db.branches())).toEqual(['feature/prices', 'main']);
});

test('a clone only tracks a branch that would read as one of its remote', async () => {
  const { varve, db } = await openLakes();
  await db.createBranch('origin/main', { from: 'feature/prices' });
  const clone = await varve.clone('clone', 'admin/lakes');
  expect(namesOf(await clone.branches())).toEqual(['feature/prices', 'main']);
  expect(await lakesOf(await clone.at('origin/main'))).toEqual([]);
  expect(await lakesOf(await clone.at('origin/origin/main'))).toEqual(['Van']);
});
