import { describe, expect, test } from 'vitest';
import { COMMIT_INFO, DATA, lake, ok, SIGNED, stored, swap, useApi } from './fixtures.ts';

const api = useApi();
const { call, send, refusal } = api;

const messages = async (path) => (await api.log(path)).map(({ message }) => message);
const write = (path, message, document) => api.put(path, document, `message=${message}`);

describe('databases', () => {
  test('one is created with its prefixes, changed, listed and deleted', async () => {
    const prefixes = { '@base': 'https://example.org/data/', geo: 'https://example.org/geo#' };
    await call('POST organizations/lab');
    await call('POST db/lab/cores', { label: 'Cores', prefixes, schema: false });
    expect(await call('GET prefixes/lab/cores')).toEqual({
      '@type': 'Context',
      '@schema': 'terminusdb:///schema#',
      ...prefixes,
    });
    expect((await send('HEAD db/lab/cores', undefined, { Authorization: undefined })).status).toBe(
      403,
    );

    const next = { '@base': DATA, '@schema': 'https://example.org/schema#' };
    expect(
      await call('PUT db/lab/cores', {
        name: 'other',
        comment: 'Mud',
        public: true,
        prefixes: next,
      }),
    ).toEqual(ok('DbUpdatedResponse'));
    expect(await call('GET prefixes/lab/cores', undefined, { Authorization: undefined })).toEqual({
      '@type': 'Context',
      ...next,
    });
    expect(await call('GET db/lab/')).toEqual([{ path: 'lab/cores' }]);
    const { path, ...document } = await call('GET db/lab/cores?verbose=true');
    expect([path, document]).toMatchObject([
      'lab/cores',
      { label: 'Cores', comment: 'Mud', state: 'finalized' },
    ]);
    expect(await call('GET ')).toContainEqual(document);

    expect((await send('PUT db/lab/cores', { label: 'New', prefixes: { geo: DATA } })).status).toBe(
      400,
    );
    expect((await call('GET db/lab/cores?verbose=true')).label).toBe('Cores');
    await call('DELETE db/lab/cores', { force: true });
    expect((await send('GET db/lab/cores')).body).toMatchObject({ 'api:status': 'api:failure' });
  });

  test('names and messages stay text', async () => {
    const [name, branch, message] = ['sjö & 100% #1?', 'näs "x" +1', 'a&b=c\r\nX-Evil: 1 ☂'];
    const db = `admin/${encodeURIComponent(name)}`;
    await call(`POST db/${db}`, { label: name });
    const path = await api.branch(
      db,
      encodeURIComponent(branch),
      `admin/${name}/local/branch/main`,
    );
    await api.put(path, { '@id': 'a b' }, `raw_json=true&message=${encodeURIComponent(message)}`);
    await api.put(path, { '@id': 'c' }, 'raw_json=true&message=100%+sure');
    expect(await messages(path)).toEqual(['100% sure', message]);
    expect(await call(`GET db/${db}?branches=true`)).toEqual({
      path: `admin/${name}`,
      branches: ['main', branch],
    });
  });
});

