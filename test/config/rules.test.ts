import { useResponseCache } from '@graphql-yoga/plugin-response-cache';
import { expect, test } from 'vitest';
import { codesOf, startShop } from './fixtures.ts';

const SOLD = { status: { eq: 'sold' } };
const POLICIES = [
  {
    name: 'visitors',
    who: 'anyone',
    branches: { main: ['read'] },
    classes: { Product: { read: { where: SOLD, hide: ['note'] } } },
  },
  {
    name: 'clerks',
    who: { claim: 'role', has: 'clerk' },
    branches: { main: ['read', 'write'] },
    classes: {
      Product: {
        read: { where: SOLD, hide: ['note'] },
        update: { fields: ['stock', 'name'], check: { stock: { lt: 100 } } },
      },
    },
  },
];

/** `own.read` and `own.write` are the resolvers of `read` and `write`, and `own.hook` is on `Product`. */
async function startRuled(more = {}, options = {}) {
  const own = {};
  const started = await startShop(
    {
      extend(builder, types) {
        builder.objectField(types.Product, 'parent', (t) =>
          t.field({ type: 'JSONValue', resolve: (parent) => parent }),
        );
        builder.objectField(types.Entry, 'length', (t) =>
          t.int({ resolve: ({ text }) => text.length }),
        );
        builder.queryFields((t) => ({
          read: t.field({ type: 'JSONValue', resolve: (_, __, context) => own.read(context) }),
          all: t.field({
            type: [types.Product],
            resolve: (_, __, { state }) => state.unrestricted.list('Product'),
          }),
          lastEntry: t.field({ type: types.Entry }),
        }));
        builder.mutationField('write', (t) =>
          t.field({ type: 'JSONValue', resolve: (_, __, context) => own.write(context) }),
        );
      },
      hooks: { Product: { beforeWrite: (write) => own.hook?.(write) } },
      ...more,
    },
    options,
  );
  await started.shop.rules.set(POLICIES);
  const { shop } = started;
  return {
    ...started,
    own,
    visitor: shop.as({ name: 'vi' }),
    clerk: shop.as({ name: 'cl', claims: { role: 'clerk' } }),
  };
}

const setStock = (stock) =>
  `mutation { updateProduct(id: "Product/a", set: {stock: ${stock}}) { stock } }`;

test('parents, state and returned documents show nothing hidden, and unrestricted shows all', async () => {
  const { own, visitor } = await startRuled();
  own.read = async ({ state, user }) => ({
    user,
    seen: await state.list('Product'),
    hidden: (await state.get('Product/b')) ?? null,
    notes: (await state.unrestricted.list('Product')).map(({ note }) => note ?? null),
  });
  const { data } = await visitor.graphql('{ Product { parent } read all { sku } }');
  const anvil = await visitor.get('Product/a');
  expect(anvil).not.toHaveProperty('note');
  expect(data).toEqual({
    Product: [{ parent: anvil }],
    read: {
      user: { name: 'app:vi', claims: {} },
      seen: [anvil],
      hidden: null,
      notes: ['secret', null],
    },
    all: [{ sku: 'a' }],
  });
});

test('an extension of a closed class is left out', async () => {
  const { shop, visitor } = await startRuled();
  const [full, ruled] = [await shop.schema(), await visitor.schema()];
  expect(full.getQueryType().getFields()).toHaveProperty('lastEntry');
  expect(ruled.getQueryType().getFields()).not.toHaveProperty('lastEntry');
  expect(ruled.getType('Entry')).toBeUndefined();
});

test("a mutation's transaction keeps to the caller's rules", async () => {
  const { own, shop, visitor, clerk } = await startRuled();
  const before = await shop.head();
  const attempt = async (user, id, set) => {
    own.write = ({ transaction }) => transaction.update(id, { set });
    const answer = await user.graphql('mutation { write }');
    return codesOf(answer) ?? answer.data.write;
  };
  expect(await attempt(visitor, 'Product/a', { stock: 5 })).toEqual(['FORBIDDEN']);
  expect(await attempt(clerk, 'Product/a', { stock: 500 })).toEqual(['FORBIDDEN']);
  expect(await attempt(clerk, 'Product/b', { stock: 5 })).toEqual(['NOT_FOUND']);
  expect(await shop.head()).toEqual(before);
  expect(await attempt(clerk, 'Product/a', { stock: 5 })).toEqual(await clerk.get('Product/a'));
});

