import { execFile } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import compiler from 'relay-compiler';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../support/folder.ts';
import { startShop } from './shop.ts';

const REFETCHABLE =
  'fragment Products_product on Product @refetchable(queryName: "ProductsOneQuery") { name }';

test('relay-compiler accepts a pagination fragment, and the server runs what it makes', async () => {
  const { server } = await startShop();
  const cwd = temporaryFolder();
  const fragment = readFileSync(new URL('products.relay.graphql', import.meta.url), 'utf8');
  mkdirSync(join(cwd, 'src'));
  writeFileSync(
    join(cwd, 'src/Products.ts'),
    `graphql\`${fragment}\`;\ngraphql\`${REFETCHABLE}\`;`,
  );
  writeFileSync(join(cwd, 'shop.graphql'), await server.varve.sdl('shop'));
  copyFileSync(new URL('relay.config.json', import.meta.url), join(cwd, 'relay.config.json'));

  await promisify(execFile)(compiler, ['--noWatchman'], { cwd });

  async function run(name, variables) {
    const artifact = readFileSync(join(cwd, `src/__generated__/${name}.graphql.ts`), 'utf8');
    const query = JSON.parse(/"text": (".*")/.exec(artifact)[1]);
    return (await server.graphql('admin/shop', query, variables)).data;
  }
  const first = (await run('ProductsPageQuery', { count: 1 })).products;
  const second = (await run('ProductsPageQuery', { count: 1, cursor: first.pageInfo.endCursor }))
    .products;
  const [{ node }] = second.edges;
  expect([first.edges[0].node.name, node.name]).toEqual(['Grain size card', 'Pointing trowel']);
  expect((await run('ProductsOneQuery', { id: node.id })).node).toMatchObject({
    id: node.id,
    name: node.name,
  });
});
