import { once } from 'node:events';
import { createServer } from 'node:http';
import { composeServices } from '@apollo/composition';
import { buildSubgraphSchema } from '@apollo/subgraph';
import { getStitchedSchemaFromSupergraphSdl } from '@graphql-tools/federation';
import { parse } from 'graphql';
import { createYoga } from 'graphql-yoga';
import { expect, onTestFinished, test } from 'vitest';
import { ADMIN, postGraphQL, startTestServer } from '../support/server.ts';
import { codesOf, SHOP, startShop, STOCK } from './fixtures.ts';

async function listen(schema) {
  const server = createServer(createYoga({ schema, logging: false })).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => (server.closeAllConnections(), server[Symbol.asyncDispose]()));
  return `http://127.0.0.1:${server.address().port}/graphql`;
}

const REVIEWS = `
  extend schema @link(url: "https://specs.apollo.dev/federation/v2.3", import: ["@key"])
  type Query { latest: [Review!]! }
  type Review { stars: Int! product: Product maker: Maker }
  type Product @key(fields: "sku") { sku: String! stars: Int }
  type Maker @key(fields: "_id", resolvable: false) { _id: ID! }`;

const RESOLVERS = {
  Query: {
    latest: () => [
      { stars: 5, product: { sku: 'b' }, maker: { _id: 'terminusdb:///data/Maker/ada' } },
    ],
  },
  Product: { __resolveReference: (product) => product, stars: ({ sku }) => ({ a: 3, b: 5 })[sku] },
};

const DEPOT = [
  {
    '@type': 'Class',
    '@id': 'Site',
    '@key': { '@type': 'Lexical', '@fields': ['code'] },
    code: 'xsd:string',
  },
  {
    '@type': 'Class',
    '@id': 'Van',
    '@key': { '@type': 'Lexical', '@fields': ['plate'] },
    plate: 'xsd:string',
  },
  { '@type': 'Class', '@id': 'Truck', '@inherits': 'Van' },
  {
    '@type': 'Class',
    '@id': 'Trip',
    '@key': { '@type': 'Lexical', '@fields': ['van'] },
    van: 'Van',
  },
  { '@type': 'Enum', '@id': 'Side', '@value': ['far left', 'right'] },
  {
    '@type': 'Class',
    '@id': 'Bin',
    '@key': { '@type': 'Hash', '@fields': ['site', 'side', 'row'] },
    site: 'Site',
    side: 'Side',
    row: 'xsd:unsignedInt',
  },
];
const BINS = [
  { '@type': 'Site', code: 'north' },
  { '@type': 'Van', plate: 'v1' },
  { '@type': 'Bin', site: 'Site/north', side: 'far left', row: 3_000_000_000 },
];

test('a gateway joins two databases with another subgraph', async () => {
  const extend = (builder, types) =>
    builder.objectField(types.Product, 'loud', (t) =>
      t.string({ resolve: ({ name }) => name.toUpperCase() }),
    );
  await using server = await startTestServer({
    databases: { shop: { federation: true, extend }, depot: { federation: true } },
  });
  const shop = await server.createDatabase('shop', SHOP, STOCK);
  await server.createDatabase('depot', DEPOT, BINS);
  const urls = {
    shop: `${server.url}/api/graphql/admin/shop`,
    depot: `${server.url}/api/graphql/admin/depot`,
    reviews: await listen(
      buildSubgraphSchema([{ typeDefs: parse(REVIEWS), resolvers: RESOLVERS }]),
    ),
  };
  const services = await Array.fromAsync(Object.entries(urls), async ([name, url]) => {
    const { data } = await postGraphQL(url, '{ _service { sdl } }');
    return { name, url, typeDefs: parse(data._service.sdl) };
  });
  const { errors, supergraphSdl } = composeServices(services);
  expect(errors?.map(({ message }) => message)).toBeUndefined();

  // This gateway has no telemetry, and connects only to the subgraphs.
  const gateway = await listen(
    getStitchedSchemaFromSupergraphSdl({
      supergraphSdl,
      httpExecutorOpts: { headers: { Authorization: ADMIN } },
    }),
  );
  const query = `query ($row: Long) {
    latest { stars product { loud stock } maker { handle } }
    Product(sort: [{ sku: DESC }]) { sku stars }
    Bin(filter: { row: { eq: $row } }) { row site { code } }
  }`;
  expect(await postGraphQL(gateway, query, { row: 3_000_000_000 })).toEqual({
    data: {
      latest: [{ stars: 5, product: { loud: 'BELLOWS', stock: 2 }, maker: { handle: 'ada' } }],
      Product: [
        { sku: 'b', stars: 5 },
        { sku: 'a', stars: 3 },
      ],
      Bin: [{ row: 3_000_000_000, site: { code: 'north' } }],
    },
  });
  const mutation =
    'mutation { updateProduct(id: "Product/a", increment: {stock: 1}) { stock stars } }';
  expect((await postGraphQL(gateway, mutation)).data).toEqual({
    updateProduct: { stock: 2, stars: 3 },
  });
  expect((await shop.get('Product/a')).stock).toBe(2);
  expect((await postGraphQL(gateway, '{ _log { message } }')).errors[0].message).toContain(
    'Cannot query field "_log"',
  );
});

