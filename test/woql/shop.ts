/** A small shop, and shorthand for asking it questions. */
import TerminusClient from 'terminusdb';
import { Budget } from '../../src/common/budget.ts';
import { DEFAULT_LIMITS } from '../../src/common/limits.ts';
import { parseResourcePath } from '../../src/service/resource-path.ts';
import { runWoql } from '../../src/service/woql.ts';
import * as model from '../model/fixtures.ts';
import { DECIMAL, INTEGER, lexical, list, optional, set, STRING, type } from '../model/fixtures.ts';
import { createDatabase, openService } from '../query/open.ts';

export const { WOQL: W } = TerminusClient;

export const CLASSES = [
  model.enumeration('Tier', 'plain', 'gold'),
  type('Country', { ...lexical('code'), code: STRING }),
  type('Address', {
    ...model.SUBDOCUMENT,
    ...lexical('street'),
    street: STRING,
    country: 'Country',
  }),
  type('Person', {
    ...lexical('name'),
    name: STRING,
    age: optional(INTEGER),
    parent: set('Person'),
  }),
  type('Customer', { '@inherits': 'Person', ...lexical('name'), address: 'Address', tier: 'Tier' }),
  type('Product', {
    ...lexical('name'),
    name: STRING,
    price: DECIMAL,
    sizes: set(INTEGER),
    since: optional('xsd:date'),
  }),
  type('Order', {
    ...lexical('number'),
    number: INTEGER,
    buyer: 'Customer',
    total: DECIMAL,
    items: list('Product'),
  }),
  type('Note', { text: STRING, about: optional('Customer') }),
];

export const customer = (name, street, country, parts = {}) => ({
  '@type': 'Customer',
  name,
  tier: 'plain',
  address: { street, country: `Country/${country}` },
  ...parts,
});
export const product = (name, price, parts = {}) => ({ '@type': 'Product', name, price, ...parts });
const order = (number, buyer, total, ...items) => ({
  '@type': 'Order',
  number,
  buyer: `Customer/${buyer}`,
  total,
  items: items.map((name) => `Product/${name}`),
});

export const DOCUMENTS = [
  { '@type': 'Country', code: 'FI' },
  { '@type': 'Country', code: 'PT' },
  { '@type': 'Person', name: 'oma', age: 90 },
  { '@type': 'Person', name: 'pekka', age: 61, parent: ['Person/oma'] },
  customer('aino', 'Quay', 'FI', { age: 30, tier: 'gold', parent: ['Person/pekka'] }),
  customer('rui', 'Rua', 'PT'),
  product('auger', 120.5, { sizes: [5, 10, 20], since: '2021-03-01' }),
  product('sieve', 9.9, { since: '2024-06-15' }),
  order(1, 'aino', 0.1, 'sieve', 'auger'),
  order(2, 'aino', 0.2),
  order(3, 'rui', 130.4, 'auger'),
  { '@type': 'Note', '@id': 'Note/call', text: 'Call back', about: 'Customer/rui' },
];

export const pathOf = (text) => parseResourcePath(text.split('/'));
export const jsonOf = (query) => query.json?.() ?? query;

/** Typed literals as their values. */
export function plain(value) {
  if (Array.isArray(value)) return value.map(plain);
  if (value?.constructor !== Object) return value;
  if ('@value' in value) return value['@value'];
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, plain(inner)]));
}

export function askerOf(session, home = 'admin/shop') {
  async function run(query, { at = home, limits, signal, ...options } = {}) {
    const { woqlRows: rows, woqlTimeMs: timeMs } = DEFAULT_LIMITS;
    using budget = new Budget(
      { ...DEFAULT_LIMITS, rows, timeMs, ...limits },
      () => signal?.aborted,
    );
    const path = at ? pathOf(at) : undefined;
    const result = await runWoql(session.within(budget), path, jsonOf(query), options);
    return Object.defineProperty(result, 'steps', {
      value: budget.limits.steps - budget.left('steps'),
    });
  }
  /** Each row as a list of plain values, in the order of the variables. */
  const rows = async (query, options?) =>
    (await run(query, options)).bindings.map((row) => plain(Object.values(row)));
  return { run, rows };
}

export async function openShop(indexes?) {
  const service = await openService(indexes);
  const database = await createDatabase(service, CLASSES, DOCUMENTS, 'shop');
  return { service, database, ...askerOf(service.asAdmin()) };
}

export const refusedFor = (reason, facts = {}) => ({ detail: { reason, ...facts } });

export const range = (length) => Array.from({ length }, (_, at) => at);

export async function openStops(count, nextOf) {
  const service = await openService();
  const stops = range(count).map((n) => ({
    '@type': 'Stop',
    n,
    next: nextOf(n).map((other) => `Stop/${other}`),
  }));
  await createDatabase(
    service,
    [type('Stop', { ...lexical('n'), n: INTEGER, next: set('Stop') })],
    stops,
    'shop',
  );
  return { service, ...askerOf(service.asAdmin()) };
}
