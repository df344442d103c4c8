/** Whether everyday operations cost much more in a database ten times the size. */
import assert from 'node:assert/strict';
import { alternate, count, duration, table, time, times, verdict, type Sample } from './measure.ts';
import { scratchFolder } from './scratch.ts';
import { isWanted, SIZE_PAIR } from './settings.ts';
import { open, type Database, type Varve } from './varve.ts';
import {
  CLASSES,
  documents,
  idOf,
  product,
  randomNumbers,
  STOCK_LEVELS,
  type Product,
} from './workload.ts';

const TARGET_RATIO = 2;
const CHANGES = 100;
const PAGE = 50;
const ROUNDS = 15;

/** The same operations, through GraphQL in this process or through the library. */
interface Client {
  get(shop: Shop, id: string, commit?: string): Promise<Pick<Product, 'sku'> | undefined>;
  cheapest(shop: Shop, stock: number, branch: string): Promise<Pick<Product, 'price' | 'stock'>[]>;
  newest(shop: Shop): Promise<Pick<Product, 'sku'>[]>;
  setPrice(shop: Shop, id: string, price: number): Promise<unknown>;
  createBranch(shop: Shop, name: string): Promise<unknown>;
  diff(shop: Shop, from: string, to: string): Promise<unknown[]>;
  merge(shop: Shop, from: string, into: string): Promise<{ status: string }>;
}

async function ask<T>(
  { database }: Shop,
  query: string,
  variables: Record<string, unknown>,
  branch = 'main',
) {
  const { data, errors } = await database.branch(branch).graphql<{ it: T }>(query, variables);
  assert.equal(errors, undefined);
  return data!.it;
}

const BY_ID = 'Product_by_id(id: $id) { sku name price }';

const CLIENTS: Record<string, Client> = {
  GraphQL: {
    async get(shop, id, ref) {
      if (!ref) return ask(shop, `query ($id: ID!) { it: ${BY_ID} }`, { id });
      const query = `query ($id: ID!, $ref: String) { it: _at(ref: $ref) { it: ${BY_ID} } }`;
      return (await ask<{ it: Product }>(shop, query, { id, ref })).it;
    },
    cheapest: (shop, stock, branch) =>
      ask(
        shop,
        `query ($stock: BigInt) { it: Product(filter: {stock: {eq: $stock}}, orderBy: {price: ASC}, limit: ${PAGE}) { sku price stock } }`,
        { stock },
        branch,
      ),
    newest: (shop) =>
      ask(
        shop,
        `{ it: Product(sort: [{_updatedAt: DESC}], limit: ${PAGE}) { sku price _updatedAt } }`,
        {},
      ),
    setPrice: (shop, id, price) =>
      ask(
        shop,
        'mutation ($id: ID!, $price: BigFloat) { it: updateProduct(id: $id, set: {price: $price}) { price } }',
        { id, price },
      ),
    createBranch: (shop, name) =>
      ask(shop, 'mutation ($name: String!) { it: _createBranch(name: $name) { name } }', { name }),
    diff: (shop, from, to) =>
      ask(
        shop,
        'query ($from: String!, $to: String!) { it: _diff(from: $from, to: $to) { documentId fields { path before after } } }',
        { from, to },
      ),
    merge: (shop, from, into) =>
      ask(shop, 'mutation ($from: String!) { it: _merge(from: $from) { status } }', { from }, into),
  },
  library: {
    get: async ({ database }, id, commit) =>
      (commit ? await database.at(commit) : database).get(id),
    cheapest: ({ database }, stock, branch) =>
      database
        .branch(branch)
        .list('Product', { where: { stock }, orderBy: { price: 'asc' }, limit: PAGE }),
    newest: ({ database }) =>
      database.list('Product', { sort: [{ _updatedAt: 'desc' }], limit: PAGE }),
    setPrice: ({ database }, id, price) => database.update(id, { set: { price } }),
    createBranch: ({ database }, name) => database.createBranch(name),
    diff: ({ database }, from, to) => database.diff(from, to),
    merge: ({ database }, from, into) => database.branch(into).merge(from),
  },
};

class Shop {
  readonly size: number;
  readonly random = randomNumbers();
  readonly #data = scratchFolder();
  #varve!: Varve;
  #serial = 0;
  database!: Database;
  loaded!: string;

  constructor(size: number) {
    this.size = size;
  }

  async load(): Promise<void> {
    this.#varve = await open(this.#data);
    this.database = await this.#varve.createDatabase('shop', {
      classes: CLASSES,
      documents: documents(this.size),
    });
    this.loaded = (await this.database.head()).id;
  }

  async restart(): Promise<void> {
    await this.close();
    this.#varve = await open(this.#data);
    this.database = await this.#varve.database('shop');
  }

  close = () => this.#varve.close();
  anyId = () => idOf(product(this.random(this.size)));
  newName = () => `branch-${++this.#serial}`;
  newPrice = () => 1000 + ++this.#serial;

  /** Two new branches, each with one commit that changes other products than the other's. */
  async diverge(): Promise<string[]> {
    const ids = new Set<string>();
    while (ids.size < 2 * CHANGES) ids.add(this.anyId());
    const names = [this.newName(), this.newName()];
    for (const [side, name] of names.entries()) {
      const branch = await this.database.createBranch(name);
      await branch.transaction(async (transaction) => {
        for (const id of [...ids].slice(side * CHANGES, (side + 1) * CHANGES)) {
          await transaction.update(id, { set: { price: this.newPrice() } });
        }
      });
    }
    return names;
  }
}

