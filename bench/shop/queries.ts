/** Queries that should cost their answer, beside an indexed `eq` and beside reading their matches. */
import { Connection } from '../connection.ts';
import { alternate, count, duration, time, verdict } from '../measure.ts';
import {
  ask,
  askOnce,
  buildIndexes,
  copyOfShop,
  isOverLimit,
  serve,
  type Question,
} from './client.ts';
import {
  COUNTRIES,
  CUSTOMERS,
  OPEN_STATUSES,
  ORDERS,
  placedAt,
  PRODUCTS,
  scaled,
  type Order,
} from './data.ts';
import { atMost, type Subject } from './subject.ts';

const [ROUNDS, WARM_UPS] = [11, 4];
const PAGE = 20;
const MOST = 5;
const AT_ONCE = 16;
const SCANS = `${AT_ONCE} scans at once`;

export interface Query extends Question {
  /** How many orders pass its filter, if it has one. */
  readonly matches?: number;
}

const CUSTOMER_BY_ID = new Map(CUSTOMERS.map((one) => [`Customer/${one.code}`, one]));
const customerOf = (order: Order) => CUSTOMER_BY_ID.get(order.customer)!;
const compare = (a: string, b: string) => Number(a > b) - Number(a < b);
const anyOrder = (round: number) => ORDERS[(round * 7919) % ORDERS.length]!;

/** `found` has all the matches, in the order that `sort` gives. */
const page = (filter: object, sort: string, found: readonly Order[]): Query => ({
  query: `query ($filter: Order_Filter) { it: Order(filter: $filter, sort: [${sort}], limit: ${PAGE}) { number status total } }`,
  variables: { filter },
  expected: found.slice(0, PAGE).map(({ number, status, total }) => ({ number, status, total })),
  matches: found.length,
});

const newest = (filter: object, passes: (order: Order) => boolean) =>
  page(filter, '{placedAt: DESC}', ORDERS.filter(passes).reverse());

function counted(filter: object, matches: number): Query {
  const query = 'query ($filter: Order_Filter) { it: _count(Order: $filter) }';
  return { query, variables: { filter }, expected: matches, matches };
}

function span(round: number, length: number) {
  const from = (round * 7919) % (ORDERS.length - length);
  const filter = { placedAt: { ge: placedAt(from), lt: placedAt(from + length) } };
  return { filter, found: ORDERS.slice(from, from + length) };
}

export function withStatus(round: number): Query {
  const eq = OPEN_STATUSES[round % OPEN_STATUSES.length];
  return newest({ status: { eq } }, ({ status }) => status === eq);
}

export function withProduct(round: number): Query {
  const _id = `Product/${PRODUCTS[round]!.sku}`;
  return newest({ lines: { someHave: { product: { _id } } } }, ({ lines }) =>
    lines.some(({ product }) => product === _id),
  );
}

export function ofCustomer(round: number): Query {
  const _id = anyOrder(round).customer;
  return newest({ customer: { _id } }, ({ customer }) => customer === _id);
}

/** As many orders, read from an index. */
const reading = (length: number, delivered: readonly Order[]): Question => ({
  query:
    'query ($limit: Int) { it: Order(filter: {status: {eq: "delivered"}}, sort: [{placedAt: DESC}], limit: $limit) { number } }',
  variables: { limit: length },
  expected: delivered.slice(0, length).map(({ number }) => ({ number })),
});

let byCustomerName: Order[] | undefined;

