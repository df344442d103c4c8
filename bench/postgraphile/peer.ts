/** The shop in PostgreSQL's tables, and PostGraphile in front of them. */
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { SignJWT } from 'jose';
import pg from 'pg';
import { runSql } from '../../test/support/postgres.ts';
import { startServer } from '../server.ts';
import { CONNECTIONS, FIELDS, PAGE, type Api } from '../traffic.ts';
import { categories, categoryOf, products } from '../workload.ts';

const BATCH = 10_000;
const pathOf = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));

const TABLES = `
  CREATE SCHEMA shop;
  CREATE TABLE shop.category (name text PRIMARY KEY);
  CREATE TABLE shop.product (
    sku text NOT NULL,
    name text NOT NULL,
    description text NOT NULL,
    price numeric NOT NULL,
    stock integer NOT NULL,
    category text NOT NULL
  ) WITH (fillfactor = 90);`;

/** PostGraphile ends every ordering with the key. Version 5 sorts only by a column that leads an index. */
const INDEXES = `
  ALTER TABLE shop.product ADD PRIMARY KEY (sku), ADD FOREIGN KEY (category) REFERENCES shop.category;
  CREATE INDEX pages ON shop.product (stock, price, sku);
  COMMENT ON COLUMN shop.product.price IS '@behavior +orderBy';`;

export async function loadTables(url: string, size: number): Promise<void> {
  const client = new pg.Client(url);
  await client.connect();
  const insert = (table: string, rows: object[]) =>
    client.query(`INSERT INTO ${table} SELECT * FROM json_populate_recordset(NULL::${table}, $1)`, [
      JSON.stringify(rows),
    ]);
  try {
    for (const setting of ['fsync', 'synchronous_commit', 'full_page_writes'])
      assert.equal((await client.query(`SHOW ${setting}`)).rows[0][setting], 'on');
    await client.query(TABLES);
    await insert('shop.category', categories());
    for (let from = 0; from < size; from += BATCH) {
      const batch = [...products(from, Math.min(from + BATCH, size))];
      await insert(
        'shop.product',
        batch.map((one) => ({ ...one, category: categoryOf(one) })),
      );
    }
    await client.query(INDEXES);
    // Or they would fall into somebody's run.
    await client.query('VACUUM ANALYZE');
    await client.query('CHECKPOINT');
  } finally {
    await client.end();
  }
}

/** Fails if pages were not read straight off their index, which would make the peer look slow. */
export async function checkPlans(url: string): Promise<void> {
  const [{ scans, entries }] = await runSql(
    url,
    "SELECT idx_scan AS scans, idx_tup_read AS entries FROM pg_stat_user_indexes WHERE indexrelname = 'pages'",
  );
  assert(scans > 0 && entries / scans < 1.5 * PAGE, `${scans} scans read ${entries} entries`);
}

export async function startPostGraphile(version: 4 | 5, url: string) {
  const secret = randomUUID();
  const server = await startServer([pathOf('serve.js'), String(version)], {
    DATABASE_URL: url,
    JWT_SECRET: secret,
    CONNECTIONS: String(CONNECTIONS),
    GRAPHILE_ENV: 'production',
  });
  const token = await new SignJWT({ sub: 'admin' })
    .setProtectedHeader({ alg: 'HS256' })
    .setExpirationTime('1d')
    .sign(Buffer.from(secret));
  const fields = `${FIELDS} category: categoryByCategory { name }`;
  const api: Api = {
    url: `${server.url}/graphql`,
    authorization: `Bearer ${token}`,
    one: `query ($key: String!) { it: productBySku(sku: $key) { ${fields} } }`,
    // A plain list, which costs less than a connection.
    page: `query ($stock: Int) { it: allProductsList(condition: {stock: $stock}, orderBy: PRICE_ASC, first: ${PAGE}) { ${fields} } }`,
    rename:
      'mutation ($key: String!, $name: String) { it: updateProductBySku(input: {sku: $key, productPatch: {name: $name}}) { product { sku name } } }',
    keyOf: ({ sku }) => sku,
    unwrap: (it) => (it as { product?: unknown }).product ?? it,
  };
  return { server, api };
}
