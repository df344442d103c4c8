/** How long other writers wait while one write has much to read or to change. */
import assert from 'node:assert/strict';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { Connection } from '../connection.ts';
import { count, duration, time, verdict } from '../measure.ts';
import { call, jsonArray, send } from '../server.ts';
import { ask, askOnce, copyOfShop, isOverLimit, serve, setNote, type Shop } from './client.ts';
import { CUSTOMERS, order, ORDERS, scaled } from './data.ts';
import { under, type Subject } from './subject.ts';

const PAUSE_MS = 10;
const WARM_UPS = 20;
const ADDED = scaled(50_000);
const DELIVERED = ORDERS.filter(({ status }) => status === 'delivered').length;

interface Write {
  prepare?(shop: Shop): Promise<unknown>;
  run(shop: Shop): Promise<unknown>;
  /** The count of orders that pass a filter afterwards. */
  readonly leaves: readonly [filter: string, orders: number];
}

/** Its answer is left unread, since parsing a long one would hold up the other writer. */
async function mutate({ api }: Shop, field: string): Promise<void> {
  const query = `mutation { ${field} }`;
  const answer = await buffer(await send('POST', api.url, [JSON.stringify({ query })]));
  if (answer.includes('"errors"')) throw new Error(answer.toString());
}

function* newOrders(): Generator<object> {
  for (let at = 0; at < ADDED; at++) yield order(ORDERS.length + at);
}

async function importInto({ server }: Shop, branch: string): Promise<void> {
  const url = `${server.url}/api/document/admin/shop/local/branch/${branch}?author=bench&message=Import`;
  await buffer(await send('POST', url, jsonArray(newOrders())));
}

const updateMany = (matching: string, matches: number): Write => ({
  run: (shop) =>
    mutate(shop, `updateManyOrder(${matching}, set: {note: "changed"}) { __typename }`),
  leaves: ['{note: {eq: "changed"}}', matches],
});

/** Each write gets a fresh shop, so that it finds no index that another has built. */
const subject = (title: string, mostMs: number, writes: Record<string, Write>): Subject => ({
  title,
  columns: [
    'Its time',
    'Longest stretch of the processor',
    "Another writer's longest wait",
    'Target',
  ],
  labels: Object.keys(writes),
  async run({ wants, row }) {
    for (const [label, write] of Object.entries(writes).filter(([label]) => wants(label))) {
      await using shop = await serve(await copyOfShop());
      await write.prepare?.(shop);
      using connection = new Connection(shop.api);
      let serial = 0;
      const writeOther = () =>
        ask(
          connection,
          setNote('Customer', CUSTOMERS[1 + (serial++ % (CUSTOMERS.length - 1))]!.code),
        );
      while (serial < WARM_UPS) await writeOther();

      await shop.server.probe('watch');
      let [isDone, longest] = [false, 0];
      async function keepWriting(): Promise<void> {
        for (; !isDone; await sleep(PAUSE_MS)) longest = Math.max(longest, await writeOther());
      }
      const working = time(() => write.run(shop))
        .catch((error: unknown) => assert(isOverLimit(error), error as Error))
        .finally(() => (isDone = true));
      const [taken] = await Promise.all([working, keepWriting()]);
      // Unlike the wait, this leaves out what other processes took of the machine.
      const stretch = duration((await shop.server.probe()).longestStretchMs);
      if (taken === undefined) {
        row(label, 'refused', stretch, duration(longest), `is made: ${verdict(false)}`);
        continue;
      }
      const [filter, expected] = write.leaves;
      await askOnce(shop.api, { query: `{ it: _count(Order: ${filter}) }`, expected });
      row(label, duration(taken), stretch, ...under(longest, mostMs));
    }
  },
});

export const smallWrites = subject('Small writes that lack an index', 100, {
  'The first delete of a customer': {
    run: (shop) => mutate(shop, `deleteCustomer(id: "Customer/${CUSTOMERS[0]!.code}")`),
    leaves: ['{}', ORDERS.length],
  },
  'updateMany with one match': updateMany(
    `filter: {reference: {eq: "${ORDERS[0]!.reference}"}}`,
    1,
  ),
});

export const bulkWrites = subject('Bulk writes', 500, {
  [`An import of ${count(ADDED)}`]: {
    run: (shop) => importInto(shop, 'main'),
    leaves: ['{}', ORDERS.length + ADDED],
  },
  [`A merge of ${count(ADDED)}`]: {
    async prepare(shop) {
      await mutate(shop, '_createBranch(name: "more") { name }');
      await importInto(shop, 'more');
    },
    run: (shop) => mutate(shop, '_merge(from: "more") { status }'),
    leaves: ['{}', ORDERS.length + ADDED],
  },
  [`updateMany of ${count(DELIVERED)}`]: updateMany(
    'filter: {status: {eq: "delivered"}}',
    DELIVERED,
  ),
  'A migration that adds a field to each order': {
    run: ({ server }) =>
      call('POST', `${server.url}/api/migration/admin/shop`, {
        author: 'bench',
        message: 'Add a currency',
        operations: [
          {
            '@type': 'CreateClassProperty',
            class: 'Order',
            property: 'currency',
            type: 'xsd:string',
            default: 'EUR',
          },
        ],
      }),
    leaves: ['{currency: {eq: "EUR"}}', ORDERS.length],
  },
  // An answer with all of them would pass the limit on rows.
  [`updateMany of all ${count(ORDERS.length)}, returning none`]: updateMany(
    'all: true, returning: 0',
    ORDERS.length,
  ),
  [`deleteMany of all ${count(ORDERS.length)}`]: {
    run: (shop) => mutate(shop, 'deleteManyOrder(all: true)'),
    leaves: ['{}', 0],
  },
});
