/** This build beside an earlier one, over HTTP, in alternating rounds. BENCH_EARLIER names the earlier. */
import { alternate, count, duration, median, table, times, verdict } from './measure.ts';
import { scratchFolder } from './scratch.ts';
import { loadShop, startVarve } from './server.ts';
import { BUILD, EARLIER_BUILD, isWanted, SMALLEST } from './settings.ts';
import { awaitIndex, CONNECTIONS, keepBusy, traffic, varveApi } from './traffic.ts';

const ROUNDS = 15;
const RUN_MS = 1000;
const WARM_UP_MS = 6000;
const LEAST_RATIO = 0.95;

const ROWS = [
  ['Read by id', 'one'],
  ['Page of 50', 'page'],
  ['One-field update', 'rename'],
] as const;

async function compareWith(earlier: string): Promise<void> {
  const requests = traffic(SMALLEST);
  const sides = [];
  for (const build of [BUILD, earlier]) {
    const folder = scratchFolder();
    await loadShop(folder, SMALLEST, build);
    const server = await startVarve(folder, build);
    sides.push({ server, api: varveApi(server) });
  }
  const row = table(
    `Beside ${earlier}, on ${count(SMALLEST)} products`,
    `Requests a second, ${CONNECTIONS} connections`,
    ...['This build', 'Earlier', 'Ratio', 'At least', 'Processor time, this build', 'Earlier'],
  );
  for (const [label, name] of ROWS.filter(([label]) => isWanted(label))) {
    for (const { api } of sides) {
      if (name === 'page') await awaitIndex(api, requests.page);
      await keepBusy(api, requests[name], WARM_UP_MS);
    }
    const spent = sides.map((): number[] => []);
    const runs = sides.map(({ api, server }, at) => async () => {
      const before = await server.probe();
      const { answered, perSecond } = await keepBusy(api, requests[name], RUN_MS);
      spent[at]!.push(((await server.probe()).processorMs - before.processorMs) / answered);
      return perSecond;
    });
    const rates = await alternate(runs, ROUNDS, 0);
    const ratio = rates[0]! / rates[1]!;
    const judged = [times(ratio), `${LEAST_RATIO}×: ${verdict(ratio >= LEAST_RATIO)}`];
    row(label, ...rates.map(count), ...judged, ...spent.map(median).map(duration));
  }
  for (const { server } of sides) await server.stop();
}

if (EARLIER_BUILD) await compareWith(EARLIER_BUILD);
else console.log('Set BENCH_EARLIER to the dist folder of another build, to compare with it.');
