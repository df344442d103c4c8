import { describe, expect, test } from 'vitest';
import {
  arrayOf,
  classOf,
  iri,
  keyed,
  listOf,
  optional,
  pluck,
  setOf,
  subdocument,
  typed,
  useServer,
} from './fixtures.ts';

const open = useServer();
const headOf = async (db) => (await db.data('{ _head { identifier } }'))._head.identifier;

describe('one operation is one commit', () => {
  test('later fields see earlier ones, links are checked last, and selections read the commit', async () => {
    const db = await open();
    const before = await headOf(db);
    const response = await db.post(`mutation {
      createTree(input: {name: "elm", age: 1, plot: "Plot/east"}) { age _version plot { name } }
      createPlot(input: {name: "east"}) { _plot_of_Tree { name } }
      updateTree(id: "Tree/elm", increment: {age: 2}) { _history { version change } }
      _commit(message: "Plant an elm", author: "Ida") {
        identifier message author user parent { identifier } changes { documentId }
      }
    }`);
    const commit = await headOf(db);
    expect(response).toEqual({
      data: {
        createTree: { age: 3, _version: 1, plot: { name: 'east' } },
        createPlot: { _plot_of_Tree: [{ name: 'elm' }] },
        updateTree: { _history: [{ version: 1, change: 'CREATED' }] },
        _commit: {
          ...{ identifier: commit, message: 'Plant an elm', author: 'Ida', user: 'admin' },
          parent: { identifier: before },
          changes: [{ documentId: iri('Plot/east') }, { documentId: iri('Tree/elm') }],
        },
      },
      extensions: { commit },
    });
    expect(response.headers.get('TerminusDB-Data-Version')).toBe(`branch:${commit}`);
  });

  test('a document that is deleted after its write still shows its links', async () => {
    const cascade = { '@metadata': { varve: { fields: { author: { onDelete: 'cascade' } } } } };
    const db = await open(
      [
        keyed('Author', { name: 'xsd:string' }),
        keyed('Post', { name: 'xsd:string', likes: 'xsd:int', author: 'Author', ...cascade }),
      ],
      [
        typed('Author', { name: 'ann' }),
        typed('Post', { name: 'a', likes: 0, author: 'Author/ann' }),
      ].flat(),
    );
    expect(
      await db.data(`mutation {
        updatePost(id: "Post/a", set: {likes: 1}) { likes author { name _createdBy } }
        deleteAuthor(id: "Author/ann") }`),
    ).toEqual({
      updatePost: { likes: 1, author: { name: 'ann', _createdBy: 'admin' } },
      deleteAuthor: iri('Author/ann'),
    });
    expect(await db.data('{ Post { name } }')).toEqual({ Post: [] });

    const briefly = (selection) =>
      db.post(`mutation {
        createPost(input: {name: "b", likes: 0, author_create: {name: "ben"}}) { ${selection} }
        deletePost(id: "Post/b") deleteAuthor(id: "Author/ben") }`);
    expect((await briefly('_createdAt _updatedAt')).errors).toBeUndefined();
    expect((await briefly('author { name }')).errors).toMatchObject([
      {
        message: 'author links to Author/ben, which has been deleted',
        extensions: { code: 'NOT_FOUND' },
      },
    ]);
  });

  test('a write that changes nothing makes no commit', async () => {
    const db = await open();
    expect(
      await db.post(
        'mutation { updateTree(id: "Tree/alder", set: {age: 3}) { age } _commit { message } }',
      ),
    ).toEqual({ data: { updateTree: { age: 3 }, _commit: null }, extensions: { commit: null } });
  });

  test('undone work is not reported as saved', async () => {
    const db = await open(
      [keyed('Locker', { code: 'xsd:string' })],
      typed('Locker', { code: 'k1' }),
    );
    const fields = ['k2', 'k1', 'k3'].map(
      (code) => `${code}: createLocker(input: {code: "${code}"}) { code }`,
    );
    const response = await db.post(`mutation { ${fields.join(' ')} }`);
    expect(response.data).toBeNull();
    expect(response.errors).toMatchObject([
      { path: ['k1'], extensions: { code: 'ALREADY_EXISTS' } },
    ]);
    expect(await db.data('{ Locker { code } }')).toEqual({ Locker: [{ code: 'k1' }] });
  });

  test('a selection that fails undoes the write', async () => {
    const db = await open();
    const before = await headOf(db);
    const { data } = await db.post(
      'mutation { createPlot(input: {name: "east"}) { _path(path: "(") { _id } } }',
    );
    expect([data, await headOf(db)]).toEqual([null, before]);
  });

  test('an invalid document gets every violation with its path, and no commit', async () => {
    const db = await open();
    const before = await headOf(db);
    const error = await db.error(
      `mutation ($json: JSON!) {
        createTree(input: {name: "elm", age: 3000000000, yield: "lots", plot: "Plot/none"}) { name }
        _insertDocuments(json: $json)
      }`,
      { json: { '@type': 'Tree', name: 'fir', grafts: [{ year: 1 }, { year: 'soon' }], girth: 2 } },
    );
    expect(error.code).toBe('SCHEMA_VIOLATION');
    expect(
      error.violations.map(({ documentId, path }) => `${documentId} ${path.join('.')}`).sort(),
    ).toEqual(
      ['elm age', 'elm plot', 'elm yield', 'fir age', 'fir girth', 'fir grafts.1.year'].map(
        (rest) => iri(`Tree/${rest}`),
      ),
    );
    expect(await headOf(db)).toBe(before);
  });

  test('skipped fields do nothing, and fields in fragments count', async () => {
    const db = await open();
    await db.data(
      `mutation ($no: Boolean!) { a: deleteTree(id: "Tree/alder") @include(if: $no) ...Rest __typename }
       fragment Rest on Mutation { deleteTree(id: "Tree/birch") }`,
      { no: false },
    );
    expect(pluck((await db.data('{ Tree { name } }')).Tree)).toEqual(['alder', 'cedar', 'damson']);
  });

  test('version control cannot be mixed in, and a commit is read-only', async () => {
    const db = await open();
    const mixed = await db.error(
      'mutation { _createBranch(name: "b") { name } deleteTree(id: "Tree/alder") }',
    );
    expect(mixed.code).toBe('BAD_INPUT');
    expect(await db.data('{ _branches { name } }')).toEqual({ _branches: [{ name: 'main' }] });
    const past = db.at(`local/commit/${await headOf(db)}`);
    expect((await past.error('mutation { deleteTree(id: "Tree/alder") }')).code).toBe('READ_ONLY');
  });
});

