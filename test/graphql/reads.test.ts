import { describe, expect, test } from 'vitest';
import {
  arrayOf,
  classOf,
  enumOf,
  iri,
  keyed,
  listOf,
  optional,
  pluck,
  setOf,
  typed,
  useServer,
} from './fixtures.ts';

const open = useServer();

const ITEMS = [
  classOf('Item', { '@abstract': [], title: 'xsd:string' }),
  classOf('Book', { '@inherits': 'Item', 'page-count': optional('xsd:integer') }),
  classOf('Atlas', { '@inherits': 'Book', maps: 'xsd:int' }),
  classOf('Shelf', { items: setOf('Item') }),
  classOf('Crate', { '@inherits': 'Shelf' }),
];
const STOCK = [
  { '@type': 'Book', '@id': 'Book/b', title: 'Bogs', 'page-count': 80 },
  { '@type': 'Atlas', '@id': 'Atlas/a', title: 'Alps', maps: 12 },
  { '@type': 'Shelf', '@id': 'Shelf/s', items: ['Book/b', 'Atlas/a'] },
  { '@type': 'Crate', '@id': 'Crate/c', items: ['Book/b'] },
];

describe('filters', () => {
  let orchard;
  test.each([
    ['{age: {ge: 3, lt: 40}}', 'alder birch cedar'],
    ['{age: {gt: 3, le: 12}}', 'birch'],
    ['{age: {in: [12, 40]}}', 'birch damson'],
    ['{yield: {ne: "0.1"}}', 'birch damson'],
    ['{yield: {notIn: [0.1, 0.2]}}', 'damson'],
    ['{_not: {yield: {ne: 0.1}}}', 'alder cedar'],
    ['{yield: {isNull: true}}', 'cedar'],
    ['{season: {eq: mid}}', 'damson'],
    ['{season: {ne: mid, notIn: [late]}}', 'birch'],
    ['{name: {regex: "(?i)^[AB]"}}', 'alder birch'],
    ['{name: {contains: "DA", ignoreCase: true}}', 'cedar damson'],
    ['{name: {startsWith: "a", endsWith: "r"}}', 'alder'],
    ['{name: {allOfTerms: ["d", "r"]}}', 'alder cedar'],
    ['{name: {anyOfTerms: []}}', ''],
    ['{name: {eq: null}, age: null, _and: [], yield: {}}', 'alder birch cedar damson'],
    ['{_or: []}', ''],
    ['{_or: [{age: {eq: 3}}, {name: {le: "birch"}}]}', 'alder birch cedar'],
    ['{_ids: []}', ''],
    ['{_id: "Tree/alder", _ids: ["Tree/alder", "Tree/birch"]}', 'alder'],
    ['{plot: {}}', 'alder birch cedar'],
    ['{plot: {_isNull: true}}', 'damson'],
    ['{plot: {neighbour: {name: {eq: "south"}}}}', 'birch cedar'],
    ['{tags: {allHave: {eq: "tall"}}}', 'birch cedar damson'],
    ['{tags: {someHave: {eq: "tall"}, allHave: {ne: "wet"}}}', 'birch'],
    ['{tags: {someHave: {}}}', 'alder birch'],
    ['{tags: {isNull: true}}', 'cedar damson'],
    ['{grafts: {someHave: {year: {gt: 2020}}}}', 'cedar'],
    ['{plot: {_plot_of_Tree: {someHave: {age: {eq: 12}}}}}', 'birch cedar'],
  ])('%s', async (filter, names) => {
    orchard ??= await open();
    const { Tree, _count } = await orchard.data(
      `{ Tree(filter: ${filter}) { name } _count(Tree: ${filter}) }`,
    );
    expect(pluck(Tree).join(' ')).toBe(names);
    expect(_count).toBe(Tree.length);
  });

  test('a bad regex or number is a field error', async () => {
    const db = await open();
    for (const filter of ['{name: {regex: "("}}', '{yield: {gt: "much"}}']) {
      const error = await db.error(`{ Tree(filter: ${filter}) { name } }`);
      expect(error).toMatchObject({ code: 'BAD_INPUT', path: ['Tree'] });
    }
  });

  test('instants compare by time, and unsigned longs, JSON and foreign ids can be filtered', async () => {
    const db = await open(
      [
        { '@type': 'Foreign', '@id': 'Ship' },
        keyed('Log', {
          name: 'xsd:string',
          at: 'xsd:dateTime',
          n: 'xsd:unsignedLong',
          raw: 'sys:JSON',
          ship: 'Ship',
        }),
      ],
      typed(
        'Log',
        { name: 'a', at: '2024-05-01T08:00:00.5Z', n: 1, raw: { k: 1 }, ship: 'Ship/x' },
        {
          name: 'b',
          at: '2024-05-01T08:00:00Z',
          n: '18446744073709551615',
          raw: 7,
          ship: 'Ship/y',
        },
      ),
    );
    expect(
      await db.data(`{
        at: Log(filter: {at: {gt: "2024-05-01T10:00:00+02:00"}}) { name }
        n: Log(filter: {n: {gt: "18446744073709551614"}}) { name }
        raw: Log(filter: {raw: {contains: "k"}}) { raw }
        ship: Log(filter: {ship: {_id: "Ship/y"}}) { ship }
      }`),
    ).toEqual({
      at: [{ name: 'a' }],
      n: [{ name: 'b' }],
      raw: [{ raw: '{"k":1}' }],
      ship: [{ ship: iri('Ship/y') }],
    });
  });

  test('le includes its bound', async () => {
    const teas = typed('Tea', { name: 'assam' }, { name: 'bancha' }, { name: 'ceylon' });
    const db = await open([keyed('Tea', { name: 'xsd:string' })], teas);
    const { Tea } = await db.data('{ Tea(filter: {name: {le: "bancha"}}) { name } }');
    expect(pluck(Tea)).toEqual(['assam', 'bancha']);
  });

  test.each([listOf, arrayOf, setOf])('someHave works on %o', async (family) => {
    const db = await open(
      [keyed('Route', { code: 'xsd:string', stops: family('xsd:string') })],
      typed('Route', { code: 'r1', stops: ['mill', 'quay'] }, { code: 'r2', stops: ['farm'] }),
    );
    expect(
      await db.data('{ Route(filter: {stops: {someHave: {eq: "quay"}}}) { code stops } }'),
    ).toEqual({
      Route: [{ code: 'r1', stops: ['mill', 'quay'] }],
    });
  });
});

