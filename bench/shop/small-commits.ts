/** What many one-field commits leave behind, when nobody runs a collection. */
import assert from 'node:assert/strict';
import { MAX_COMMIT_BYTES, storeBytes, untilCompacted } from '../compaction.ts';
import { Connection } from '../connection.ts';
import { count, duration, verdict } from '../measure.ts';
import { call } from '../server.ts';
import { CONNECTIONS } from '../traffic.ts';
import { open } from '../varve.ts';
import { ask, copyOfShop, serve, smallWrite } from './client.ts';
import { scaled } from './data.ts';
import { atMost, under, type Subject } from './subject.ts';

/** Of one writer, and enough to start a compaction. */
const BATCH = 500;
const BETWEEN = scaled(20_000);
const COMMITS = BETWEEN + 2 * BATCH;
const MOST = 2;

const BYTES = `Bytes for each of ${count(COMMITS)}`;
const COST = `Processor time to compact the last ${BATCH}, against the first`;
const KEPT = 'Commits that are still in the log';

export const smallCommits: Subject = {
  title: 'Background compaction',
  columns: ['Detail', 'Result', 'Target'],
  labels: [BYTES, COST, KEPT],
  async run({ row }) {
    const folder = await copyOfShop();
    {
      // Otherwise what compaction saves on the load would count for the commits.
      await using varve = await open(folder);
      await varve.collectGarbage();
    }
    const before = storeBytes(folder);
    await using shop = await serve(folder);
    const processorMs = async () => (await shop.server.probe()).processorMs;
    const log = async (start: number, length: number) =>
      (await call(
        'GET',
        `${shop.server.url}/api/log/admin/shop?start=${start}&count=${length}`,
      )) as { identifier: string }[];
    const [loaded] = await log(0, 1);

    /** Returns the processor time that the server spends after the last commit. */
    async function write(commits: number, writers: number): Promise<number> {
      async function keepWriting(): Promise<void> {
        using connection = new Connection(shop.api);
        while (commits-- > 0) await ask(connection, smallWrite());
      }
      await Promise.all(Array.from({ length: writers }, keepWriting));
      const written = await processorMs();
      await untilCompacted(processorMs);
      return (await processorMs()) - written;
    }
    const first = await write(BATCH, 1);
    await write(BETWEEN, CONNECTIONS);
    const last = await write(BATCH, 1);

    const { file, used } = storeBytes(folder);
    const inUse = `${count((used - before.used) / COMMITS)} without free pages`;
    row(BYTES, inUse, ...under((file - before.file) / COMMITS, MAX_COMMIT_BYTES, count));
    row(COST, `${duration(last)} against ${duration(first)}`, ...atMost(last / first, MOST));
    const kept = (await log(0, COMMITS + 1)).findIndex(
      (one) => one.identifier === loaded!.identifier,
    );
    assert(kept >= 0, 'The log has lost the commit of the load');
    row(KEPT, '', count(kept), `all: ${verdict(kept === COMMITS)}`);
  },
};
