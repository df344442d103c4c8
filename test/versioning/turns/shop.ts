/** A small shop, whose writes give up their turn after a few documents. */
import { onTestFinished } from 'vitest';
import { open } from '../../../src/index.ts';
import { temporaryFolder } from '../../support/folder.ts';

export const classesWith = (address) => `
  type Customer @key(fields: ["name"]) {
    name: String!
    tier: Int!
    email: String @unique
    address: Address
  }
  type Address @key(fields: ["street"]) ${address} { street: String! }
  type Tag @key(fields: ["name"]) { name: String! uses: Int }
  type Order @key(fields: ["code"]) {
    code: String!
    customer: Customer! @onDelete(do: CASCADE)
    status: String!
    total: Int! @range(min: 0, max: 30)
    tag: Tag
    memo: String
  }`;

export const STATUSES = ['new', 'paid', 'sent', 'lost'];
export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

export const customer = (n, more = {}) => ({
  '@type': 'Customer',
  name: `c${n}`,
  tier: n % 3,
  ...more,
});
export const tag = (n) => ({ '@type': 'Tag', name: `t${n}` });
export const order = (n, more = {}) => ({
  '@type': 'Order',
  code: `o${n}`,
  customer: `Customer/c${n % 10}`,
  status: STATUSES[n % 4],
  total: n % 7,
  ...more,
});

const STOCK = [
  ...times(5, (n) => ({ '@type': 'Address', street: `s${n}` })),
  ...times(12, (n) => customer(n, { email: `e${n}`, address: `Address/s${n % 5}` })),
  ...times(4, tag),
  ...times(60, (n) => order(n, n % 3 ? { memo: 'm' } : { tag: `Tag/t${n % 4}` })),
];

export const SHORT_TURNS = { limits: { turnDocuments: 20 }, indexes: { minDocuments: 8 } };

export async function openVarve(options = {}) {
  const faults = [];
  const varve = await open({
    data: temporaryFolder(),
    onError: (one) => faults.push(one),
    ...options,
  });
  onTestFinished(async () => {
    await varve.close();
    if (faults.length > 0) throw faults[0];
  });
  return varve;
}

export async function createShop(varve, { hasShared = false } = {}) {
  const shop = await varve.createDatabase('shop', {
    classes: classesWith(hasShared ? '@shared' : ''),
  });
  await shop.insert(STOCK);
  return shop;
}