async function cheapest(client: Client, shop: Shop, branch = 'main'): Promise<number> {
  const stock = shop.random(STOCK_LEVELS);
  let found: Awaited<ReturnType<Client['cheapest']>> = [];
  const taken = await time(async () => (found = await client.cheapest(shop, stock, branch)));
  assert.equal(found.length, PAGE);
  assert(found.every((one, at) => one.stock === stock && one.price >= (found[at - 1]?.price ?? 0)));
  return taken;
}

async function mean(samples: number, sample: Sample): Promise<number> {
  let total = 0;
  for (let at = 0; at < samples; at++) total += await sample();
  return total / samples;
}

function read(client: Client, shop: Shop, commit?: string): Promise<number> {
  return mean(3000, () => {
    const id = shop.anyId();
    return time(async () =>
      assert.equal(`Product/${(await client.get(shop, id, commit))?.sku}`, id),
    );
  });
}

function commit(client: Client, shop: Shop): Promise<number> {
  const id = shop.anyId();
  return time(() => client.setPrice(shop, id, shop.newPrice()));
}

/** The product that was just changed must come first. Only the page is timed. */
async function newestAfterWrite(client: Client, shop: Shop): Promise<number> {
  const id = shop.anyId();
  await client.setPrice(shop, id, shop.newPrice());
  return time(async () => {
    const found = await client.newest(shop);
    assert.deepEqual([found.length, idOf(found[0]!)], [PAGE, id]);
  });
}

const OPERATIONS: Record<string, (client: Client, shop: Shop) => Promise<number>> = {
  'Read by id': (client, shop) => read(client, shop),
  'One-field commit': (client, shop) => mean(30, () => commit(client, shop)),
  'Read by id at an old commit': (client, shop) => read(client, shop, shop.loaded),
  '50 cheapest of one stock level': (client, shop) => mean(50, () => cheapest(client, shop)),
  'The same, right after a write': (client, shop) =>
    mean(10, () => commit(client, shop).then(() => cheapest(client, shop))),
  async 'The same, on a new branch'(client, shop) {
    const name = shop.newName();
    await client.createBranch(shop, name);
    return cheapest(client, shop, name);
  },
  '50 last updated, right after a write': (client, shop) =>
    mean(10, () => newestAfterWrite(client, shop)),
  'Create a branch': (client, shop) =>
    mean(5, () => time(() => client.createBranch(shop, shop.newName()))),
  async 'Diff of 100 changes'(client, shop) {
    const [name] = await shop.diverge();
    return time(async () => assert.equal((await client.diff(shop, 'main', name!)).length, CHANGES));
  },
  async 'Merge of 100 + 100 changes'(client, shop) {
    const [from, into] = await shop.diverge();
    return time(async () =>
      assert.equal((await client.merge(shop, from!, into!)).status, 'MERGED'),
    );
  },
};

async function run(): Promise<void> {
  const shops = SIZE_PAIR.map((size) => new Shop(size));
  const sizes = SIZE_PAIR.map(count);
  const once = table('Once for each database', '', ...sizes);
  const each = async (label: string, sample: (shop: Shop) => Promise<number>) =>
    once(
      label,
      ...(
        await alternate(
          shops.map((shop) => () => sample(shop)),
          1,
          0,
        )
      ).map(duration),
    );
  await each('Load, in one commit', (shop) => time(() => shop.load()));
  await each('First query, before any index exists', (shop) => cheapest(CLIENTS.GraphQL!, shop));
  // One of two at once waits for the index, while the other may scan again.
  await each('From then until the index is built', (shop) =>
    time(() => Promise.all([cheapest(CLIENTS.GraphQL!, shop), cheapest(CLIENTS.GraphQL!, shop)])),
  );
  await each('First page by _updatedAt, which builds its index', (shop) =>
    newestAfterWrite(CLIENTS.library!, shop),
  );

  const row = table(
    `From ${sizes.join(' to ')} documents`,
    'Operation',
    'Through',
    ...sizes,
    'Ratio',
    `At most ${TARGET_RATIO}×`,
  );
  const compare = async (label: string, operation: (typeof OPERATIONS)[string]) => {
    for (const [name, client] of isWanted(label) ? Object.entries(CLIENTS) : []) {
      const [small, large] = (await alternate(
        shops.map((shop) => () => operation(client, shop)),
        ROUNDS,
      )) as [number, number];
      const ratio = large / small;
      row(
        label,
        name,
        duration(small),
        duration(large),
        times(ratio),
        verdict(ratio <= TARGET_RATIO),
      );
    }
  };
  for (const [label, operation] of Object.entries(OPERATIONS)) await compare(label, operation);
  // Last, as it empties the caches.
  await compare('50 cheapest, right after a restart', (client, shop) =>
    shop.restart().then(() => cheapest(client, shop)),
  );
  for (const shop of shops) await shop.close();
}

await run();
