import { GraphQLError, graphql, responsePathAsArray, validateSchema, buildSchema } from 'graphql';
import { describe, expect, test } from 'vitest';
import { open, VarveError } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { codesOf, SHOP, startShop } from './fixtures.ts';

function extend(builder, types) {
  builder.objectField(types.Product, 'label', (t) =>
    t.string({ resolve: (product) => `${product.name} (${product.sku})` }),
  );
  builder.mutationField('restock', (t) =>
    t.field({
      type: types.Product,
      args: { id: t.arg.id({ required: true }) },
      resolve: async (_, { id }, { transaction }) =>
        (await transaction.update(id, { increment: { stock: 10 } })).document,
    }),
  );
}

const withQuery = (field) => ({
  extend: (builder, types) => builder.queryField('own', (t) => t.field(field(types, t, builder))),
});
const withMutation = (resolve) => ({
  extend(builder, types) {
    extend(builder, types);
    builder.mutationField('own', (t) => t.field({ type: types.Product, resolve }));
  },
});

describe.each([
  ['without plugins', {}],
  ['with a plugin', { plugins: [{ onExecute() {} }] }],
])('%s', (_, options) => {
  test('own and generated mutations make one commit, which their selections read', async () => {
    const { shop, ask } = await startShop({ extend }, options);
    const before = await shop.head();
    const answer = await ask(`mutation {
      first: restock(id: "Product/a") { stock label maker { handle } }
      updateProduct(id: "Product/a", set: { name: "Axe" }) { label }
      second: restock(id: "Product/a") { stock }
    }`);
    expect(answer.data).toEqual({
      first: { stock: 21, label: 'Axe (a)', maker: { handle: 'ada' } },
      updateProduct: { label: 'Axe (a)' },
      second: { stock: 21 },
    });
    expect(await shop.head()).toMatchObject({ id: answer.extensions.commit, parents: [before.id] });
  });

  test('a resolver gets the plain document, the whole info and the state of its parent', async () => {
    const seen = [];
    const { shop, ask } = await startShop(
      {
        extend(builder, types) {
          const Stats = builder.objectRef('Stats').implement({
            fields: (t) => ({
              products: t.int({ resolve: (_, __, { state }) => state.count('Product') }),
            }),
          });
          builder.objectField(types.Product, 'stats', (t) =>
            t.field({
              type: Stats,
              resolve: (parent, _, { user }, info) => (seen.push({ parent, user, info }), {}),
            }),
          );
        },
      },
      options,
    );
    await shop.delete('Product/b');
    const query =
      'query Q($ref: String!) { now: Product { s: stats { products } } _at(ref: $ref) { Product(limit: 1) { stats { products } } } }';
    expect((await ask(query, { ref: 'main~1' })).data).toEqual({
      now: [{ s: { products: 1 } }],
      _at: { Product: [{ stats: { products: 2 } }] },
    });
    const { parent, user, info } = seen.find((one) => one.info.path.key === 's');
    expect([parent, user]).toEqual([await shop.get('Product/a'), { name: 'admin' }]);
    expect(responsePathAsArray(info.path)).toEqual(['now', 0, 's']);
    expect(info.variableValues.coerced ?? info.variableValues).toEqual({ ref: 'main~1' });
    expect(info.schema.getType('Stats')).toBe(info.returnType);
  });
});

test('the option context reaches resolvers and plugins', async () => {
  const seen = [];
  const { ask } = await startShop(
    withQuery(() => ({ type: 'String', resolve: (_, __, { locale }) => locale })),
    {
      context: async ({ request }) => ({ locale: request.headers.get('accept-language') }),
      plugins: [{ onExecute: ({ args }) => void seen.push(args.contextValue.locale) }],
    },
  );
  expect((await ask('{ own }', {}, { 'Accept-Language': 'cy' })).data).toEqual({ own: 'cy' });
  expect(seen).toEqual(['cy']);
});

