/** The library beside DoltLite: the same products, the same changes, and every commit durable. */
import assert from 'node:assert/strict';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Contender, Repricing, Rows } from './doltlite/contender.ts';
import { openDoltLite } from './doltlite/doltlite-side.ts';
import { MAX_COMMIT_BYTES, storeBytes, untilCompacted } from './compaction.ts';
import { openVarve } from './doltlite/varve-side.ts';
import { alternate, count, duration, table, time, times, verdict } from './measure.ts';
import { versionOf } from './peers.ts';
import { removeFolder, scratchFolder } from './scratch.ts';
import { isWanted, SIZES } from './settings.ts';
import { categories, product, products, randomNumbers, type Product } from './workload.ts';

const LOAD_ROUNDS = 3;
const WARM_UP_PRODUCTS = 20_000;
const ROUNDS = 15;
const COMMITS = 2000;
const COMMIT_ROUNDS = 40;
/** The products whose history is read. The commits give each this many versions. */
const [WATCHED, VERSIONS] = [10, 10];
const CHANGES = 100;

/** The most that Varve may take, as a multiple of what DoltLite takes. */
const TARGETS = {
  'Bulk load, validated': 1.5,
  'Bytes per document, after collection': 0.75,
  'Read by id': 1,
  'One-field commit, one writer': 0.8,
  "One document's history under 2,000 commits": 0.1,
  'Read by id at an old commit, named in each read': 0.25,
  'Read by id at an old commit that is kept open': 0.25,
  'Bytes per one-field commit, after collection': 0.25,
  'Diff of 100 changes': 0.5,
  'Merge of 100 + 100 changes': 0.5,
};
type Label = keyof typeof TARGETS;

/** Its target is in bytes, whatever DoltLite takes. */
const UNCOLLECTED = 'Bytes per one-field commit, with no collection';

/** One contender. Each has random numbers of its own, so both get the same keys and prices. */
class Side {
  readonly #open: (folder: string) => Contender | Promise<Contender>;
  readonly #size: number;
  readonly #random = randomNumbers();
  #folder?: string;
  #serial = 0;
  #commits = 0;
  /** Of each watched product. */
  readonly #prices = Array.from({ length: WATCHED }, (_, index) => [product(index).price]);
  contender!: Contender;

  constructor(open: (folder: string) => Contender | Promise<Contender>, size: number) {
    this.#open = open;
    this.#size = size;
  }

  /** Into a new database, which takes the place of the last. */
  async load(rows: Rows): Promise<number> {
    await this.close();
    this.contender = await this.#open((this.#folder = scratchFolder()));
    return time(() => this.contender.load(rows));
  }