describe('typed mutations', () => {
  test('set keeps absent keys and clears null ones; members come and go', async () => {
    const db = await open();
    const { updateTree } = await db.data(`mutation {
      updateTree(id: "Tree/alder", set: {season: null, plot: "Plot/north"}, increment: {yield: 0.2},
        add: {tags: ["old"], grafts: [{year: 2024}]}, remove: {tags: ["wet"]}) {
        age season yield tags plot { name } grafts { year }
      }
    }`);
    expect(updateTree).toEqual({
      ...{ age: 3, season: null, yield: 0.3, tags: ['old', 'tall'] },
      ...{ plot: { name: 'north' }, grafts: [{ year: 2024 }] },
    });
  });

  test('many at once, and upserts', async () => {
    const db = await open();
    expect(
      await db.data(`mutation {
        createManyTree(input: [{name: "elm", age: 3}, {name: "fir", age: 90}]) { name }
        upsertTree(input: {name: "alder", age: 4}) { tags _version }
        updateManyTree(filter: {age: {eq: 3}}, set: {season: mid}) { name season }
        deleteManyTree(filter: {age: {gt: 30}})
      }`),
    ).toEqual({
      createManyTree: [{ name: 'elm' }, { name: 'fir' }],
      upsertTree: { tags: [], _version: 2 },
      updateManyTree: ['cedar', 'elm'].map((name) => ({ name, season: 'mid' })),
      deleteManyTree: [iri('Tree/damson'), iri('Tree/fir')],
    });
  });

  test('node ids serve as ids and as links, and a class guards its own documents', async () => {
    const db = await open();
    const { tree, plot } = await db.data(
      '{ tree: Tree_by_id(id: "Tree/damson") { id } plot: Plot_by_id(id: "Plot/south") { id } }',
    );
    expect(
      await db.data(
        'mutation ($t: ID!, $p: ID) { updateTree(id: $t, set: {plot: $p}) { id plot { id } } }',
        {
          t: tree.id,
          p: plot.id,
        },
      ),
    ).toEqual({ updateTree: { ...tree, plot } });
    expect((await db.error(`mutation { deletePlot(id: "${tree.id}") }`)).code).toBe('NOT_FOUND');
    expect(await db.data(`mutation { deleteTree(id: "${tree.id}") }`)).toEqual({
      deleteTree: tree.id,
    });
  });

  test('choices, units, arrays, tagged text and JSON', async () => {
    const db = await open([
      subdocument('Shape', { '@abstract': [] }),
      subdocument('Disc', { '@inherits': 'Shape', radius: 'xsd:double' }),
      subdocument('Bar', { '@inherits': 'Shape', length: 'xsd:long' }),
      classOf('Sign', {
        ...{
          shapes: listOf('Shape'),
          grid: arrayOf('xsd:int', 2),
          text: 'rdf:langString',
          extra: 'sys:JSON',
        },
        '@oneOf': { blank: 'sys:Unit', colour: 'xsd:string' },
      }),
    ]);
    await db.data(`mutation { createSign(input: {
      _id: "Sign/one", shapes: [{Disc: {radius: 1e-7}}, {Bar: {length: 5000000000}}], grid: [[1, null, 3]],
      text: {lang: "de", value: "Halt"}, extra: {a: [1, {b: null}]}, blank: true
    }) { _id } }`);
    const { data, text } = await db.post('{ _document(id: "Sign/one") }');
    expect(data._document).toMatchObject({
      shapes: [{ '@type': 'Disc' }, { '@type': 'Bar', length: 5000000000 }],
      grid: [[1, null, 3]],
      text: { '@lang': 'de', '@value': 'Halt' },
      extra: { a: [1, { b: null }] },
      blank: [],
    });
    expect(text).toContain('"radius":0.0000001');
  });

  test('a 30-digit decimal comes back digit for digit', async () => {
    const db = await open();
    const digits = '123456789012345.678901234567891';
    const literal = await db.post(
      `mutation { updateTree(id: "Tree/alder", set: {yield: ${digits}}) { yield } }`,
    );
    expect(literal.text).toContain(`"yield":${digits}}`);
    const sent = literal.data.updateTree.yield;
    const variable = await db.post(
      'mutation ($y: BigFloat) { updateTree(id: "Tree/birch", set: {yield: $y}) { yield } }',
      { y: sent },
    );
    expect(variable.text).toContain(`"yield":${digits}}`);
    const query = `{ Tree(filter: {yield: {eq: "${digits}"}}) { age yield } Tree_aggregate(filter: {age: {lt: 20}}) { sum { yield } } }`;
    expect(await db.data(query, {}, { 'Varve-Numbers': 'string' })).toEqual({
      Tree: [3, 12].map((age) => ({ age, yield: digits })),
      Tree_aggregate: [{ sum: { yield: '246913578024691.357802469135782' } }],
    });
  });
});