test.each([
  ['POST db/DB', { label: 'x' }, '400 DbCreateErrorResponse DatabaseAlreadyExists'],
  ['POST db/admin/new', {}, '400 DbCreateErrorResponse MissingParameter'],
  ['POST db/admin/a%7Cb', { label: 'x' }, '400 DbCreateErrorResponse InvalidDatabaseName'],
  [
    `POST db/admin/${'x'.repeat(121)}`,
    { label: 'x' },
    '400 DbCreateErrorResponse DatabaseNameTooLong',
  ],
  ['POST db/nobody/new', { label: 'x' }, '404 DbCreateErrorResponse UnknownOrganizationName'],
  [
    'POST db/admin/new',
    { label: 'x', prefixes: { geo: 'geo' } },
    '400 DbCreateErrorResponse InvalidPrefix',
  ],
  ['DELETE db/admin/none', undefined, '404 DbDeleteErrorResponse UnknownDatabase'],
  ['GET document/admin', undefined, '400 GetDocumentErrorResponse InvalidResourcePath'],
  [
    'GET document/DB/local/branch/none',
    undefined,
    '400 GetDocumentErrorResponse UnresolvableAbsoluteDescriptor',
  ],
  [
    'GET document/DB/local/commit/abcdef',
    undefined,
    '400 GetDocumentErrorResponse UnresolvableAbsoluteDescriptor',
  ],
  [
    `POST document/DB/local/branch/none?${SIGNED}`,
    [],
    '400 InsertDocumentErrorResponse UnresolvableAbsoluteDescriptor',
  ],
  ['GET log/admin', undefined, '400 LogErrorResponse BadDescriptorPath'],
  ['GET log/DB/_meta', undefined, '400 LogErrorResponse ResourceHasNoHistory'],
  ['GET history/DB', undefined, '400 HistoryErrorResponse MissingParameter'],
  ['GET history/DB?id=a&before=noon', undefined, '400 HistoryErrorResponse BadParameterType'],
  ['POST branch/DB', { origin: 'main' }, '400 BranchErrorResponse BranchExistsError'],
  ['POST branch/DB/_meta', {}, '400 BranchErrorResponse BadTargetAbsoluteDescriptor'],
  [
    'POST branch/DB/local/branch/new',
    { origin: 'none' },
    '400 BranchErrorResponse OriginBranchDoesNotExist',
  ],
  [
    'POST branch/DB/local/branch/new',
    { origin: 'admin/none' },
    '400 BranchErrorResponse UnknownOriginDatabase',
  ],
  [
    'POST branch/DB/local/branch/new',
    { prefixes: { geo: 1 } },
    '400 BranchErrorResponse InvalidPrefix',
  ],
  ['DELETE branch/DB', undefined, '400 BranchErrorResponse BranchMainDeletionError'],
  [
    'DELETE branch/DB/local/branch/none',
    undefined,
    '400 BranchErrorResponse BranchDoesNotExistError',
  ],
  ...[
    [{ '@type': 'Drain' }, 'UnknownSchemaMigrationOperation'],
    [{ '@type': 'DeleteClass', class: 'Pond' }, 'SchemaOperationFailed'],
    [{ '@type': 'MoveClass', from: 'Lake', to: 'Lake' }, 'ClassExists'],
    [
      { '@type': 'UpcastClassProperty', class: 'Lake', property: 'name', type: 'xsd:int' },
      'UpcastNotASchemaWeakening',
    ],
  ].map(([operation, type]) => [
    'POST migration/DB',
    { author: 'a', message: 'm', operations: [operation] },
    `400 MigrationErrorResponse ${type}`,
  ]),
  ['POST squash/DB', {}, '400 BadAPIDocumentErrorResponse RequiredFieldsMissing'],
  ['POST squash/DB/_meta', COMMIT_INFO, '400 SquashErrorResponse NotABranchDescriptorError'],
  ['POST reset/DB', { commit_descriptor: 'abcdef' }, '400 ResetErrorResponse UnresolvableCommitId'],
  [
    'POST reset/DB',
    { commit_descriptor: 'a/b/local/commit/abcdef' },
    '400 ResetErrorResponse DifferentRepositoriesError',
  ],
  ['POST diff/DB', { before: 1 }, '400 BadAPIDocumentErrorResponse RequiredFieldsChoiceMissing'],
  [
    'POST diff',
    { before: { '@id': 'a' }, after: { '@id': 'b' } },
    '400 DiffErrorResponse ExplicitlyCopiedKeyError',
  ],
  [
    'POST diff/DB',
    { before_data_version: 'none', after_data_version: 'main' },
    '400 DiffErrorResponse NotValidRefError',
  ],
  [
    'POST diff/DB',
    { before_data_version: 'main', after_data_version: 'main', document_id: 'a' },
    '404 DiffErrorResponse DocumentNotFound',
  ],
  [
    'POST diff/DB',
    { before_data_version: 'main', after: lake('Van', 'x'), id: 'Lake/Van' },
    '400 DiffErrorResponse SchemaCheckFailure',
  ],
  ['POST patch/DB', { patch: {} }, '400 PatchErrorResponse MissingParameter'],
  [
    `POST patch/DB?${SIGNED}`,
    { patch: { '@id': 'Lake/None' } },
    '404 PatchErrorResponse DocumentNotFound',
  ],
  [
    `POST patch/DB?${SIGNED}`,
    { patch: { '@id': 'Lake/Van', depth: swap(1, 2) } },
    '409 PatchResponse PatchConflict',
  ],
  [
    'POST migration/DB',
    { author: 'a', message: 'm' },
    '400 BadAPIDocumentErrorResponse RequiredFieldsChoiceMissing',
  ],
  ['GET prefix/DB/none', undefined, '404 PrefixErrorResponse PrefixNotFound'],
  ['PUT prefix/DB/none', { uri: DATA }, '404 PrefixErrorResponse PrefixNotFound'],
  ['POST prefix/DB/@base', { uri: DATA }, '400 PrefixErrorResponse ReservedPrefix'],
  ['POST prefix/DB/geo', { uri: 'geo' }, '400 PrefixErrorResponse InvalidIRI'],
  ['GET triples/DB', undefined, '400 TriplesErrorResponse BadAbsoluteGraphDescriptor'],
  ['GET users/none', undefined, '404 UserErrorResponse NoIdForUserName'],
  ['POST users', { name: 'admin' }, '400 UserErrorResponse NoUniqueIdForUser'],
  ['DELETE users/admin', undefined, '400 UserErrorResponse CanNotDeleteSuperUser'],
  ['POST roles', { name: 'r', action: ['fly'] }, '400 RoleErrorResponse InvalidActionType'],
  ['GET organizations/none', undefined, '404 OrganizationErrorResponse NoIdForOrganizationName'],
])('%s of %j is refused, and changes nothing', async (line, body, expected) => {
  const db = await api.database([lake('Van')]);
  const refs = () => api.list(`${db}/local/_commits`, 'type=Branch');
  const before = await refs();
  expect(await refusal(line.replace('DB', db), body)).toBe(expected);
  expect(await refs()).toEqual(before);
});

