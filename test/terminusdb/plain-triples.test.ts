/** Triples that fit no class, in a database that was made with `"schema": false`. */
import { expect, test } from 'vitest';
import { CLASSES, COMMIT_INFO, DATA, lake, SIGNED, useApi } from '../http/api/fixtures.ts';
import { ADMIN } from '../support/server.ts';
import { clientAt, errorOf, rowsOf, WOQL } from './client.ts';

// A path that read all nodes at each of its steps would need millions.
const api = useApi({ limits: { steps: 200_000 } });
let count = 0;

async function create() {
  const path = `admin/plain${++count}`;
  const client = clientAt(api, path);
  await client.createDatabase(`plain${count}`, { label: 'Plain', schema: false });
  return { path, client };
}

const knows = (from, to) => WOQL.add_triple(from, 'knows', to);
const everything = async (client) =>
  (await rowsOf(client, WOQL.triple('v:S', 'v:P', 'v:O'))).map((row) => row.join(' ')).sort();
const write = (path, query) =>
  api.call(`POST woql/${path}`, { query: query.json(), ...COMMIT_INFO });

test('are stored, found from any end, and followed by a path', async () => {
  const { path, client } = await create();
  expect(await api.log(path)).toMatchObject([{ '@type': 'InitialCommit' }]);
  const age = WOQL.add_triple('ann', 'age', WOQL.literal(30, 'xsd:integer'));
  const kind = WOQL.add_triple('ann', 'rdf:type', '@schema:Person');
  const added = await client.query(WOQL.and(knows('ann', 'bob'), knows('bob', 'cy'), age, kind));
  expect(added).toMatchObject({ inserts: 4, deletes: 0 });

  const rows = (query) => rowsOf(client, query);
  expect(await everything(client)).toEqual([
    'ann @schema:age 30',
    'ann @schema:knows bob',
    'ann rdf:type @schema:Person',
    'bob @schema:knows cy',
  ]);
  expect(await rows(WOQL.triple('v:S', 'knows', 'cy'))).toEqual([['bob']]);
  expect(await rows(WOQL.triple('v:S', 'v:P', WOQL.literal(30, 'xsd:integer')))).toEqual([
    ['ann', '@schema:age'],
  ]);
  expect(await rows(WOQL.path('ann', 'knows+', 'v:O'))).toEqual([['bob'], ['cy']]);
  expect(await rows(WOQL.path('v:S', 'knows+', 'cy'))).toEqual([['bob'], ['ann']]);
  expect(await rows(WOQL.isa('v:S', 'Person'))).toEqual([['ann']]);
  expect(await client.getTriples('instance')).toContain('scm:knows');
});

test('are versioned: the last one takes its subject with it, and the past stays', async () => {
  const { path, client } = await create();
  await client.query(WOQL.and(knows('ann', 'bob'), knows('bob', 'cy')));
  const first = await api.head(path);
  expect(await client.query(knows('ann', 'bob'))).toMatchObject({ inserts: 0 });
  await client.query(WOQL.delete_triple('bob', 'knows', 'cy'));
  expect(await api.log(path)).toHaveLength(2);
  expect(await api.ids(path)).toEqual(['ann']);
  expect(await rowsOf(client, WOQL.removed_triple('v:S', 'knows', 'v:O'))).toEqual([['bob', 'cy']]);
  expect(await rowsOf(client, WOQL.using(`commit/${first}`).triple('bob', 'knows', 'v:O'))).toEqual(
    [['cy']],
  );
});

test('merge as a set', async () => {
  const { path, client } = await create();
  const forget = (from, to) => WOQL.delete_triple(from, 'knows', to);
  await client.query(WOQL.and(knows('ann', 'bob'), knows('cy', 'ann'), knows('cy', 'bob')));
  const side = await api.branch(path, 'side');
  await write(path, WOQL.and(knows('ann', 'cy'), forget('cy', 'ann'), knows('di', 'ann')));
  await write(
    side,
    WOQL.and(forget('ann', 'bob'), knows('ann', 'di'), forget('cy', 'bob'), knows('di', 'bob')),
  );
  await api.call(`POST apply/${path}`, {
    before_commit: 'main',
    after_commit: 'side',
    ...COMMIT_INFO,
  });
  expect(await everything(client)).toEqual(
    ['ann cy', 'ann di', 'di ann', 'di bob'].map((pair) => pair.replace(' ', ' @schema:knows ')),
  );
  expect(await api.ids(path)).toEqual(['ann', 'di']);
});

test('are cloned with the setting, and pushed back', async () => {
  const { path, client } = await create();
  await client.query(knows('ann', 'bob'));
  const remote = { 'Authorization-Remote': ADMIN };
  await api.call(`POST clone/${path}copy`, { remote_url: `${api.server.url}/${path}` }, remote);
  await write(`${path}copy`, knows('bob', 'cy'));
  await api.call(`POST push/${path}copy`, { remote: 'origin', remote_branch: 'main' }, remote);
  expect(await everything(client)).toEqual(['ann @schema:knows bob', 'bob @schema:knows cy']);
  expect((await api.server.varve.verify()).faults).toEqual([]);
});

const ONTOLOGY = `
  @prefix owl: <http://www.w3.org/2002/07/owl#> .
  @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
  @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
  @prefix : <https://zoo.example/> .
  :Cat a owl:Class ; rdfs:label "Cat"@en, "Katt"@sv ; :code "c1"^^:Code ;
    rdfs:subClassOf [ a owl:Restriction ; owl:cardinality "04"^^xsd:nonNegativeInteger ] .
  :Pet owl:unionOf ( :Cat :Dog ) .`;

