/** What programs written for TerminusDB send, and Varve must take. */
import { expect, test } from 'vitest';
import { CONTEXT, DATA, keyed, lake, optional, setOf, useApi } from '../http/api/fixtures.ts';
import { clientAt, errorOf, rowsOf, WOQL } from './client.ts';

const api = useApi();

const part = (name, rest) => ({ '@type': 'Class', '@id': name, '@subdocument': [], ...rest });

test('a typed literal is a value, if it fits its own type and the field', async () => {
  const client = clientAt(api, await api.database());
  const typed = (type, value) => ({ '@type': type, '@value': value });
  await client.addDocument([
    lake('a', typed('xsd:decimal', '50.00'), { tags: [typed('xsd:string', 'deep')] }),
    lake('b', '.1'),
    lake('c', typed('xsd:decimal', '.1')),
    lake('d', typed('http://www.w3.org/2001/XMLSchema#integer', 7)),
  ]);
  expect(await client.getDocument({ as_list: true })).toMatchObject([
    { depth: 50, tags: ['deep'] },
    { depth: 0.1 },
    { depth: 0.1 },
    { depth: 7 },
  ]);
  for (const depth of [typed('xsd:integer', '1.5'), typed('xsd:string', 'x'), typed('no', 1)]) {
    expect(await errorOf(client.addDocument(lake('e', depth)))).toMatchObject({
      'api:witnesses': [{ '@type': 'could_not_interpret_as_type' }],
    });
  }
});

test('a branch with no commit lists the initial one, to read, branch from and reset to', async () => {
  const client = clientAt(api, 'admin/fresh');
  await client.createDatabase('fresh', { label: 'Fresh' });
  const [initial, ...others] = await api.call('GET log/admin/fresh?count=1');
  expect([initial['@type'], initial.author, others]).toEqual(['InitialCommit', 'system', []]);
  expect(await api.call('GET log/admin/fresh?start=1')).toEqual([]);
  expect(await api.call('GET log/admin/fresh?count=0')).toEqual([]);
  const commit = `admin/fresh/local/commit/${initial.identifier}`;

  await client.addDocument({ name: 'a' }, { raw_json: true });
  expect(await api.log('admin/fresh')).toMatchObject([{ '@type': 'ValidCommit' }]);
  expect(await api.list(commit)).toEqual([]);
  expect(await api.log(await api.branch('admin/fresh', 'side', commit))).toEqual([initial]);
  await client.resetBranch('main', initial.identifier);
  expect(await api.log('admin/fresh')).toEqual([initial]);
  expect(await api.list('admin/fresh/local/_commits', `id=${initial['@id']}`)).toEqual([initial]);
});

test.each([
  [keyed('code'), /^Site\/a\/spot\/x$/],
  [{ '@key': { '@type': 'Random' } }, /^Site\/a\/spot\/[\w-]{16}$/],
])('a subdocument class may have an empty @base: %j', async (key, id) => {
  const path = await api.database(
    [{ '@type': 'Site', name: 'a', spot: { '@type': 'Spot', code: 'x' } }],
    [
      part('Spot', { '@base': '', ...key, code: 'xsd:string' }),
      { '@type': 'Class', '@id': 'Site', ...keyed('name'), name: 'xsd:string', spot: 'Spot' },
    ],
  );
  const client = clientAt(api, path);
  const site = await client.getDocument({ id: 'Site/a' });
  expect(site.spot['@id']).toMatch(id);
  expect(await client.getDocument({ id: site.spot['@id'] })).toEqual(site.spot);
  const head = await api.head(path);
  await client.updateDocument(site);
  expect(await api.head(path)).toBe(head);
  expect(await client.getDocument({ graph_type: 'schema', id: 'Spot' })).toMatchObject({
    '@base': '',
  });
});

test('a class may be named JSONDocument, beside schemaless documents', async () => {
  const path = await api.database(
    [{ '@type': 'JSONDocument', name: 'a' }],
    [{ '@type': 'Class', '@id': 'JSONDocument', ...keyed('name'), name: 'xsd:string' }],
  );
  const [raw] = await clientAt(api, path).addDocument({ name: 1 }, { raw_json: true });
  expect(await api.ids(path, 'type=JSONDocument')).toEqual(['JSONDocument/a']);
  expect(await api.ids(path, 'type=sys:JSONDocument')).toEqual([raw.slice(DATA.length)]);
  expect((await api.server.graphql(path, '{ JSONDocument { name } }')).data).toEqual({
    JSONDocument: [{ name: 'a' }],
  });
});

test.each(['_own', 'own.', '_'])('%s is a prefix where it is declared', async (prefix) => {
  const id = `${prefix}:a`;
  const path = await api.database();
  const client = clientAt(api, path);
  expect(await client.addDocument({ '@id': id }, { raw_json: true })).toEqual([DATA + id]);
  await api.call(`POST prefix/${path}/${prefix}`, { uri: 'https://own.example/' });
  expect(await client.addDocument({ '@id': id }, { raw_json: true })).toEqual([
    'https://own.example/a',
  ]);
  expect(new Set(await api.ids(path))).toEqual(new Set([DATA + id, id]));
  await api.put(path, { ...CONTEXT, [prefix]: 'https://other.example/' }, 'graph_type=schema');
  expect(await api.call(`GET prefixes/${path}`)).toMatchObject({
    [prefix]: 'https://other.example/',
  });
});

