/** More schemas than the cache keeps whole. */
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import SchemaBuilder from '@pothos/core';
import { expect, test, vi } from 'vitest';
import { excerptOf } from '../../src/graphql/schema/excerpt.ts';
import { generateSchema } from '../../src/graphql/schema/generate.ts';
import { WHOLE_SCHEMAS } from '../../src/graphql/schema/schemas.ts';
import { EMPTY_SCHEMA } from '../../src/model/definitions/compile.ts';
import { replaceDefinitions } from '../../src/model/definitions/edit.ts';
import { keyed, ORCHARD, useServer } from './fixtures.ts';

const open = useServer();

const USED = [
  ['{ Tree(filter: {plot: {name: {eq: "north"}}}, sort: {age: DESC}) { name season yield } }'],
  [
    'query ($f: Tree_Filter) { _count(Tree: $f) }',
    { f: { grafts: { someHave: { year: { gt: 2020 } } } } },
  ],
  ['{ node(id: "Plot/north") { __typename ... on Plot { _plot_of_Tree { name } } } }'],
  ['{ node(id: "Tree/alder") { __typename ... on Document { _id } } }'],
  ['mutation { updateTree(id: "Tree/alder", set: {age: 3, season: late}) { age } }'],
  ['{ _head { message } _at(ref: "main") { Plot { name } } }'],
];

test('a schema that has left the cache is built again only for what was not asked before', async () => {
  const db = await open();
  const askUsed = () => Array.fromAsync(USED, ([query, variables]) => db.data(query, variables));
  const answers = await askUsed();
  const others = [];
  for (let at = 0; at < WHOLE_SCHEMAS; at++)
    others.push(await open([keyed(`Kind${at}`, { name: 'xsd:string' })], []));
  for (const other of others) await other.data('{ __typename }');

  using builds = vi.spyOn(SchemaBuilder.prototype, 'toSchema');
  expect(await askUsed()).toEqual(answers);
  expect(await db.data('{ Tree(limit: 1) { age } }')).toEqual({ Tree: [{ age: 3 }] });
  expect(builds).not.toHaveBeenCalled();

  expect((await db.error('{ Tree { tagz } }')).message).toMatch(/Did you mean "tags"/);
  expect(builds).toHaveBeenCalledOnce();
  await others[0].data('{ __typename }');
  expect(builds).toHaveBeenCalledOnce();
  const { __type } = await others[0].data('{ __type(name: "Kind0_Filter") { name } }');
  expect(__type).toEqual({ name: 'Kind0_Filter' });
});

test("an excerpt of the classes' fields keeps nothing of Pothos alive", async () => {
  setFlagsFromString('--expose-gc');
  const collectGarbage = runInNewContext('gc');
  function build() {
    const { schema } = generateSchema('data', replaceDefinitions(EMPTY_SCHEMA, ORCHARD));
    const roots = ['Query', 'Mutation', 'Subscription'];
    const names = Object.values(schema.getTypeMap()).flatMap((type) =>
      Object.keys(type.getFields?.() ?? {}),
    );
    const own = roots.flatMap((root) => Object.keys(schema.getType(root).getFields()));
    const wanted = names.filter((name) => !(name.startsWith('_') && own.includes(name)));
    // Each of Pothos's records leads to all the others.
    const record = schema.getType('Tree').getFields().name.extensions.pothosConfig;
    return { excerpt: excerptOf(schema, new Set(wanted)), record: new WeakRef(record) };
  }
  const { excerpt, record } = build();
  // V8's compiler may hold a closure for a moment, from another thread.
  await vi.waitUntil(() => (collectGarbage(), !record.deref()), { timeout: 10_000, interval: 200 });
  expect(excerpt.getMutationType().getFields()).toHaveProperty('updateTree');
});
