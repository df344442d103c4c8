/** Tries every endpoint as every kind of user, and on a protected branch. */
import { beforeAll, expect, test } from 'vitest';
import { CONSUMER_ROLE } from '../../../src/access/records.ts';
import { ENDPOINTS } from '../../../src/http/api/endpoints.ts';
import { MONITORING } from '../../../src/http/monitoring/routes.ts';
import { PACK_TYPE } from '../../../src/sync/http-peer.ts';
import { basic } from '../../support/server.ts';
import { CLASSES, COMMIT_INFO, CONTEXT, lake, SIGNED, swap, useApi } from './fixtures.ts';

const api = useApi();
const { call, send } = api;

const USERS = {
  anonymous: undefined,
  outsider: basic('outsider', 'secret'),
  reader: basic('reader', 'secret'),
  writer: basic('writer', 'secret'),
  admin: basic('admin', 'root'),
};
const WRITES = [
  'instance_write_access',
  'schema_write_access',
  'commit_write_access',
  'branch',
  'push',
];

beforeAll(async () => {
  for (const name of ['acme', 'rival']) await call(`POST organizations/${name}`);
  await call('POST roles', { name: 'Writer', action: [...CONSUMER_ROLE.actions, ...WRITES] });
  for (const [user, scope, role] of [
    ['outsider', 'rival', 'Admin Role'],
    ['reader', 'acme', 'Consumer Role'],
    ['writer', 'acme', 'Writer'],
  ]) {
    await call('POST users', { name: user, password: 'secret' });
    await call('POST capabilities', {
      operation: 'grant',
      scope_type: 'organization',
      user,
      scope,
      roles: [role],
    });
  }
  await call('POST db/acme/seed', { label: 'Seed', prefixes: { geo: 'https://example.org/geo#' } });
  await api.put('acme/seed', CLASSES, 'graph_type=schema');
  await api.put('acme/seed', lake('Van'));
  await api.put(await api.branch('acme/seed', 'side'), lake('Tana'));
});

let count = 0;

/** A database whose `main` holds one lake, and `side` two; and a copy of it, which is its remote. */
async function prepare() {
  const [db, peer] = [`acme/db${++count}`, `acme/peer${count}`];
  await call(`POST clone/${peer}`, { remote_url: 'acme/seed' });
  await call(`POST clone/${db}`, { remote_url: peer });
  return { db, peer, side: `${db}/local/branch/side`, name: `new${count}` };
}

const URI = { uri: 'https://example.org/new#' };
const turtle = { turtle: '<Lake/Van> <terminusdb:///schema#tags> "salt" .', ...COMMIT_INFO };
const MOVES = true;

async function packAhead({ peer }) {
  await api.put(peer, lake('Como'));
  return [
    (await send(`POST bundle/${peer}`, { refs: ['main'] })).bytes,
    { 'Content-Type': PACK_TYPE },
  ];
}

async function heldFile(db) {
  const database = await api.server.varve.database(db);
  const { id } = await database.files.upload(Buffer.from('a'), { name: 'a.txt' });
  await database.setSchema([
    ...(await database.classes()),
    { '@type': 'Class', '@id': 'Scan', file: 'sys:File' },
  ]);
  await database.insert({ '@type': 'Scan', file: id });
  return id;
}

/**
 * By endpoint: the first of `USERS` who may call it, the path and what else to send, and whether it
 * moves a branch.
 */