describe('ordering', () => {
  test('decimals sort by value', async () => {
    const db = await open(
      [keyed('Parcel', { code: 'xsd:string', kg: 'xsd:decimal' })],
      typed('Parcel', { code: 'a', kg: 100 }, { code: 'b', kg: 9.5 }, { code: 'c', kg: 20 }),
    );
    const { Parcel } = await db.data('{ Parcel(orderBy: {kg: ASC}) { kg } }');
    expect(pluck(Parcel, 'kg')).toEqual([9.5, 20, 100]);
  });

  test('the key written first counts most, in literals, variables and defaults', async () => {
    const db = await open();
    const names = async (head, orderBy, variables?) =>
      pluck(
        (await db.data(`query ${head} { Tree(orderBy: ${orderBy}) { name } }`, variables)).Tree,
      ).join(' ');
    const [byName, byAge] = ['damson cedar birch alder', 'cedar alder birch damson'];
    expect(await names('', '{name: DESC, age: ASC}')).toBe(byName);
    expect(await names('', '{age: ASC, name: DESC}')).toBe(byAge);
    expect(await names('($o: Tree_Ordering)', '$o', { o: { name: 'DESC', age: 'ASC' } })).toBe(
      byName,
    );
    expect(await names('($o: Tree_Ordering)', '$o', { o: { age: 'ASC', name: 'DESC' } })).toBe(
      byAge,
    );
    expect(await names('($o: Tree_Ordering = {name: DESC, age: ASC})', '$o')).toBe(byName);
    expect(await names('($d: TerminusOrdering)', '{age: $d, name: DESC}')).toBe(byName);
  });

  test('by enum, link and id, with missing values first', async () => {
    const db = await open();
    const data = await db.data(`{
      season: Tree(orderBy: {season: ASC}) { name }
      plot: Tree(orderBy: {plot: {name: DESC}, _id: DESC}, offset: -1, limit: 3) { name }
      none: Tree(limit: -1) { name }
    }`);
    expect(pluck(data.season)).toEqual(['cedar', 'birch', 'damson', 'alder']);
    expect(pluck(data.plot)).toEqual(['alder', 'cedar', 'birch']);
    expect(data.none).toEqual([]);
  });
});

