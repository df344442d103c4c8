/** The GraphQL requests that the shop gets over HTTP, each with a check of its answer. */
import { Connection, type Endpoint } from './connection.ts';
import { time } from './measure.ts';
import { ADMIN, type Server } from './server.ts';
import {
  categoryOf,
  idOf,
  product,
  randomNumbers,
  STOCK_LEVELS,
  type Product,
} from './workload.ts';

export const CONNECTIONS = 16;
const INDEX_TRIES = 10;
export const PAGE = 50;
export const FIELDS = 'sku name description price stock';

/** A product as a server gives it. Some give decimals as text. */
export interface Found extends Omit<Product, 'price' | 'category'> {
  readonly price: number | string;
  readonly category: { readonly name: string };
}

/** How one server is asked. Each operation gives its result as `it`, which `unwrap` may open. */
export interface Api extends Endpoint {
  /** Takes `$key`. */
  readonly one: string;
  /** Takes `$stock`. */
  readonly page: string;
  /** Takes `$key` and `$name`. */
  readonly rename: string;
  keyOf(product: Product): string;
  unwrap(it: unknown): unknown;
}

export const varveApi = ({ url }: Server): Api => ({
  url: `${url}/api/graphql/admin/shop`,
  authorization: ADMIN,
  one: `query ($key: ID!) { it: Product_by_id(id: $key) { ${FIELDS} category { name } } }`,
  page: `query ($stock: BigInt) { it: Product(filter: {stock: {eq: $stock}}, orderBy: {price: ASC}, limit: ${PAGE}) { ${FIELDS} category { name } } }`,
  rename:
    'mutation ($key: ID!, $name: String) { it: updateProduct(id: $key, set: {name: $name}) { sku name } }',
  keyOf: idOf,
  unwrap: (it) => it,
});

/** Sends one request, and fails if the answer is wrong. */
export type Ask = (api: Api, connection: Connection) => Promise<void>;

async function ask<T>(
  api: Api,
  connection: Connection,
  request: { query: string; variables: object },
  isRight: (result: T) => boolean,
): Promise<void> {
  const body = JSON.stringify(request);
  const answer = await connection.post(body);
  const { data, errors } = JSON.parse(answer);
  if (errors || !data.it || !isRight(api.unwrap(data.it) as T))
    throw new Error(`Wrong answer from ${api.url} to ${body}: ${answer}`);
}

/** Leaves out the name, which the updates change. */
const isSame = (found: Found, expected: Product | undefined) =>
  found.sku === expected?.sku &&
  found.description === expected.description &&
  Number(found.price) === expected.price &&
  Number(found.stock) === expected.stock &&
  found.category.name === categoryOf(expected);

/** For each stock level, the prices of its page, and the products that may be on it. */
function expectedPages(size: number) {
  const levels = Array.from({ length: STOCK_LEVELS }, (): [price: number, index: number][] => []);
  for (let index = 0; index < size; index++) {
    const { stock, price } = product(index);
    levels[stock]!.push([price, index]);
  }
  return levels.map((level) => {
    const prices = level
      .sort(([a], [b]) => a - b)
      .slice(0, PAGE)
      .map(([price]) => price);
    const cheap = level.filter(([price]) => price <= prices.at(-1)!).map(([, at]) => product(at));
    return { prices, bySku: new Map(cheap.map((one) => [one.sku, one])) };
  });
}

/** For a shop of `size` products, with random keys. */
export function traffic(size: number) {
  const random = randomNumbers();
  const pages = expectedPages(size);
  let serial = 0;
  return {
    one(api, connection) {
      const expected = product(random(size));
      const request = { query: api.one, variables: { key: api.keyOf(expected) } };
      return ask<Found>(api, connection, request, (found) => isSame(found, expected));
    },
    page(api, connection) {
      const stock = random(STOCK_LEVELS);
      const { prices, bySku } = pages[stock]!;
      const isInPlace = (found: Found, at: number) =>
        Number(found.price) === prices[at] && isSame(found, bySku.get(found.sku));
      const isRight = (found: Found[]) => found.length === PAGE && found.every(isInPlace);
      return ask(api, connection, { query: api.page, variables: { stock } }, isRight);
    },
    // The name is in no index, which lets PostgreSQL make its cheapest kind of update.
    rename(api, connection) {
      const [target, name] = [product(random(size)), `renamed lamp ${++serial}`];
      const request = { query: api.rename, variables: { key: api.keyOf(target), name } };
      const isRight = (found: Found) => found.sku === target.sku && found.name === name;
      return ask(api, connection, request, isRight);
    },
  } satisfies Record<string, Ask>;
}

/** Each connection asks again as soon as it has its answer. */
export async function keepBusy(api: Api, request: Ask, ms: number) {
  const end = performance.now() + ms;
  let answered = 0;
  async function keepAsking(): Promise<void> {
    using connection = new Connection(api);
    for (; performance.now() < end; answered++) await request(api, connection);
  }
  const taken = await time(() => Promise.all(Array.from({ length: CONNECTIONS }, keepAsking)));
  return { answered, perSecond: (1000 * answered) / taken };
}

/** While Varve builds an index, one query scans and any other waits. So two are sent at once. */
export async function awaitIndex(api: Api, page: Ask): Promise<void> {
  async function askOnce(): Promise<void> {
    using connection = new Connection(api);
    await page(api, connection);
  }
  for (let tries = 1; ; tries++) {
    const results = await Promise.allSettled([askOnce(), askOnce()]);
    const failure = results.find((result) => result.status === 'rejected');
    if (!failure) return;
    // On a busy machine, the build outlasts the time limit of a request.
    if (tries === INDEX_TRIES || !/LIMIT_EXCEEDED/.test(failure.reason)) throw failure.reason;
  }
}
