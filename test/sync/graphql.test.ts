import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CLASSES, DATA, lake } from '../http/api/fixtures.ts';
import { keyed } from '../versioning/fixtures.ts';
import { AS_ADMIN_THERE, useTwoServers } from './two-servers.ts';

const { here, there, urlOf, cloned } = useTwoServers();

const post = (path, query) => here.server.graphql(path, query, undefined, AS_ADMIN_THERE);

async function ask(path, query) {
  const { data, errors } = await post(path, query);
  expect(errors).toBeUndefined();
  return Object.values(data)[0];
}

const mutate = (path, field) => ask(`${path}/_meta`, `mutation { ${field} }`);
const errorOf = async (path, field) =>
  (await post(`${path}/_meta`, `mutation { ${field} }`)).errors[0];

test('clone, edit, push, fetch and pull', async () => {
  const path = await there.database([lake('Van')], CLASSES);
  const clone = `_clone(name: "${path.split('/')[1]}", from: "${urlOf(path)}") { label }`;
  const anonymously = await here.server.graphql('_system', `mutation { ${clone} }`);
  expect(anonymously.errors).toMatchObject([{ extensions: { code: 'FORBIDDEN' } }]);
  expect(await ask('_system', `mutation { ${clone} }`)).toEqual({ label: 'Lakes' });

  await ask(path, 'mutation { updateLake(id: "Lake/Van", set: {depth: 451}) { name } }');
  await ask(path, 'mutation { _createTag(name: "v1") { name } }');
  const pushed = await here.head(path);
  expect(await mutate(path, '_push { changed commit commits tags }')).toEqual({
    changed: true,
    commit: pushed,
    commits: 1,
    tags: ['v1'],
  });

  await there.put(path, lake('Tana'));
  const head = await there.head(path);
  expect(await mutate(path, '_fetch { changed branches { name before after } }')).toEqual({
    changed: true,
    branches: [{ name: 'main', before: pushed, after: head }],
  });
  expect(await ask(path, '{ _diff(from: "main", to: "origin/main") { documentId } }')).toEqual([
    { documentId: `${DATA}Lake/Tana` },
  ]);
  expect(await ask(`${path}/origin/branch/main`, '{ Lake { name } }')).toHaveLength(2);
  expect(await ask(`${path}/origin/_commits`, '{ Branch { head { identifier } } }')).toEqual([
    { head: { identifier: head } },
  ]);
  const write = await post(`${path}/origin`, 'mutation { deleteLake(id: "Lake/Van") }');
  expect(write.errors).toMatchObject([{ extensions: { code: 'READ_ONLY' } }]);
  const reset = await post(`${path}/origin/_commits`, 'mutation { _reset(to: "main~1") { name } }');
  expect(reset.errors).toMatchObject([{ extensions: { code: 'READ_ONLY' } }]);

  expect(await mutate(path, '_pull { status commit fetched { changed } }')).toEqual({
    status: 'FAST_FORWARDED',
    commit: head,
    fetched: { changed: false },
  });
  const history =
    '{ _history(id: "Lake/Van") { version commit { identifier instance { layer_identifier } } } }';
  const versions = await ask(path, history);
  expect(versions.map(({ version }) => version)).toEqual([2, 1]);
  expect((await there.server.graphql(path, history)).data._history).toEqual(versions);
});

test.each([
  ['MERGE', 'MERGED', 'PULL'],
  ['REBASE', 'REBASED', 'REBASE'],
])('diverge, pull with %s, push', async (strategy, status, action) => {
  const path = await cloned();
  await there.put(path, lake('Van', 1));
  await here.put(path, lake('Van', 2));
  for (const field of ['_push { changed }', '_pull { status }']) {
    expect(await errorOf(path, field)).toMatchObject({
      message: expect.stringContaining('MERGE or REBASE'),
      extensions: { code: 'DIVERGED' },
    });
  }

  const pull = (more) =>
    mutate(path, `_pull(strategy: ${strategy} ${more}) { status conflicts { path ours theirs } }`);
  expect(await pull('')).toEqual({
    status: 'CONFLICT',
    conflicts: [{ path: ['depth'], ours: 2, theirs: 1 }],
  });
  expect(await pull('resolutions: [{documentId: "Lake/Van", path: ["depth"], value: 3}]')).toEqual({
    status,
    conflicts: [],
  });
  expect(await ask(path, '{ _reflog(branch: "main", limit: 1) { action } }')).toEqual([{ action }]);
  await mutate(path, '_push { changed }');
  expect(await there.list(path)).toMatchObject([{ depth: 3 }]);
});

test("a protected remote branch gives its own error's code", async () => {
  const path = await cloned();
  await (await there.server.varve.database(path)).protect([]);
  await here.put(path, lake('Tana'));
  expect((await errorOf(path, '_push { changed }')).extensions.code).toBe('BRANCH_PROTECTED');
});

test('remotes are documents of _meta', async () => {
  const path = await cloned();
  const fields = '{ name remote_url remote_path { organization database } }';
  expect(await mutate(path, `_addRemote(name: "a b", location: "acme/shop") ${fields}`)).toEqual({
    name: 'a b',
    remote_url: null,
    remote_path: { organization: 'acme', database: 'shop' },
  });
  const moved = `_setRemote(name: "a b", location: "${urlOf('acme/shop')}") ${fields}`;
  expect(await mutate(path, moved)).toMatchObject({ remote_url: urlOf('acme/shop') });
  expect(await ask(`${path}/_meta`, '{ Remote { name head { __typename } } }')).toEqual([
    { name: 'a b', head: null },
    { name: 'origin', head: { __typename: 'Layer' } },
  ]);
  expect(await mutate(path, '_removeRemote(name: "origin")')).toBe(true);
  expect((await errorOf(path, '_fetch { changed }')).extensions.code).toBe('NOT_FOUND');
});

test('the operations of docs/sync.md give the answers shown', async () => {
  await there.server.createDatabase('lakes', [keyed('Lake', 'name')]);
  const page = readFileSync(new URL('../../docs/sync.md', import.meta.url), 'utf8');
  const examples = [...page.matchAll(/^```graphql\n(.*?)^```\n\n(?:```json data\n(.*?)^```)?/gms)];
  expect(examples).toHaveLength(5);
  for (const [, query, data] of examples) {
    const [, path] = /^# \/api\/graphql\/(.*)/.exec(query);
    const answer = await post(path, query.replace('https://hq.example.com', there.server.url));
    expect(answer.errors, query).toBeUndefined();
    if (data) expect(answer.data).toEqual(JSON.parse(data));
  }
});
