/** What rules cost: a shop whose customers each see only their own products, by a signed token. */
import { cpSync } from 'node:fs';
import { SignJWT } from 'jose';
import { Connection } from './connection.ts';
import { alternate, count, duration, median, repeated, table, times, verdict } from './measure.ts';
import { scratchFolder } from './scratch.ts';
import { ADMIN, PASSWORD, startVarve, type Server } from './server.ts';
import { BUILD, CUSTOMERS, EARLIER_BUILD } from './settings.ts';
import { awaitIndex, CONNECTIONS, FIELDS, keepBusy, PAGE, varveApi, type Ask } from './traffic.ts';
import { open } from './varve.ts';
import { categories, CLASSES, idOf, product, randomNumbers } from './workload.ts';

const PRODUCTS_EACH = 1000;
const USERS = 1000;
const [ROUNDS, RUN_MS, WARM_UP_MS] = [9, 800, 3000];
const [LEAST_RULED, LEAST_ADMIN, MOST_GROWTH] = [0.7, 0.95, 2];

const SECRET = 'thirty-two bytes of glacial silt';
const ISSUER = 'https://id.example.org';
const SETTINGS = { VARVE_APP_JWT_SECRET: SECRET, VARVE_APP_JWT_ISSUER: ISSUER };

const POLICY = {
  name: 'customers',
  who: 'signedIn',
  branches: { main: ['read'] },
  classes: {
    Category: { read: {} },
    Product: { read: { where: { customer: { eq: { $claim: 'customer' } } } } },
  },
};

const customerName = (customer: number) => `customer-${customer}`;
const accountOf = (user: number, customers: number) => ({
  name: `user-${user}`,
  claims: { customer: customerName(user % customers) },
});

/** A database. Product `n` belongs to customer `n % customers`, and user `n` likewise. */
class Shop {
  readonly name: string;
  readonly customers: number;
  readonly #tokens: string[] = [];
  /** For each customer, the prices on the first page. */
  readonly #pages: number[][];
  readonly #random = randomNumbers();

  constructor(name: string, customers: number) {
    [this.name, this.customers] = [name, customers];
    this.#pages = Array.from({ length: customers }, () => []);
  }

  async load(store: string): Promise<void> {
    const classes = CLASSES.map((one) =>
      one['@id'] === 'Product' ? { ...one, customer: 'xsd:string' } : one,
    );
    await using varve = await open({ store, adminPassword: PASSWORD });
    const documents = this.#documents();
    await (await varve.createDatabase(this.name, { classes, documents })).rules.set([POLICY]);
    for (const prices of this.#pages) prices.sort((a, b) => a - b).splice(PAGE);
    for (let user = 0; user < USERS; user++) {
      const { name, claims } = accountOf(user, this.customers);
      const token = new SignJWT(claims).setProtectedHeader({ alg: 'HS256' }).setSubject(name);
      const signed = await token
        .setIssuer(ISSUER)
        .setExpirationTime('1h')
        .sign(Buffer.from(SECRET));
      this.#tokens.push(`Bearer ${signed}`);
    }
  }

  *#documents(): Generator<object> {
    yield* categories();
    for (let index = 0; index < this.customers * PRODUCTS_EACH; index++) {
      const [made, customer] = [product(index), index % this.customers];
      this.#pages[customer]!.push(made.price);
      yield { ...made, customer: customerName(customer) };
    }
  }

  at(server: Server) {
    return { ...varveApi(server), url: `${server.url}/api/graphql/admin/${this.name}` };
  }

