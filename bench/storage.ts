/** What a collection leaves on the disk, and what maintenance costs. */
import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { count, duration, percentile, table, time, verdict } from './measure.ts';
import { scratchFolder } from './scratch.ts';
import { SMALLEST as PRODUCTS } from './settings.ts';
import { open, restore, type Database } from './varve.ts';
import { CLASSES, documents, idOf, product, randomNumbers, STOCK_LEVELS } from './workload.ts';

const COMMITS = 2000;
const MAX_DOCUMENT_BYTES = 125;
const MAX_COMMIT_BYTES = 2800;

const random = randomNumbers();
const anyId = () => idOf(product(random(PRODUCTS)));

/** Reads by id, one after the other, for as long as `work` runs. Each waits for its turn first. */
async function whileReading(shop: Database, work: () => Promise<unknown>): Promise<string> {
  const waits: number[] = [];
  let isDone = false;
  const working = time(work).finally(() => (isDone = true));
  while (!isDone)
    waits.push(await time(async () => assert(await nextTurn().then(() => shop.get(anyId())))));
  const [usual, longest] = [percentile(waits, 99), percentile(waits, 100)];
  return `${duration(await working)}; reads ${duration(usual)}, at most ${duration(longest)}`;
}

async function run(): Promise<void> {
  const data = scratchFolder();
  const size = () => statSync(join(data, 'varve.sqlite')).size;
  const row = table(`${count(PRODUCTS)} products`, 'Measure', 'Result');
  await using varve = await open(data);
  const shop = await varve.createDatabase('shop', {
    classes: CLASSES,
    documents: documents(PRODUCTS),
  });
  const collect = () => whileReading(shop, () => varve.collectGarbage());
  const bytes = (each: number, most: number) =>
    `${count(each)} (at most ${count(most)}: ${verdict(each <= most)})`;

  row('Collection after the load', await collect());
  const loaded = size();
  row('Bytes for each document', bytes(loaded / PRODUCTS, MAX_DOCUMENT_BYTES));

  for (let commit = 0; commit < COMMITS; commit++) {
    await shop.update(anyId(), { set: { stock: STOCK_LEVELS + commit } });
  }
  row(
    `Bytes for each of ${count(COMMITS)} one-field commits, as written`,
    count((size() - loaded) / COMMITS),
  );
  row('Collection after them', await collect());
  row('Bytes for each of them', bytes((size() - loaded) / COMMITS, MAX_COMMIT_BYTES));
  row('Collection with nothing to do', await collect());

  const draft = await shop.createBranch('draft');
  await draft.update(anyId(), { set: { stock: -1 } });
  await shop.deleteBranch('draft');
  const collectDraft = async () =>
    assert.equal(
      (await varve.collectGarbage({ database: 'shop', graceDays: 0 }))[0]!.removedCommits,
      1,
    );
  row('Collection of a branch that was just in use', await whileReading(shop, collectDraft));
  row(
    'Verify',
    await whileReading(shop, async () => assert.deepEqual((await varve.verify()).faults, [])),
  );

  const [backup, copy] = [join(scratchFolder(), 'backup'), scratchFolder()];
  row('Backup', await whileReading(shop, () => varve.backup(backup)));
  row('Its bytes', count(statSync(backup).size));
  row('Restore', duration(await time(() => restore(backup, copy))));

  for (const ref of ['main', `main~${COMMITS}`]) {
    await using cold = await open(copy);
    const state = await (await cold.database('shop')).at(ref);
    const reads = 200;
    const taken = await time(async () => {
      for (let read = 0; read < reads; read++) assert(await state.get(anyId()));
    });
    row(`Read by id at \`${ref}\`, with empty caches`, duration(taken / reads));
  }
}

await run();