describe('values', () => {
  test('a set of enums is read whole', async () => {
    const db = await open(
      [
        enumOf('Day', 'mon', 'tue', 'fri'),
        keyed('Stall', { code: 'xsd:string', open: setOf('Day') }),
      ],
      typed('Stall', { code: 's1', open: ['mon', 'fri'] }),
    );
    expect((await db.data('{ Stall { open } }')).Stall[0].open.sort()).toEqual(['fri', 'mon']);
  });

  test('each datatype has its form, and strings stay strings', async () => {
    const fields = {
      price: ['xsd:string', '1.10', '"1.10"'],
      long: ['xsd:long', '9223372036854775807', '9223372036854775807'],
      float: ['xsd:float', 0.1, '0.10000000149011612'],
      endless: ['xsd:double', 'INF', '"INF"'],
      when: ['xsd:dateTime', '2024-05-01T10:00:00.25+02:00', '"2024-05-01T08:00:00.250Z"'],
      word: ['rdf:langString', { '@lang': 'de', '@value': 'Haus' }, '"Haus"'],
      unit: ['sys:Unit', [], '"http://www.w3.org/1999/02/22-rdf-syntax-ns#nil"'],
      grid: [arrayOf('xsd:int', 2), [[1, null, 2], [3]], '[1,2,3]'],
    };
    const column = (at) => Object.fromEntries(Object.entries(fields).map(([k, v]) => [k, v[at]]));
    const db = await open([classOf('All', column(0))], typed('All', column(1)));
    const { text } = await db.post(`{ All { ${Object.keys(fields).join(' ')} } }`);
    const members = Object.entries(column(2)).map(([name, value]) => `"${name}":${value}`);
    expect(text).toBe(`{"data":{"All":[{${members.join(',')}}]}}`);
  });
});