test('a prefix is added once, changed and deleted', async () => {
  const db = await api.database();
  const [uri, other] = ['https://example.org/geo#', 'https://example.org/geo2#'];
  const added = await send(`POST prefix/${db}/geo`, { uri });
  expect([added.status, added.body]).toEqual([
    201,
    ok('PrefixAddResponse', { 'api:prefix_name': 'geo', 'api:prefix_uri': uri }),
  ]);
  expect((await send(`POST prefix/${db}/geo`, { uri })).status).toBe(204);
  expect(await refusal(`POST prefix/${db}/geo`, { uri: other })).toMatch('PrefixAlreadyExists');
  expect(await refusal(`POST prefix/${db}/earth`, { uri })).toMatch('PrefixUriAlreadyInUse');
  await call(`PUT prefix/${db}/geo`, { uri: other });
  expect((await call(`GET prefix/${db}/local/branch/main/geo`))['api:prefix_uri']).toBe(other);
  expect(await call(`DELETE prefix/${db}/geo`)).toEqual(
    ok('PrefixDeleteResponse', { 'api:prefix_name': 'geo' }),
  );
  expect(await call(`GET prefixes/${db}`)).not.toHaveProperty('geo');
  expect((await api.log(db)).map(({ author }) => author)).toEqual(['api', 'api', 'api', 'ines']);
});

