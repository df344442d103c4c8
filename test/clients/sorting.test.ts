/** GraphQL calls the keys of an input object unordered, and real clients treat them so. */
import { gql } from '@apollo/client';
import { expect, onTestFinished, test, vi } from 'vitest';
import WebSocket from 'ws';
import { keyed, pluck, typed, useServer } from '../graphql/fixtures.ts';
import * as apollo from './apollo.ts';
import { HEADERS } from './shop.ts';
import * as urql from './urql.ts';

const open = useServer();
const openShop = () =>
  open(
    [keyed('Product', { name: 'xsd:string', price: 'xsd:int', stock: 'xsd:int' })],
    typed(
      'Product',
      { name: 'awl', price: 1, stock: 1 },
      { name: 'Brace', price: 3, stock: 9 },
      { name: 'clamp', price: 2, stock: 9 },
    ),
  );

const LIST = gql`
  query ($sort: [Product_Ordering!]) {
    Product(sort: $sort) {
      _nodeId
      name
    }
  }
`;
const PAGE = gql`
  query ($sort: [Product_Ordering!], $alphabetical: Boolean) {
    Product_connection(first: 3, sort: $sort, alphabetical: $alphabetical) {
      edges {
        cursor
        node {
          _nodeId
          name
        }
      }
      pageInfo {
        hasNextPage
        endCursor
      }
    }
  }
`;
const BY_STOCK = { sort: [{ stock: 'DESC' }, { price: 'ASC' }] };
const BY_PRICE = { sort: [{ price: 'ASC' }, { stock: 'DESC' }] };

const CLIENTS = {
  urql(url) {
    const client = urql.connect(url, HEADERS);
    return (query, variables) => client.query(query, variables).toPromise();
  },
  Apollo(url) {
    vi.stubGlobal('WebSocket', WebSocket);
    onTestFinished(() => void vi.unstubAllGlobals());
    const client = apollo.connect(url, HEADERS);
    return (query, variables) => client.query({ query, variables });
  },
};

test.each(Object.entries(CLIENTS))(
  '%s keeps orderings apart, in lists and pages',
  async (_, connect) => {
    const ask = connect((await openShop()).url);
    const list = async (variables) => pluck((await ask(LIST, variables)).data.Product);
    const page = async (variables) =>
      pluck(pluck((await ask(PAGE, variables)).data.Product_connection.edges, 'node'));

    // The second round is answered from the cache.
    for (const names of [list, page, list, page]) {
      expect(await names(BY_STOCK)).toEqual(['clamp', 'Brace', 'awl']);
      expect(await names(BY_PRICE)).toEqual(['awl', 'clamp', 'Brace']);
    }
    const sort = [{ name: 'ASC' }];
    expect(await page({ sort })).toEqual(['Brace', 'awl', 'clamp']);
    expect(await page({ sort, alphabetical: true })).toEqual(['awl', 'Brace', 'clamp']);
  },
);

test('urql reorders the keys of a variable, and is warned of it', async () => {
  const ask = CLIENTS.urql((await openShop()).url);
  const { data, extensions } = await ask(
    'query ($order: Product_Ordering) { Product(orderBy: $order) { _nodeId name } }',
    { order: { stock: 'DESC', price: 'ASC' } },
  );
  expect(pluck(data.Product)).toEqual(['awl', 'clamp', 'Brace']);
  expect(extensions.warnings).toEqual([expect.stringMatching(/\$order.*sort/)]);
});
