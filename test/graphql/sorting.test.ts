import { buildClientSchema, getIntrospectionQuery, isInterfaceType, isObjectType } from 'graphql';
import { expect, test } from 'vitest';
import { endpoint, keyed, optional, pluck, setOf, typed, useServer } from './fixtures.ts';

const open = useServer({ indexes: { minDocuments: 0 } });

const NAMES = ['Alder', 'birch', 'Cedar', 'Élan', 'Zinnia'];

const openGarden = () =>
  open(
    [
      keyed('Bed', { name: 'xsd:string', plants: setOf('Plant') }),
      keyed('Plant', {
        '@key': { '@type': 'Lexical', '@fields': ['name'] },
        name: 'xsd:string',
        2020: 'xsd:int',
        kind: 'xsd:string',
        bed: optional('Bed'),
      }),
    ],
    [
      { '@type': 'Bed', name: 'east', plants: NAMES.map((name) => `Plant/${encodeURI(name)}`) },
      ...typed(
        'Plant',
        ...NAMES.map((name, at) => ({
          name,
          2020: at,
          kind: ['Été', 'ete'][at % 2],
          bed: 'Bed/east',
        })),
      ),
    ],
  );

test.each(['data', '_commits', '_meta', '_system'])(
  'on %s, every field with orderBy has sort and alphabetical',
  async (graph) => {
    const db = await open();
    const paths = {
      data: db.path,
      _commits: `${db.path}/local/_commits`,
      _meta: `${db.path}/_meta`,
    };
    const schema = buildClientSchema(
      await endpoint(db.server, paths[graph] ?? graph).data(getIntrospectionQuery()),
    );
    const ordered = Object.values(schema.getTypeMap())
      .filter((type) => isObjectType(type) || isInterfaceType(type))
      .flatMap((type) => Object.values(type.getFields()))
      .map(({ args }) => pluck(args))
      .filter((names) => names.includes('orderBy'));
    expect(ordered).not.toEqual([]);
    for (const names of ordered)
      expect(names).toEqual(expect.arrayContaining(['sort', 'alphabetical']));
  },
);

test.each([
  ['sort: [{kind: DESC}, {name: ASC}]', ['Alder', 'Cedar', 'Zinnia', 'birch', 'Élan']],
  ['sort: [{name: DESC}, {kind: DESC}]', ['Élan', 'birch', 'Zinnia', 'Cedar', 'Alder']],
  ['sort: {name: ASC}, alphabetical: true', NAMES],
  ['orderBy: {name: DESC}, alphabetical: true', NAMES.toReversed()],
  ['sort: [{kind: DESC}, {name: ASC}], alphabetical: true', NAMES],
  ['sort: [{bed: {name: ASC}}, {_id: DESC}], alphabetical: true', NAMES.toReversed()],
  ['alphabetical: true', NAMES],
])('%s orders lists, connections, members, backlinks and paths', async (args, expected) => {
  const { Plant, Plant_connection, Bed } = await (
    await openGarden()
  ).data(`{
    Plant(${args}) { name }
    Plant_connection(${args}) { nodes { name } }
    Bed {
      plants(${args}) { name }
      _bed_of_Plant(${args}) { name }
      _path_to_Plant(path: "plants", ${args}) { name }
    }
  }`);
  const lists = [Plant, Plant_connection.nodes, ...Object.values(Bed[0])];
  expect(lists.map((rows) => pluck(rows))).toEqual(Array(5).fill(expected));
});

test('an alphabetical order is paged by cursors of its own', async () => {
  const db = await openGarden();
  const query = `query ($after: String, $alphabetical: Boolean = true) {
    page: Plant_connection(first: 2, after: $after, sort: [{name: ASC}], alphabetical: $alphabetical) {
      nodes { name } pageInfo { endCursor }
    }
  }`;
  const { page } = await db.data(query);
  const after = page.pageInfo.endCursor;
  expect(pluck((await db.data(query, { after })).page.nodes)).toEqual(['Cedar', 'Élan']);
  expect((await db.error(query, { after, alphabetical: false })).message).toMatch(/not a cursor/);
});

test('groups can be in alphabetical order, and stay apart', async () => {
  const groups = await (
    await openGarden()
  ).data(`{
    names: Plant_aggregate(groupBy: [name], alphabetical: true) { key { name } }
    kinds: Plant_aggregate(groupBy: [kind], alphabetical: true) { count }
  }`);
  expect(pluck(pluck(groups.names, 'key'))).toEqual(NAMES);
  expect(pluck(groups.kinds, 'count')).toEqual([2, 3]);
});

test('sort and orderBy cannot be given together', async () => {
  const error = await (
    await open()
  ).error('{ Tree(sort: [{age: ASC}], orderBy: {name: ASC}) { name } }');
  expect(error).toMatchObject({ code: 'BAD_INPUT', message: 'Give sort or orderBy, not both' });
});

test('the library sorts by a list, and alphabetically', async () => {
  const db = await openGarden();
  const garden = await db.server.varve.database(db.path);
  const names = async (options) => pluck(await garden.list('Plant', options));

  // In one object, JavaScript would put the key 2020 first.
  expect(await names({ sort: [{ kind: 'asc' }, { 2020: 'desc' }] })).toEqual([
    'Élan',
    'birch',
    'Zinnia',
    'Cedar',
    'Alder',
  ]);
  expect(await names({ orderBy: { name: 'asc' }, alphabetical: true })).toEqual(NAMES);
  expect(await names({ alphabetical: true })).toEqual(NAMES);
  await expect(names({ sort: [], orderBy: {} })).rejects.toThrow('not both');
  await expect(names({ sort: ['name'] })).rejects.toThrow('sort takes a list');
  await expect(names({ alphabetical: 'yes' })).rejects.toThrow('true or false');
});
