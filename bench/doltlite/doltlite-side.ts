/** DoltLite, by the quickest way that was found for each operation. Every statement is prepared. */
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { categoryOf, type Product } from '../workload.ts';
import { check, checkOld, MESSAGE, type Contender, type Repricing } from './contender.ts';

const { DatabaseSync } = await import('@dolthub/doltlite').then(
  (addon) => addon.default,
  (cause: unknown) => {
    const advice = 'On Linux it needs glibc 2.38: set BENCH_LAUNCHER to a `node` that has it.';
    throw new Error(`DoltLite does not load. ${advice}`, { cause });
  },
);

const SYNCHRONOUS_FULL = 2;
/** As much as Varve's library takes by default. DoltLite's own default is 64 MiB. */
const CACHE_KIB = 336 * 1024;

/** Types and the link are checked, as they are in Varve. The key is the only index. */
const TABLES = `
  CREATE TABLE category (name TEXT PRIMARY KEY) STRICT, WITHOUT ROWID;
  CREATE TABLE product (
    sku TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    description TEXT NOT NULL,
    price REAL NOT NULL,
    stock INTEGER NOT NULL,
    category TEXT NOT NULL REFERENCES category (name)
  ) STRICT, WITHOUT ROWID;`;

const FIELDS = ['name', 'description', 'price', 'stock', 'category'];
const BY_KEY = 'SELECT * FROM product WHERE sku = ?';

/** The package's own type allows for rows as arrays too. */
interface Statement {
  run(...values: unknown[]): { changes: number | bigint };
  get(...values: unknown[]): Record<string, unknown> | undefined;
  all(...values: unknown[]): Record<string, unknown>[];
}

function connect(path: string) {
  const connection = new DatabaseSync(path);
  connection.exec(`PRAGMA foreign_keys = ON; PRAGMA cache_size = -${CACHE_KIB}`);
  return connection;
}

export function openDoltLite(folder: string): Contender {
  const file = join(folder, 'shop.db');
  const database = connect(file);
  const prepare = (sql: string) => database.prepare(sql) as Statement;
  // Its default. With it every commit calls `fsync` before it returns, as Varve's does.
  assert.equal(prepare('PRAGMA synchronous').get()!.synchronous, SYNCHRONOUS_FULL);
  database.exec(TABLES);
  database.doltCommit('Create the tables');

  // The `dolt…` methods prepare their statement on every call, and `doltMerge` also counts the log.
  const begin = prepare('BEGIN');
  const commit = prepare("SELECT dolt_commit('-a', '-m', ?) AS hash");
  const merge = prepare('SELECT dolt_merge(?) AS hash');
  const byKey = prepare(BY_KEY);
  const setPrice = prepare('UPDATE product SET price = ? WHERE sku = ?');
  const byKeyAt = prepare('SELECT * FROM dolt_at_product(?) WHERE sku = ?');
  // Without the columns about commits, which is a little quicker.
  const sides = FIELDS.map((field) => `from_${field}, to_${field}`).join();
  const diff = prepare(`SELECT to_sku, ${sides} FROM dolt_diff_product('main', ?)`);
  // This table has a row for each commit, so SQL folds them into versions. It looks the key up,
  // which makes it several times quicker than `dolt_diff_product` or `dolt_blame_product`.
  const history = prepare(
    `SELECT ${FIELDS.join()}, commit_hash FROM dolt_history_product WHERE sku = ? GROUP BY price`,
  );
  let loaded: string;
  let kept: { connection: typeof database; byKey: Statement } | undefined;

  /** `dolt_commit` ends the transaction. It is the only durable step. */
  function commitAll(changes: readonly Repricing[]): void {
    begin.run();
    for (const { sku, price } of changes) assert.equal(setPrice.run(price, sku).changes, 1);
    assert(commit.get(MESSAGE)!.hash && !database.inTransaction);
  }

  return {
    load({ categories, products }) {
      const addCategory = prepare('INSERT INTO category VALUES (?)');
      const add = prepare('INSERT INTO product VALUES (?, ?, ?, ?, ?, ?)');
      begin.run();
      for (const { name } of categories) addCategory.run(name);
      for (const one of products)
        add.run(one.sku, one.name, one.description, one.price, one.stock, categoryOf(one));
      loaded = commit.get('Load')!.hash as string;
    },
    read(products) {
      for (const one of products) check(byKey.get(one.sku) as Product, one);
    },
    readOld(products) {
      for (const one of products) checkOld(byKeyAt.get(loaded, one.sku) as Product, one);
    },
    readOldKept(products) {
      if (!kept) {
        // A second connection, at that commit, reads as quickly as one at the head.
        const connection = connect(`${file}@${loaded}`);
        kept = { connection, byKey: connection.prepare(BY_KEY) as Statement };
      }
      for (const one of products) checkOld(kept.byKey.get(one.sku) as Product, one);
    },
    commitEach(changes) {
      for (const change of changes) commitAll([change]);
    },
    branch(name, changes) {
      database.doltBranch(name, 'main');
      database.doltCheckout(name);
      commitAll(changes);
    },
    diff: (branch) =>
      diff.all(branch).map((row) => ({ sku: row.to_sku, price: row.to_price }) as Repricing),
    merge: (branch) => assert(merge.get(branch)!.hash),
    priceOf: (sku) => byKey.get(sku)!.price as number,
    history: (sku) => history.all(sku).map(({ price }) => price as number),
    collect() {
      kept?.connection.close();
      kept = undefined;
      database.exec('SELECT dolt_gc()');
    },
    close: () => database.close(),
  };
}
