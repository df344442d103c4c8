/** TerminusDB's own JavaScript client, as it is published. */
import TerminusClient from 'terminusdb';
import { expect, test } from 'vitest';
import { CLASSES, CONTEXT, DATA, lake, ok, stored, swap, useApi } from './fixtures.ts';

const { WOQLClient, AccessControl, WOQL } = TerminusClient;
const api = useApi();

const signIn = (user = 'admin', key = 'root', organization = 'admin') =>
  new WOQLClient(api.server.url, { user, key, organization });

async function connect(documents?) {
  const client = signIn();
  client.db((await api.database(documents)).split('/')[1]);
  return client;
}

const ALL = () => ({ as_list: true });
const pathOf = (client, branch) => client.resource('branch', branch);

test('databases', async () => {
  const client = signIn();
  expect(await client.connect()).toEqual(await client.info());
  expect(await client.hasDatabase('admin', 'tarns')).toBe(false);
  expect(await client.createDatabase('tarns', { label: 'Tarns', schema: true })).toMatchObject(
    ok('DbCreateResponse'),
  );
  expect(await client.hasDatabase('admin', 'tarns')).toBe(true);
  await client.updateDatabase({ id: 'tarns', label: 'Small lakes', comment: 'High up' });
  await client.getDatabases();
  expect(client.databaseInfo('tarns')).toMatchObject({ label: 'Small lakes', comment: 'High up' });
  expect(await client.getUserOrganizations()).toMatchObject([
    { '@type': 'Organization', name: 'admin' },
  ]);
  await client.deleteDatabase('tarns', 'admin', true);
  expect(await client.hasDatabase('admin', 'tarns')).toBe(false);
  await expect(signIn('admin', 'wrong').connect()).rejects.toMatchObject({
    status: 401,
    data: {
      '@type': 'api:ErrorResponse',
      'api:error': { '@type': 'api:IncorrectAuthenticationError' },
    },
  });
});

test('schemas and prefixes', async () => {
  const client = signIn();
  await client.createDatabase('typed', { label: 'Typed' });
  const names = await client.addDocument([CONTEXT, ...CLASSES], {
    graph_type: 'schema',
    full_replace: true,
  });
  expect(names).toEqual(['Water', 'Region', 'Core', 'Lake', 'Reservoir']);
  const idsOf = (definitions) => definitions.map((one) => one['@id']);
  expect(await client.getSchema()).toHaveLength(6);
  expect(idsOf(await client.getClasses())).toEqual(['Core', 'Lake', 'Region', 'Reservoir']);
  expect(idsOf(await client.getClassDocuments())).toEqual(['Lake', 'Region', 'Reservoir']);
  expect(await client.getEnums()).toEqual([CLASSES[0]]);
  expect((await client.getSchemaFrame()).Lake).toEqual(await client.getSchemaFrame('Lake'));

  await client.addPrefix('geo', 'https://example.org/a#');
  await client.updatePrefix('geo', 'https://example.org/b#');
  await client.upsertPrefix('bio', 'https://example.org/c#');
  expect(await client.getPrefix('geo')).toBe('https://example.org/b#');
  await client.deletePrefix('geo');
  expect(await client.getPrefixes()).toEqual({
    ...CONTEXT,
    '@type': 'Context',
    bio: 'https://example.org/c#',
  });
});