test('a resolver may return documents, subdocuments and ids, and one that is gone is left out', async () => {
  const { ask } = await startShop({
    extend(builder, types) {
      builder.queryFields((t) => ({
        some: t.field({
          type: [types.Product],
          args: { status: t.arg({ type: types.Status }) },
          resolve: async (_, { status }, { state }) => [
            ...(await state.list('Product', { where: { status } })),
            'Product/gone',
            Promise.resolve('Product/a'),
          ],
        }),
        part: t.field({
          type: types.Part,
          resolve: async (_, __, { state }) => (await state.get('Product/a')).parts[0],
        }),
        none: t.field({ type: types.Product, resolve: () => 'Product/gone' }),
        wrong: t.field({ type: types.Product, resolve: () => 'Maker/ada' }),
        when: t.field({ type: 'DateTime', resolve: () => new Date(0) }),
        notInt: t.int({ resolve: () => 'many' }),
      }));
    },
  });
  const answer = await ask(
    '{ some(status: draft) { sku status } part { name } none { sku } when notInt wrong { sku } }',
  );
  expect(answer.data).toEqual({
    some: [
      { sku: 'b', status: 'draft' },
      { sku: 'a', status: 'sold' },
    ],
    part: { name: 'horn' },
    none: null,
    when: '1970-01-01T00:00:00.000Z',
    notInt: null,
    wrong: null,
  });
  expect(answer.errors.map(({ path }) => path[0]).sort()).toEqual(['notInt', 'wrong']);
});

test('a mutation may return the document that it deleted', async () => {
  const { shop, ask } = await startShop(
    withMutation(
      async (_, __, { transaction }) => (await transaction.delete('Product/b'), 'Product/b'),
    ),
  );
  expect((await ask('mutation { own { name } }')).data).toEqual({ own: { name: 'Bellows' } });
  expect(await shop.get('Product/b')).toBeUndefined();
});

test('unions, interfaces and inputs of its own work beside classes', async () => {
  const { server, ask } = await startShop({
    extend(builder, types) {
      const Named = builder
        .interfaceRef('Named')
        .implement({ fields: (t) => ({ name: t.exposeString('name') }) });
      const Page = builder
        .objectRef('Page')
        .implement({ interfaces: [Named], isTypeOf: (value) => 'name' in value });
      const Hit = builder.unionType('Hit', { types: [types.Product, types.Missing, Page] });
      const Search = builder.inputType('Search', {
        fields: (t) => ({ text: t.string({ required: true }) }),
      });
      builder.queryFields((t) => ({
        hits: t.field({
          type: [Hit],
          args: { search: t.arg({ type: Search }) },
          resolve: async (_, { search }, { state }) => [
            { name: search.text },
            await state.get('Product/a'),
          ],
        }),
        named: t.field({ type: Named, resolve: () => ({ name: 'About' }) }),
      }));
    },
  });
  const query =
    '{ hits(search: {text: "x"}) { __typename ... on Product { sku } ... on Named { name } } named { __typename name } }';
  expect(await ask(query)).toEqual({
    data: {
      hits: [
        { __typename: 'Page', name: 'x' },
        { __typename: 'Product', sku: 'a' },
      ],
      named: { __typename: 'Page', name: 'About' },
    },
  });
  expect(validateSchema(buildSchema(await server.varve.sdl('shop')))).toEqual([]);
});

test('subclasses inherit a field, and may have their own version', async () => {
  const { server, shop, ask } = await startShop({
    extend(builder, types) {
      extend(builder, types);
      builder.objectField(types.Document, 'short', (t) =>
        t.string({ resolve: (one) => one['@id'] }),
      );
      builder.objectField(types.Tool, 'label', (t) => t.string({ resolve: () => 'a tool' }));
    },
  });
  const child = (name) => ({
    '@type': 'Class',
    '@id': name,
    '@inherits': 'Product',
    '@key': { '@type': 'Lexical', '@fields': ['sku'] },
  });
  await shop.setSchema([...(await shop.classes()), child('Tool'), child('Toy')]);
  await shop.insert(['Tool', 'Toy'].map((type) => ({ '@type': type, sku: type, name: 'New' })));
  expect((await ask('{ Product(filter: {sku: {ne: "b"}}) { label short } }')).data.Product).toEqual(
    [
      { label: 'Anvil (a)', short: 'Product/a' },
      { label: 'a tool', short: 'Tool/Tool' },
      { label: 'New (Toy)', short: 'Toy/Toy' },
    ],
  );
  expect(validateSchema(buildSchema(await server.varve.sdl('shop')))).toEqual([]);
});