describe('bulk writes', () => {
  const vouchers = () =>
    open(
      [keyed('Voucher', { code: 'xsd:string' })],
      typed('Voucher', { code: 'a' }, { code: 'b' }, { code: 'c' }),
    );

  test.each([
    ['($c: String)', '(filter: {code: {eq: $c}})', {}],
    ['($c: String)', '(filter: {code: {eq: $c, ne: "a"}})', { c: null }],
    ['($f: Voucher_Filter)', '(filter: $f)', {}],
    ['($f: Voucher_Filter)', '(filter: $f)', { f: { _or: [{ code: { eq: 'a' } }, { code: {} }] } }],
    ['', '', {}],
    ['', '(filter: {}, all: false)', {}],
    ['', '(filter: {_and: []})', {}],
    ['', '(filter: {_not: {_ids: []}})', {}],
    ['', '(filter: {code: {ignoreCase: true}})', {}],
  ])('mutation %s deleteManyVoucher%s with %j is refused', async (head, args, variables) => {
    const db = await vouchers();
    const error = await db.error(`mutation ${head} { deleteManyVoucher${args} }`, variables);
    expect(error).toMatchObject({
      code: 'BAD_INPUT',
      message: expect.stringContaining('all: true'),
    });
    expect(await db.data('{ _count(Voucher: {}) }')).toEqual({ _count: 3 });
  });

  test('an empty list of ids matches nothing, and all: true goes ahead', async () => {
    const db = await vouchers();
    const data = await db.data(
      'mutation { none: deleteManyVoucher(filter: {_ids: []}) all: deleteManyVoucher(all: true) }',
    );
    expect([data.none.length, data.all.length]).toEqual([0, 3]);
  });
});