test('a branch starts empty, at a commit, or in another database', async () => {
  const [db, other] = [await api.database([lake('Van')]), await api.database([lake('Tana')])];
  await call(`POST branch/${db}/local/branch/empty`, {});
  expect([
    await api.list(`${db}/local/branch/empty`),
    await api.log(`${db}/local/branch/empty`),
  ]).toEqual([[], [expect.objectContaining({ '@type': 'InitialCommit' })]]);
  const old = `${db}/local/commit/${await api.head(db)}`;
  await call(`POST prefix/${db}/geo`, { uri: 'https://example.org/geo#' });
  await call(`POST branch/${db}/local/branch/prefixed`);
  expect(await call(`GET prefixes/${db}/local/branch/prefixed`)).toEqual(
    await call(`GET prefixes/${db}`),
  );
  expect(await api.log(await api.branch(db, 'old', old))).toEqual(await api.log(old));

  const copy = await api.branch(db, 'copy', `${other}/local/branch/main`);
  const log = await api.log(other);
  await call(`DELETE db/${other}`);
  expect([await api.ids(copy), await api.log(copy)]).toEqual([['Lake/Tana'], log]);
});

test('history is paged by entry, bounded in time, and follows subdocuments', async () => {
  const db = await api.database();
  const van = (depth, layers) =>
    lake('Van', depth, { cores: [{ '@type': 'Core', code: 'A', layers }] });
  await write(db, 'one', van(1, 5));
  await write(db, 'other', lake('Tana'));
  await write(db, 'two', van(2, 5));
  await write(db, 'three', van(2, 6));
  const history = (query, id = 'Lake/Van') => call(`GET history/${db}?id=${id}&${query}`);
  const told = async (...asked) => (await history(...asked)).map(({ message }) => message);
  expect(await told('start=1&count=5')).toEqual(['two', 'one']);
  expect(await told('', 'Lake/Van/cores/Core/A')).toEqual(['three', 'one']);
  expect(await told('', 'Lake/None')).toEqual([]);
  expect(await told('before=2001-01-01')).toEqual([]);

  const [three, two, one] = await history('');
  const [seconds, fraction = '0'] = String(two.timestamp).split('.');
  const then = new Date(seconds * 1000).toISOString().replace('000Z', `${fraction}+00:00`);
  expect([await told(`after=${then}`), await told(`before=${then}`)]).toEqual([
    ['three', 'two'],
    ['one'],
  ]);
  expect(one.user).toBe('terminusdb://system/data/User/admin');
  expect(await history('created=True&updated=True')).toEqual({ created: one, updated: three });
  expect((await history('complete=true'))[0]).toMatchObject({
    ...three,
    parent: `ValidCommit/${two.identifier}`,
  });
  const lines = await send(`GET history/${db}?id=Lake/Van&streaming=true`);
  expect([lines.headers.get('Content-Type'), lines.text.split('\n').length]).toEqual([
    'application/x-ndjson',
    4,
  ]);
  expect((await call(`GET log/${db}?start=1&count=2`)).map(({ message }) => message)).toEqual([
    'two',
    'other',
  ]);
});

test('a diff takes every spelling of a ref, and replays as a patch', async () => {
  const db = await api.database([lake('Van', 1, { water: 'salt' }), lake('Tana')]);
  const side = await api.branch(db, 'side');
  await api.put(side, [lake('Van', 2), lake('Como')]);
  await api.put(side, { '@id': 'note/1', text: 'x' }, 'raw_json=true');
  await call(`DELETE document/${side}?${SIGNED}&id=Lake/Tana`);
  const diff = (after, rest = {}) =>
    call(`POST diff/${db}`, { before_data_version: 'main', after_data_version: after, ...rest });
  const [patch, id] = [await diff('side'), await api.head(side)];
  for (const ref of [
    id,
    `branch:${id}`,
    `commit:${id}`,
    'branch:side',
    side,
    `system:data/${side}/commit/${id}`,
  ]) {
    expect(await diff(ref)).toEqual(patch);
  }
  expect(await diff('side', { start: 2, count: 1, keep: { name: true } })).toEqual([
    { '@id': 'Lake/Van', name: 'Van', depth: swap(1, 2), water: swap('salt', null) },
  ]);
  expect(await call(`POST patch/${db}?${SIGNED}`, { patch })).toEqual(
    ['Lake/Como', 'Lake/Tana', 'Lake/Van', 'note/1'].map((one) => DATA + one),
  );
  expect(await diff('side')).toEqual([]);
});

