/** Kills a real server at random moments. `npm run soak` does so 200 times on each back end. */
import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, expect, test, vi } from 'vitest';
import { open } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { fileAt } from '../support/manual.ts';
import { hasCluster, urlOfFolder } from '../support/postgres-store.ts';
import { startServerProcess } from '../support/process.ts';
import { CLASSES, COUNTER, IS_FULL, Workload } from './workload.ts';

/** The built command starts in a fraction of the time. */
const command = IS_FULL ? { main: [fileAt('dist/cli/main.js')] } : {};
const start = (data, flags) =>
  startServerProcess(
    data,
    [...flags, '--compact-after', '1', ...(hasCluster() ? ['--store', urlOfFolder(data)] : [])],
    { ...command, detached: true },
  );
/** Each round checks a whole store, so a new one is begun now and then. */
const [STORES, ROUNDS] = IS_FULL ? [10, 20] : [2, 3];
const [ROUND_TIMEOUT_MS, LONGEST_LIFE_MS] = [90_000, 1500];

const totals = {};
const count = (kind, what, amount) =>
  ((totals[kind] ??= { acknowledged: 0, 'cut off': 0 })[what] += amount);
afterAll(() => IS_FULL && console.table(totals));

async function createDatabases(data) {
  await using varve = await open(data);
  const main = await varve.createDatabase('main', { classes: CLASSES, documents: COUNTER });
  await main.remotes.add('origin', 'admin/mirror');
  for (const name of ['mirror', 'inbox']) await varve.createDatabase(name);
}

test.each(
  Array.from({ length: STORES }, (_, index) => [
    index + 1,
    IS_FULL || index % 2 ? ['--workers', '2'] : [],
  ]),
)(
  `store %i, served with %j, has all that was acknowledged, and is intact, after each of ${ROUNDS} kills`,
  { timeout: ROUNDS * ROUND_TIMEOUT_MS },
  async (_, flags) => {
    const data = temporaryFolder();
    await createDatabases(data);
    await using local = await open(temporaryFolder());
    const source = await local.createDatabase('source', { classes: CLASSES });
    await source.remotes.add('server', 'admin/inbox');
    const workload = new Workload(source);

    let server = await start(data, flags);
    for (let round = 0; round < ROUNDS; round++) {
      let isKilled = false;
      const { write } = workload.acknowledged;
      const running = workload.run(server.url, () => isKilled);
      // The first round lasts until each kind of work has succeeded, however slow the machine.
      const isAtWork = () =>
        workload.acknowledged.write > write && Object.values(workload.acknowledged).every(Boolean);
      await Promise.race([
        running,
        vi.waitUntil(isAtWork, { timeout: ROUND_TIMEOUT_MS, interval: 5 }),
      ]);
      await Promise.race([running, sleep(randomInt(LONGEST_LIFE_MS))]);

      for (const kind of new Set([...workload.busy].map((one) => one.kind)))
        count(kind, 'cut off', 1);
      isKilled = true;
      const { stderr } = await server.stopGroup('SIGKILL');
      await running;
      expect(stderr).not.toMatch(/"level":[56]0/);

      // The server is the first to open the files, so it is the one that recovers them.
      server = await start(data, flags);
      await using varve = await open(data);
      await workload.check(varve);
    }
    for (const [kind, amount] of Object.entries(workload.acknowledged))
      count(kind, 'acknowledged', amount);
  },
);
