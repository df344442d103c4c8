import { gql } from '@apollo/client';
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import WebSocket from 'ws';
import * as apollo from './apollo.ts';
import { HEADERS, startShop } from './shop.ts';
import * as urql from './urql.ts';

const HAMMER = gql`
  query {
    Product_by_id(id: "Product/hammer") {
      _nodeId
      _id
      price
      stock
      category {
        _nodeId
        name
      }
    }
  }
`;
const TOOLS = gql`
  query {
    Product(filter: { category: { slug: { eq: "tools" } } }) {
      _nodeId
      _id
      sku
      price
    }
  }
`;
const PAGE = gql`
  query ($after: String) {
    Product_connection(first: 6, after: $after, orderBy: { price: ASC }) {
      edges {
        cursor
        node {
          _nodeId
          sku
        }
      }
      pageInfo {
        hasNextPage
        endCursor
      }
    }
  }
`;
const REPRICE = gql`
  mutation {
    updateProduct(id: "Product/hammer", set: { price: 50 }) {
      _nodeId
      price
    }
  }
`;
const PAST = gql`
  query {
    _at(ref: "main~3") {
      Product_by_id(id: "Product/hammer") {
        _nodeId
        _id
        price
        stock
        category {
          _nodeId
          name
        }
      }
      Product(filter: { category: { slug: { eq: "tools" } } }) {
        _nodeId
        _id
        sku
        price
      }
    }
    Product_by_id(id: "Product/hammer") {
      _nodeId
      _history {
        version
        document {
          _nodeId
          _id
          price
          stock
          category {
            _nodeId
            name
          }
        }
      }
    }
  }
`;
// Such a query has only `_id`, which the clients' default settings would key on.
const PAST_WITHOUT_KEYS = gql`
  query {
    _at(ref: "main~4") {
      Product_by_id(id: "Product/hammer") {
        _id
        price
        stock
      }
    }
  }
`;
const UPDATES = gql`
  subscription {
    Product_updated {
      _nodeId
      stock
    }
  }
`;

/** The same few verbs over each client. `cached` never asks the server. */
const CLIENTS = {
  'Apollo Client'(url) {
    vi.stubGlobal('WebSocket', WebSocket);
    const client = apollo.connect(url, HEADERS);
    return {
      fetch: async (query, variables?) =>
        (await client.query({ query, variables, fetchPolicy: 'network-only' })).data,
      cached: (query) => client.readQuery({ query }),
      mutate: (mutation) => client.mutate({ mutation }),
      watch: (query, hear) => client.watchQuery({ query }).subscribe(({ data }) => hear(data)),
      subscribe: (query, hear) => client.subscribe({ query }).subscribe(({ data }) => hear(data)),
    };
  },
  'urql with Graphcache'(url) {
    const client = urql.connect(url, HEADERS);
    const dataOf = ({ data, error }) => (error ? Promise.reject(error) : data);
    return {
      fetch: (query, variables = {}) =>
        client.query(query, variables, { requestPolicy: 'network-only' }).then(dataOf),
      cached: (query) => client.readQuery(query, {}, { requestPolicy: 'cache-only' })?.data,
      mutate: (mutation) => client.mutation(mutation, {}).then(dataOf),
      watch: (query, hear) => client.query(query, {}).subscribe(({ data }) => hear(data)),
      subscribe: (query, hear) =>
        client.subscription(query, {}).subscribe(({ data }) => hear(data)),
    };
  },
};

const eventually = (check) => vi.waitFor(check, 30_000);

function listen(start, query) {
  const heard = [];
  const subscription = start(query, (data) => data && heard.push(data));
  onTestFinished(() => subscription.unsubscribe());
  return heard;
}

beforeEach(() => void vi.spyOn(console, 'warn'));
afterEach(() => {
  expect(console.warn).not.toHaveBeenCalled();
  vi.restoreAllMocks();
  vi.unstubAllGlobals();
});

describe.each(Object.entries(CLIENTS))('%s', (_, connect) => {
  test('pages join into one list', async () => {
    const { shop, url } = await startShop();
    const client = connect(url);

    let [page, pages] = [{ hasNextPage: true, endCursor: undefined }, 0];
    for (; page.hasNextPage; pages++) {
      page = (await client.fetch(PAGE, { after: page.endCursor })).Product_connection.pageInfo;
    }

    const expected = await shop.list('Product', { orderBy: { price: 'asc' } });
    const { edges } = client.cached(PAGE).Product_connection;
    expect(pages).toBe(3);
    expect(edges.map(({ node }) => node.sku)).toEqual(expected.map(({ sku }) => sku));
  });

  test('a fragment on a parent class applies to its subclasses, and to no other', async () => {
    const client = connect((await startShop()).url);
    const query = gql`
      query {
        Product_by_id(id: "Product/hammer") {
          _nodeId
          category {
            _nodeId
            name
          }
          supplier {
            _nodeId
            name
          }
          _path(path: "category|supplier") {
            _nodeId
            ...Named
          }
        }
      }
      fragment Named on Contact {
        name
      }
    `;
    await client.fetch(query);
    const { _path, category, supplier } = client.cached(query).Product_by_id;
    expect(Object.fromEntries(_path.map(({ _nodeId, name }) => [_nodeId, name]))).toEqual({
      [category._nodeId]: undefined,
      [supplier._nodeId]: supplier.name,
    });
  });

  test('a mutation updates every cached query that holds the document', async () => {
    const client = connect((await startShop()).url);
    await client.fetch(TOOLS);
    const seen = listen(client.watch, HAMMER);
    await eventually(() => expect(seen.at(-1).Product_by_id.price).toBe(44.9));

    await client.mutate(REPRICE);

    await eventually(() => expect(seen.at(-1).Product_by_id.price).toBe(50));
    expect(client.cached(TOOLS).Product.find(({ sku }) => sku === 'hammer').price).toBe(50);
  });

  test("a subscription brings another writer's change into the cache", async () => {
    const { shop, url } = await startShop();
    const client = connect(url);
    await client.fetch(HAMMER);
    const events = listen(client.subscribe, UPDATES);

    // A client is not told when its subscription has begun, so write until one write is heard.
    await eventually(async () => {
      await shop.update('Product/hammer', { increment: { stock: 1 } });
      expect(events).not.toEqual([]);
    });
    await shop.update('Product/hammer', { set: { stock: 0 } });

    await eventually(() => expect(client.cached(HAMMER).Product_by_id.stock).toBe(0));
  });

  test('reading the past leaves the cached present intact', async () => {
    const { shop, url } = await startShop();
    await shop.update('Category/tools', { set: { name: 'Tools' } });
    const client = connect(url);
    const present = structuredClone([await client.fetch(HAMMER), await client.fetch(TOOLS)]);

    const { _at, Product_by_id } = await client.fetch(PAST);
    const unkeyed = await client.fetch(PAST_WITHOUT_KEYS);

    expect(_at.Product_by_id).toMatchObject({
      stock: 25,
      category: { name: 'Hammers and corers' },
    });
    expect(Product_by_id._history.map(({ document }) => document.price)).toEqual([
      44.9, 44.9, 42.5,
    ]);
    expect(unkeyed._at.Product_by_id.price).toBe(42.5);
    expect(present[0].Product_by_id).toMatchObject({ stock: 45, category: { name: 'Tools' } });
    expect([client.cached(HAMMER), client.cached(TOOLS)]).toEqual(present);
  });
});