describe('lookups', () => {
  test('ids may be short, full or node ids, and set the order', async () => {
    const db = await open();
    const { Tree_by_id } = await db.data(
      '{ Tree_by_id(id: "Tree/cedar") { id _nodeId _id _type } }',
    );
    const { id } = Tree_by_id;
    expect(Tree_by_id).toEqual({ id, _nodeId: id, _id: iri('Tree/cedar'), _type: 'Tree' });
    const data = await db.data(
      `query ($id: ID!, $ids: [ID!]) {
        Tree(ids: $ids) { name }
        both: Tree(id: $id, ids: $ids) { name }
        node(id: $id) { ... on Tree { name } }
        Plot_by_id(id: $id) { name }
        missing: Tree_by_id(id: "no:such") { name }
      }`,
      { id, ids: [iri('Tree/damson'), id, 'Tree/none', 'Plot/north', 'Tree/alder'] },
    );
    expect(pluck(data.Tree)).toEqual(['damson', 'cedar', 'alder']);
    expect(data).toMatchObject({
      both: [{ name: 'cedar' }],
      node: { name: 'cedar' },
      Plot_by_id: null,
      missing: null,
    });
    const other = await open();
    expect((await other.error(`{ node(id: "${id}") { id } }`)).code).toBe('BAD_INPUT');
  });

  test('documents and classes as JSON', async () => {
    const db = await open();
    const south = { '@id': 'Plot/south', '@type': 'Plot', name: 'south' };
    const data = await db.data(`{
      _document(id: "Plot/south")  _getDocument(id: "Plot/south")  Plot(id: "Plot/south") { _json }
      _documents(type: "Plot", offset: 1)  all: _documents  _classes  none: _document(id: "x")
    }`);
    const text = JSON.stringify(south, undefined, 2);
    expect(data).toMatchObject({ _document: south, _getDocument: text, Plot: [{ _json: text }] });
    expect([data._documents, data.all.length, data.none]).toEqual([[south], 6, null]);
    expect(pluck(data._classes, '@id')).toEqual([undefined, 'Graft', 'Plot', 'Season', 'Tree']);
    expect((await db.error('{ _getDocument(id: "x") }')).message).toMatch(/^No such document/);
    expect((await db.error('{ _count }')).message).toMatch(/requires exactly one model filter/);
  });

  test('subdocuments have root fields, ids and backlinks', async () => {
    const db = await open();
    const { Graft } = await db.data(
      '{ Graft(orderBy: {year: DESC}) { _id _version _grafts_of_Tree { name } } }',
    );
    expect(Graft[0]).toMatchObject({ _version: 1, _grafts_of_Tree: [{ name: 'cedar' }] });
    expect(await db.data(`{ Graft_by_id(id: "${Graft[0]._id}") { year } }`)).toEqual({
      Graft_by_id: { year: 2021 },
    });
  });
});

describe('inheritance', () => {
  test('a parent is an interface, and its fragment covers its descendants', async () => {
    const db = await open(ITEMS, STOCK);
    const { Item } = await db.data(
      '{ Item { __typename _type ... on Book { page_count } ... on Atlas { maps } } }',
    );
    expect(Item).toEqual([
      { __typename: 'Atlas', _type: 'Atlas', page_count: null, maps: 12 },
      { __typename: 'Book_Object', _type: 'Book', page_count: 80 },
    ]);
  });

  test('include_children is honoured with ids, in collections and in backlinks', async () => {
    const db = await open(ITEMS, STOCK);
    expect(
      await db.data(`{
        Book(id: "Atlas/a") { title }
        exact: Book(include_children: false) { title }
        Shelf(id: "Shelf/s") { items { title } none: items(include_children: false) { title } }
        Book_by_id(id: "Book/b") {
          _items_of_Shelf { _type }
          all: _items_of_Shelf(include_children: true) { _type }
        }
      }`),
    ).toEqual({
      Book: [{ title: 'Alps' }],
      exact: [{ title: 'Bogs' }],
      Shelf: [{ items: [{ title: 'Alps' }, { title: 'Bogs' }], none: [] }],
      Book_by_id: {
        _items_of_Shelf: [{ _type: 'Shelf' }],
        all: [{ _type: 'Crate' }, { _type: 'Shelf' }],
      },
    });
  });

  test('a parent whose child narrows a collection stays an object type', async () => {
    const db = await open(
      [...ITEMS, classOf('MapCase', { '@inherits': 'Shelf', items: setOf('Atlas') })],
      [STOCK[1], { '@type': 'MapCase', items: ['Atlas/a'] }],
    );
    expect(
      await db.data('{ Shelf { __typename _type _self { ... on MapCase { items { maps } } } } }'),
    ).toEqual({
      Shelf: [{ __typename: 'Shelf', _type: 'MapCase', _self: { items: [{ maps: 12 }] } }],
    });
  });
});

