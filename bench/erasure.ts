/** What it costs to erase a document that came 10,000 commits ago. */
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { count, duration, table, time, verdict } from './measure.ts';
import { scratchFolder } from './scratch.ts';
import { LARGEST as PRODUCTS } from './settings.ts';
import { open } from './varve.ts';
import { CLASSES, documents, idOf, product, randomNumbers, STOCK_LEVELS } from './workload.ts';

const COMMITS = 10_000;
const MAX_MS = 60_000;
const SECRET = 'a name that must be forgotten';

const data = scratchFolder();
const row = table(`${count(PRODUCTS)} products`, 'Measure', 'Result');
const hasSecret = () =>
  readdirSync(data).some((name) => readFileSync(join(data, name)).includes(SECRET));

await using varve = await open(data);
const shop = await varve.createDatabase('shop', {
  classes: CLASSES,
  documents: documents(PRODUCTS),
});
const { ids } = await shop.insert({ ...product(PRODUCTS), name: SECRET });
const random = randomNumbers();
for (let commit = 0; commit < COMMITS; commit++)
  await shop.update(idOf(product(random(PRODUCTS))), { set: { stock: STOCK_LEVELS + commit } });
assert(hasSecret());

const start = process.cpuUsage();
const ms = await time(async () =>
  assert.equal((await shop.erase(ids, { reason: 'Benchmark' })).commitsRewritten, COMMITS + 1),
);
const { user, system } = process.cpuUsage(start);
assert(!hasSecret());
row(
  `Erasing a document of ${count(COMMITS)} commits ago`,
  `${duration(ms)} (under a minute: ${verdict(ms < MAX_MS)})`,
);
row('Its processor time', duration((user + system) / 1000));
