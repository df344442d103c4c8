import * as fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { CLASSES, CONTEXT, DATA, lake, optional, SIGNED, stored, useApi } from './fixtures.ts';

const api = useApi();
const { call, send, refusal } = api;

const core = (code, layers) => ({ '@type': 'Core', code, layers });
const LAKES = [
  { '@type': 'Region', name: 'Alps' },
  lake('Como', 425, { region: 'Region/Alps', water: 'fresh', tags: ['deep', 'long'] }),
  lake('Van', 451, { water: 'salt', cores: [core('A', 900)] }),
  { ...lake('Resia', 22, { region: 'Region/Alps', dam: 'earth' }), '@type': 'Reservoir' },
];

describe('reading', () => {
  let db;
  beforeAll(async () => {
    db = await api.database(LAKES);
    await api.put(db, { '@id': 'note/1', text: null }, 'raw_json=true');
  });

  test.each([
    ['', ['Lake/Como', 'Lake/Van', 'Region/Alps', 'Reservoir/Resia', 'note/1']],
    ['skip=1&count=2', ['Lake/Van', 'Region/Alps']],
    ['start=4', ['note/1']],
    ['count=0', []],
    ['type=Lake', ['Lake/Como', 'Lake/Van', 'Reservoir/Resia']],
    ['type=Lake&skip=2', ['Reservoir/Resia']],
    ['type=Core', ['Lake/Van/cores/Core/A']],
    ['type=sys:JSONDocument', ['note/1']],
    ['type=Sea', []],
    ['id=Lake/Nowhere', []],
    [`id=${DATA}Lake/Van&type=Region`, ['Lake/Van']],
    ['id=Lake/Van/cores/Core/A', ['Lake/Van/cores/Core/A']],
    ['ids=["note/1","Lake/Nowhere","Lake/Como"]', ['note/1', 'Lake/Como']],
    ['ids=Lake/Van,Lake/Como', ['Lake/Van', 'Lake/Como']],
    ['unfold=False&count=3', ['Lake/Como', 'Lake/Van', 'Lake/Van/cores/Core/A']],
    ['graph_type=schema', [undefined, 'Core', 'Lake', 'Region', 'Reservoir', 'Water']],
    ['graph_type=schema&type=sys:Enum', ['Water']],
    ['graph_type=schema&ids=Water,Sea,Lake', ['Water', 'Lake']],
    ['graph_type=schema&id=Lake&compress_ids=false', ['terminusdb:///schema#Lake']],
  ])('%s', async (query, ids) => expect(await api.ids(db, query)).toEqual(ids));

  test.each([
    [{ depth: '451' }, ['Lake/Van']],
    [{ water: 'fresh' }, ['Lake/Como']],
    [{ name: { '@regex': '^[CR]' } }, ['Lake/Como', 'Reservoir/Resia']],
    [{ region: 'Region/Alps', depth: 22 }, ['Reservoir/Resia']],
    [{ region: { name: 'Alps' } }, ['Lake/Como', 'Reservoir/Resia']],
    [{ region: {} }, ['Lake/Como', 'Reservoir/Resia']],
    [{ region: null }, ['Lake/Van']],
    [{ tags: 'long' }, ['Lake/Como']],
    [{ tags: { '@all': ['long', 'deep'] } }, ['Lake/Como']],
    [{ tags: ['long', 'warm'] }, []],
    [{ cores: { layers: 900 } }, ['Lake/Van']],
    [{ depth: { '@one-of': [22, 451] } }, ['Lake/Van', 'Reservoir/Resia']],
    [{ '@id': { '@one-of': ['Lake/Van', 'Region/Alps'] } }, ['Lake/Van']],
    [
      { '@one-of': [{ water: 'salt' }, { '@type': 'Reservoir', dam: 'earth' }] },
      ['Lake/Van', 'Reservoir/Resia'],
    ],
  ])('the template %j', async (query, ids) => {
    const found = await call(`GET document/${db}`, { type: 'Lake', query, as_list: true });
    expect(found.map((document) => document['@id'])).toEqual(ids);
  });

  test.each([
    [{ query: { name: 'Van' } }, '400 QueryMissingType'],
    [{ query: { '@type': 'Sea' } }, '400 QueryTypeNotFound'],
    [{ query: { '@type': 'Lake', colour: 'red' } }, '400 QueryUnknownProperty'],
    [{ query: { '@type': 'Lake', depth: 'deep' } }, '400 BadInput'],
    [{ query: {}, graph_type: 'schema' }, '400 QueryDocumentOnlySupportedForInstanceGraphs'],
    [{ id: 'Lake/Nowhere' }, '404 DocumentNotFound'],
    [{ id: 'Sea', graph_type: 'schema' }, '404 DocumentNotFound'],
    [{ count: -1 }, '400 BadParameterType'],
    [{ unfold: 'perhaps' }, '400 BadParameterType'],
  ])('%j is refused', async (body, expected) => {
    expect(await refusal(`GET document/${db}`, body)).toBe(
      expected.replace(' ', ' GetDocumentErrorResponse '),
    );
  });

  test('documents come one a line, or indented, or in full', async () => {
    const stream = await send(`GET document/${db}?ids=Region/Alps,note/1`);
    expect(stream.headers.get('Content-Type')).toBe('application/json; stream=true; charset=UTF-8');
    expect(stream.text).toBe(
      '{"@id":"Region/Alps","@type":"Region","name":"Alps"}\n{"@id":"note/1","text":null}\n',
    );
    expect((await send(`GET document/${db}?type=Sea`)).text).toBe('');
    const indented = await send(`GET document/${db}?as_list=true&minimized=false`);
    expect(indented.text).toBe(JSON.stringify(await api.list(db), undefined, 2));
    expect(await call(`GET document/${db}?id=Region/Alps&prefixed=false`)).toEqual({
      '@id': `${DATA}Region/Alps`,
      '@type': 'terminusdb:///schema#Region',
      'terminusdb:///schema#name': 'Alps',
    });
    expect((await call(`GET document/${db}?id=Lake/Van&unfold=false`)).cores).toEqual([
      'Lake/Van/cores/Core/A',
    ]);
    expect(await call(`GET document/${db}?graph_type=schema&id=@context`)).toEqual(CONTEXT);
  });

  test('the query string beats the body', async () => {
    expect(await call(`GET document/${db}?id=note/1`, { id: 'Lake/Van' })).toMatchObject({
      '@id': 'note/1',
    });
  });

  test('the system graphs read like any other, and cannot be written', async () => {
    const head = await api.head(db);
    expect(await api.list(`${db}/local/_commits`, 'type=Branch')).toEqual([
      { '@id': 'Branch/main', '@type': 'Branch', name: 'main', head: `ValidCommit/${head}` },
    ]);
    expect(await api.ids(`${db}/local/_commits`, 'type=Commit')).toHaveLength(3);
    const everything = await api.ids(`${db}/local/_commits`);
    expect(everything).toEqual(expect.arrayContaining(['Branch/main', `ValidCommit/${head}`]));
    expect(new Set(everything).size).toBe(everything.length);
    expect(await api.ids(`${db}/_meta`)).toContain('Local/local');
    expect(await api.ids('_system', 'type=User')).toEqual(['User/admin', 'User/anonymous']);
    for (const [path, version] of [
      [`${db}/local/_commits`, /^repo:\w{40}$/],
      [`${db}/_meta`, /^meta:\w{40}$/],
      ['_system', /^system:\w{40}\/\w{40}$/],
      [`${db}/local/commit/${head}`, new RegExp(`^commit:${head}$`)],
    ]) {
      expect((await send(`HEAD document/${path}`)).headers.get('TerminusDB-Data-Version')).toMatch(
        version,
      );
      expect(await refusal(`POST document/${path}?${SIGNED}`, [])).toBe(
        '400 InsertDocumentErrorResponse DocumentAccessImpossible',
      );
    }
  });

  test('frames have what a class inherits', async () => {
    const frame = await call(`GET schema/${db}?type=Reservoir`);
    expect(frame).toMatchObject({ '@inherits': ['Lake'], depth: 'xsd:decimal', dam: 'xsd:string' });
    expect(await call(`GET schema/${db}`)).toMatchObject({
      '@context': { '@base': DATA },
      Reservoir: frame,
    });
    expect(await refusal(`GET schema/${db}?type=Sea`)).toBe('404 FrameErrorResponse TypeNotFound');
  });
});