describe('paths and restrictions', () => {
  test('a path gives each document once, and ids test its results', async () => {
    const db = await open();
    const { Tree_by_id } = await db.data(`{ Tree_by_id(id: "Tree/birch") {
      _path_to_Tree(path: " (plot | plot) , <plot") { name }
      one: _path_to_Tree(path: "plot,<plot", id: "Tree/cedar") { name }
      _path(path: ".+", type: "Plot") { _id }
    } }`);
    expect(pluck(Tree_by_id._path_to_Tree)).toEqual(['birch', 'cedar']);
    expect(pluck(Tree_by_id.one)).toEqual(['cedar']);
    expect(pluck(Tree_by_id._path, '_id')).toEqual([iri('Plot/north'), iri('Plot/south')]);
    const leftover = await db.error('{ Tree { _path_to_Plot(path: "plot)") { name } } }');
    expect(leftover.code).toBe('BAD_INPUT');
  });

  test('a restriction is a root field, a filter and an explanation', async () => {
    const restrictions = [
      { _id: 'Thick', '@on': 'Book', '@comment': 'Long', '@has': { 'page-count': { '@gt': 50 } } },
    ];
    const context = {
      '@type': '@context',
      '@base': 'terminusdb:///data/',
      '@schema': 'terminusdb:///schema#',
      '@metadata': { restrictions },
    };
    const db = await open([context, ...ITEMS], STOCK);
    expect(
      await db.data(`{
        Thick { title }
        _count(Book: {_restriction: Thick})
        Book { _restriction(name: Thick) }
      }`),
    ).toEqual({
      Thick: [{ title: 'Bogs' }],
      _count: 1,
      Book: [{ _restriction: null }, { _restriction: '[{"id":"Thick","message":"Long"}]' }],
    });
  });
});

describe('connections', () => {
  const PAGE = `query ($first: Int, $after: String, $last: Int, $before: String) {
    page: Tree_connection(first: $first, after: $after, last: $last, before: $before, orderBy: {yield: ASC}) {
      totalCount  nodes { name }  edges { cursor node { name } }
      pageInfo { hasNextPage hasPreviousPage startCursor endCursor }
    }
  }`;

  test('paging neither skips nor repeats when rows come and go', async () => {
    const db = await open();
    const { page: one } = await db.data(PAGE, { first: 2 });
    expect(pluck(one.nodes)).toEqual(['cedar', 'alder']);
    expect(one.pageInfo).toEqual({
      hasNextPage: true,
      hasPreviousPage: false,
      startCursor: one.edges[0].cursor,
      endCursor: one.edges[1].cursor,
    });
    await db.data('mutation { deleteTree(id: "Tree/alder") }');
    const { page: two } = await db.data(PAGE, { first: 2, after: one.pageInfo.endCursor });
    expect(pluck(two.nodes)).toEqual(['birch', 'damson']);
    expect(two).toMatchObject({
      totalCount: 3,
      pageInfo: { hasNextPage: false, hasPreviousPage: true },
    });
    const { page: back } = await db.data(PAGE, { last: 1, before: two.pageInfo.endCursor });
    expect(back).toMatchObject({
      nodes: [{ name: 'birch' }],
      pageInfo: { hasNextPage: true, hasPreviousPage: true },
    });
  });

  test.each([{ first: -1 }, { after: 'nonsense' }])('%o is refused', async (variables) => {
    expect((await (await open()).error(PAGE, variables)).code).toBe('BAD_INPUT');
  });
});

test('aggregates are exact, and group by values and links', async () => {
  const db = await open();
  expect(
    await db.data(`{
      young: Tree_aggregate(filter: {age: {lt: 20}}) { key { age } count ...Sums avg { age } max { name } }
      none: Tree_aggregate(filter: {age: {lt: 0}}) { count ...Sums min { age } }
      Tree_aggregate(groupBy: [plot, plot]) { key { plot { name } } count }
    }
    fragment Sums on Tree_Group { sum { yield } }`),
  ).toEqual({
    young: [{ key: null, count: 3, sum: { yield: 0.3 }, avg: { age: 6 }, max: { name: 'cedar' } }],
    none: [{ count: 0, sum: { yield: 0 }, min: { age: null } }],
    Tree_aggregate: [
      { key: { plot: null }, count: 1 },
      { key: { plot: { name: 'north' } }, count: 2 },
      { key: { plot: { name: 'south' } }, count: 1 },
    ],
  });
});