describe('races', () => {
  test('concurrent increments all count', async () => {
    const db = await open();
    const increment = () =>
      db.data('mutation { updateTree(id: "Tree/alder", increment: {age: 1}) { age } }');
    const answers = await Promise.all(Array.from({ length: 32 }, increment));
    const ages = answers.map(({ updateTree }) => updateTree.age).sort((a, b) => a - b);
    expect(ages).toEqual(Array.from({ length: 32 }, (_, index) => index + 4));
  });

  test('of writes with one ifVersion, or one ifHead, exactly one wins', async () => {
    const db = await open();
    const race = async (query) => {
      const answers = await Promise.all([5, 6, 7, 8].map((age) => db.post(query, { age })));
      return answers.map(({ errors }) => errors?.[0].extensions.code ?? 'won').sort();
    };
    expect(
      await race(
        'mutation ($age: Int) { updateTree(id: "Tree/alder", set: {age: $age}, ifVersion: 1) { age } }',
      ),
    ).toEqual([...Array(3).fill('VERSION_CONFLICT'), 'won']);
    expect(
      await race(
        `mutation ($age: Int) { updateTree(id: "Tree/birch", set: {age: $age}) { age } _commit(ifHead: "${await headOf(db)}") { message } }`,
      ),
    ).toEqual([...Array(3).fill('HEAD_MOVED'), 'won']);
  });
});

describe('JSON mutations', () => {
  test('take text or JSON, and commit as described', async () => {
    const db = await open();
    const plot = (name) => JSON.stringify({ '@type': 'Plot', name });
    expect(
      await db.data(
        `mutation ($text: JSON!, $list: JSON!) {
          _commitInfo(author: "Ida")
          _insertDocuments(json: $text)
          _replaceDocuments(json: $list, create: true)
          raw: _insertDocuments(json: "{\\"@id\\": \\"note\\", \\"n\\": 1}", raw_json: true)
          _deleteDocuments(ids: ["Tree/alder"])
        }`,
        { text: plot('a') + plot('b'), list: typed('Plot', { name: 'north' }, { name: 'c' }) },
      ),
    ).toEqual({
      _commitInfo: true,
      _insertDocuments: [iri('Plot/a'), iri('Plot/b')],
      _replaceDocuments: [iri('Plot/north'), iri('Plot/c')],
      raw: [iri('note')],
      _deleteDocuments: ['Tree/alder'],
    });
    expect(
      await db.data('{ _head { author message } _documents(type: "sys:JSONDocument") }'),
    ).toEqual({
      _head: { author: 'Ida', message: 'Mutation through GraphQL' },
      _documents: [{ '@id': 'note', n: 1 }],
    });
  });

  test.each(['SchemaGraph', 'SCHEMA_GRAPH'])('%s reaches the schema', async (graph) => {
    const db = await open();
    const json = keyed('Shed', { name: 'xsd:string' });
    expect(
      await db.data(
        `mutation ($json: JSON!) { _insertDocuments(json: $json, graph_type: ${graph}) }`,
        { json },
      ),
    ).toEqual({
      _insertDocuments: ['terminusdb:///schema#Shed'],
    });
    expect(await db.data('{ Shed { name } }')).toEqual({ Shed: [] });
    await db.data(`mutation { _deleteDocuments(ids: ["Shed"], graph_type: ${graph}) }`);
    expect((await db.error('{ Shed { name } }')).message).toMatch(/Cannot query field "Shed"/);
  });

  test('a database with no classes works, and gets classes and documents in one commit', async () => {
    const db = await open([]);
    expect(
      await db.data(
        '{ _log { message } _documents _head { parent { message } } node(id: "x") { id } }',
      ),
    ).toEqual({
      ...{ _log: [], _documents: [], _head: { parent: null }, node: null },
    });
    await db.data(
      'mutation ($c: [JSONValue!]!, $d: JSON!) { _setSchema(classes: $c) _insertDocuments(json: $d) }',
      {
        c: [keyed('Shed', { name: 'xsd:string' })],
        d: typed('Shed', { name: 'red' }),
      },
    );
    expect(await db.data('{ Shed { name } _log { author } }')).toEqual({
      Shed: [{ name: 'red' }],
      _log: [{ author: 'admin' }],
    });
  });

  test('deleting one of two documents with equal JSON leaves the other whole', async () => {
    const specs = { text: 'x'.repeat(5000) };
    const db = await open(
      [keyed('Kit', { name: 'xsd:string', specs: 'sys:JSON' })],
      typed('Kit', { name: 'a', specs }, { name: 'b', specs }),
    );
    await db.data('mutation { deleteKit(id: "Kit/a") }');
    expect(await db.data('{ Kit { specs } }')).toEqual({ Kit: [{ specs: JSON.stringify(specs) }] });
  });

  test('no subdocument outlives its parent', async () => {
    const steps = [{ text: 'stir' }];
    const db = await open(
      [
        subdocument('Step', { text: 'xsd:string' }),
        keyed('Recipe', { name: 'xsd:string', steps: setOf('Step') }),
      ],
      typed('Recipe', { name: 'a', steps }, { name: 'b', steps }),
    );
    expect(await db.data('{ _count(Step: {}) }')).toEqual({ _count: 2 });
    await db.data('mutation { deleteRecipe(id: "Recipe/a") _deleteDocuments(ids: ["Recipe/b"]) }');
    expect(await db.data('{ Step { text } }')).toEqual({ Step: [] });
  });
});

