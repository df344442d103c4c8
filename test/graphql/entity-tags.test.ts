import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { View } from '../../src/service/view.ts';
import { ADMIN, basic, startTestServer } from '../support/server.ts';
import { keyed } from '../versioning/fixtures.ts';

const lake = (name, depth) => ({ '@type': 'Lake', name, depth });
const NAMES = '{ Lake { name } }';

async function startLakes(options = {}) {
  const server = await startTestServer(options);
  onTestFinished(() => server.close());
  const classes = [keyed('Lake', 'name', { depth: 'xsd:integer' })];
  const lakes = await server.createDatabase('lakes', classes, [lake('Mere', 1), lake('Tarn', 9)]);

  async function get(query, { variables = {}, path = '', ...headers } = {}) {
    const search = new URLSearchParams({ query, variables: JSON.stringify(variables) });
    const response = await fetch(`${server.url}/api/graphql/admin/lakes${path}?${search}`, {
      headers: Object.entries({ Authorization: ADMIN, ...headers }).filter(([, value]) => value),
    });
    const { status } = response;
    return {
      status,
      headers: response.headers,
      tag: response.headers.get('ETag'),
      text: await response.text(),
    };
  }

  /** The answer is current until `change`, which may return a change of the request, and is then replaced. */
  async function expectRenewal(query, given, change) {
    const first = await get(query, given);
    expect(first, first.text).toMatchObject({ status: 200, tag: expect.stringMatching(/^".+"$/) });
    const again = { ...given, 'If-None-Match': first.tag };
    expect(await get(query, again)).toMatchObject({ status: 304, text: '', tag: first.tag });
    const { request } = (await change()) ?? {};
    const second = await get(query, { ...again, ...request });
    expect(second.status).not.toBe(304);
    expect(second.text).not.toBe(first.text);
  }
  return { server, lakes, get, expectRenewal };
}

test('a query that the client has the answer to is not run again, even after a restart', async () => {
  const { server, get } = await startLakes();
  using list = vi.spyOn(View.prototype, 'list');
  const { tag, headers } = await get(NAMES);
  expect(headers.get('Cache-Control')).toBe('private, no-cache');
  expect(headers.get('Vary')).toMatch(/Origin.*Authorization/);
  expect(list).toHaveBeenCalledTimes(1);
  await server.restart();
  list.mockClear();
  for (const held of [tag, `W/${tag}`, `"other", ${tag}`]) {
    const answer = await get(NAMES, { 'If-None-Match': held });
    expect(answer).toMatchObject({ status: 304, tag, text: '' });
    for (const name of ['Cache-Control', 'Vary', 'TerminusDB-Data-Version'])
      expect(answer.headers.get(name)).toBe(headers.get(name));
  }
  expect(list).not.toHaveBeenCalled();
  expect((await get(NAMES, { 'If-None-Match': '*' })).status).toBe(304);
  expect((await get(NAMES, { 'If-None-Match': '"other"' })).status).toBe(200);
});

test('a tag is of one commit, one request and one user', async () => {
  const { server, lakes, get, expectRenewal } = await startLakes();
  await expectRenewal(NAMES, {}, () => lakes.insert(lake('Loch', 5)));
  const first = 'query ($limit: Int) { Lake(limit: $limit) { name depth _nodeId } }';
  await lakes.createBranch('side');
  for (const request of [
    { variables: { limit: 2 } },
    { 'Varve-Numbers': 'string' },
    { path: '/local/branch/side' },
    { Accept: 'text/event-stream' },
  ]) {
    await expectRenewal(first, { variables: { limit: 1 } }, () => ({ request }));
  }

  const administer = async (fields) => {
    expect((await server.graphql('_system', `mutation { ${fields} }`)).errors).toBeUndefined();
  };
  const capability = '(user: "ann", scope: "admin/lakes", roles: ["Consumer Role"])';
  await administer(`_createUser(name: "ann", password: "secret") { name } _grant${capability}`);
  const ann = { Authorization: basic('ann', 'secret') };
  const others = [{}, ann, { 'Varve-Schema': 'lean' }].map((given) => get(NAMES, given));
  expect(new Set((await Promise.all(others)).map(({ tag }) => tag)).size).toBe(3);
  await expectRenewal(NAMES, ann, () => administer(`_revoke${capability}`));
});

