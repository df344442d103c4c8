import * as fc from 'fast-check';
import { buildSchema, execute as reference, getOperationAST, parse, validate } from 'graphql';
import { expect, test } from 'vitest';
import { Budget } from '../../src/common/budget.ts';
import { getVariableValues } from '../../src/graphql/graphql-js.ts';
import { DEFAULT_LIMITS } from '../../src/common/limits.ts';
import { argumentReader, execute } from '../../src/graphql/operation/execute.ts';
import { planOf } from '../../src/graphql/operation/plan.ts';
import { ADMIN } from '../support/server.ts';
import { keyed, setOf, useServer } from './fixtures.ts';

const FIELDS = `leaf(add: Int = 1): Int  needed: Int!  numbers: [Int]!  one: Thing  must: Thing!  some: [Thing]  all: [Thing!]!`;
const schema = buildSchema(`
  interface Thing { ${FIELDS} }
  type Even implements Thing { ${FIELDS} }
  type Odd implements Thing { ${FIELDS} }
  type Query { ${FIELDS} }
`);

/** What a field gives follows from a number: late or at once, and now and then null or an error. */
function outcome(number, make) {
  const mixed = (Math.imul(number + 1, 0x9e3779b1) >>> 8) % 100_003;
  const give = () => {
    if (mixed % 23 === 0) throw new Error(`Failed at ${mixed}`);
    return mixed % 19 === 0 ? null : make(mixed);
  };
  return mixed % 3 === 0 ? Promise.resolve().then(give) : give();
}
/** graphql-js leaves rejections unhandled when an item fails at once, so it gets only late items. */
const listOf = (number, isReference) =>
  Array.from({ length: number % 97 === 0 ? 230 : number % 4 }, (_, at) =>
    isReference || number % 2 ? Promise.resolve(number + at) : number + at,
  );
schema.getType('Thing').resolveType = (number) => (number % 2 ? 'Odd' : 'Even');
for (const type of ['Even', 'Odd', 'Query']) {
  Object.values(schema.getType(type).getFields()).forEach((field, at) => {
    const isList = String(field.type).startsWith('[');
    field.resolve = (number, { add = 0 }, context) =>
      outcome(number * 8 + at, (value) => (isList ? listOf(value, !context) : value + add));
  });
}

const { selections } = fc.letrec((tie) => ({
  selections: fc
    .array(tie('selection'), { minLength: 1, maxLength: 3 })
    .map((all) => `{ ${all.join(' ')} }`),
  selection: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(
      'leaf',
      'needed',
      'numbers',
      '__typename',
      '__proto__: leaf(add: $add)',
      'then: leaf @skip(if: $on)',
      '...Shared @include(if: $on)',
    ),
    fc
      .tuple(
        fc.constantFrom(
          'one',
          'must',
          'some',
          'all',
          'other: one @include(if: $on)',
          '... on Thing',
        ),
        tie('selections'),
      )
      .map((parts) => parts.join(' ')),
  ),
}));

test('a planned operation gives what graphql-js gives', async () => {
  const tally = { same: 0, other: 0 };
  await fc.assert(
    fc.asyncProperty(
      selections,
      fc.array(fc.tuple(fc.nat(), fc.boolean()), { minLength: 3, maxLength: 3 }),
      async (inner, runs) => {
        const document =
          parse(`query ($on: Boolean!, $add: Int) { leaf(add: $add) @skip(if: $on) one ${inner} some { ...Shared } }
        fragment Shared on Thing { ... on Odd { needed } ... on Even { one { leaf } } }`);
        expect(validate(schema, document)).toEqual([]);
        const definition = getOperationAST(document);
        for (const [root, on] of runs) {
          const { coerced } = getVariableValues(
            schema,
            definition.variableDefinitions,
            on ? { on, add: 5 } : { on },
          );
          const operation = {
            args: {},
            variables: coerced,
            definition,
            plan: planOf(schema, document, definition, coerced),
            argumentsOf: argumentReader(coerced),
          };
          using budget = new Budget(DEFAULT_LIMITS);
          const actual = await execute(operation, { budget }, root);
          const expected = await reference({
            schema,
            document,
            rootValue: root,
            variableValues: coerced,
          });
          expect(JSON.stringify(actual.data)).toBe(JSON.stringify(expected.data));
          // Which of several errors under one null is told depends on timing, which the specification allows.
          const [ours, theirs] = [actual, expected].map(({ errors = [] }) =>
            errors.map((error) => JSON.stringify(error)).sort(),
          );
          expect(ours.length > 0).toBe(theirs.length > 0);
          if (ours.length > 0) tally[String(ours) === String(theirs) ? 'same' : 'other']++;
        }
      },
    ),
    { numRuns: 300 },
  );
  expect(tally.same).toBeGreaterThan(Math.max(100, 3 * tally.other));
});