test('a patch of JSON that does not fit gives the parts that do not', async () => {
  const { status, body } = await send('POST patch', {
    before: { a: 5, b: 1 },
    patch: { a: swap(1, 2) },
  });
  expect([status, body]).toEqual([409, { a: { '@op': 'Conflict', '@expected': 1, '@found': 5 } }]);
});

describe('apply', () => {
  const apply = (path, before, after, rest = {}) =>
    send(`POST apply/${path}`, {
      before_commit: before,
      after_commit: after,
      ...COMMIT_INFO,
      ...rest,
    });

  test('between two commits it picks or undoes their difference, exactly', async () => {
    const db = await api.database([lake('Van', 1)]);
    await api.put(db, { '@id': 'note/1', text: 'x' }, 'raw_json=true');
    const [side, start] = [await api.branch(db, 'side'), await api.head(db)];
    const notes = [
      { '@id': 'note/1', text: null },
      { '@id': 'note/2', '@type': 'Lake' },
    ];
    await api.put(side, lake('Van', 2));
    await api.put(side, notes, 'raw_json=true');
    await api.put(db, lake('Van', 1, { water: 'salt' }));
    const before = await api.list(db);
    expect((await apply(db, start, 'side')).body).toEqual(ok('ApplyResponse'));
    expect(await api.list(db)).toEqual([stored(lake('Van', 2, { water: 'salt' })), ...notes]);
    await apply(db, 'side', start);
    expect(await api.list(db)).toEqual(before);
    await apply(db, 'main', start);
    expect(await api.list(db, 'type=Lake')).toEqual([stored(lake('Van', 1))]);
  });

  test('a link keeps its target where the branch has other prefixes', async () => {
    const db = await api.database([{ '@type': 'Region', name: 'Alps' }, lake('Van')]);
    const [side, start] = [await api.branch(db, 'side'), await api.head(db)];
    await call(`POST prefix/${side}/region`, { uri: `${DATA}Region/` });
    const lakes = ['Como', 'Van'].map((name) => lake(name, 10, { region: 'Region/Alps' }));
    await api.put(side, lakes);
    await api.put(db, lake('Van', 3));
    expect((await apply(db, start, 'side')).status).toBe(200);
    expect(await api.list(db, 'type=Lake')).toEqual(
      [lakes[0], { ...lakes[1], depth: 3 }].map(stored),
    );
  });

  test('merging one commit twice undoes nothing', async () => {
    const db = await api.database();
    const side = await api.branch(db, 'side');
    await api.put(side, lake('Van'));
    await api.put(db, lake('Tana'));
    for (let round = 0; round < 2; round++) await apply(db, 'main', await api.head(side));
    expect(await api.ids(db)).toEqual(['Lake/Tana', 'Lake/Van']);
  });

  test('every conflict has its witness', async () => {
    const db = await api.database(['A', 'B', 'C'].map((name) => lake(name, 1)));
    const [side, start] = [await api.branch(db, 'side'), await api.head(db)];
    const replace = (path, lakes) =>
      call(`POST document/${path}?${SIGNED}&full_replace=true`, lakes);
    await replace(side, [lake('A', 2), lake('B', 2), lake('D', 2)]);
    await replace(db, [lake('A', 3), lake('D', 3)]);
    const literal = await apply(db, start, 'side', { match_final_state: false });
    expect([literal.status, literal.body['@type']]).toEqual([409, 'api:ApplyError']);
    expect(literal.body['api:witnesses']).toEqual([
      {
        '@id': `${DATA}Lake/B`,
        '@op': 'Conflict',
        '@expected': stored(lake('B', 1)),
        '@found': null,
      },
      { '@id': `${DATA}Lake/A`, depth: { '@op': 'Conflict', '@expected': 1, '@found': 3 } },
      { '@op': 'DeleteConflict', '@id_does_not_exists': `${DATA}Lake/C` },
      { '@op': 'InsertConflict', '@id_already_exists': `${DATA}Lake/D` },
    ]);
    expect((await apply(db, 'main', 'side')).body['api:witnesses']).toContainEqual({
      '@id': `${DATA}Lake/B`,
      '@op': 'SwapValue',
      '@before': stored(lake('B', 1)),
      '@after_left': null,
      '@after_right': stored(lake('B', 2)),
    });
  });
});