  async close(): Promise<void> {
    if (!this.#folder) return;
    await this.contender.close();
    removeFolder(this.#folder);
  }

  get folder(): string {
    return this.#folder!;
  }

  async collectedBytes(): Promise<number> {
    await this.contender.collect();
    return this.bytes();
  }

  /** Of all its files. */
  bytes(): number {
    const sizes = readdirSync(this.#folder!).map(
      (file) => statSync(join(this.#folder!, file)).size,
    );
    return sizes.reduce((sum, size) => sum + size);
  }

  async read(method: 'read' | 'readOld' | 'readOldKept', reads: number): Promise<number> {
    const wanted = Array.from({ length: reads }, () => this.#anyProduct());
    return (await time(() => this.contender[method](wanted))) / reads;
  }

  async commit(commits: number): Promise<number> {
    const changes = Array.from({ length: commits }, () => this.#nextChange());
    return (await time(() => this.contender.commitEach(changes))) / commits;
  }

  async history(): Promise<number> {
    let total = 0;
    for (const [index, prices] of this.#prices.entries()) {
      const { sku } = product(index);
      let found: number[] = [];
      total += await time(async () => (found = await this.contender.history(sku)));
      assert.equal(found.length, VERSIONS);
      assert.deepEqual(new Set(found), new Set(prices));
    }
    return total / WATCHED;
  }

  /** Of a new branch each time, so that no answer can be remembered. */
  async diff(): Promise<number> {
    const changes = this.#changes(CHANGES);
    const branch = await this.#branch(changes);
    let found: Repricing[] = [];
    const taken = await time(async () => (found = await this.contender.diff(branch)));
    assert.deepEqual(new Set(found), new Set(changes));
    return taken;
  }

  async merge(): Promise<number> {
    const changes = this.#changes(2 * CHANGES);
    const theirs = await this.#branch(changes.slice(CHANGES));
    await this.#branch(changes.slice(0, CHANGES));
    const taken = await time(() => this.contender.merge(theirs));
    for (const { sku, price } of changes) assert.equal(await this.contender.priceOf(sku), price);
    return taken;
  }

  #anyProduct = (): Product => product(WATCHED + this.#random(this.#size - WATCHED));
  #newPrice = () => 1000.25 + ++this.#serial;

  /** Those of the watched products are spread evenly among the rest. */
  #nextChange(): Repricing {
    const turn = this.#commits++ / Math.floor(COMMITS / (WATCHED * (VERSIONS - 1)));
    const price = this.#newPrice();
    const prices = this.#prices[turn % WATCHED];
    if (!prices || prices.length === VERSIONS) return { sku: this.#anyProduct().sku, price };
    prices.push(price);
    return { sku: product(turn % WATCHED).sku, price };
  }

  #changes(wanted: number): Repricing[] {
    const skus = new Set<string>();
    while (skus.size < wanted) skus.add(this.#anyProduct().sku);
    return [...skus].map((sku) => ({ sku, price: this.#newPrice() }));
  }

  async #branch(changes: Repricing[]): Promise<string> {
    const name = `branch-${++this.#serial}`;
    await this.contender.branch(name, changes);
    return name;
  }
}

/** They are made beforehand, so that making them is in nobody's time. */
const rowsOf = (size: number): Rows => ({
  categories: categories(),
  products: [...products(0, size)],
});

async function compareAt(size: number): Promise<void> {
  const sides = [new Side(openVarve, size), new Side(openDoltLite, size)];
  const peer = `DoltLite ${versionOf('@dolthub/doltlite')}`;
  const title = `The library beside DoltLite, on ${count(size)} products`;
  const row = table(title, 'Time or size', 'Varve', peer, 'Ratio', 'At most');

  const each = (sample: (side: Side) => Promise<number>, rounds = 1, warmUps = 0) =>
    alternate(
      sides.map((side) => () => sample(side)),
      rounds,
      warmUps,
    );
  function report(label: Label, values: number[], print = duration): void {
    if (!isWanted(label)) return;
    const [ratio, target] = [values[0]! / values[1]!, TARGETS[label]];
    row(label, ...values.map(print), times(ratio), `${target}×: ${verdict(ratio <= target)}`);
  }
  async function compare(label: Label, sample: (side: Side) => Promise<number>): Promise<void> {
    if (isWanted(label)) report(label, await each(sample, ROUNDS, 3));
  }
  async function compareReads(label: Label, method: Parameters<Side['read']>[0], reads: number) {
    if (!isWanted(label)) return;
    // Enough to touch nearly every leaf, of either tree.
    for (let done = 0; done < size / 5; done += reads)
      await each((side) => side.read(method, reads));
    await compare(label, (side) => side.read(method, reads));
  }
  function loadAll(length: number, rounds: number) {
    const rows = rowsOf(length);
    return each((side) => side.load(rows), rounds);
  }

  await loadAll(WARM_UP_PRODUCTS, 1);
  const loads = await loadAll(size, isWanted('Bulk load, validated') ? LOAD_ROUNDS : 1);
  report('Bulk load, validated', loads);

  const collects = [...Object.keys(TARGETS), UNCOLLECTED].some(
    (label) => /^Bytes/.test(label) && isWanted(label),
  );
  const collect = async () => (collects ? each((side) => side.collectedBytes()) : []);
  const loaded = await collect();
  const perDocument = loaded.map((bytes) => bytes / size);
  report('Bytes per document, after collection', perDocument, count);
  await compareReads('Read by id', 'read', 10_000);

  const stored = storeBytes(sides[0]!.folder).file;
  // The rounds that warm up are among the 2,000.
  const commits = await each((side) => side.commit(COMMITS / COMMIT_ROUNDS), COMMIT_ROUNDS - 9, 9);
  report('One-field commit, one writer', commits);
  // Varve's compaction would otherwise fall into the rows below.
  await untilCompacted(async () => process.cpuUsage().user / 1000);
  if (isWanted(UNCOLLECTED)) {
    const ours = (storeBytes(sides[0]!.folder).file - stored) / COMMITS;
    const theirs = (sides[1]!.bytes() - loaded[1]!) / COMMITS;
    const judged = `${count(MAX_COMMIT_BYTES)} bytes: ${verdict(ours <= MAX_COMMIT_BYTES)}`;
    row(UNCOLLECTED, count(ours), count(theirs), times(ours / theirs), judged);
  }
  await compare("One document's history under 2,000 commits", (side) => side.history());
  await compareReads('Read by id at an old commit, named in each read', 'readOld', 2000);
  await compareReads('Read by id at an old commit that is kept open', 'readOldKept', 10_000);
  const perCommit = (await collect()).map((bytes, at) => (bytes - loaded[at]!) / COMMITS);
  report('Bytes per one-field commit, after collection', perCommit, count);

  await compare('Diff of 100 changes', (side) => side.diff());
  await compare('Merge of 100 + 100 changes', (side) => side.merge());
  for (const side of sides) await side.close();
}

for (const size of SIZES) await compareAt(size);
