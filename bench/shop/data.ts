/** Orders with lines, customers, products and categories. They are the same in every run. */
import { hash } from 'node:crypto';
import { SHOP_SIZE } from '../settings.ts';
import { keyedBy } from '../workload.ts';

/** An amount for a shop of 300,000 documents, at the size that is measured. */
export const scaled = (amount: number) => Math.ceil((amount * SHOP_SIZE) / 300_000);

export const [CATEGORIES, COUNTRIES] = [50, 20];
export const OPEN_STATUSES = ['placed', 'paid', 'packed', 'shipped'];

const classOf = (id: string, key: string, fields: object) => ({
  '@type': 'Class',
  '@id': id,
  '@key': keyedBy(key),
  [key]: 'xsd:string',
  ...fields,
});

/** The columns by which a table of products is filtered, and sorted. */
export const FACETS = [
  'brand',
  'colour',
  'material',
  'origin',
  'size',
  'season',
  'supplier',
] as const;
export const MEASURES = ['price', 'stock', 'grams', 'rating', 'sold'] as const;
export const FACET_VALUES = 8;

const each = <Name extends string, T>(names: readonly Name[], value: (at: number) => T) =>
  Object.fromEntries(names.map((name, at) => [name, value(at)])) as Record<Name, T>;

export const CLASSES = [
  classOf('Category', 'name', {}),
  classOf('Product', 'sku', {
    category: 'Category',
    ...each(FACETS, () => 'xsd:string'),
    ...each(MEASURES, () => 'xsd:int'),
  }),
  classOf('Customer', 'code', {
    name: 'xsd:string',
    email: 'xsd:string',
    country: 'xsd:string',
    note: 'xsd:string',
  }),
  {
    '@type': 'Class',
    '@id': 'Line',
    '@subdocument': [],
    '@key': keyedBy('product'),
    product: 'Product',
    quantity: 'xsd:int',
  },
  classOf('Order', 'number', {
    customer: 'Customer',
    status: 'xsd:string',
    placedAt: 'xsd:dateTime',
    total: 'xsd:decimal',
    reference: 'xsd:string',
    note: 'xsd:string',
    lines: { '@type': 'List', '@class': 'Line' },
  }),
];

const bytesOf = (kind: string, index: number) => hash('sha256', `${kind} ${index}`, 'buffer');
const listOf = <T>(length: number, make: (index: number) => T) =>
  Array.from({ length }, (_, index) => make(index));

export const PRODUCTS = listOf(scaled(10_000) - CATEGORIES, (index) => {
  const bytes = bytesOf('product', index);
  return {
    '@type': 'Product',
    sku: bytes.toString('hex', 0, 6),
    category: `Category/category-${index % CATEGORIES}`,
    ...each(FACETS, (at) => `kind-${bytes[6 + at]! % FACET_VALUES}`),
    ...each(MEASURES, (at) => bytes.readUInt16BE(14 + 2 * at)),
  };
});

/** The first has no orders, so it can be deleted. */
export const CUSTOMERS = listOf(scaled(30_000), (index) => {
  const bytes = bytesOf('customer', index);
  return {
    '@type': 'Customer',
    code: bytes.toString('hex', 0, 6),
    name: `Name ${bytes.toString('hex', 6, 12)}`,
    email: `Buyer.${index}@Example.com`,
    country: `country-${index % COUNTRIES}`,
    note: '',
  };
});

export const placedAt = (index: number) =>
  new Date(Date.UTC(2024, 0) + index * 60_000).toISOString();

/** Keys are hashes, so the order of ids is not that of time. 92% have been delivered. */
export function order(index: number) {
  const bytes = bytesOf('order', index);
  const first = bytes.readUInt32BE(14);
  return {
    '@type': 'Order',
    number: bytes.toString('hex', 0, 7),
    customer: `Customer/${CUSTOMERS[1 + (bytes.readUInt32BE(7) % (CUSTOMERS.length - 1))]!.code}`,
    status: OPEN_STATUSES[bytes.readUInt16BE(11) % 50] ?? 'delivered',
    placedAt: placedAt(index),
    total: (bytes.readUInt32BE(18) % 10_000_000) / 100,
    reference: `REF-${bytes.toString('hex', 22, 28).toUpperCase()}`,
    note: `Leave at door ${bytes[28]! % 16}.`,
    lines: listOf(1 + (bytes[13]! % 4), (at) => ({
      '@type': 'Line',
      product: `Product/${PRODUCTS[(first + at) % PRODUCTS.length]!.sku}`,
      quantity: 1 + at,
    })),
  };
}

export type Order = ReturnType<typeof order>;

/** Oldest first. */
export const ORDERS = listOf(scaled(260_000), order);

export function* documents(): Generator<object> {
  yield* listOf(CATEGORIES, (index) => ({ '@type': 'Category', name: `category-${index}` }));
  yield* PRODUCTS;
  yield* CUSTOMERS;
  yield* ORDERS;
}