test('an unfoldable link is given whole, and such a listing can be posted back', async () => {
  const classes = CLASSES.map((one) =>
    one['@id'] === 'Region' ? { ...one, '@unfoldable': [] } : one,
  );
  const db = await api.database(LAKES, classes);
  expect((await call(`GET document/${db}?id=Lake/Como`)).region).toEqual(stored(LAKES[0]));
  expect((await call(`GET document/${db}?id=Lake/Como&unfold=false`)).region).toBe('Region/Alps');
  const [listing, copy] = [await api.list(db), await api.database([], classes)];
  await call(`POST document/${copy}?${SIGNED}&merge_repeats=true`, listing);
  expect(await api.list(copy)).toEqual(listing);
});

test('any page of a long listing is that part of the whole', async () => {
  const inputs = Array.from({ length: 1500 }, (_, at) =>
    at % 3
      ? lake(`L${at}`, at % 7 ? 1 : 2)
      : { ...lake(`R${at}`, 1, { dam: 'rock' }), '@type': 'Reservoir' },
  );
  const db = await api.database(inputs);
  const idsOf = (documents) => documents.map((one) => stored(one)['@id']).sort();
  const cases = [
    [{}, idsOf(inputs)],
    [{ type: 'Lake' }, idsOf(inputs)],
    [{ type: 'Lake', query: { depth: 1 } }, idsOf(inputs.filter(({ depth }) => depth === 1))],
  ];
  const size = fc.oneof(fc.nat(1600), fc.constantFrom(0, 499, 500, 501));
  const property = fc.asyncProperty(
    fc.constantFrom(...cases),
    size,
    size,
    async ([body, all], skip, count) => {
      const page = await call(`GET document/${db}`, { ...body, skip, count, as_list: true });
      expect(page.map((document) => document['@id'])).toEqual(all.slice(skip, skip + count));
    },
  );
  await fc.assert(property, { numRuns: 30 });
});

