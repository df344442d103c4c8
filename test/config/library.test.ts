import { graphql, parse, subscribe } from 'graphql';
import { expect, test } from 'vitest';
import { codesOf, never, startShop } from './fixtures.ts';

const ADDED = 'subscription { Entry_added { text } }';
const entry = (text) => ({ '@type': 'Entry', text });
const added = (text) => ({ data: { Entry_added: { text } } });

test('transaction.graphql reads the writes so far, and its mutations join the one commit', async () => {
  const { shop } = await startShop({});
  const before = await shop.head();
  const { value, commit } = await shop.transaction(async (transaction) => {
    await transaction.update('Product/a', { set: { name: 'Axe' } });
    const read = await transaction.graphql('{ Product(filter: {name: {eq: "Axe"}}) { sku } }');
    const written = await transaction.graphql(
      'mutation ($by: Int) { updateProduct(id: "Product/a", increment: {stock: $by}) { name stock } }',
      { by: 4 },
    );
    const outside = await shop.graphql('{ Product(filter: {name: {eq: "Axe"}}) { sku } }');
    return [read.data, written.data, outside.data, (await transaction.get('Product/a')).stock];
  });
  expect(value).toEqual([
    { Product: [{ sku: 'a' }] },
    { updateProduct: { name: 'Axe', stock: 5 } },
    { Product: [] },
    5,
  ]);
  expect(commit.parents).toEqual([before.id]);
  expect(await shop.get('Product/a')).toMatchObject({ name: 'Axe', stock: 5 });
});

test('a mutation that fails on its way fails its transaction, and one that never began does not', async () => {
  const { shop } = await startShop({});
  const before = await shop.head();
  const half =
    'mutation { createEntry(input: {text: "x"}) { text } deleteProduct(id: "Product/none") }';
  await expect(shop.transaction((transaction) => transaction.graphql(half))).rejects.toMatchObject({
    code: 'NOT_FOUND',
  });
  const { value } = await shop.transaction((transaction) =>
    Promise.all(
      ['{ nope }', 'mutation { _createBranch(name: "x") { name } }', ADDED].map(async (query) =>
        codesOf(await transaction.graphql(query)),
      ),
    ),
  );
  expect(value).toEqual([['BAD_INPUT'], ['BAD_INPUT'], ['BAD_INPUT']]);
  const changed = shop.transaction(async (transaction) => {
    await transaction.setSchema([...(await shop.classes()), { '@type': 'Class', '@id': 'New' }]);
    await transaction.graphql('{ __typename }');
  });
  await expect(changed).rejects.toThrow('has changed the classes');
  expect([await shop.head(), (await shop.branches()).length]).toEqual([before, 1]);
});

test('resolvers and hooks can run GraphQL, which plugins do not see', async () => {
  const seen = [];
  const { shop, ask } = await startShop(
    {
      extend(builder) {
        builder.queryField('inner', (t) =>
          t.field({
            type: 'JSONValue',
            resolve: (_, __, { state }) => state.graphql('{ Maker { handle } }'),
          }),
        );
      },
      hooks: {
        Maker: {
          beforeWrite: async ({ transaction }) =>
            void (await transaction.graphql(
              'mutation { createEntry(input: {text: "maker"}) { text } }',
            )),
        },
      },
    },
    { plugins: [{ onParams: ({ params }) => void seen.push(params.query) }] },
  );
  expect((await ask('{ inner }')).data).toEqual({
    inner: { data: { Maker: [{ handle: 'ada' }] } },
  });
  expect([seen, await shop.count('Entry')]).toEqual([['{ inner }'], 1]);
});

test('subscribe gives the commits from its call on, and ends when it is left', async () => {
  const { server, shop } = await startShop({});
  await shop.insert(entry('before'));
  const results = shop.subscribe(parse(ADDED));
  await shop.insert([entry('one')]);
  await shop.insert([entry('two')]);
  const texts = [];
  for await (const { data } of results) if (texts.push(data.Entry_added.text) === 2) break;
  expect([texts, await results.next()]).toEqual([['one', 'two'], { done: true }]);

  const [left, closed] = [shop.subscribe(ADDED), shop.subscribe(ADDED)];
  const waiting = [left.next(), closed.next()];
  await shop.graphql('{ __typename }');
  await left.return();
  expect(await waiting[0]).toEqual({ done: true });
  await server.varve.close();
  expect(await waiting[1]).toEqual({ done: true });
});

test('a subscription that is refused gives its errors as its one result', async () => {
  const { shop } = await startShop({});
  expect((await Array.fromAsync(shop.subscribe('subscription { nope }'))).map(codesOf)).toEqual([
    ['BAD_INPUT'],
  ]);
  expect((await Array.fromAsync(shop.branch('none').subscribe(ADDED))).map(codesOf)).toEqual([
    ['NOT_FOUND'],
  ]);
});

test("the exported schema runs a subscription under graphql-js's own executor", async () => {
  const { shop } = await startShop({});
  const schema = await shop.schema();
  const results = await subscribe({ schema, document: parse(ADDED) });
  for (const text of ['one', 'two'])
    await graphql({
      schema,
      source: `mutation { createEntry(input: {text: "${text}"}) { text } }`,
    });
  expect([(await results.next()).value, (await results.next()).value]).toEqual([
    added('one'),
    added('two'),
  ]);
  const waiting = results.next();
  await results.return();
  expect((await waiting).done).toBe(true);
});

test('an own subscription reads the branch as it is at each event, and can be left while it waits', async () => {
  const gate = Promise.withResolvers();
  const { shop } = await startShop({
    extend(builder, types) {
      builder.subscriptionField('watched', (t) =>
        t.field({
          type: types.Product,
          async *subscribe() {
            yield 'a';
            yield await gate.promise;
            await never();
          },
          resolve: (sku) => `Product/${sku}`,
        }),
      );
    },
  });
  await using results = shop.subscribe('subscription { watched { stock } }');
  expect((await results.next()).value.data).toEqual({ watched: { stock: 1 } });
  await shop.update('Product/b', { set: { stock: 9 } });
  gate.resolve('b');
  expect((await results.next()).value.data).toEqual({ watched: { stock: 9 } });
  const waiting = results.next();
  await results.return();
  expect(await waiting).toEqual({ done: true });
});