const ROWS = {
  'GET /api/ok': ['anonymous', () => ['ok']],
  'GET /api/ready': ['anonymous', () => ['ready']],
  'GET /api/metrics': ['admin', () => ['metrics']],
  'GET /api/info': ['anonymous', () => ['info']],
  'GET /api/openapi.json': ['anonymous', () => ['openapi.json']],
  'GET /api': ['anonymous', () => ['']],
  'GET /api/db': ['anonymous', () => ['db?verbose=true&branches=true']],
  'GET /api/db/:organization': ['anonymous', () => ['db/acme']],
  'HEAD /api/db/:organization/:name': ['reader', ({ db }) => [`db/${db}`]],
  'GET /api/db/:organization/:name': ['reader', ({ db }) => [`db/${db}`]],
  'POST /api/db/:organization/:name': [
    'admin',
    ({ name }) => [`db/acme/${name}`, { label: 'New' }],
  ],
  'PUT /api/db/:organization/:name': [
    'admin',
    ({ db }) => [`db/${db}`, { comment: 'New', prefixes: CONTEXT }],
    MOVES,
  ],
  'DELETE /api/db/:organization/:name': ['admin', ({ db }) => [`db/${db}`]],
  'HEAD /api/document/*': ['reader', ({ db }) => [`document/${db}`]],
  'GET /api/document/*': ['reader', ({ db }) => [`document/${db}?as_list=true`]],
  'POST /api/document/*': ['writer', ({ db }) => [`document/${db}?${SIGNED}`, lake('Como')], MOVES],
  'PUT /api/document/*': [
    'writer',
    ({ db }) => [`document/${db}?${SIGNED}`, lake('Van', 1)],
    MOVES,
  ],
  'DELETE /api/document/*': ['writer', ({ db }) => [`document/${db}?${SIGNED}&nuke=true`], MOVES],
  'POST /api/import/*': ['writer', ({ db }) => [`import/${db}`, lake('Como')], MOVES],
  'GET /api/export/*': ['reader', ({ db }) => [`export/${db}?format=json`]],
  'GET /api/schema/*': ['reader', ({ db }) => [`schema/${db}`]],
  'GET /api/prefixes/*': ['reader', ({ db }) => [`prefixes/${db}`]],
  'GET /api/prefix/*': ['reader', ({ db }) => [`prefix/${db}/geo`]],
  'POST /api/prefix/*': ['writer', ({ db }) => [`prefix/${db}/new`, URI], MOVES],
  'PUT /api/prefix/*': ['writer', ({ db }) => [`prefix/${db}/geo`, URI], MOVES],
  'DELETE /api/prefix/*': ['writer', ({ db }) => [`prefix/${db}/geo`], MOVES],
  'GET /api/triples/*': ['reader', ({ db }) => [`triples/${db}/instance`]],
  'POST /api/triples/*': [
    'writer',
    ({ db }) => [`triples/${db}/instance`, { ...turtle, turtle: '' }],
    MOVES,
  ],
  'PUT /api/triples/*': ['writer', ({ db }) => [`triples/${db}/instance`, turtle], MOVES],
  'POST /api/branch/*': [
    'writer',
    ({ db }) => [`branch/${db}/local/branch/new`, { origin: 'main' }],
  ],
  'DELETE /api/branch/*': ['writer', ({ side }) => [`branch/${side}`], MOVES],
  'POST /api/squash/*': ['writer', ({ db }) => [`squash/${db}`, COMMIT_INFO], MOVES],
  'POST /api/reset/*': [
    'writer',
    ({ db }) => [`reset/${db}`, { commit_descriptor: 'side' }],
    MOVES,
  ],
  'POST /api/rebase/*': ['writer', ({ db }) => [`rebase/${db}`, { rebase_from: 'side' }], MOVES],
  'POST /api/apply/*': [
    'writer',
    ({ db }) => [`apply/${db}`, { before_commit: 'main', after_commit: 'side', ...COMMIT_INFO }],
    MOVES,
  ],
  'POST /api/migration/*': [
    'writer',
    ({ db }) => [
      `migration/${db}?${SIGNED}`,
      { operations: [{ '@type': 'DeleteClass', class: 'Reservoir' }] },
    ],
    MOVES,
  ],
  'POST /api/optimize/*': ['admin', ({ db }) => [`optimize/${db}`]],
  'GET /api/log/*': ['reader', ({ db }) => [`log/${db}`]],
  'GET /api/history/*': ['reader', ({ db }) => [`history/${db}?id=Lake/Van`]],
  'POST /api/diff': ['anonymous', () => ['diff', { before: 1, after: 2 }]],
  'POST /api/diff/*': [
    'reader',
    ({ db }) => [`diff/${db}`, { before_data_version: 'main', after_data_version: 'side' }],
  ],
  'POST /api/patch': ['anonymous', () => ['patch', { before: 1, patch: swap(1, 2) }]],
  'POST /api/patch/*': [
    'writer',
    ({ db }) => [`patch/${db}?${SIGNED}`, { patch: { '@id': 'Lake/Van', depth: swap(10, 1) } }],
    MOVES,
  ],
  'POST /api/woql/*': [
    'writer',
    ({ db }) => [
      `woql/${db}`,
      {
        query: {
          '@type': 'DeleteDocument',
          identifier: { '@type': 'NodeValue', node: 'Lake/Van' },
        },
        ...COMMIT_INFO,
      },
    ],
    MOVES,
  ],
  'GET /api/remote/:organization/:name': ['admin', ({ db }) => [`remote/${db}`]],
  'POST /api/remote/:organization/:name': [
    'admin',
    ({ db, peer }) => [`remote/${db}`, { remote_name: 'new', remote_location: peer }],
  ],
  'PUT /api/remote/:organization/:name': [
    'admin',
    ({ db }) => [`remote/${db}`, { remote_name: 'origin', remote_location: 'acme/seed' }],
  ],
  'DELETE /api/remote/:organization/:name': [
    'admin',
    ({ db }) => [`remote/${db}?remote_name=origin`],
  ],
  'POST /api/clone/:organization/:name': [
    'admin',
    ({ db, name }) => [`clone/acme/${name}`, { remote_url: db }],
  ],
  'POST /api/fetch/*': ['writer', ({ db }) => [`fetch/${db}/origin/_commits`]],
  'POST /api/pull/*': ['writer', ({ db }) => [`pull/${db}`, { remote_branch: 'side' }], MOVES],
  'POST /api/push/*': ['writer', ({ side }) => [`push/${side}`, { remote_branch: 'main' }], MOVES],
  'GET /api/transfer/:organization/:name/refs': ['reader', ({ db }) => [`transfer/${db}/refs`]],
  'POST /api/transfer/:organization/:name/has': [
    'reader',
    ({ db }) => [`transfer/${db}/has`, { commits: [] }],
  ],
  'POST /api/transfer/:organization/:name/send': [
    'reader',
    ({ db }) => [`transfer/${db}/send`, { commits: [] }],
  ],
  'POST /api/transfer/:organization/:name/receive': [
    'writer',
    async (made) => [`transfer/${made.db}/receive`, ...(await packAhead(made))],
    MOVES,
  ],
  'POST /api/bundle/:organization/:name': ['reader', ({ db }) => [`bundle/${db}`]],
  'POST /api/unbundle/:organization/:name': [
    'writer',
    async (made) => [`unbundle/${made.db}`, ...(await packAhead(made))],
  ],
  'POST /api/files/:organization/:name': ['writer', ({ db }) => [`files/${db}?name=a.txt`, 'a']],
  'GET /api/files/:organization/:name/:id': [
    'reader',
    async ({ db }) => [`files/${db}/${await heldFile(db)}`],
  ],
  'GET /api/users': ['admin', () => ['users']],
  'POST /api/users': ['admin', ({ name }) => ['users', { name }]],
  'PUT /api/users': ['writer', () => ['users', { name: 'writer', password: 'secret' }]],
  'GET /api/users/:name': ['writer', () => ['users/writer?capability=true']],
  'PUT /api/users/:name/identity': [
    'admin',
    () => ['users/writer/identity', { issuer: 'provider', subject: '1' }],
  ],
  'DELETE /api/users/:name/identity': ['admin', () => ['users/writer/identity']],
  'DELETE /api/users/:name': [
    'admin',
    ({ name }) => call('POST users', { name }).then(() => [`users/${name}`]),
  ],
  'GET /api/roles': ['admin', () => ['roles']],
  'POST /api/roles': ['admin', ({ name }) => ['roles', { name, action: ['push'] }]],
  'PUT /api/roles': [
    'admin',
    ({ name }) =>
      call('POST roles', { name, action: ['push'] }).then(() => [
        'roles',
        { name, action: ['fetch'] },
      ]),
  ],
  'GET /api/roles/:name': ['admin', () => ['roles/Writer']],
  'DELETE /api/roles/:name': [
    'admin',
    ({ name }) => call('POST roles', { name, action: ['push'] }).then(() => [`roles/${name}`]),
  ],
  'GET /api/organizations': ['admin', () => ['organizations']],
  'GET /api/organizations/:organization': ['admin', () => ['organizations/acme']],
  'POST /api/organizations/:organization': ['admin', ({ name }) => [`organizations/${name}`]],
  'DELETE /api/organizations/:organization': [
    'admin',
    ({ name }) => call(`POST organizations/${name}`).then(() => [`organizations/${name}`]),
  ],
  'GET /api/organizations/:organization/users': ['admin', () => ['organizations/acme/users']],
  'GET /api/organizations/:organization/users/:user': [
    'writer',
    () => ['organizations/acme/users/writer'],
  ],
  'GET /api/organizations/:organization/users/:user/databases': [
    'writer',
    () => ['organizations/acme/users/writer/databases'],
  ],
  'GET /api/user_organizations': ['anonymous', () => ['user_organizations']],
  'POST /api/capabilities': [
    'admin',
    ({ db }) => [
      'capabilities',
      {
        operation: 'grant',
        scope_type: 'database',
        user: 'writer',
        scope: db,
        roles: ['Admin Role'],
      },
    ],
  ],
};

