/** The server beside PostGraphile: one process each, every request signed in, every write durable. */
import assert from 'node:assert/strict';
import { startCluster } from '../test/support/postgres.ts';
import { Connection } from './connection.ts';
import { alternate, count, duration, median, table, times, verdict } from './measure.ts';
import { versionOf } from './peers.ts';
import { checkPlans, loadTables, startPostGraphile } from './postgraphile/peer.ts';
import { removeFolder, scratchFolder } from './scratch.ts';
import { loadShop, startVarve } from './server.ts';
import { isWanted, SIZES, WITH_POSTGRES } from './settings.ts';
import { awaitIndex, CONNECTIONS, keepBusy, traffic, varveApi } from './traffic.ts';

const ROUNDS = 5;
const RUN_MS = 1500;
/** Larger data takes longer to reach the caches. */
const warmUpMs = (size: number) => 5000 + size / 300;

/** The least that Varve on SQLite must reach, as a multiple of the faster PostGraphile. */
const ROWS = [
  ['One product and its category', 'one', 3.1],
  ['50 products of one stock level, by price, with categories', 'page', 2.4],
  ['One-field update, each a durable commit', 'rename', 1.2],
] as const;

/** All of the data fits in the buffers, and no run meets a checkpoint. */
const POSTGRES = { shared_buffers: '1GB', max_wal_size: '8GB', checkpoint_timeout: '30min' };

async function compareAt(size: number, url: string): Promise<void> {
  const folder = scratchFolder();
  const stores = WITH_POSTGRES ? [folder, url] : [folder];
  for (const store of stores) await loadShop(store, size);
  const varves = await Promise.all(stores.map((store) => startVarve(store)));
  const requests = traffic(size);
  const readsPages = isWanted(ROWS[1][0]);
  if (readsPages) for (const varve of varves) await awaitIndex(varveApi(varve), requests.page);
  await loadTables(url, size);
  const peers = [await startPostGraphile(4, url), await startPostGraphile(5, url)];

  const [ours, ...further] = varves.map((server) => ({ server, api: varveApi(server) }));
  const sides = [ours!, ...peers, ...further];
  for (const { api } of sides) {
    using stranger = new Connection({ ...api, authorization: api.authorization.slice(0, -4) });
    await assert.rejects(requests.one(api, stranger), /HTTP\/1.1 401/);
  }

  const names = [
    'Varve',
    ...['postgraphile-4', 'postgraphile'].map((name) => `PostGraphile ${versionOf(name)}`),
    ...further.map(() => 'Varve on PostgreSQL'),
  ];
  const row = table(
    `Over HTTP beside PostGraphile, on ${count(size)} products`,
    `Requests a second, ${CONNECTIONS} connections`,
    ...names.toSpliced(3, 0, 'Ratio', 'At least'),
  );
  const costs: string[][] = [];
  for (const [label, name, target] of ROWS.filter(([label]) => isWanted(label))) {
    for (const { api } of sides) await keepBusy(api, requests[name], warmUpMs(size));
    const spent = sides.map((): number[] => []);
    const runs = sides.map(({ api, server }, at) => async () => {
      const before = await server.probe();
      const { answered, perSecond } = await keepBusy(api, requests[name], RUN_MS);
      spent[at]!.push(((await server.probe()).processorMs - before.processorMs) / answered);
      return perSecond;
    });
    const rates = await alternate(runs, ROUNDS, 0);
    const ratio = rates[0]! / Math.max(rates[1]!, rates[2]!);
    const judged = [times(ratio), `${target}×: ${verdict(ratio >= target)}`];
    row(label, ...rates.map(count).toSpliced(3, 0, ...judged));
    costs.push([label, ...spent.map(median).map(duration)]);
  }
  const costRow = table(
    "The server's processor time, without PostgreSQL's",
    'For each request',
    ...names,
  );
  for (const cells of costs) costRow(...cells);

  for (const { server } of sides) await server.stop();
  removeFolder(folder);
  if (readsPages) await checkPlans(url);
}

for (const size of SIZES) {
  const cluster = await startCluster(POSTGRES);
  await compareAt(size, cluster.url);
  await cluster.close();
}