test('documents', async () => {
  const client = await connect();
  const many = Array.from({ length: 40 }, (_, at) => lake(`L${at}`, at));
  const { result, dataVersion } = await client.addDocument(
    many,
    {},
    undefined,
    'Add 40 & more',
    '',
    true,
    true,
  );
  expect(result).toEqual(many.map(({ name }) => `${DATA}Lake/${name}`));
  expect(await client.getCommitsLog()).toMatchObject([
    { message: 'Add 40 & more', identifier: dataVersion.slice(7) },
  ]);
  expect(await client.getDocument({ id: 'Lake/L7' })).toEqual(stored(many[7]));
  expect(await client.getDocument({ ids: ['Lake/L2', 'Lake/L1'], ...ALL() })).toEqual(
    [many[2], many[1]].map(stored),
  );
  const query = { '@type': 'Lake', depth: 3 };
  expect(await client.getDocument({ query, ...ALL() })).toEqual([stored(many[3])]);
  expect(await client.queryDocument({ type: 'Lake', query: { depth: 3 } }, ALL())).toEqual([
    stored(many[3]),
  ]);

  await client.updateDocument(lake('L1', 99));
  await client.updateDocument(lake('Van'), {}, undefined, 'Upsert', '', false, false, true);
  await client.deleteDocument({ id: 'Lake/L0' });
  await client.deleteDocument({ id: result.slice(2) });
  expect(await client.getDocument(ALL())).toEqual([lake('L1', 99), lake('Van')].map(stored));
  expect(await client.getDocumentHistory('Lake/L1', { diff: true })).toMatchObject([
    { diff: { depth: swap(1, 99) } },
    { diff: { '@op': 'Insert' } },
  ]);
  await expect(
    client.addDocument(lake('Late'), {}, undefined, 'Late', dataVersion),
  ).rejects.toMatchObject({
    status: 400,
    data: { 'api:error': { '@type': 'api:DataVersionMismatch' } },
  });
});

test('branches', async () => {
  const client = await connect([lake('Van')]);
  const [{ identifier: start }] = await client.getCommitsLog();
  const names = async () => (await client.getDocument(ALL())).map(({ name }) => name);
  await client.branch('side');
  await client.branch('empty', true);
  expect(Object.keys(await client.getBranches())).toEqual(['empty', 'main', 'side']);
  client.checkout('side');
  await client.addDocument(lake('Como'));
  client.checkout('main');
  await client.rebase({ rebase_from: pathOf(client, 'side'), message: 'Rebase' });
  expect(await names()).toEqual(['Como', 'Van']);
  await client.reset(client.resource('ref', start));
  expect(await names()).toEqual(['Van']);
  await client.squashBranch('side', 'One');
  expect(await client.apply('main', 'side', 'Merge', true)).toEqual(ok('ApplyResponse'));
  expect(await names()).toEqual(['Como', 'Van']);
  client.ref(start);
  expect(await names()).toEqual(['Van']);
  await client.branch('past');
  client.ref(false);
  await client.resetBranch('main', start);
  expect(await client.optimizeBranch('main')).toEqual(ok('OptimizeResponse'));
  await client.deleteBranch('side');
  const branches = await client.getBranches();
  expect([Object.keys(branches), branches.past.head]).toEqual([
    ['empty', 'main', 'past'],
    branches.main.head,
  ]);
});

test('diffs and patches', async () => {
  const client = await connect([lake('Van', 1)]);
  const [{ identifier: start }] = await client.getCommitsLog();
  expect(await client.patch({ a: 1 }, await client.getJSONDiff({ a: 1 }, { a: [2] }))).toEqual({
    a: [2],
  });
  const patch = await client.getVersionObjectDiff('main', lake('Van', '2.0'), 'Lake/Van');
  expect(patch).toEqual({ '@id': 'Lake/Van', depth: swap(1, 2) });
  expect(await client.patchResource([patch], 'Deepen')).toEqual([`${DATA}Lake/Van`]);
  expect(await client.getVersionDiff(start, 'main')).toEqual([patch]);
  expect(await client.getVersionDiff(start, 'main', 'Lake/Van')).toEqual(patch);
});

test('triples', async () => {
  const client = await connect([lake('Van')]);
  const before = await client.getTriples('instance');
  await client.insertTriples(
    'instance',
    `<${DATA}Lake/Van> <terminusdb:///schema#tags> "salt" .`,
    'Tag',
  );
  expect(await client.getDocument(ALL())).toEqual([stored(lake('Van', 10, { tags: ['salt'] }))]);
  await client.updateTriples('instance', before, 'Restore');
  await client.updateTriples('schema', await client.getTriples('schema'), 'Nothing');
  expect(await client.getDocument(ALL())).toEqual([stored(lake('Van'))]);
  expect(await client.getCommitsLog()).toMatchObject([{ message: 'Restore' }]);
});