async function sender(endpoint, made) {
  const [path, body, headers] = await ROWS[endpoint][1](made);
  const line = `${endpoint.split(' ')[0]} ${path}`;
  return (user) => send(line, body, { ...headers, Authorization: USERS[user] });
}

/** The heads of `main` and `side` in both databases; none once the first is deleted. */
async function headsOf({ db, peer }) {
  const heads = [];
  for (const path of [db, peer]) {
    const { status, body } = await send(`GET document/${path}/_meta?type=Branch&as_list=true`);
    if (status === 404) return undefined;
    heads.push(body.filter(({ name }) => name !== 'new').map(({ head }) => head));
  }
  return heads.join();
}

const systemVersion = async () =>
  (await send('HEAD document/_system')).headers.get('TerminusDB-Data-Version');

test('every endpoint has a row', () => {
  expect(Object.keys(ROWS).sort()).toEqual(
    [...MONITORING, ...ENDPOINTS].map(({ method, path }) => `${method} ${path}`).sort(),
  );
});

test.each(Object.entries(ROWS))('%s', async (endpoint, [least, , moves = false]) => {
  const isAboutDatabase = !/^\/api\/(users|roles|organizations|info|openapi|ok|ready|metrics)/.test(
    endpoint.split(' ')[1],
  );
  const made = isAboutDatabase
    ? await prepare()
    : { db: 'acme/seed', peer: 'acme/seed', name: `new${++count}` };
  const sendAs = await sender(endpoint, made);
  const [heads, system] = [await headsOf(made), await systemVersion()];
  const users = Object.keys(USERS);
  // Those who may not see a database are not told that it or a file exists, where that is the whole answer.
  const refused = /^GET \/api\/(db|files)\/:organization\/:name/.test(endpoint) ? 404 : 403;
  for (const user of users.slice(0, users.indexOf(least))) {
    expect([user, (await sendAs(user)).status]).toEqual([user, refused]);
  }
  if (least === 'anonymous') {
    for (const user of ['anonymous', 'outsider'])
      expect((await sendAs(user)).text).not.toMatch(/seed/i);
  }
  expect([await headsOf(made), await systemVersion()]).toEqual([heads, system]);

  const { status, text } = await sendAs(least);
  expect(status, text).toBeLessThan(300);
  expect(((await headsOf(made)) ?? heads) !== heads, 'whether it moves a branch').toBe(moves);
});