/** Resolves to the errors' messages. */
async function listItems(items, limits = {}) {
  const lists = buildSchema('type Item { a: Int  b: Int }  type Query { items: [Item!]! }');
  const document = parse('{ items { a b } }');
  const definition = getOperationAST(document);
  const plan = planOf(lists, document, definition, {});
  using budget = new Budget({ ...DEFAULT_LIMITS, ...limits });
  const operation = { args: {}, variables: {}, plan, definition, argumentsOf: argumentReader({}) };
  const { errors = [] } = await execute(operation, { budget }, { items });
  return errors.map(({ message }) => message);
}

test('a list that is sure to pass the limit on values is refused before any item is made', async () => {
  let made = 0;
  const items = Array(500).fill({ a: () => ++made });
  expect(await listItems(items, { values: 1000 })).toEqual([
    'The limit is 1000 values in the answer to one operation',
  ]);
  expect(made).toBe(0);
  expect([await listItems(items, { values: 1001 }), made]).toEqual([[], 500]);
});

test('an operation ends once very many of its fields have failed', async () => {
  const failing = (count) => listItems(Array(count).fill({ a: new Error('Broken') }));
  expect(new Set(await failing(10_000))).toEqual(new Set(['Broken']));
  expect(await failing(50_000)).toContain('The limit is 10000 fields that fail in one operation');
});

const open = useServer({ limits: { rows: 20_000 } });

test.each([
  [{ query: '{ Tree { name yield plot { name } } }' }, {}],
  [
    {
      query: 'query ($id: ID!) { Tree_by_id(id: $id) { yield } }',
      variables: { id: 'Tree/alder' },
    },
    { 'Varve-Numbers': 'string' },
  ],
  [
    { query: 'query ($id: ID!) { Tree_by_id(id: $id) { age } }' },
    { Accept: 'application/graphql-response+json' },
  ],
  [{ query: '{ Shrub { name } }' }, {}],
  [{ query: '{ Plot { name } }', operationName: 'Other' }, {}],
  [{ query: '{ Plot { _id } }', variables: [] }, {}],
  [{ query: '{ Plot { _type } }', surplus: 1 }, {}],
  [{ query: '{ Plot { _version } }' }, { Accept: 'text/event-stream' }],
  [{ query: '{ Plot { __typename } }' }, { Accept: 'text/html;q=0, image/png' }],
  [{ query: '{ _head { message } }' }, { Authorization: 'Basic eDp5' }],
  [{ query: 'mutation { deleteTree(id: "Tree/none") }' }, {}],
  [{ query: 'subscription { _commitAdded { author } }' }, {}],
])(
  '%j gets the same answer from Yoga, the first time, and on the short lane',
  async (body, headers) => {
    const db = await open();
    async function send() {
      const response = await fetch(db.url, {
        method: 'POST',
        headers: {
          Authorization: ADMIN,
          'Content-Type': 'application/json',
          'X-Request-Id': 'r',
          ...headers,
        },
        body: JSON.stringify(body),
      });
      return [
        response.status,
        [...response.headers].filter(([name]) => name !== 'date'),
        await response.text(),
      ];
    }
    const first = await send();
    await db.post(body.query);
    expect(await send()).toEqual(first);
  },
);

test('a query that multiplies its rows is refused as a whole', async () => {
  const names = Array.from({ length: 150 }, (_, at) => `p${at}`);
  const people = names.map((name) => ({
    '@type': 'Person',
    name,
    knows: names.map((other) => `Person/${other}`),
  }));
  const db = await open([keyed('Person', { name: 'xsd:string', knows: setOf('Person') })], people);
  const { data, errors } = await db.post(
    '{ Person_by_id(id: "Person/p0") { knows { knows { knows { knows { name } } } } } }',
  );
  expect([data, errors.map(({ extensions }) => extensions.code)]).toEqual([
    null,
    ['LIMIT_EXCEEDED'],
  ]);
});

test('changing what the library returned changes no later read', async () => {
  const db = await open();
  const database = await db.server.varve.database(db.path);
  (await database.get('Tree/alder')).tags.push('changed');
  (await database.graphql('{ _document(id: "Tree/alder") }')).data._document.tags.push('changed');
  expect((await database.get('Tree/alder')).tags).toEqual(['tall', 'wet']);
});
