/** Whether a long history slows anything down. */
import assert from 'node:assert/strict';
import { alternate, count, duration, repeated, table, times, verdict } from './measure.ts';
import { scratchFolder } from './scratch.ts';
import { open, type Database } from './varve.ts';
import { CLASSES, documents, idOf, product, randomNumbers } from './workload.ts';

const LENGTHS = [200, 20_000];
const PRODUCTS = 10_000;
const VERSIONS = 10;
const WRITERS = 50;

const WATCHED = idOf(product(0));
const BUSY = idOf(product(1));

const restock = (database: Database, id: string) =>
  database.update(id, { increment: { stock: 1 } });

/** `WATCHED` gets its versions evenly among `length` commits, each of which changes `BUSY`. */
async function openWithHistory(length: number) {
  const varve = await open(scratchFolder());
  const database = await varve.createDatabase('shop', {
    classes: CLASSES,
    documents: documents(PRODUCTS),
  });
  for (let version = 0; version < VERSIONS; version++) {
    if (version > 0) await restock(database, WATCHED);
    for (let left = length / VERSIONS; left > 0; left -= WRITERS) {
      await Promise.all(
        Array.from({ length: Math.min(left, WRITERS) }, () => restock(database, BUSY)),
      );
    }
  }
  return { varve, database, length, random: randomNumbers() };
}

type Opened = Awaited<ReturnType<typeof openWithHistory>>;

async function ask<T>(
  { database }: Opened,
  query: string,
  variables: Record<string, unknown>,
): Promise<T> {
  const { data, errors } = await database.graphql<{ it: T }>(query, variables);
  assert.equal(errors, undefined);
  return data!.it;
}

const OPERATIONS: [
  label: string,
  target: number,
  calls: number,
  work: (opened: Opened) => Promise<unknown>,
][] = [
  [
    `History of a document with ${VERSIONS} versions`,
    2,
    200,
    async ({ database }) => assert.equal((await database.history(WATCHED)).length, VERSIONS),
  ],
  [
    'Any version of a document that every commit changed',
    2,
    1000,
    async (opened) => {
      const version = 1 + opened.random(opened.length);
      const query =
        'query ($id: ID!, $version: Int) { it: Product_by_id(id: $id, version: $version) { stock } }';
      const { stock } = await ask<{ stock: number }>(opened, query, { id: BUSY, version });
      assert.equal(stock, product(1).stock + version - 1);
    },
  ],
  ['Read by id', 1.2, 3000, async ({ database }) => assert(await database.get(BUSY))],
  // Few, so that the short history stays short.
  [
    'One-field commit',
    1.2,
    4,
    ({ database, random }) => restock(database, idOf(product(2 + random(PRODUCTS - 2)))),
  ],
];

async function run(): Promise<void> {
  const all: Opened[] = [];
  for (const length of LENGTHS) all.push(await openWithHistory(length));
  const row = table(
    'A hundred times the commits',
    'Operation',
    ...LENGTHS.map(count),
    'Ratio',
    'Target',
  );
  for (const [label, target, calls, work] of OPERATIONS) {
    const samples = all.map((opened) => repeated(calls, () => work(opened)));
    const [short, long] = (await alternate(samples, 25)) as [number, number];
    const ratio = long / short;
    row(
      label,
      duration(short),
      duration(long),
      times(ratio),
      `${target}×: ${verdict(ratio <= target)}`,
    );
  }
  for (const { varve } of all) await varve.close();
}

await run();