test('a branch that lacks a class lacks what depends on it, and another database lacks all', async () => {
  const { server, shop } = await startShop({
    extend(builder, types) {
      extend(builder, types);
      const Box = builder
        .objectRef('Box')
        .implement({ fields: (t) => ({ product: t.field({ type: types.Product }) }) });
      builder.queryFields((t) => ({
        box: t.field({ type: Box }),
        byStatus: t.int({ args: { status: t.arg({ type: types.Status }) } }),
        hello: t.string({ resolve: () => 'hello' }),
      }));
    },
  });
  const old = await shop.createBranch('old');
  await old.applyClasses('type Entry { text: String! }', { allowLoss: true });
  const namesIn = async (path) =>
    (await server.varve.sdl(path))
      .match(/(?<=^ {2})(label|restock|box|byStatus|hello)\b|(?<=^type )Box/gm)
      ?.sort();
  await server.createDatabase('other', SHOP);
  expect(await namesIn('admin/shop/local/branch/old')).toEqual(['hello']);
  expect(await namesIn('shop')).toEqual(
    expect.arrayContaining(['Box', 'box', 'byStatus', 'hello', 'restock']),
  );
  expect(await namesIn('other')).toBeUndefined();
  expect((await old.graphql('{ hello }')).data).toEqual({ hello: 'hello' });
});

test('a field that a class gains wins over the extension, with a warning', async () => {
  const { server, shop, ask } = await startShop({ extend });
  await shop.applyClasses(SHOP.replace('note: String', 'note: String label: String'));
  expect((await ask('{ Product(limit: 1) { label } }')).data).toEqual({
    Product: [{ label: null }],
  });
  expect(server.logs.map(({ msg }) => msg)).toContain(
    'A part of the extension of admin/shop is left out: Product has a field label already',
  );
});

test.each([
  [new VarveError('FORBIDDEN', 'Not today'), 'FORBIDDEN', 'Not today'],
  [new GraphQLError('Not today', { extensions: { code: 'CLOSED' } }), 'CLOSED', 'Not today'],
  [new Error('The password is hunter2'), 'INTERNAL_SERVER_ERROR', 'Unexpected error'],
])('a resolver that throws %s stores nothing of its operation', async (error, code, message) => {
  const { shop, ask } = await startShop(withMutation(() => Promise.reject(error)));
  const before = await shop.head();
  const answer = await ask('mutation { restock(id: "Product/a") { sku } own { sku } }');
  expect([answer.data, codesOf(answer), await shop.head()]).toEqual([null, [code], before]);
  expect(answer.errors[0].message).toContain(message);
});

test('a query cannot write', async () => {
  const { ask } = await startShop(
    withQuery(() => ({
      type: 'Int',
      resolve: (_, __, { transaction }) => transaction.delete('Product/b'),
    })),
  );
  expect(codesOf(await ask('{ own }'))).toEqual(['READ_ONLY']);
});

test("the exported schema has the extension, under graphql-js's own executor", async () => {
  const { shop } = await startShop({ extend });
  const source = 'mutation { restock(id: "Product/b") { stock label } }';
  expect(await graphql({ schema: await shop.schema(), source })).toEqual({
    data: { restock: { stock: 12, label: 'Bellows (b)' } },
  });
});

test.each([
  [{ shop: { extnd() {} } }, 'databases.shop.extnd: unknown key; expected extend, hooks'],
  [
    { 'a/b': { hooks: { Product: { beforeWrite: 1 } } } },
    'databases["a/b"].hooks.Product.beforeWrite: expected a function',
  ],
  [{ shop: {}, 'admin/shop': {} }, 'admin/shop is configured twice'],
  [{ shop: { async extend() {} } }, 'extend cannot be async'],
  [
    { shop: { extend: (builder) => builder.queryField('_log', (t) => t.int({})) } },
    'Query has a field _log already',
  ],
  [
    {
      shop: {
        extend: (builder, types) => builder.objectField(types.Product, 'x', (t) => t.strng()),
      },
    },
    't.strng is not a function',
  ],
])('a bad configuration is refused: %#', async (databases, message) => {
  await expect(open({ data: temporaryFolder(), databases })).rejects.toMatchObject({
    code: 'BAD_INPUT',
    message: expect.stringContaining(message),
  });
});
