import * as fc from 'fast-check';
import {
  buildClientSchema,
  buildSchema,
  getIntrospectionQuery,
  getNamedType,
  isLeafType,
  printSchema,
  validateSchema,
} from 'graphql';
import { describe, expect, test } from 'vitest';
import { MAX_CLASSES_WITH_LISTED_PATHS } from '../../src/graphql/classes/paths.ts';
import { generateSchema } from '../../src/graphql/schema/generate.ts';
import { Schemas } from '../../src/graphql/schema/schemas.ts';
import { EMPTY_SCHEMA } from '../../src/model/definitions/compile.ts';
import { replaceDefinitions } from '../../src/model/definitions/edit.ts';
import {
  COMMITS_SCHEMA,
  META_SCHEMA,
  SYSTEM_SCHEMA,
} from '../../src/service/system-graphs/definitions.ts';
import { arbitraryDatabase, arbitraryDefinitions } from '../support/arbitrary-schema.ts';
import {
  classOf,
  enumOf,
  keyed,
  optional,
  ORCHARD,
  setOf,
  subdocument,
  typed,
  useServer,
} from './fixtures.ts';

const open = useServer();

const compile = (definitions) => replaceDefinitions(EMPTY_SCHEMA, definitions);

/** The schema as a client reads it from the SDL, once that has proved valid and fully described. */
function checked(classes, graph = 'data') {
  const { schema } = generateSchema(graph, classes);
  const read = buildSchema(printSchema(schema));
  expect(validateSchema(read)).toEqual([]);
  const parts = Object.values(schema.getTypeMap())
    .filter(({ name }) => !name.startsWith('__'))
    .flatMap((type) => [type, ...Object.values(type.getFields?.() ?? type.getValues?.() ?? {})])
    .flatMap((part) => [part, ...(part.args ?? [])]);
  expect(parts.filter(({ description }) => !description).map(({ name }) => name)).toEqual([]);
  return read;
}

describe('every schema is valid and described', () => {
  test.each([
    ['data', EMPTY_SCHEMA],
    ['commits', COMMITS_SCHEMA],
    ['meta', META_SCHEMA],
    ['system', SYSTEM_SCHEMA],
  ])('%s', (graph, classes) => {
    expect(checked(classes, graph).getQueryType().getFields()).toHaveProperty('_classes');
  });

  test('for random classes', async () => {
    await fc.assert(
      fc.property(arbitraryDefinitions, (definitions) => void checked(compile(definitions))),
      { numRuns: 25 },
    );
  });

  test('for names that clash with one another and with generated ones', async () => {
    const names = fc.constantFrom(
      ...'A A_ A_Filter A_Object A_by_id ManyA a-b a.b a_b Query Node Int JSON Document VarveCommit StringFilter node id _id _head _ __ 1 2 11 21 _11 A_Splices A_Edit 本 true constructor __proto__ _x_of_A x _path_to_A'.split(
        ' ',
      ),
    );
    const some = fc.uniqueArray(names, { minLength: 2, maxLength: 6 });
    const property = fc.property(some, some, ([choice, parent, ...children], fields) => {
      const ranges = ['xsd:int', optional(parent), choice, setOf(parent)];
      const entries = fields.map((name, at) => [name, ranges[at % 4]]);
      const definitions = [
        enumOf(choice, ...fields),
        classOf(parent, Object.fromEntries(entries.slice(1))),
        ...children.map((name) =>
          classOf(name, { '@inherits': parent, ...Object.fromEntries(entries.slice(0, 1)) }),
        ),
      ];
      checked(compile(definitions));
    });
    await fc.assert(property, { numRuns: 25 });
  });

  test('for narrowed fields, deep hierarchies and a subdocument that requires itself', () => {
    const chain = Array.from({ length: 25 }, (_, at) =>
      classOf(`L${at + 1}`, { '@inherits': `L${at}` }),
    );
    const schema = checked(
      compile([
        classOf('L0', { next: optional('L0') }),
        ...chain,
        classOf('Top', { '@inherits': 'L0', next: 'L1' }),
        classOf('Wide', { n: 'xsd:decimal', tags: setOf('xsd:string') }),
        classOf('Narrow', { '@inherits': 'Wide', n: 'xsd:integer', tags: 'xsd:string' }),
        classOf('Holder', { of: 'Wide' }),
        classOf('Grip', { '@inherits': 'Holder', of: 'Narrow' }),
        subdocument('Loop', { inner: 'Loop' }),
      ]),
    );
    const kinds = ['L0', 'Wide', 'Holder'].map((name) => schema.getType(name).constructor.name);
    expect(kinds).toEqual(['GraphQLInterfaceType', 'GraphQLObjectType', 'GraphQLObjectType']);
  });
});

