/** What a migration of main adds to a merge. With BENCH_EARLIER, also a plain merge beside that build. */
import assert from 'node:assert/strict';
import { alternate, count, duration, table, time, times, verdict, type Sample } from './measure.ts';
import { scratchFolder } from './scratch.ts';
import { BUILD, EARLIER_BUILD, isWanted, LARGEST } from './settings.ts';
import { libraryOf, type Database } from './varve.ts';
import { CLASSES, documents, idOf, product, randomNumbers, type Product } from './workload.ts';

const [UPDATES, INSERTS, DELETES] = [60, 20, 20];
const ROUNDS = 21;
const WARM_UPS = 5;
const MIGRATED_RATIO = 3;
/** No slower, within what two runs of one build differ by. */
const EARLIER_RATIO = 1.1;

/** A branch that stands for main, with the ids and names that products have there. */
interface Main {
  readonly label: string;
  readonly branch: string;
  readonly operations: readonly object[];
  readonly idOf: (one: Product) => string;
  readonly price: string;
}

const PLAIN: Main = { label: 'None', branch: 'plain', operations: [], idOf, price: 'price' };

const MIGRATED: Main[] = [
  {
    label: 'Renames a class and a field, adds a field with a default',
    branch: 'renamed',
    operations: [
      { '@type': 'MoveClass', from: 'Product', to: 'Article' },
      { '@type': 'MoveClassProperty', class: 'Article', from: 'price', to: 'cost' },
      {
        '@type': 'CreateClassProperty',
        class: 'Article',
        property: 'vat',
        type: 'xsd:int',
        default: 19,
      },
    ],
    idOf: ({ sku }) => `Article/${sku}`,
    price: 'cost',
  },
  {
    label: 'Changes the key',
    branch: 'rekeyed',
    operations: [
      { '@type': 'ChangeKey', class: 'Product', key: 'Lexical', fields: ['stock', 'sku'] },
    ],
    idOf: ({ stock, sku }) => `Product/${stock}+${sku}`,
    price: 'price',
  },
];

async function load(build: string) {
  const varve = await (await libraryOf(build)).open(scratchFolder());
  const shop = await varve.createDatabase('shop', {
    classes: CLASSES,
    documents: documents(LARGEST),
  });
  return { varve, shop };
}

/** Each sample merges a new branch of 100 edits into a new copy of `main`, and checks every edit. */
async function mergesInto(shop: Database, main: Main): Promise<Sample> {
  const start = await shop.createBranch(main.branch);
  if (main.operations.length > 0) await start.migrate(main.operations);
  // Main has moved on in any case, so that no merge is a mere fast-forward.
  await start.insert({ '@type': 'Category', name: 'new' });
  const random = randomNumbers(2 + MIGRATED.indexOf(main));
  let round = 0;

  return async () => {
    const places = new Set<number>();
    while (places.size < UPDATES + DELETES) places.add(random(LARGEST));
    const chosen = [...places].map(product);
    const [updated, deleted] = [chosen.slice(0, UPDATES), chosen.slice(UPDATES)];
    const inserted = Array.from({ length: INSERTS }, (_, at) =>
      product(LARGEST + round * INSERTS + at),
    );
    const name = `${main.branch}-${++round}`;
    const edits = await shop.createBranch(`${name}-edits`);
    await edits.transaction(async (transaction) => {
      for (const one of updated) await transaction.update(idOf(one), { set: { price: -1 } });
      for (const one of deleted) await transaction.delete(idOf(one));
      await transaction.insert(inserted);
    });

    const target = await shop.createBranch(name, { from: main.branch });
    const taken = await time(async () =>
      assert.equal((await target.merge(`${name}-edits`)).status, 'MERGED'),
    );
    const priceOf = async (one: Product) => (await target.get(main.idOf(one)))?.[main.price];
    for (const one of updated) assert.equal(await priceOf(one), -1);
    for (const one of inserted) assert.equal(await priceOf(one), one.price);
    for (const one of deleted) assert.equal(await priceOf(one), undefined);
    return taken;
  };
}

const row = table(
  `A branch with ${UPDATES + INSERTS + DELETES} edits merges into ${count(LARGEST)} documents`,
  ...["Main's migration", 'Time', 'Compared with', 'Ratio', 'At most'],
);

function judge(label: string, taken: number, other: number, most: number): void {
  const ratio = taken / other;
  row(label, duration(taken), duration(other), times(ratio), `${most}×: ${verdict(ratio <= most)}`);
}

const { varve, shop } = await load(BUILD);
const plain = await mergesInto(shop, PLAIN);

// This comes first, while the two stores hold the same. Each migration adds a copy of all documents.
if (EARLIER_BUILD) {
  const earlier = await load(EARLIER_BUILD);
  const samples = [plain, await mergesInto(earlier.shop, PLAIN)];
  const [now, before] = await alternate(samples, 2 * ROUNDS, WARM_UPS);
  judge('None, beside the earlier build', now!, before!, EARLIER_RATIO);
  await earlier.varve.close();
}

for (const main of MIGRATED.filter(({ label }) => isWanted(label))) {
  const samples = [await mergesInto(shop, main), plain];
  const [migrated, unmigrated] = await alternate(samples, ROUNDS, WARM_UPS);
  judge(main.label, migrated!, unmigrated!, MIGRATED_RATIO);
}
await varve.close();