test.each(Object.keys(ROWS).filter((endpoint) => ROWS[endpoint][2]))(
  '%s is refused on a protected branch',
  async (endpoint) => {
    const made = await prepare();
    const sendAs = await sender(endpoint, made);
    for (const name of [made.db, made.peer]) {
      const database = await api.server.varve.database(name);
      for (const branch of ['main', 'side']) await (await database.branch(branch)).protect([]);
    }
    const before = [await headsOf(made), await systemVersion()];
    const { status, text } = await sendAs('admin');
    expect([status, text]).toEqual([403, expect.stringContaining('is protected')]);
    expect([await headsOf(made), await systemVersion()]).toEqual(before);
  },
);

test('a branch cannot start in a database that its maker may not read', async () => {
  await call('POST db/rival/own', { label: 'Own' });
  const stolen = await send(
    'POST branch/rival/own/local/branch/copy',
    { origin: 'acme/seed' },
    { Authorization: USERS.outsider },
  );
  expect(stolen.status).toBe(403);
});

test.each(['_system', 'acme/seed/_meta', 'acme/seed/local/_commits'])(
  'an outsider cannot read %s',
  async (path) => {
    for (const line of [
      `GET document/${path}`,
      `GET triples/${path}/instance`,
      `GET schema/${path}`,
    ]) {
      expect((await send(line, undefined, { Authorization: USERS.outsider })).status).toBe(403);
    }
  },
);