test('a change of rules or of claims gives a new answer', async () => {
  const authenticate = ({ headers }) =>
    headers.cookie && { name: 'ann', claims: { most: Number(headers.cookie) } };
  const { lakes, expectRenewal } = await startLakes({ authenticate });
  const setRule = (operator) =>
    lakes.rules.set([
      {
        name: 'divers',
        who: 'signedIn',
        branches: { main: ['read'] },
        classes: { Lake: { read: { where: { depth: { [operator]: { $claim: 'most' } } } } } },
      },
    ]);
  await setRule('lt');
  const ann = { Authorization: undefined, Cookie: '5' };
  await expectRenewal(NAMES, ann, () => ({ request: { Cookie: '10' } }));
  await expectRenewal(NAMES, ann, () => setRule('gt'));
  await expectRenewal(NAMES, ann, () => lakes.rules.set([]));
});

test('a query that reads more than its commit is renewed when that changes', async () => {
  const { server, lakes, expectRenewal } = await startLakes();
  const side = await lakes.createBranch('side');
  let count = 0;
  const onSide = () => side.update('Lake/Mere', { set: { depth: 100 + count++ } });
  const { data } = await server.graphql('admin/lakes/local/branch/side', '{ Lake { _nodeId } }');
  for (const query of [
    '{ _at(ref: "side") { Lake { depth } } }',
    '{ ...Heads } fragment Heads on Query { heads: _branches { head { identifier } } }',
    `{ node(id: "${data.Lake[0]._nodeId}") { ... on Lake { depth } } }`,
  ]) {
    await expectRenewal(query, {}, onSide);
  }
  await expectRenewal('{ _proposals { id } }', {}, () =>
    server.graphql('admin/lakes', 'mutation { _proposeMerge(from: "side") { id } }'),
  );
  await expectRenewal('{ Branch { name } }', { path: '/local/_commits' }, () =>
    lakes.createBranch('more'),
  );
});

describe("the application's own code runs each time", () => {
  test('in a resolver', async () => {
    let weather = 'rain';
    const extend = (builder, types) =>
      builder.objectField(types.Lake, 'weather', (t) => t.string({ resolve: () => weather }));
    const { expectRenewal } = await startLakes({ databases: { 'admin/lakes': { extend } } });
    await expectRenewal('{ Lake { weather } }', {}, () => void (weather = 'sun'));
  });

  test('in a plugin', async () => {
    let weather = 'rain';
    const onExecute = () => ({
      onExecuteDone: ({ result, setResult }) => setResult({ ...result, extensions: { weather } }),
    });
    const { expectRenewal } = await startLakes({ plugins: [{ onExecute }] });
    await expectRenewal(NAMES, {}, () => void (weather = 'sun'));
  });
});

test('a plugin may set its own caching, or its own tag', async () => {
  let own = ['Cache-Control', 'max-age=60'];
  const onResponse = ({ response }) => response.headers.set(...own);
  const { get } = await startLakes({ plugins: [{ onResponse }] });
  const { tag } = await get(NAMES);
  const { status, headers } = await get(NAMES, { 'If-None-Match': tag });
  expect([status, headers.get('Cache-Control')]).toEqual([304, 'max-age=60']);
  own = ['ETag', '"own"'];
  expect(await get(NAMES, { 'If-None-Match': tag })).toMatchObject({ status: 200, tag: '"own"' });
});

test('an answer with errors has no tag, and nor has one to a POST', async () => {
  const { server, get } = await startLakes();
  const always = { 'If-None-Match': '*' };
  for (const answer of [
    await get('{ missing }', always),
    await get('{ _count }', always),
    await server.graphql('admin/lakes', NAMES, {}, always),
  ]) {
    const { status, headers } = answer;
    expect([status, headers.get('ETag'), headers.get('Cache-Control')]).toEqual([
      200,
      null,
      'no-store',
    ]);
  }
});