test('users, roles, organizations and capabilities', async () => {
  const control = new AccessControl(api.server.url, {
    user: 'admin',
    key: 'root',
    organization: 'lab',
  });
  const SYSTEM = 'terminusdb://system/data/';
  expect(await control.createOrganization('lab')).toBe(`${SYSTEM}Organization/lab`);
  expect(await control.createUser('ines', 'secret')).toBe(`${SYSTEM}User/ines`);
  const actions = ['create_database', 'instance_read_access', 'schema_read_access'];
  expect(await control.createRole('Field crew', actions)).toBe(`${SYSTEM}Role/Field%20crew`);
  const namesOf = (documents) => documents.map(({ name }) => name);
  expect(namesOf(await control.getAllOrganizations())).toEqual(['admin', 'lab']);
  expect(namesOf(await control.getAllUsers())).toEqual(['admin', 'anonymous', 'ines']);
  expect(namesOf(await control.getAccessRoles())).toContain('Field crew');

  const ines = signIn('ines', 'secret', 'lab');
  await expect(ines.createDatabase('cores', { label: 'Cores' })).rejects.toMatchObject({
    status: 403,
    data: {
      auth: `${SYSTEM}User/ines`,
      action: 'create_database',
      scope: `${SYSTEM}Organization/lab`,
    },
  });
  expect(
    await control.manageCapability('ines', 'lab', ['Field crew'], 'grant', 'organization'),
  ).toEqual(ok('CapabilityResponse'));
  await ines.createDatabase('cores', { label: 'Cores' });
  await control.manageCapability('ines', 'lab/cores', ['Consumer Role'], 'grant', 'database');
  const member = await control.getTeamUserRoles('ines');
  expect(member.capability).toContainEqual(
    expect.objectContaining({
      scope: 'Organization/lab',
      role: [expect.objectContaining({ name: 'Field crew' })],
    }),
  );
  expect(await control.getOrgUsers()).toEqual([member]);
  expect(namesOf(await control.getDatabaseRolesOfUser('ines'))).toEqual(['cores']);
  expect((await control.getOrganization('lab')).database).toHaveLength(1);
  expect((await control.getUserInfo('ines')).capability).toHaveLength(2);
  await expect(control.deleteOrganization('lab')).rejects.toMatchObject({
    data: {
      'api:error': { '@type': 'api:OrganizationRefersToDatabases', 'api:databases': ['cores'] },
    },
  });

  await signIn().deleteDatabase('cores', 'lab');
  await control.manageCapability('User/ines', 'Organization/lab', ['Role/Field%20crew'], 'revoke');
  expect(await control.deleteRole('Field%20crew')).toEqual(ok('RolesResponse'));
  expect(await control.deleteUser('ines')).toEqual(ok('UsersResponse'));
  expect(await control.deleteOrganization('lab')).toEqual(ok('OrganizationResponse'));
});

test('WOQL reads, writes, and takes an uploaded table', async () => {
  const client = await connect([lake('Van', 4)]);
  const depths = () => WOQL.triple('v:Lake', 'depth', 'v:Depth');
  expect(await client.query(depths())).toEqual(
    ok('WoqlResponse', {
      'api:variable_names': ['Lake', 'Depth'],
      bindings: [{ Lake: 'Lake/Van', Depth: { '@type': 'xsd:decimal', '@value': 4 } }],
      inserts: 0,
      deletes: 0,
      transaction_retry_count: 0,
    }),
  );
  const tag = (word) => WOQL.add_triple('Lake/Van', 'tags', word);
  const { result, dataVersion } = await client.query(
    tag(WOQL.string('salt')),
    'Tag',
    false,
    '',
    true,
  );
  expect(result.inserts).toBe(1);
  expect(await client.getCommitsLog()).toMatchObject([
    { message: 'Tag', author: 'admin', identifier: dataVersion.slice(7) },
  ]);

  const table = WOQL.get(WOQL.as('word', 'v:Word')).post('words.csv');
  const files = [{ filename: 'words.csv', data: 'word\r\nblå\r\n' }];
  await client.query(WOQL.and(table, tag('v:Word')), 'Load', false, '', false, files);
  expect((await client.getDocument({ id: 'Lake/Van' })).tags).toEqual(['blå', 'salt']);
});
