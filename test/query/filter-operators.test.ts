import { afterAll, beforeAll, expect, test } from 'vitest';
import { FILTER_OPERATORS } from '../../src/model/filter-operators.ts';
import { ADMIN, startTestServer } from '../support/server.ts';

const NAMES = ['Alder', 'birch', 'cedar'];

/** For each operator, an operand and the names that pass. */
const EXAMPLES = {
  eq: ['birch', 'birch'],
  ne: ['birch', 'Alder cedar'],
  in: [['cedar', 'Alder', 'oak'], 'Alder cedar'],
  notIn: [['cedar', 'Alder'], 'birch'],
  lt: ['birch', 'Alder'],
  le: ['birch', 'Alder birch'],
  gt: ['birch', 'cedar'],
  ge: ['birch', 'birch cedar'],
  regex: ['^.[li]', 'Alder birch'],
  startsWith: ['c', 'cedar'],
  endsWith: ['r', 'Alder cedar'],
  contains: ['c', 'birch cedar'],
  allOfTerms: [['c', 'd'], 'cedar'],
  anyOfTerms: [['ld', 'ch'], 'Alder birch'],
};

const CASES = [
  ...Object.entries(FILTER_OPERATORS).flatMap(([name, { takesList, passesWhenEmpty }]) => [
    [{ [name]: EXAMPLES[name][0] }, EXAMPLES[name][1]],
    ...(takesList ? [[{ [name]: [] }, passesWhenEmpty ? NAMES.join(' ') : '']] : []),
  ]),
  [{ startsWith: 'a', ignoreCase: true }, 'Alder'],
  [{ gt: 'Alder', lt: 'cedar' }, 'birch'],
];

const asKeywords = (conditions) =>
  Object.fromEntries(Object.entries(conditions).map(([name, operand]) => [`@${name}`, operand]));
const namesOf = (trees) => trees.map(({ name }) => name).join(' ');

let server, database;
beforeAll(async () => {
  server = await startTestServer();
  const restrictions = CASES.map(([conditions], at) => ({
    _id: `Case${at}`,
    '@on': 'Tree',
    '@has': { name: asKeywords(conditions) },
  }));
  const classes = [
    {
      '@type': '@context',
      '@base': 'https://example.com/data/',
      '@schema': 'https://example.com/schema#',
      '@metadata': { restrictions },
    },
    { '@type': 'Foreign', '@id': 'Plot' },
    {
      '@type': 'Class',
      '@id': 'Tree',
      '@key': { '@type': 'Lexical', '@fields': ['name'] },
      name: 'xsd:string',
      plot: 'Plot',
      notes: 'sys:JSON',
      beside: { '@type': 'Optional', '@class': 'Tree' },
    },
  ];
  const trees = NAMES.map((name, at) => ({
    ...{ '@type': 'Tree', name, plot: `Plot/${at}`, notes: { '@in': [at] } },
    ...(at > 0 && { beside: `Tree/${NAMES[at - 1]}` }),
  }));
  database = await server.createDatabase('wood', classes, trees);
});
afterAll(() => server.close());

async function byTemplate(query) {
  const search = new URLSearchParams({
    type: 'Tree',
    as_list: 'true',
    query: JSON.stringify(query),
  });
  const response = await fetch(`${server.url}/api/document/admin/wood?${search}`, {
    headers: { Authorization: ADMIN },
  });
  const body = await response.json();
  return response.ok ? namesOf(body) : body['api:message'];
}
const byLibrary = async (where) => namesOf(await database.list('Tree', { where }));

test.each(CASES.map((one, at) => [...one, at]))(
  '%j finds %j in every dialect',
  async (conditions, names, at) => {
    const { data } = await server.graphql(
      'admin/wood',
      `query ($filter: Tree_Filter) { Tree(filter: $filter) { name } restricted: Case${at} { name } }`,
      { filter: { name: conditions } },
    );
    expect({
      graphql: namesOf(data.Tree),
      restriction: namesOf(data.restricted),
      library: await byLibrary({ name: conditions }),
      template: await byTemplate({ name: asKeywords(conditions) }),
    }).toEqual({ graphql: names, restriction: names, library: names, template: names });
  },
);

test.each([
  ['plot', { eq: 'Plot/1' }, 'birch'],
  ['plot', { notIn: ['https://example.com/data/Plot/1'] }, 'Alder cedar'],
  ['beside', { in: ['Tree/birch'] }, 'cedar'],
])('ids are read by the context: %s: %j', async (field, conditions, names) => {
  expect(await byLibrary({ [field]: conditions })).toBe(names);
  expect(await byTemplate({ [field]: asKeywords(conditions) })).toBe(names);
});

test('in a template, untyped JSON that looks like an operator is a value', async () => {
  expect(await byTemplate({ notes: { '@in': [1] } })).toBe('birch');
});

test('an unknown operator is refused by name', async () => {
  expect(await byTemplate({ name: { '@gt': 'a', '@lte': 'c' } })).toMatch(
    /^"@lte" is not a condition on name. Use one of: @eq, @ne/,
  );
  await expect(byLibrary({ beside: { gt: 'Tree/birch' } })).rejects.toThrow(
    '"gt" is not a condition on beside. Use one of: eq, in',
  );
});