test('Turtle with OWL goes in, and comes out as the same triples', async () => {
  const [{ client }, other] = [await create(), await create()];
  await client.insertTriples('instance', ONTOLOGY, 'Add the zoo');
  const ends = (from, pattern) =>
    rowsOf(client, WOQL.path(`https://zoo.example/${from}`, pattern, 'v:O'));
  expect(await ends('Cat', 'rdfs:subClassOf,owl:cardinality')).toEqual([[4]]);
  expect(await ends('Cat', 'rdfs:label')).toEqual([['Cat'], ['Katt']]);
  expect((await ends('Pet', 'owl:unionOf,rdf:rest*,rdf:first')).flat()).toEqual([
    'https://zoo.example/Cat',
    'https://zoo.example/Dog',
  ]);
  await other.client.updateTriples('instance', await client.getTriples('instance'), 'Copy');
  expect(await everything(other.client)).toEqual(await everything(client));
  expect(await everything(client)).toHaveLength(12);

  const invalid = '<a> <b> "x"^^<http://www.w3.org/2001/XMLSchema#integer> .';
  expect(await errorOf(client.insertTriples('instance', invalid, 'No'))).toMatchObject({
    'api:witness': { '@type': 'could_not_interpret_as_type' },
  });
});

test('a Turtle file goes in by the document API and by an import too', async () => {
  const [{ path, client }, other] = [await create(), await create()];
  await api.call(`POST document/${path}?${SIGNED}`, ONTOLOGY, { 'Content-Type': 'text/turtle' });
  await api.call(`POST import/${other.path}?format=turtle`, ONTOLOGY);
  expect([(await everything(client)).length, (await everything(other.client)).length]).toEqual([
    12, 12,
  ]);
});

test('a database with a schema refuses them, though it has no class yet', async () => {
  const { path, client } = await create();
  await client.query(WOQL.and(knows('ann', 'bob'), knows('ann', 'cy')));
  await api.call(`PUT db/${path}`, { schema: true });
  expect(await errorOf(client.query(knows('ann', 'di')))).toMatchObject({
    'api:witnesses': [{ '@type': 'subject_has_no_type' }],
  });
  await errorOf(client.insertTriples('instance', ONTOLOGY, 'No'));
  await client.query(WOQL.delete_triple('ann', 'knows', 'cy'));
  await api.call(`PUT db/${path}`, { schema: false });
  await api.server.restart();
  await write(path, knows('ann', 'di'));
  expect(await everything(clientAt(api, path))).toHaveLength(2);
});

test('documents of a class are checked beside them', async () => {
  const { path, client } = await create();
  await api.put(path, CLASSES, 'graph_type=schema');
  await client.addDocument(lake('Van'));
  await client.query(knows('ann', 'Lake/Van'));
  for (const query of [
    knows('Lake/Van', 'ann'),
    WOQL.add_triple('ann', 'rdf:type', '@schema:Lake'),
    WOQL.add_triple('core', 'rdf:type', '@schema:Core'),
    WOQL.add_triple('Lake/Van', 'region', 'ann'),
    WOQL.delete_triple('Lake/Van', 'rdf:type', '@schema:Lake'),
  ])
    expect((await errorOf(client.query(query)))['@type']).toBe('api:WOQLSchemaCheckFailure');
  const type = 'http://www.w3.org/1999/02/22-rdf-syntax-ns#type';
  const forged = {
    '@id': 'Lake/Fake',
    '@triples': { [type]: [{ '@id': 'terminusdb:///schema#Lake' }] },
  };
  expect(await errorOf(client.addDocument(forged, { raw_json: true }))).toMatchObject({
    'api:witnesses': [{ '@type': 'instance_not_of_class' }],
  });
});

test('rules neither show them nor let them be written', async () => {
  const { path, client } = await create();
  await api.put(path, CLASSES, 'graph_type=schema');
  await client.addDocument(lake('Van'));
  await client.query(knows('ann', 'Lake/Van'));
  const database = await api.server.varve.database(path);
  const classes = { Lake: { read: {}, create: {}, update: {}, delete: {} } };
  await database.rules.set([
    { name: 'all', who: 'anyone', branches: { '*': ['read', 'write'] }, classes },
  ]);
  const user = database.as({ name: 'eve' });
  expect(await user.count('Lake')).toBe(1);
  expect([await user.get('ann'), await user.list('sys:JSONDocument')]).toEqual([undefined, []]);
  const stored = await database.get('ann');
  expect(stored['@triples']).toEqual({
    'terminusdb:///schema#knows': [{ '@id': `${DATA}Lake/Van` }],
  });
  await expect(
    user.insert({ ...stored, '@id': 'eve' }, { schemaless: true }),
  ).rejects.toMatchObject({ code: 'FORBIDDEN' });
  const { errors } = await user.graphql('mutation ($q: JSON!) { _woql(query: $q) { inserts } }', {
    q: knows('eve', 'ann').json(),
  });
  expect(errors).toHaveLength(1);
  expect(await api.ids(path)).toEqual(['Lake/Van', 'ann']);
});

test('are found through the index in a large database', async () => {
  const { path, client } = await create();
  const turtle = Array.from({ length: 3000 }, (_, at) => `<n${at}> <next> <n${at + 1}> .`).join(
    '\n',
  );
  await api.call(`PUT triples/${path}/instance`, { turtle, ...COMMIT_INFO });
  const before = WOQL.count('v:Count').path('v:S', '@base:next+', 'n3000');
  expect(await rowsOf(client, before)).toEqual([[3000]]);
});