  /** Each asks as a random user, or else as `admin` with a filter for that user's customer. */
  requests(who: 'ruled' | 'admin') {
    const isRuled = who === 'ruled';
    const declared = isRuled ? '' : '($customer: String)';
    const filter = isRuled ? '{}' : '{customer: {eq: $customer}}';
    const selection = `{ ${FIELDS} category { name } }`;
    const asking =
      <T>(query: string, plan: (customer: number) => [object, (it: T) => boolean]): Ask =>
      async (_, connection) => {
        const user = this.#random(USERS);
        const [variables, isRight] = plan(user % this.customers);
        const body = JSON.stringify({ query, variables });
        const answer = await connection.post(body, isRuled ? this.#tokens[user] : ADMIN);
        const { data, errors } = JSON.parse(answer);
        if (errors || !isRight(data.it)) throw new Error(`Wrong answer to ${body}: ${answer}`);
      };
    const chosen = (customer: number) => (isRuled ? {} : { customer: customerName(customer) });
    return {
      one: asking<{ sku: string } | null>(
        `query ($id: ID!) { it: Product_by_id(id: $id) ${selection} }`,
        (customer) => {
          const expected = product(customer + this.customers * this.#random(PRODUCTS_EACH));
          return [{ id: idOf(expected) }, (it) => it?.sku === expected.sku];
        },
      ),
      page: asking<{ price: number }[]>(
        `query ${declared} { it: Product(filter: ${filter}, sort: [{price: ASC}], limit: ${PAGE}) ${selection} }`,
        (customer) => [
          chosen(customer),
          (it) => it.map(({ price }) => price).join() === this.#pages[customer]!.join(),
        ],
      ),
      count: asking<number>(`query ${declared} { it: _count(Product: ${filter}) }`, (customer) => [
        chosen(customer),
        (it) => it === PRODUCTS_EACH,
      ]),
    };
  }

  async awaitIndexes(server: Server, who: 'ruled' | 'admin'): Promise<void> {
    const { page, count } = this.requests(who);
    for (const request of [page, count]) await awaitIndex(this.at(server), request);
  }
}

async function compareRates(shop: Shop, current: Server, earlier: Server | undefined) {
  const sides = [
    { who: 'ruled' as const, label: `${count(USERS)} ruled users`, server: current },
    { who: 'admin' as const, label: 'admin', server: current },
    ...(earlier ? [{ who: 'admin' as const, label: 'admin, earlier build', server: earlier }] : []),
  ];
  const row = table(
    `${count(shop.customers * PRODUCTS_EACH)} products of ${count(shop.customers)} customers`,
    `${CONNECTIONS} connections`,
    ...['Requests a second', 'Processor time', "Against the next row's rate", 'At least'],
  );
  for (const [label, name] of [
    ['Read by id', 'one'],
    [`Page of ${PAGE}`, 'page'],
  ] as const) {
    const spent = sides.map((): number[] => []);
    const runs = (ms: number) =>
      sides.map(({ who, server }, at) => async () => {
        const before = await server.probe();
        const { answered, perSecond } = await keepBusy(
          shop.at(server),
          shop.requests(who)[name],
          ms,
        );
        spent[at]!.push(((await server.probe()).processorMs - before.processorMs) / answered);
        return perSecond;
      });
    await alternate(runs(WARM_UP_MS), 1, 0);
    const rates = await alternate(runs(RUN_MS), ROUNDS, 0);
    for (const [at, rate] of rates.entries()) {
      const [next, least] = [rates[at + 1], at === 0 ? LEAST_RULED : LEAST_ADMIN];
      const judged = next
        ? [times(rate / next), `${least}×: ${verdict(rate / next >= least)}`]
        : ['', ''];
      row(`${label}, ${sides[at]!.label}`, count(rate), duration(median(spent[at]!)), ...judged);
    }
  }
}

/** A customer has as many products in both shops, so a request should take as long in both. */
async function compareSizes(shops: readonly Shop[], server: Server) {
  const sizes = shops.map(({ customers }) => `${count(customers * PRODUCTS_EACH)} products`);
  const row = table(
    `A ruled user with ${count(PRODUCTS_EACH)} products`,
    'One request',
    ...sizes,
    'Ratio',
    'At most',
  );
  using connections = new DisposableStack();
  for (const [label, name] of [
    [`Page of ${PAGE}`, 'page'],
    ['Count', 'count'],
  ] as const) {
    const samples = shops.map((shop) => {
      const [api, request] = [shop.at(server), shop.requests('ruled')[name]];
      const connection = connections.use(new Connection(api));
      return repeated(100, () => request(api, connection));
    });
    const [small, large] = (await alternate(samples, ROUNDS)) as [number, number];
    const target = `${MOST_GROWTH}×: ${verdict(large / small <= MOST_GROWTH)}`;
    row(label, duration(small), duration(large), times(large / small), target);
  }
}

/** An operation is compiled once for each pair of schema and parsed text, which a plugin can see. */
async function countCompiled(shop: Shop, store: string) {
  const compiled = new Map<unknown, Set<unknown>>();
  const plugin = {
    onExecute({ args }: { args: { schema: unknown; document: unknown } }) {
      compiled.set(args.schema, (compiled.get(args.schema) ?? new Set()).add(args.document));
    },
  };
  await using varve = await open({ store, plugins: [plugin] });
  const database = await varve.database(shop.name);
  for (let user = 0; user < USERS; user++) {
    const account = accountOf(user, shop.customers);
    const query = '{ Product(limit: 1) { customer } }';
    const { data } = await database.as(account).graphql<{ Product: { customer: string }[] }>(query);
    if (data?.Product[0]?.customer !== account.claims.customer)
      throw new Error(`Wrong answer to ${account.name}`);
  }
  const operations = compiled.values().reduce((sum, { size }) => sum + size, 0);
  const row = table(`${count(USERS)} users send one query`, 'They use', 'Measured', 'Target');
  row('GraphQL schemas', count(compiled.size), `1: ${verdict(compiled.size === 1)}`);
  row('Compiled operations', count(operations), `1: ${verdict(operations === 1)}`);
}

const [folder, copy] = [scratchFolder(), scratchFolder()];
const [small, large] = [new Shop('small', Math.ceil(CUSTOMERS / 10)), new Shop('large', CUSTOMERS)];
for (const shop of [small, large]) await shop.load(folder);

if (EARLIER_BUILD) {
  // The earlier build gets the indexes with its copy, which saves building them twice.
  const building = await startVarve(folder);
  await large.awaitIndexes(building, 'admin');
  await building.stop();
  cpSync(folder, copy, { recursive: true });
}
const server = await startVarve(folder, BUILD, SETTINGS);
const earlier = EARLIER_BUILD ? await startVarve(copy, EARLIER_BUILD) : undefined;
for (const shop of [small, large]) await shop.awaitIndexes(server, 'ruled');
await large.awaitIndexes(server, 'admin');
if (earlier) await large.awaitIndexes(earlier, 'admin');

await compareRates(large, server, earlier);
await earlier?.stop();
await compareSizes([small, large], server);
await server.stop();
await countCompiled(small, folder);
