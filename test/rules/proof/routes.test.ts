/** Walks the table of routes: rules open GraphQL and files, and no other route to stored data. */
import { expect, test } from 'vitest';
import { DEFAULT_LIMITS } from '../../../src/common/limits.ts';
import { routes } from '../../../src/http/routes.ts';
import { PACK_TYPE } from '../../../src/sync/http-peer.ts';
import { CLASSES } from './classes.ts';
import { EVERYTHING, SOMEBODY } from './policies.ts';
import { headersOf, startStage } from './stage.ts';
import { DATABASE } from './world.ts';

/** The property test sends its operations to the first, and files.test.ts its requests to the others. */
const COVERED = [
  'ANY /api/graphql/*',
  'POST /api/files/:organization/:name',
  'GET /api/files/:organization/:name/:id',
];

const SIGNED = { author: 'ann', message: 'Try' };
const INFO = { commit_info: SIGNED };
const AUTHOR = { '@type': 'Author', name: 'ann', tenant: 'acme' };
const PREFIX = { rest: '/geo', body: { uri: 'https://example.org/geo#' } };
const REMOTE = { body: { remote_name: 'origin', remote_location: DATABASE } };
const PACK = { body: '', type: PACK_TYPE };
const ROLE = { body: { name: 'staff', action: ['push'] } };
const WRITE = { rest: `?${new URLSearchParams(SIGNED)}`, body: AUTHOR };

/** These answer anybody, and the same with rules as without. Each has what to send. */
const PUBLIC = {
  'GET /': {},
  'GET /graphiql/*': {},
  'GET /api': {},
  'GET /api/ok': {},
  'GET /api/ready': {},
  'GET /api/info': {},
  'GET /api/openapi.json': {},
  'GET /api/graphiql/*': {},
  'GET /api/graphiql-assets/:name': {},
  'GET /api/console-assets/:name': {},
  'GET /api/db': { rest: '?verbose=true&branches=true' },
  'GET /api/db/:organization': { rest: '?verbose=true&branches=true' },
  'GET /api/db/:organization/:name': { rest: '?verbose=true&branches=true' },
  'GET /api/user_organizations': {},
  'POST /api/diff': { body: { before: 1, after: 2 } },
  'POST /api/patch': { body: { before: 1, patch: { '@op': 'ForceValue', '@after': 2 } } },
};