test('every field of random documents can be read', async () => {
  const property = fc.asyncProperty(arbitraryDatabase, async ({ definitions, documents }) => {
    const db = await open(definitions, documents);
    const schema = generateSchema('data', compile(definitions)).schema;
    const roots = Object.keys(schema.getQueryType().getFields()).filter((name) =>
      schema.getType(`${name}_Filter`),
    );
    const select = (name) =>
      Object.values(schema.getType(name).getFields())
        .filter((field) => !/^_(path|history|CommitMetadata|blame)/.test(field.name))
        .map((field) =>
          isLeafType(getNamedType(field.type))
            ? field.name
            : `${field.name} { ${getNamedType(field.type).getFields()._id ? '_id' : 'lang value'} }`,
        );
    const data = await db.data(
      `{ ${roots.map((name) => `${name} { ${select(name).join(' ')} }`).join(' ')} }`,
    );
    const ids = new Set(
      Object.values(data)
        .flat()
        .map((row) => JSON.parse(row._json)['@id']),
    );
    expect(ids.size).toBeGreaterThanOrEqual(new Set(documents.map((one) => one['@id'])).size);
  });
  await fc.assert(property, { numRuns: 10 });
});

describe('names', () => {
  test('classes named Query, Branch, Commit and Node work', async () => {
    const names = [
      'Query',
      'Branch',
      'Commit',
      'Node',
      'BigInt',
      'VarveCommit',
      'Branch_Filter',
      '_head',
    ];
    const db = await open(names.map((name) => keyed(name, { name: 'xsd:string' })));
    for (const name of [
      'Query_',
      'Branch',
      'Commit',
      'Node_',
      'BigInt_',
      'VarveCommit_',
      'Branch_Filter_',
      '_head_',
    ]) {
      await db.data(`mutation { create${name}(input: {name: "x"}) { name } }`);
      expect(await db.data(`{ rows: ${name} { __typename name } _head { __typename } }`)).toEqual({
        rows: [{ __typename: name, name: 'x' }],
        _head: { __typename: 'VarveCommit' },
      });
    }
  });

  test('fields named id, constructor, __proto__ and größe work', async () => {
    const fields = ['id', 'constructor', '__proto__', 'größe', 'toString', '_id'];
    const db = await open([
      classOf('Odd', Object.fromEntries(fields.map((name) => [name, optional('xsd:int')]))),
    ]);
    const input = { id: 1, constructor: 2, _proto__: 3, groeSSe: 4, _id_: 5 };
    await db.data(
      'mutation ($a: Odd_Input!, $b: Odd_Input!) { a: createOdd(input: $a) { _nodeId } b: createOdd(input: $b) { id } }',
      { a: input, b: {} },
    );
    await db.data(
      'mutation ($f: Odd_Filter) { updateManyOdd(filter: $f, increment: {_proto__: 1}) { id } }',
      { f: { id: { eq: 1 } } },
    );
    const { Odd } = await db.data(
      'query ($o: Odd_Ordering) { Odd(orderBy: $o, limit: 1) { id constructor _proto__ groeSSe _id_ toString _json } }',
      { o: { groeSSe: 'DESC' } },
    );
    const { _json, ...values } = Odd[0];
    expect(Object.entries(values)).toEqual(
      Object.entries({ ...input, _proto__: 4, toString: null }),
    );
    expect(_json).toContain('"__proto__": 4');
  });

  test('a name keeps its leading digit, and its spelling without it is deprecated', async () => {
    const classes = [
      enumOf('Size', '1080p', '720p'),
      classOf('Row', {
        '@key': { '@type': 'Lexical', '@fields': ['name'] },
        name: 'xsd:string',
        1999: 'xsd:int',
        2020: 'xsd:int',
        _2020: optional('xsd:int'),
        '2nd': optional('Row'),
        size: optional('Size'),
      }),
    ];
    const db = await open(classes);
    await db.data(`mutation {
      a: createRow(input: {name: "a", _1999: 1, _2020_: 2, _2020: 3, size: _1080p})
        { name }
      b: createRow(input: {name: "b", _999: 4, _020: 5, _nd: "Row/a", size: _20p}) { name }
      updateRow(id: "Row/b", increment: {_1999: 1}) { name }
    }`);
    for (const [year, link] of [
      ['_1999', '_2nd'],
      ['_999', '_nd'],
    ]) {
      expect(
        await db.data(`{
          Row(filter: {${year}: {gt: 0}}, orderBy: {${year}: DESC}) {
            year: ${year} size back: ${link}_of_Row { name }
          }
          Row_aggregate(groupBy: ${year}, filter: {${link}_of_Row: {isNull: false}}) {
            key { year: ${year} } sum { year: ${year} }
          }
        }`),
      ).toEqual({
        Row: [
          { year: 5, size: '_20p', back: [] },
          { year: 1, size: '_080p', back: [{ name: 'b' }] },
        ],
        Row_aggregate: [{ key: { year: 1 }, sum: { year: 1 } }],
      });
    }
    for (const [input, code] of [
      ['_1999: 1, _999: 2', 'BAD_INPUT'],
      ['', 'SCHEMA_VIOLATION'],
    ]) {
      const create = `mutation { createRow(input: {name: "c", _020: 1, ${input}}) { name } }`;
      expect(await db.error(create)).toMatchObject({ code });
    }

    const schema = checked(compile(classes));
    for (const name of ['', '_Input', '_Patch', '_Filter', '_Ordering', '_Key', '_Sum']) {
      const { _999, _1999 } = schema.getType(`Row${name}`).getFields();
      expect([_999.deprecationReason, _1999.deprecationReason]).toEqual([
        'Use `_1999`.',
        undefined,
      ]);
    }
    const { _frames } = await db.data(
      '{ _frames { fields { graphqlName } backlinks { graphqlName } } }',
    );
    expect([..._frames[0].fields, ..._frames[0].backlinks].map((one) => one.graphqlName)).toEqual(
      '_1999 _2020_ _2nd _2020 name size _2nd_of_Row'.split(' '),
    );
  });

  test('a field of rdf:langString has another that gives its language', async () => {
    const [de, en] = ['de', 'en-GB'].map((lang) => ({ lang, value: `in ${lang}` }));
    const db = await open([
      classOf('Work', { title: 'rdf:langString', names: setOf('rdf:langString') }),
      classOf('Book', {
        '@inherits': 'Work',
        note: optional('rdf:langString'),
        _note_tagged: 'xsd:int',
      }),
    ]);
    await db.data('mutation ($input: Book_Input!) { createBook(input: $input) { _id } }', {
      input: { title: de, names: [de, en], _note_tagged: 7 },
    });
    const { Work } = await db.data(`{ Work {
      title _title_tagged { lang value } _names_tagged { lang value }
      ... on Book { _note_tagged _note_tagged_ { lang } }
    } }`);
    expect(Work).toEqual([
      {
        title: 'in de',
        _title_tagged: de,
        _names_tagged: [de, en],
        _note_tagged: 7,
        _note_tagged_: null,
      },
    ]);
  });

  test('enum values are sanitised, and written back as they were', async () => {
    const db = await open([
      enumOf('Mark', '1', '2', 'true', 'a-b', 'a_b', '2nd'),
      classOf('Box', { marks: { '@type': 'List', '@class': 'Mark' } }),
    ]);
    const marks = ['_1', '_2', 'true_', 'a_b_', 'a_b', '_nd'];
    const { createBox } = await db.data(
      `mutation { createBox(input: {marks: [${marks}]}) { marks _json } }`,
    );
    expect(createBox.marks).toEqual(marks);
    expect(JSON.parse(createBox._json).marks).toEqual(['1', '2', 'true', 'a-b', 'a_b', '2nd']);
  });
});

