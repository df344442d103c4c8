/** What a search costs, counted in the documents that it reads. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as fc from 'fast-check';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { Budget } from '../../src/common/budget.ts';
import { DEFAULT_LIMITS } from '../../src/common/limits.ts';
import { open } from '../../src/index.ts';
import { LayerSource } from '../../src/query/layer-source.ts';
import { inTurn } from '../../src/query/scan-queue.ts';
import { valueFilter } from '../../src/query/value-filter.ts';
import { valueKey } from '../../src/query/value-key.ts';
import { JsonTree } from '../../src/tree/json-tree.ts';
import { lexical, list, optional, STRING, type } from '../model/fixtures.ts';
import { fieldOf, sourceOf } from './open.ts';

const INT = 'xsd:int';
const CLASSES = [
  type('Buyer', { ...lexical('n'), n: INT, name: STRING, isLocal: 'xsd:boolean' }),
  type('Line', { '@subdocument': [], ...lexical('sku'), sku: INT, count: INT }),
  type('Sale', {
    ...lexical('n'),
    n: INT,
    total: INT,
    state: STRING,
    buyer: optional('Buyer'),
    lines: list('Line'),
  }),
];
const [BUYERS, SALES] = [1200, 4000];
const range = (length, make) => Array.from({ length }, (_, n) => make(n));
const DOCUMENTS = [
  ...range(BUYERS, (n) => ({
    '@type': 'Buyer',
    n,
    name: `Émile ${(n * 7) % BUYERS}`,
    isLocal: n < 1100,
  })),
  ...range(SALES, (n) => ({
    '@type': 'Sale',
    n,
    total: (n * 37) % 1000,
    state: n % 400 === 0 ? 'open' : 'paid',
    buyer: n === 9 ? null : `Buyer/${n % BUYERS}`,
    lines: [{ sku: n % 500, count: n % 700 }],
  })),
];

/** It hides documents at both ends of the link. */
const POLICY = {
  name: 'clerks',
  who: 'anyone',
  branches: { main: ['read'] },
  classes: {
    Buyer: { read: { where: { n: { notIn: [0, 10, 207, 211, 857] } } } },
    Sale: { read: { where: { total: { notIn: [0, 259, 999] } } } },
  },
};

const folder = mkdtempSync(join(tmpdir(), 'varve-test-'));
const stores = [];
beforeAll(async () => {
  for (const minDocuments of [0, Infinity]) {
    const varve = await open({ data: join(folder, `${minDocuments}`), indexes: { minDocuments } });
    stores.push({
      varve,
      shop: await varve.createDatabase('shop', { classes: CLASSES, documents: DOCUMENTS }),
    });
    await stores.at(-1).shop.rules.set([POLICY]);
  }
});
afterAll(async () => {
  for (const { varve } of stores) await varve.close();
  rmSync(folder, { recursive: true });
});

const SEARCHES = [
  ['Sale(filter: { lines: { someHave: { sku: { eq: 7 } } } }) { n }', 8],
  ['Sale(filter: { lines: { someHave: { count: { gt: 697 } } } }) { n }', 20],
  ['Sale(filter: { _or: [{ total: { eq: 7 } }, { state: { eq: "open" } }] }) { n }', 14],
  ['_count(Sale: { buyer: { isLocal: { eq: true } } })', 1100],
  ['Sale(orderBy: { buyer: { name: ASC } }, limit: 10) { n }', 100],
  ['Sale(orderBy: { buyer: { name: DESC } }, limit: 10) { n }', 100],
  ['Sale(filter: { total: { gt: 996 } }, orderBy: { n: DESC }, limit: 5) { n }', 20],
  ['Sale(filter: { buyer: { _isNull: true } }) { n }', 2],
  ['Sale(orderBy: { state: DESC }, offset: 300, limit: 5) { n }', 5],
  ['_count(Sale: { total: { gt: 100, le: 900 } })', 0],
  ['_count(Sale: { state: { ne: "open" } })', 0],
  ['Sale_aggregate { count min { total } max { total } }', 2],
  ['Buyer(filter: { name: { eq: "E\\u0301MILE 70", ignoreCase: true } }) { n }', 1],
  ['Buyer(filter: { name: { startsWith: "éMILE 70", ignoreCase: true } }) { n }', 30],
  [
    'Buyer(filter: { n: { gt: 200, lt: 220 }, _buyer_of_Sale: { someHave: { total: { eq: 7 } } } }) { n }',
    30,
  ],
];

test.each(SEARCHES)('%s reads at most %i documents', async (field, most) => {
  const [indexed, expected] = [stores[0].shop, await stores[1].shop.graphql(`{ ${field} }`)];
  expect(expected.errors).toBeUndefined();
  using scans = vi.spyOn(JsonTree.prototype, 'scan');
  using reads = vi.spyOn(LayerSource.prototype, 'getDocuments');
  // The first runs scan while they start the indexes.
  await vi.waitFor(
    async () => {
      vi.clearAllMocks();
      expect(await indexed.graphql(`{ ${field} }`)).toEqual(expected);
      expect(scans).not.toHaveBeenCalled();
    },
    { timeout: 60_000 },
  );
  expect(reads.mock.calls.flatMap(([ids]) => ids).length).toBeLessThanOrEqual(most);
});

test.each(SEARCHES)('under rules, %s needs no scan, and gives what one does', async (field) => {
  const [indexed, scanned] = stores.map(({ shop }) => shop.as({ name: 'clerk' }));
  const expected = await scanned.graphql(`{ ${field} }`);
  expect(expected.errors).toBeUndefined();
  using scans = vi.spyOn(JsonTree.prototype, 'scan');
  await vi.waitFor(
    async () => {
      scans.mockClear();
      expect(await indexed.graphql(`{ ${field} }`)).toEqual(expected);
      expect(scans).not.toHaveBeenCalled();
    },
    { timeout: 20_000 },
  );
});

test('an index without case has every text that a prefix or an equality matches', async () => {
  const field = fieldOf(await sourceOf([type('Town', { name: STRING })], []), 'Town', 'name');
  const text = fc.string({
    unit: fc.constantFrom(...'ΣσςᾳαιİIiıßSsKeéǰ한하 \u0301\u0307\u0323\u0345𐐀'),
    maxLength: 3,
  });
  const property = fc.property(text, text, text, (start, other, rest) => {
    for (const value of [start + rest, start.toUpperCase() + rest, other + rest]) {
      const key = valueKey(value, 'caseless');
      const [equal, prefixed] = ['eq', 'startsWith'].map((operator) =>
        valueFilter(field, 'some', { [operator]: start, ignoreCase: true }),
      );
      expect(equal.lookup.keys.includes(key)).toBe(equal.holds(value));
      const [{ from, to }] = prefixed.lookup.ranges;
      if (prefixed.holds(value)) expect(from <= key && key < to).toBe(true);
    }
  });
  await fc.assert(property, { numRuns: 2000 });
});

test('of many long scans, two go on at a time, and a short one waits for none', async () => {
  const order = [];
  async function scan(name, batches) {
    async function* read() {
      for (let left = batches; left > 0; left--) yield new Array(5000);
    }
    for await (const { length } of inTurn(read(), new Budget(DEFAULT_LIMITS))) {
      if (length > 0) order.push(name);
      await new Promise(setImmediate);
    }
  }
  await Promise.all([scan('a', 20), scan('b', 20), scan('c', 20), scan('d', 1)]);
  expect(order.slice(0, 4)).toEqual([...'abcd']);
  expect(order.slice(4, 42)).not.toContain('c');
  expect(order).toHaveLength(61);
});
