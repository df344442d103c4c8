import { onTestFinished } from 'vitest';
import { startTestServer } from '../support/server.ts';

export const SHOP = `
  type Product @key(fields: ["sku"]) {
    sku: String!
    name: String!
    stock: Int! @default(value: 0) @range(min: 0)
    status: Status
    note: String
    maker: Maker @onDelete(do: CASCADE)
    parts: [Part!] @set
  }
  type Part @embedded { name: String! }
  type Maker @key(fields: ["handle"]) { handle: String! }
  type Entry { text: String! }
  enum Status { draft sold }`;

export const STOCK = [
  { '@type': 'Maker', handle: 'ada' },
  {
    '@type': 'Product',
    sku: 'a',
    name: 'Anvil',
    stock: 1,
    status: 'sold',
    maker: 'Maker/ada',
    note: 'secret',
    parts: [{ '@type': 'Part', name: 'horn' }],
  },
  { '@type': 'Product', sku: 'b', name: 'Bellows', stock: 2, status: 'draft' },
];

/** A server whose database `admin/shop` has this configuration. It stops when the test ends. */
export async function startShop(config, options = {}) {
  const server = await startTestServer({ databases: { shop: config }, ...options });
  onTestFinished(() => server[Symbol.asyncDispose]());
  const shop = await server.createDatabase('shop', SHOP, STOCK);
  return {
    server,
    shop,
    ask: (query, variables?, headers?) => server.graphql('admin/shop', query, variables, headers),
  };
}

export const codesOf = ({ errors }) => errors?.map(({ extensions }) => extensions.code);

export const never = () => new Promise(() => {});

/** A shop whose hooks do nothing until the test gives them a function. */
export async function startHooked(options?) {
  const own = {};
  const hookOn = (name) => [name, { beforeWrite: (write) => own[name]?.(write) }];
  const hooks = Object.fromEntries(['Product', 'Entry', 'Maker'].map(hookOn));
  return {
    own,
    ...(await startShop({ hooks, afterCommit: (event) => own.after?.(event) }, options)),
  };
}