test('unrestricted writes join the commit, and open nothing else to the caller', async () => {
  const { own, shop, visitor, clerk } = await startRuled();
  own.write = async ({ transaction }) => {
    await transaction.unrestricted.update('Product/a', { increment: { stock: 1 } });
    await transaction.unrestricted.insert({ '@type': 'Entry', text: 'liked' });
    return (await transaction.list('Product')).map(({ stock, note }) => [stock, note ?? null]);
  };
  expect((await visitor.graphql('mutation { write }')).data).toEqual({ write: [[2, null]] });
  expect((await shop.head()).author).toBe('app:vi');

  const between = (stock) => `mutation {
    first: updateProduct(id: "Product/a", set: {stock: ${stock}}) { stock }
    write
    last: updateProduct(id: "Product/a", set: {name: "Axe"}) { stock name }
  }`;
  expect(codesOf(await clerk.graphql(between(500)))).toEqual(['FORBIDDEN']);
  expect(
    codesOf(
      await clerk.graphql(
        'mutation { write updateProduct(id: "Product/a", set: {stock: 500}) { sku } }',
      ),
    ),
  ).toEqual(['FORBIDDEN']);
  expect((await clerk.graphql(between(10))).data).toEqual({
    first: { stock: 11 },
    write: [[11, null]],
    last: { stock: 11, name: 'Axe' },
  });
  expect([await shop.count('Entry'), (await shop.get('Product/a')).note]).toEqual([2, 'secret']);
});

test('a refused write stays refused when the resolver catches the error', async () => {
  const { own, shop, visitor } = await startRuled();
  own.write = async ({ transaction }) => {
    await transaction.delete('Product/a');
    await transaction.unrestricted.count('Product').catch(() => {});
  };
  expect(codesOf(await visitor.graphql('mutation { write }'))).toEqual(['FORBIDDEN']);
  expect(await shop.count('Product')).toBe(2);
});

test("rules check the user's change before a hook, whose own change is trusted", async () => {
  const { own, shop, clerk } = await startRuled();
  const seen = [];
  own.hook = async ({ document, user, transaction }) => {
    seen.push([document.note, await transaction.count('Product')]);
    return { ...document, note: `by ${user.claims.role}`, stock: document.stock * 100 };
  };
  expect(codesOf(await clerk.graphql(setStock(500)))).toEqual(['FORBIDDEN']);
  expect((await clerk.graphql(setStock(5))).data).toEqual({ updateProduct: { stock: 500 } });
  expect([seen, (await shop.get('Product/a')).note]).toEqual([[['secret', 1]], 'by clerk']);
});

test("a hook's transaction keeps to the rules too, and a violation does not quote what is hidden", async () => {
  const { own, shop, clerk } = await startRuled();
  const hidden =
    (as) =>
    async ({ document, transaction }) => {
      if (document.sku === 'a')
        await as(transaction).update('Product/b', { increment: { stock: -document.stock } });
    };
  own.hook = hidden((transaction) => transaction);
  expect(codesOf(await clerk.graphql(setStock(2)))).toEqual(['NOT_FOUND']);
  own.hook = hidden((transaction) => transaction.unrestricted);
  expect(JSON.stringify(await clerk.graphql(setStock(9)))).toMatch(
    /^(?!.*Product\/b).*hidden_data_violation/,
  );
  expect((await clerk.graphql(setStock(2))).errors).toBeUndefined();
  expect((await shop.get('Product/b')).stock).toBe(0);
});

test('GraphQL in a resolver keeps to the rules, unless it is unrestricted', async () => {
  const { own, clerk } = await startRuled();
  const skus = async (handle) =>
    (await handle.graphql('{ Product { sku stock } }')).data.Product.map(
      ({ sku, stock }) => sku + stock,
    );
  own.read = async ({ state }) => [
    await skus(state),
    await skus(state.unrestricted),
    await skus(state),
  ];
  expect((await clerk.graphql('{ read }')).data.read).toEqual([['a1'], ['a1', 'b2'], ['a1']]);
  const writing =
    (stock) =>
    async ({ transaction }) => {
      await transaction.graphql(setStock(stock));
      return [await skus(transaction), await skus(transaction.unrestricted)];
    };
  own.write = writing(500);
  expect(codesOf(await clerk.graphql('mutation { write }'))).toEqual(['FORBIDDEN']);
  own.write = writing(5);
  expect((await clerk.graphql('mutation { write }')).data.write).toEqual([['a5'], ['a5', 'b2']]);
});

test.each([
  ['cacheKey', (_, { varve }) => varve.cacheKey],
  ['the header Authorization', (request) => request.headers.get('authorization')],
])("a response cache keyed by %s gives nobody another's answer", async (_, session) => {
  const { own, shop, ask } = await startRuled({}, { plugins: [useResponseCache({ session })] });
  let reads = 0;
  own.read = ({ user }) => (reads++, user);
  const askers = [
    (query) => shop.graphql(query),
    (query) => ask(query, {}, { Authorization: undefined }),
    (query) => shop.as({ name: 'cl', claims: { role: 'clerk' } }).graphql(query),
    (query) => shop.as({ name: 'cl', claims: { role: 'guest' } }).graphql(query),
  ];
  const answers = await Array.fromAsync([...askers, ...askers], async (one) => {
    const { read, Product } = (await one('{ read Product { sku } }')).data;
    return [read.claims?.role ?? read.name, Product.length];
  });
  const each = [
    ['admin', 2],
    ['anonymous', 1],
    ['clerk', 1],
    ['guest', 1],
  ];
  expect([answers, reads]).toEqual([[...each, ...each], 4]);
});