test('a migration moves an inherited property, and a dry run does not', async () => {
  const db = await open(
    [
      classOf('Plant', { '@abstract': [], height: optional('xsd:int') }),
      classOf('Fern', { '@inherits': 'Plant' }),
    ],
    typed('Fern', { height: 40 }),
  );
  const migrate = (dryRun) =>
    db.post(
      'mutation ($o: [JSONValue!]!, $dryRun: Boolean) { _migrate(operations: $o, dryRun: $dryRun) { schemaOperations instanceOperations } }',
      {
        o: [{ '@type': 'MoveClassProperty', class: 'Plant', from: 'height', to: 'heightCm' }],
        dryRun,
      },
    );
  const data = { _migrate: { schemaOperations: 1, instanceOperations: 1 } };
  expect(await migrate(true)).toEqual({ data, extensions: { commit: null } });
  expect(await db.data('{ Fern { height } }')).toEqual({ Fern: [{ height: 40 }] });
  expect((await migrate(false)).data).toEqual(data);
  expect(await db.data('{ Fern { heightCm } }')).toEqual({ Fern: [{ heightCm: 40 }] });
});

describe('part of a list can be changed', () => {
  const RECIPES = [
    classOf('Step', {
      '@subdocument': [],
      '@key': { '@type': 'Lexical', '@fields': ['text'] },
      text: 'xsd:string',
    }),
    classOf('Bake', {
      '@inherits': 'Step',
      '@subdocument': [],
      '@key': { '@type': 'Random' },
      heat: 'xsd:int',
    }),
    keyed('Recipe', { name: 'xsd:string', steps: listOf('Step'), like: listOf('Recipe') }),
    keyed('Recipe_Splices', { name: 'xsd:string' }),
  ];
  const steps = [
    ...typed('Step', { text: 'mix' }, { text: 'rest' }),
    ...typed('Bake', { text: 'bake', heat: 200 }),
  ];
  const openRecipes = () => open(RECIPES, typed('Recipe', { name: 'bread', steps, like: [] }));
  const update = (changes) => `mutation { updateRecipe(id: "Recipe/bread", ${changes}) {
    steps { text ... on Bake { heat } } like { name } } }`;

  test('by position, and by the ids that were read', async () => {
    const db = await openRecipes();
    const [mix, , bake] = (await db.data('{ Recipe { steps { _id id } } }')).Recipe[0].steps;
    const { updateRecipe } = await db.data(
      update(`
        splice: {
          steps: [{at: 1, remove: 1, insert: [{Step: {text: "fold"}}, {Step: {text: "prove"}}]}]
          like: {at: 0, insert: "Recipe/bread"}
        }
        edit: {steps: [{id: "${bake.id}", set: {heat: 230}, moveTo: 0}, {id: "${mix._id}", set: {text: "knead"}}]}`),
    );
    expect(updateRecipe).toEqual({
      steps: [{ text: 'bake', heat: 230 }, { text: 'knead' }, { text: 'fold' }, { text: 'prove' }],
      like: [{ name: 'bread' }],
    });
    expect(await db.data('{ Recipe_Splices { name } }')).toEqual({ Recipe_Splices: [] });
  });

  test.each([
    [
      'splice: {steps: [{at: 0, remove: 1}, {at: 3}]}',
      'steps.1.at: expected a whole number from 0 to 2',
    ],
    ['splice: {like: [{at: 0, insert: ["Recipe/cake"]}]}', 'Recipe/cake'],
    ['edit: {steps: [{id: "Recipe/bread/steps/1/Step/mix"}]}', 'has no subdocument'],
    ['edit: {steps: [{id: "Recipe/bread/steps/0/Step/mix", set: {heat: 1}}]}', 'heat'],
  ])('%s is refused whole', async (changes, cause) => {
    const db = await openRecipes();
    const before = await headOf(db);
    expect(await db.error(update(changes))).toMatchObject({
      code: 'SCHEMA_VIOLATION',
      message: expect.stringContaining(cause),
    });
    expect(await headOf(db)).toBe(before);
  });
});
