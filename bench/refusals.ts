/** Hostile requests to a real server with a heap of 512 MB: how soon it refuses, and who waits for that. */
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { open } from '../src/index.ts';
import { REFUSAL, REQUESTS } from '../test/soak/hostile/requests.ts';
import { createTangle } from '../test/soak/hostile/tangle.ts';
import { ADMIN } from '../test/support/server.ts';
import { Connection } from './connection.ts';
import { count, duration, median, table, time, verdict } from './measure.ts';
import { scratchFolder } from './scratch.ts';
import { startServer } from './server.ts';
import { BUILD, isWanted, SHOWS_EACH } from './settings.ts';

const LONGEST_WAIT_MS = 1000;
const READ_EVERY_MS = 5;
/** A shortage of memory outlasts its cause a little, and would refuse the next request unseen. */
const REST_MS = 250;
const READ = JSON.stringify({ query: '{ Stop_by_id(id: "Stop/0") { n } }' });

const data = scratchFolder();
const varve = await open(data);
const head = await createTangle(varve).finally(() => varve.close());
const flags = ['--store', data, '--host', '127.0.0.1', '--port', '0', '--log-level', 'error'];
const server = await startServer([join(BUILD, 'cli/main.js'), 'serve', ...flags], {
  NODE_OPTIONS: '--max-old-space-size=512',
  VARVE_ADMIN_PASSWORD: 'root',
});
const reader = new Connection({
  url: `${server.url}/api/graphql/admin/tangle`,
  authorization: ADMIN,
});
const read = async () =>
  assert.deepEqual(JSON.parse(await reader.post(READ)), { data: { Stop_by_id: { n: 0 } } });

async function measure(name: string) {
  await sleep(REST_MS);
  // The call makes the body, which is not to be timed.
  const answer = REQUESTS[name](server.url, head);
  let [isAnswered, wait] = [false, 0];
  async function keepReading(): Promise<void> {
    for (; !isAnswered; await sleep(READ_EVERY_MS)) wait = Math.max(wait, await time(read));
  }
  const [taken] = await Promise.all([
    time(() => answer.finally(() => (isAnswered = true))),
    keepReading(),
  ]);
  assert.match((await answer).slice(0, 2000), REFUSAL, name);
  return { taken, wait };
}

const frontDoorOf = (name: string) => name.split(':')[0]!;
const names = Object.keys(REQUESTS).filter(isWanted);
const row = table(
  'Hostile requests, one at a time',
  'Front door',
  'Requests',
  'Median refusal',
  'Slowest refusal',
  `Longest wait of a read (under ${duration(LONGEST_WAIT_MS)})`,
);
await read();
for (const frontDoor of new Set(names.map(frontDoorOf))) {
  const [times, waits]: [number[], number[]] = [[], []];
  for (const name of names.filter((one) => frontDoorOf(one) === frontDoor)) {
    const { taken, wait } = await measure(name);
    if (SHOWS_EACH) console.error(`${name}\t${Math.round(taken)} ms`);
    times.push(taken);
    waits.push(wait);
  }
  const longest = Math.max(...waits);
  row(
    frontDoor,
    count(times.length),
    duration(median(times)),
    duration(Math.max(...times)),
    `${duration(longest)}: ${verdict(longest < LONGEST_WAIT_MS)}`,
  );
}
reader[Symbol.dispose]();
await server.stop();