/** These need a capability. Each has what to send, so that nothing else is wrong with the request. */
const CLOSED = {
  'GET /api/metrics': {},
  'HEAD /api/db/:organization/:name': {},
  'POST /api/db/:organization/:name': { body: { label: 'Site' } },
  'PUT /api/db/:organization/:name': { body: { label: 'Site' } },
  'DELETE /api/db/:organization/:name': {},
  'HEAD /api/document/*': {},
  'GET /api/document/*': {},
  'POST /api/document/*': WRITE,
  'PUT /api/document/*': WRITE,
  'DELETE /api/document/*': { rest: `${WRITE.rest}&id=Author/ann` },
  'POST /api/import/*': { body: AUTHOR },
  'GET /api/export/*': { rest: '?format=json' },
  'GET /api/schema/*': {},
  'GET /api/prefixes/*': {},
  'GET /api/prefix/*': { rest: '/xsd' },
  'POST /api/prefix/*': PREFIX,
  'PUT /api/prefix/*': PREFIX,
  'DELETE /api/prefix/*': { rest: '/geo' },
  'GET /api/triples/*': { rest: '/instance' },
  'POST /api/triples/*': { rest: '/instance', body: { turtle: '', ...INFO } },
  'PUT /api/triples/*': { rest: '/instance', body: { turtle: '', ...INFO } },
  'POST /api/branch/*': { rest: '/local/branch/new', body: { origin: 'main' } },
  'DELETE /api/branch/*': { rest: '/local/branch/side' },
  'POST /api/squash/*': { body: INFO },
  'POST /api/reset/*': { body: { commit_descriptor: 'side' } },
  'POST /api/rebase/*': { body: { rebase_from: 'side' } },
  'POST /api/apply/*': { body: { before_commit: 'main', after_commit: 'side', ...INFO } },
  'POST /api/migration/*': {
    ...WRITE,
    body: { operations: [{ '@type': 'Abstract', class: 'Review' }] },
  },
  'POST /api/optimize/*': {},
  'GET /api/log/*': {},
  'GET /api/history/*': { rest: '?id=Author/ann' },
  'POST /api/diff/*': { body: { before_data_version: 'main', after_data_version: 'side' } },
  'POST /api/patch/*': {
    ...WRITE,
    body: { patch: { '@id': 'Author/ann', tenant: { '@op': 'ForceValue', '@after': 'bolt' } } },
  },
  'POST /api/woql/*': {
    body: {
      query: {
        '@type': 'Triple',
        ...Object.fromEntries(
          ['subject', 'predicate', 'object'].map((name) => [
            name,
            { '@type': 'Value', variable: name },
          ]),
        ),
      },
    },
  },
  'GET /api/remote/:organization/:name': {},
  'POST /api/remote/:organization/:name': REMOTE,
  'PUT /api/remote/:organization/:name': REMOTE,
  'DELETE /api/remote/:organization/:name': { rest: '?remote_name=origin' },
  'POST /api/clone/:organization/:name': { body: { remote_url: DATABASE } },
  'POST /api/fetch/*': { rest: '/origin/_commits' },
  'POST /api/pull/*': { body: { remote_branch: 'side' } },
  'POST /api/push/*': { body: { remote_branch: 'side' } },
  'GET /api/transfer/:organization/:name/refs': {},
  'POST /api/transfer/:organization/:name/has': { body: { commits: [] } },
  'POST /api/transfer/:organization/:name/send': { body: { commits: [] } },
  'POST /api/transfer/:organization/:name/receive': PACK,
  'POST /api/bundle/:organization/:name': {},
  'POST /api/unbundle/:organization/:name': PACK,
  'GET /api/users': {},
  'POST /api/users': { body: { name: 'new' } },
  'PUT /api/users': { body: { name: 'bob', password: 'a new secret' } },
  'GET /api/users/:name': {},
  'PUT /api/users/:name/identity': { body: { issuer: 'provider', subject: '1' } },
  'DELETE /api/users/:name/identity': {},
  'DELETE /api/users/:name': {},
  'GET /api/roles': {},
  'POST /api/roles': ROLE,
  'PUT /api/roles': ROLE,
  'GET /api/roles/:name': {},
  'DELETE /api/roles/:name': {},
  'GET /api/organizations': {},
  'GET /api/organizations/:organization': {},
  'POST /api/organizations/:organization': {},
  'DELETE /api/organizations/:organization': {},
  'GET /api/organizations/:organization/users': {},
  'GET /api/organizations/:organization/users/:user': {},
  'GET /api/organizations/:organization/users/:user/databases': {},
  'POST /api/capabilities': {
    body: {
      operation: 'grant',
      scope_type: 'database',
      user: 'bob',
      scope: DATABASE,
      roles: ['Admin Role'],
    },
  },
};

test('each route is covered, public or closed', () => {
  const table = routes({}, { limits: DEFAULT_LIMITS });
  const listed = [...COVERED, ...Object.keys(PUBLIC), ...Object.keys(CLOSED)];
  expect(table.map(({ method, path }) => `${method} ${path}`).sort()).toEqual(listed.sort());
});

test('a policy that opens everything opens no route but those of GraphQL and files', async () => {
  await using stage = await startStage();
  const { url, createDatabase, post } = stage.real;
  const { database } = await createDatabase(CLASSES);
  await database.createBranch('side');
  await database.insert(AUTHOR);
  await database.remotes.add('origin', DATABASE);

  async function send(route, { rest = '', body, type = 'application/json' }) {
    const [method, pattern] = route.split(' ');
    const path = pattern
      .replace(/\*|:organization\/:name/, DATABASE)
      .replace(':organization', 'admin')
      .replace(/:name|:user/, 'bob');
    const headers = { ...headersOf(SOMEBODY), 'Content-Type': type };
    const response = await fetch(url + path + rest, {
      method,
      headers,
      body: body && JSON.stringify(body),
    });
    const text = await response.text();
    return {
      status: response.status,
      text: text.replaceAll(response.headers.get('X-Request-Id'), ''),
    };
  }
  const sendAll = (table) =>
    Array.fromAsync(Object.entries(table), async ([route, request]) => ({
      route,
      ...(await send(route, request)),
    }));

  const withoutRules = await sendAll(PUBLIC);
  await database.rules.set([EVERYTHING]);
  expect(await post(DATABASE, { query: '{ Author { name } }' }, SOMEBODY)).toMatchObject([
    { data: { Author: [{ name: 'ann' }] } },
  ]);
  expect(await sendAll(PUBLIC)).toEqual(withoutRules);
  expect((await sendAll(CLOSED)).filter(({ status }) => status !== 403)).toEqual([]);
});