/** Where a query has a value to vary, each round asks for another. */
const QUERIES: Record<string, (round: number) => Query> = {
  'A filter inside a subdocument': withProduct,
  'An _or of indexable parts'(round) {
    const [{ customer: _id }, { reference: eq }] = [anyOrder(round), anyOrder(round + 100)];
    return newest(
      { _or: [{ customer: { _id } }, { reference: { eq } }] },
      (one) => one.customer === _id || one.reference === eq,
    );
  },
  'A link condition that many customers meet'(round) {
    const eq = `country-${round % COUNTRIES}`;
    return newest({ customer: { country: { eq } } }, (one) => customerOf(one).country === eq);
  },
  'An order through a link'() {
    byCustomerName ??= ORDERS.toSorted(
      (a, b) => compare(customerOf(a).name, customerOf(b).name) || compare(a.number, b.number),
    );
    return { ...page({}, '{customer: {name: ASC}}', byCustomerName), matches: undefined };
  },
  'A narrow range, sorted on another field'(round) {
    const { filter, found } = span(round, 100);
    return page(
      filter,
      '{total: DESC}',
      found.sort((a, b) => b.total - a.total || compare(a.number, b.number)),
    );
  },
  'A count of a range'(round) {
    const { filter, found } = span(round, scaled(10_000) + round);
    return counted(filter, found.length);
  },
  'A count of ne': () =>
    counted(
      { status: { ne: 'delivered' } },
      ORDERS.filter(({ status }) => status !== 'delivered').length,
    ),
  'The min and max'() {
    const totals = Float64Array.from(ORDERS, ({ total }) => total).sort();
    return {
      query: '{ it: Order_aggregate { min { total } max { total } } }',
      expected: [{ min: { total: totals[0] }, max: { total: totals.at(-1) } }],
    };
  },
  'ignoreCase with eq'(round) {
    const { reference } = anyOrder(round);
    return newest(
      { reference: { eq: reference.toLowerCase(), ignoreCase: true } },
      (one) => one.reference === reference,
    );
  },
  'ignoreCase with startsWith'(round) {
    const start = anyOrder(round).reference.slice(0, 7);
    return newest({ reference: { startsWith: start.toLowerCase(), ignoreCase: true } }, (one) =>
      one.reference.startsWith(start),
    );
  },
};

/** No index serves `contains`. */
function scan(door: number): Query {
  const contains = `door ${door}.`;
  return counted(
    { note: { contains } },
    ORDERS.filter(({ note }) => note.includes(contains)).length,
  );
}

const forEachRound = (make: (round: number) => Query) =>
  Array.from({ length: ROUNDS + WARM_UPS }, (_, round) => make(round));

export const queries: Subject = {
  title: 'Queries from indexes',
  columns: ['Time', 'An indexed eq', 'Reading the matches', 'Ratio to the slower', 'Target'],
  labels: [...Object.keys(QUERIES), SCANS],
  async run({ wants, row }) {
    await using shop = await serve(await copyOfShop());
    const delivered = ORDERS.filter(({ status }) => status === 'delivered').reverse();
    const plain = forEachRound(withStatus);
    await buildIndexes(shop.api, plain[0]!);

    for (const [label, make] of Object.entries(QUERIES).filter(([label]) => wants(label))) {
      const asked = forEachRound(make);
      // A plan may ask for its next index only once it has the first.
      for (const question of asked.slice(0, WARM_UPS)) await buildIndexes(shop.api, question);
      const reads = asked.flatMap(({ matches }) =>
        matches === undefined ? [] : reading(matches, delivered),
      );
      using connection = new Connection(shop.api);
      const samples = [asked, plain, reads]
        .filter((list) => list.length > 0)
        .map((list) => list.values())
        .map((questions) => () => ask(connection, questions.next().value!));
      const [taken, eq, read] = await alternate(samples, ROUNDS, WARM_UPS);
      const ratio = taken! / Math.max(eq!, read ?? 0);
      row(
        label,
        duration(taken!),
        duration(eq!),
        read ? duration(read) : '',
        ...atMost(ratio, MOST),
      );
    }

    if (!wants(SCANS)) return;
    const scans = Array.from({ length: AT_ONCE }, (_, door) => scan(door));
    let failed = 0;
    function noteFailure(error: unknown): void {
      if (!isOverLimit(error) && !/OVERLOADED/.test(String(error))) throw error;
      failed++;
    }
    const taken = await time(() =>
      Promise.all(scans.map((one) => askOnce(shop.api, one).catch(noteFailure))),
    );
    row(
      SCANS,
      duration(taken),
      '',
      '',
      `${count(failed)} failed`,
      `none fails: ${verdict(failed === 0)}`,
    );
  },
};