const NESTED = [
  part('Leaf', { ...keyed('code'), code: 'xsd:string' }),
  part('Twig', { ...keyed('code'), code: 'xsd:string', leaves: setOf('Leaf') }),
  part('Bough', {
    '@key': { '@type': 'Random' },
    twig: optional('Twig'),
    nest: optional('Tree'),
  }),
  {
    '@type': 'Class',
    '@id': 'Tree',
    ...keyed('name'),
    name: 'xsd:string',
    twigs: setOf('Twig'),
    boughs: { '@type': 'Array', '@class': 'Bough' },
  },
];
const under = (name, property) => ({ '@linked-by': { '@ref': name, '@property': property } });

test.each(['first', 'last'])(
  '@linked-by may refer to a subdocument that comes %s',
  async (when) => {
    const client = clientAt(api, await api.database([], NESTED));
    const documents = [
      { '@type': 'Tree', '@capture': 'tree', name: 'oak' },
      { '@type': 'Bough', '@capture': 'bough', ...under('tree', 'boughs') },
      { '@type': 'Twig', '@capture': 'twig', code: 't', ...under('bough', 'twig') },
      { '@type': 'Leaf', code: 'l', ...under('twig', 'leaves') },
      { '@type': 'Tree', name: 'ivy', ...under('bough', 'nest') },
    ];
    const inOrder = (list) => (when === 'first' ? list : list.toReversed());
    const ids = inOrder(await client.addDocument(inOrder(documents)));

    const oak = await client.getDocument({ id: 'Tree/oak' });
    const [bough] = oak.boughs;
    expect(bough).toMatchObject({ nest: 'Tree/ivy', twig: { code: 't', leaves: [{ code: 'l' }] } });
    const leaf = `${bough['@id']}/twig/Twig/t/leaves/Leaf/l`;
    expect(ids).toEqual(
      ['Tree/oak', bough['@id'], bough.twig['@id'], leaf, 'Tree/ivy'].map((id) => DATA + id),
    );
  },
);

test('@linked-by may name a subdocument inside its parent, or a stored one', async () => {
  const client = clientAt(api, await api.database([], NESTED));
  const twigs = [{ code: 'a', '@capture': 'twig' }, { code: 'b' }];
  expect(
    await client.addDocument([
      { '@type': 'Leaf', code: 'l', ...under('twig', 'leaves') },
      { '@type': 'Tree', name: 'oak', twigs },
    ]),
  ).toEqual([`${DATA}Tree/oak/twigs/Twig/a/leaves/Leaf/l`, `${DATA}Tree/oak`]);
  const parent = { '@id': 'Tree/oak/twigs/Twig/b', '@property': 'leaves' };
  await client.addDocument({ '@type': 'Leaf', code: 'm', '@linked-by': parent });
  expect((await client.getDocument({ id: 'Tree/oak' })).twigs).toMatchObject([
    { code: 'a', leaves: [{ code: 'l' }] },
    { code: 'b', leaves: [{ code: 'm' }] },
  ]);
  const orphan = { '@type': 'Leaf', code: 'n', ...under('nobody', 'leaves') };
  expect((await errorOf(client.addDocument(orphan)))['@type']).toBe('api:NotAllCapturesFound');
});

test('a remote may have any text as its location, and fails when it is used', async () => {
  const path = await api.database();
  const remote = (location) => ({ remote_name: 'origin', remote_location: location });
  await api.call(`POST remote/${path}`, remote('somewhere'));
  await api.call(`PUT remote/${path}`, remote('over the hills/and/far away'));
  expect(await api.list(`${path}/_meta`, 'type=Remote')).toMatchObject([
    { remote_url: 'over the hills/and/far away' },
  ]);
  const { status, body } = await api.send(`POST fetch/${path}/origin/_commits`);
  expect([status, body['api:message']]).toEqual([400, expect.stringMatching(/location.*must be/)]);
  const secret = await api.send(`PUT remote/${path}`, remote('ftp://ann:secret@host/a/b'));
  expect([secret.status, secret.text.includes('secret')]).toEqual([400, false]);
});

test('a sys:JSON value shows as triples', async () => {
  const specs = { volts: 230, plug: { kind: 'C' }, modes: ['eco', null] };
  const path = await api.database(
    [
      { '@type': 'Tool', name: 'a', specs },
      { '@type': 'Tool', name: 'b', specs: 'none' },
    ],
    [{ '@type': 'Class', '@id': 'Tool', ...keyed('name'), name: 'xsd:string', specs: 'sys:JSON' }],
  );
  const rows = (query) => rowsOf(clientAt(api, path), WOQL.select('v:V').and(query));
  expect(await rows(WOQL.path('Tool/a', 'specs,json:volts', 'v:V'))).toEqual([[230]]);
  expect(await rows(WOQL.triple('v:S', 'json:kind', 'v:V'))).toEqual([['C']]);
  expect(await rows(WOQL.path('v:V', 'specs,json:plug,json:kind', WOQL.string('C')))).toEqual([
    ['Tool/a'],
  ]);
  expect(await rows(WOQL.path('Tool/a', 'specs,json:modes,rdf:rest*,rdf:first', 'v:V'))).toEqual([
    ['eco'],
    ['null'],
  ]);
  expect(await rows(WOQL.triple('v:S', 'json:@value', 'v:V'))).toEqual([['none']]);
  expect(await rows(WOQL.triple('v:V', 'rdf:type', 'sys:JSON'))).toHaveLength(3);
  expect(await rows(WOQL.isa('v:V', 'sys:JSON'))).toHaveLength(3);
});

test('compress_ids in the body beats prefixed in the query', async () => {
  const path = await api.database([lake('a')]);
  const read = (query, body) => api.call(`GET document/${path}?id=Lake/a&${query}`, body);
  expect((await read('prefixed=true', { compress_ids: false }))['@id']).toBe(`${DATA}Lake/a`);
  expect((await read('compress_ids=true', { compress_ids: false }))['@id']).toBe('Lake/a');
});