describe('writing', () => {
  test('a body is any sequence of documents and lists, and numbers keep every digit', async () => {
    const db = await api.database();
    const exact = '{"@type":"Lake","name":"C","depth":0.12345678901234567890123}';
    const body = `\ufeff${JSON.stringify(lake('B'))}\r\n[${JSON.stringify(lake('A'))},${exact}][]`;
    expect(await call(`POST document/${db}?${SIGNED}`, body)).toEqual(
      ['B', 'A', 'C'].map((name) => `${DATA}Lake/${name}`),
    );
    expect((await send(`GET document/${db}?id=Lake/C`)).text).toContain(
      '0.12345678901234567890123',
    );
  });

  test.each([
    ['POST', '', [lake('New'), lake('Van')], '400 DocumentIdAlreadyExists'],
    ['POST', '', [lake('New'), lake('New')], '400 SameDocumentIdsMutatedInOneTransaction'],
    [
      'POST',
      'merge_repeats=true',
      [lake('New', 1), lake('New', 2)],
      '400 SameDocumentIdsMutatedInOneTransaction',
    ],
    ['POST', '', [lake('New'), lake('Bad', 'deep')], '400 SchemaCheckFailure'],
    ['POST', '', lake('New', 1, { region: 'Region/Nowhere' }), '400 SchemaCheckFailure'],
    [
      'POST',
      'full_replace=true',
      lake('New', 1, { region: 'Region/Alps' }),
      '400 SchemaCheckFailure',
    ],
    ['POST', '', lake('New', 1, { '@id': 'Lake/Other' }), '400 SubmittedIdDoesNotMatchGeneratedId'],
    ['POST', '', core('A', 1), '400 InsertedSubdocumentAsDocument'],
    ['POST', '', `[${JSON.stringify(lake('New'))}`, '400 JSONInvalid'],
    ['POST', '', '[7]', '400 JSONInvalid'],
    ['POST', 'full_replace=true', undefined, '400 BadInput'],
    ['POST', 'author=', lake('New'), '400 BadParameterType'],
    ['POST', 'graph_type=schema', CONTEXT, '400 InsertingContext'],
    ['POST', 'graph_type=schema', CLASSES[1], '400 DocumentIdAlreadyExists'],
    ['POST', 'graph_type=schema&full_replace=true', CLASSES, '400 NoContextFoundInSchema'],
    ['POST', 'graph_type=schema&full_replace=true', [CONTEXT], '400 SchemaCheckFailure'],
    ['POST', 'graph_type=schema&raw_json=true', {}, '400 DocumentInsertionRawJSONSchemaDisallowed'],
    ['PUT', '', [lake('Van', 1), lake('New')], '404 DocumentNotFound'],
    ['PUT', 'raw_json=true', { text: 'x' }, '400 JSONIdNotProvided'],
    ['PUT', 'raw_json=true', { '@id': 'Lake/Van' }, '400 StoredDocumentNotAJSON'],
    [
      'PUT',
      'graph_type=schema&require_migration=true',
      { ...CONTEXT, ex: 'https://example.org/' },
      '400 NoInferrableMigration',
    ],
    ['DELETE', 'id=Lake/Nowhere', undefined, '404 DocumentNotFound'],
    ['DELETE', 'type=Sea', undefined, '400 TypeNotFound'],
    ['DELETE', '', undefined, '400 MissingTargets'],
    ['DELETE', '', ['Lake/Van', 7], '400 BadParameterType'],
    ['DELETE', 'graph_type=schema&id=Reservoir', undefined, '400 SchemaCheckFailure'],
    ['DELETE', 'graph_type=schema&id=Sea', undefined, '404 DocumentNotFound'],
  ])('%s ?%s of %j is refused, and writes nothing', async (method, query, body, expected) => {
    const db = await api.database(LAKES);
    const head = await api.head(db);
    const operation = { POST: 'Insert', PUT: 'Replace', DELETE: 'Delete' }[method];
    expect(await refusal(`${method} document/${db}?${SIGNED}&${query}`, body)).toBe(
      expected.replace(' ', ` ${operation}DocumentErrorResponse `),
    );
    expect(await api.head(db)).toBe(head);
  });

  test('a failed check names the document and the field', async () => {
    const db = await api.database();
    const { body } = await send(`POST document/${db}?${SIGNED}`, lake('Bad', 'deep'));
    expect(body).toMatchObject({
      'api:status': 'api:failure',
      'api:request_id': expect.any(String),
    });
    expect(body['api:error']['api:witnesses']).toMatchObject([
      { '@type': 'could_not_interpret_as_type', subject: `${DATA}Lake/Bad`, path: ['depth'] },
    ]);
  });

  test('repeats are joined, ids overwritten and the graph replaced, each when asked', async () => {
    const db = await api.database(LAKES);
    const post = (query, body) => call(`POST document/${db}?${SIGNED}&${query}`, body);
    await post('merge_repeats=true', [
      lake('New', 1, { tags: ['a'] }),
      lake('New', 1, { tags: ['b'], water: 'salt' }),
    ]);
    expect(await api.list(db, 'id=Lake/New')).toEqual([
      stored(lake('New', 1, { tags: ['a', 'b'], water: 'salt' })),
    ]);
    await post('overwrite=true', lake('New', 2));
    expect(await api.list(db, 'id=Lake/New')).toEqual([stored(lake('New', 2))]);
    await post('full_replace=true', lake('Van', 3));
    expect(await api.list(db)).toEqual([stored(lake('Van', 3))]);
  });

  test('a write that changes nothing makes no commit', async () => {
    const db = await api.database(LAKES);
    const head = await api.head(db);
    await api.put(db, LAKES);
    await call(`POST document/${db}?${SIGNED}&full_replace=true`, LAKES);
    await call(`POST document/${db}?${SIGNED}&full_replace=true&graph_type=schema`, [
      CONTEXT,
      ...CLASSES,
    ]);
    await call(`DELETE document/${db}?${SIGNED}`, ['Lake/Nowhere']);
    expect(await api.head(db)).toBe(head);
  });

  test.each([
    ['nuke=true&id=Lake/Van', undefined, []],
    ['type=Lake', undefined, ['Region/Alps']],
    ['', '"Lake/Van" ["Lake/Nowhere", "Region/Alps"]', ['Lake/Como', 'Reservoir/Resia']],
  ])('deleting ?%s %s', async (query, body, left) => {
    const db = await api.database(LAKES);
    await call(`DELETE document/${db}?${SIGNED}&${query}`, body);
    expect(await api.ids(db, 'unfold=false')).toEqual(left);
    expect((await api.list(db)).filter(({ region }) => region)).toEqual([]);
  });

  test('schema writes record their migrations, and destroy only when allowed', async () => {
    const db = await api.database(LAKES);
    const schema = `document/${db}?${SIGNED}&graph_type=schema`;
    const wider = { ...CLASSES[1], code: optional('xsd:string') };
    expect(await call(`PUT ${schema}&require_migration=true`, wider)).toEqual(['Region']);
    expect((await api.log(db))[0].migration).toMatchObject([{ '@type': 'CreateClassProperty' }]);
    expect(await call(`PUT ${schema}`, { ...CONTEXT, ex: 'https://example.org/' })).toEqual([
      '@context',
    ]);
    await call(`DELETE ${schema}&allow_destructive_migration=true`, ['Lake', 'Core', 'Reservoir']);
    expect(await api.ids(db)).toEqual(['Region/Alps']);
    expect((await api.log(db))[0].migration.map((one) => one.class)).toEqual([
      'Reservoir',
      'Lake',
      'Core',
    ]);
    await call(`DELETE ${schema}&nuke=true&allow_destructive_migration=true`);
    expect(await api.list(db, 'graph_type=schema')).toMatchObject([CONTEXT]);
  });

  test('of writers that saw one data version, one wins', async () => {
    const db = await api.database();
    const HEADER = 'TerminusDB-Data-Version';
    const seen = { [HEADER]: (await send(`GET document/${db}`)).headers.get(HEADER) };
    const answers = await Promise.all(
      ['A', 'B', 'C'].map((name) => send(`POST document/${db}?${SIGNED}`, lake(name), seen)),
    );
    const [winner, loser, other] = answers.sort((a, b) => a.status - b.status);
    const version = `branch:${await api.head(db)}`;
    expect([winner.headers.get(HEADER), loser.status, other.status]).toEqual([version, 400, 400]);
    expect(loser.body['api:error']).toEqual({
      '@type': 'api:DataVersionMismatch',
      'api:requested_data_version': seen[HEADER],
      'api:actual_data_version': version,
    });
    expect(await refusal(`GET document/${db}`, undefined, seen)).toMatch(
      /400 .* DataVersionMismatch/,
    );
    expect(await refusal(`GET document/${db}`, undefined, { [HEADER]: 'x' })).toMatch(
      /400 .* BadDataVersion/,
    );
  });
});

test('what one API writes, the other reads', async () => {
  const db = await api.database(LAKES);
  const read = await api.server.graphql(
    db,
    '{ Lake(id: "Lake/Van") { name depth water cores { code } } }',
  );
  expect(read.data).toEqual({
    Lake: [{ name: 'Van', depth: 451, water: 'salt', cores: [{ code: 'A' }] }],
  });

  const tana = lake('Tana', 14.5, { region: 'Region/Alps', tags: ['é "x"'] });
  const create = 'mutation ($input: Lake_Input!) { createLake(input: $input) { name } }';
  const written = await api.server.graphql(db, create, { input: { ...tana, '@type': undefined } });
  expect(written.errors).toBeUndefined();
  expect(await api.list(db, 'id=Lake/Tana')).toEqual([stored(tana)]);
});
