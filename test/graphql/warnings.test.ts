import { createClient } from 'graphql-sse';
import { expect, onTestFinished, test } from 'vitest';
import { ADMIN } from '../support/server.ts';
import { useServer } from './fixtures.ts';

const open = useServer();

const NULL_SEASON = 'filter: {season: {eq: null}}';
const TWO_KEYS = { age: 'ASC', name: 'DESC' };

test('a null condition still selects every document, and the answer says so', async () => {
  const { data, extensions } = await (await open()).post(`{ Tree(${NULL_SEASON}) { name } }`);
  expect(data.Tree).toHaveLength(4);
  expect(extensions).toEqual({
    warnings: [
      'Tree ignores season.eq, because it is null. To find missing values, use isNull, or _isNull on a link',
    ],
  });
});

test.each([
  ['{ Tree(filter: {plot: null}) { name } }', {}, /filter\.plot.*_isNull/],
  ['{ Tree(filter: {_or: [{age: {lt: null}}, {age: {lt: null}}]}) { name } }', {}, /isNull/],
  [`{ Tree_connection(${NULL_SEASON}) { totalCount } }`, {}, /isNull/],
  [`{ Tree_aggregate(${NULL_SEASON}) { count } }`, {}, /isNull/],
  [`{ Plot { _plot_of_Tree(${NULL_SEASON}) { name } } }`, {}, /isNull/],
  ['{ _count(Tree: {season: {eq: null}}) }', {}, /isNull/],
  [`mutation { deleteManyTree(${NULL_SEASON}, all: true) }`, {}, /isNull/],
  ['query ($f: Tree_Filter) { Tree(filter: $f) { name } }', { f: { age: { eq: null } } }, /isNull/],
  [
    'query ($a: Int) { Tree(filter: {age: {eq: $a}}) { name } }',
    { a: null },
    /\$a is null.*isNull/,
  ],
  ['query ($a: Int) { Tree(filter: {age: {eq: $a}}) { name } }', {}, /\$a is not set/],
  ['query ($f: Tree_Filter) { Tree(filter: $f) { name } }', {}, /\$f is not set/],
  ['query ($unset: ID) { Tree(id: $unset) { name } }', {}, /\$unset is not set/],
  ['query ($ids: [ID!]) { Tree(ids: $ids) { name } }', { ids: null }, /\$ids is null$/],
  ['{ Tree(id: null) { name } }', {}, /id, because it is null$/],
  ['query ($d: ID) { _diff(from: "main", to: "main", documentId: $d) { type } }', {}, /\$d/],
  ['query ($o: Tree_Ordering) { Tree(orderBy: $o) { name } }', { o: TWO_KEYS }, /\$o.*sort/],
  ['query ($o: [Tree_Ordering!]) { Tree(sort: $o) { name } }', { o: [TWO_KEYS] }, /\$o.*sort/],
  [
    'query ($o: Tree_Ordering) { Tree_connection(orderBy: $o) { totalCount } }',
    { o: { plot: { name: 'ASC', _id: 'ASC' } } },
    /\$o.*sort/,
  ],
  [
    'query ($o: Plot_Ordering) { Tree(orderBy: {plot: $o}) { name } }',
    { o: { name: 'ASC', _id: 'ASC' } },
    /\$o.*sort/,
  ],
])('%s with %j gets one warning', async (query, variables, expected) => {
  const { errors, extensions } = await (await open()).post(query, variables);
  expect([errors, extensions?.warnings]).toEqual([undefined, [expect.stringMatching(expected)]]);
});

test.each([
  ['{ Tree(orderBy: {age: ASC, name: DESC}, filter: null) { name } }', {}],
  ['query ($n: Int, $o: Tree_Ordering) { Tree(limit: $n, orderBy: $o) { name } }', {}],
  ['query ($o: Tree_Ordering) { Tree(orderBy: $o) { name } }', { o: { age: 'ASC', name: null } }],
  [
    'query ($o: [Tree_Ordering!]) { Tree(sort: $o) { name } }',
    { o: [{ age: 'ASC' }, { name: 'ASC' }] },
  ],
  ['query ($a: Int = 3) { Tree(filter: {age: {eq: $a}}) { name } }', {}],
  ['query ($i: Boolean) { Tree(filter: {name: {eq: "a", ignoreCase: $i}}) { name } }', {}],
])('%s with %j gets none', async (query, variables) => {
  expect(Object.keys(await (await open()).post(query, variables))).toEqual(['data']);
});

test('the events of a subscription and the library carry warnings too', async () => {
  const db = await open();
  const client = createClient({ url: db.url, headers: { Authorization: ADMIN } });
  onTestFinished(() => client.dispose());
  const query = `subscription { Tree_added(after: "main~1", ${NULL_SEASON}) { name } }`;
  const event = (await client.iterate({ query }).next()).value;
  const database = await db.server.varve.database(db.path);
  const answer = await database.graphql(`{ Tree(${NULL_SEASON}) { name } }`);

  for (const { extensions } of [event, answer])
    expect(extensions.warnings).toEqual([expect.stringContaining('isNull')]);
});