const ENTITIES = 'query ($given: [_Any!]!) { _entities(representations: $given) { __typename } }';

test('_entities finds documents by id or key, and fails each bad representation alone', async () => {
  await using server = await startTestServer({ databases: { depot: { federation: true } } });
  await server.createDatabase('depot', DEPOT, BINS);
  const bin = {
    __typename: 'Bin',
    site: { _id: 'Site/north' },
    side: 'far_left',
    row: 3_000_000_000,
  };
  const given = [
    bin,
    { __typename: 'Van_Object', plate: 'v1' },
    { ...bin, side: 'right' },
    { __typename: 'Truck', _id: 'Van/v1' },
    { __typename: 'Bin', row: 1 },
    { __typename: 'Side' },
    { ...bin, row: 'x' },
  ];
  const answer = await server.graphql('admin/depot', ENTITIES, { given });
  expect(answer.data._entities).toEqual([
    { __typename: 'Bin' },
    { __typename: 'Van_Object' },
    null,
    null,
    null,
    null,
    null,
  ]);
  expect(answer.errors.map(({ path }) => path[1]).sort()).toEqual([4, 5, 6]);
  expect(codesOf(answer)).toEqual(['BAD_INPUT', 'BAD_INPUT', 'BAD_INPUT']);
  expect(
    (await server.graphql('admin/depot', '{ Site(orderBy: {code: ASC}) { code } }')).data,
  ).toEqual({ Site: [{ code: 'north' }] });
});

test('_entities and _service show nothing that rules hide', async () => {
  const { shop } = await startShop({ federation: true });
  const read = { where: { status: { eq: 'sold' } }, hide: ['note'] };
  await shop.rules.set([
    { name: 'all', who: 'anyone', branches: { main: ['read'] }, classes: { Product: { read } } },
  ]);
  const visitor = shop.as({ name: 'vi' });
  const find = (...given) => visitor.graphql(ENTITIES, { given });
  const products = ['a', 'b']
    .flatMap((sku) => [{ sku }, { _id: `Product/${sku}` }])
    .map((key) => ({ __typename: 'Product', ...key }));
  expect(await find(...products)).toEqual({
    data: { _entities: [{ __typename: 'Product' }, { __typename: 'Product' }, null, null] },
  });
  expect(await find({ __typename: 'Maker', _id: 'Maker/ada' })).toEqual(
    await find({ __typename: 'Nothing', _id: 'Maker/ada' }),
  );
  const { sdl } = (await visitor.graphql('{ _service { sdl } }')).data._service;
  expect(sdl).not.toMatch(/\b(note|Maker|Entry)\b/);
  expect(composeServices([{ name: 'shop', url: '', typeDefs: parse(sdl) }]).errors).toBeUndefined();
});