test('documentation reaches the SDL', () => {
  const documented = {
    '@documentation': { '@comment': 'Holds bees.', '@properties': { frames: 'How many frames.' } },
  };
  const hive = checked(compile([classOf('Hive', { frames: 'xsd:int', ...documented })])).getType(
    'Hive',
  );
  expect([hive.description, hive.getFields().frames.description]).toEqual([
    'Holds bees.',
    'How many frames.',
  ]);
});

test('in a large schema, _path_to_ is left out of introspection and still answered', async () => {
  const filler = Array.from({ length: MAX_CLASSES_WITH_LISTED_PATHS }, (_, at) =>
    classOf(`C${at}`, {}),
  );
  const db = await open([...ORCHARD, ...filler], typed('Plot', { name: 'a', neighbour: 'Plot/a' }));
  const plot = buildClientSchema(await db.data(getIntrospectionQuery())).getType('Plot');
  expect(Object.keys(plot.getFields()).filter((name) => name.startsWith('_path'))).toEqual([
    '_path',
  ]);
  expect(await db.data('{ Plot { _path_to_Plot(path: "neighbour") { name } } }')).toEqual({
    Plot: [{ _path_to_Plot: [{ name: 'a' }] }],
  });
});

test('a schema is built once for its layer', () => {
  const schemas = new Schemas();
  const at = (schema, instance) =>
    schemas.of({
      graph: 'data',
      snapshot: { schemaKey: schema, commit: { schema, instance } },
      source: { schema: compile(ORCHARD) },
    });
  expect(at('s1', 'd2') === at('s1', 'd1')).toBe(true);
  expect(at('s2', 'd1') === at('s1', 'd1')).toBe(false);
});