test("a rebase puts a local source's commits on top", async () => {
  const db = await api.database();
  const [side, common] = [await api.branch(db, 'side'), await api.head(db)];
  await write(side, 'first', lake('Van'));
  const rebase = () => send(`POST rebase/${db}`, { rebase_from: side, author: 'ines' });
  const first = await api.head(side);
  expect((await rebase()).body).toEqual(
    ok('RebaseResponse', {
      'api:forwarded_commits': [first],
      'api:common_commit_id': common,
      'api:rebase_report': [],
    }),
  );
  await write(side, 'theirs', lake('Como'));
  await write(db, 'ours', lake('Tana'));
  const { body } = await rebase();
  expect(await messages(db)).toEqual(['theirs', 'ours', 'first', 'Test']);
  expect(body['api:rebase_report']).toMatchObject([
    { 'api:origin_commit': await api.head(side), 'api:applied': [await api.head(db)] },
  ]);
  await write(side, 'clash', lake('Van', 1));
  await write(db, 'clash', lake('Van', 2));
  expect(await rebase()).toMatchObject({
    status: 409,
    body: { 'api:witnesses': [{ '@id': `${DATA}Lake/Van` }] },
  });
});

test('a migration is tried, run, and followed by another branch', async () => {
  const db = await api.database([lake('Van', 3)]);
  const [side, stray] = [await api.branch(db, 'side'), await api.branch(db, 'stray')];
  const rename = (to) => ({
    operations: [{ '@type': 'MoveClassProperty', class: 'Lake', from: 'depth', to }],
  });
  const migrate = (path, request) =>
    send(`POST migration/${path}`, { author: 'ines', message: 'Rename', ...request });
  const done = ok('MigrationResponse', { schema_operations: 1, instance_operations: 1 });
  const { schema, ...tried } = (
    await migrate(db, { ...rename('metres'), dry_run: true, verbose: true })
  ).body;
  expect([tried, await api.list(db)]).toEqual([done, [stored(lake('Van', 3))]]);
  expect((await migrate(db, rename('metres'))).body).toEqual(done);
  expect(await api.list(db, 'graph_type=schema')).toEqual(schema);

  expect((await migrate(side, { target: `${db}/local/branch/main` })).body).toEqual(done);
  expect(await api.list(side)).toMatchObject([{ metres: 3 }]);
  expect((await migrate(side, { target: 'main' })).body.schema_operations).toBe(0);
  await migrate(stray, rename('feet'));
  expect((await migrate(stray, { target: 'main' })).text).toContain('api:NoCommonMigrationPrefix');
  await call(`POST prefix/${db}/geo`, { uri: 'https://example.org/geo#' });
  expect((await migrate(side, { target: 'main' })).text).toContain('api:NoMigrationAtCommit');
});

test('the odd requests of the Python client pass', async () => {
  const db = await api.database([lake('Van')]);
  const values = { before: { a: 1 }, after: { a: 2 } };
  expect(await call('POST diff/admin/None/local/branch/main', values)).toEqual({ a: swap(1, 2) });
  expect(await call(`GET triples/${db}/local/branch/main/GraphType.INSTANCE`)).toContain(
    'Lake/Van',
  );
  expect(await call(`GET triples/${db}/local/branch/main/GraphType.SCHEMA`)).toContain('Reservoir');
  const { 'api:commit': commit, 'api:old_commit': old } = await call(
    `POST squash/${db}`,
    COMMIT_INFO,
  );
  await call(`POST reset/${db}`, { commit_descriptor: `${db}/local/commit/${commit}` });
  expect(await api.log(db)).toHaveLength(1);
  await call(`POST reset/${db}`, { commit_descriptor: old });
  expect(await api.log(db)).toHaveLength(2);
});
