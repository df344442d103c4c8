/** Two servers on one PostgreSQL, which write to the same branch. */
import { setTimeout as sleep } from 'node:timers/promises';
import { startCluster } from '../../test/support/postgres.ts';
import { Connection, type Endpoint } from '../connection.ts';
import { alternate, count, time } from '../measure.ts';
import { startVarve } from '../server.ts';
import { CONNECTIONS, varveApi } from '../traffic.ts';
import { ask, load, smallWrite } from './client.ts';
import { atLeast, under, type Subject } from './subject.ts';

const [ROUNDS, RUN_MS] = [3, 2000];
/** A kill may come while the other server has the turn, so there are several. */
const KILLS = 5;
const MOST_WAIT_MS = 1000;
const RATE = 'Commits a second of two, against one';
const KILL = `The longest wait of a writer, over ${KILLS} kills of the other server`;

/** The writers are dealt among the servers. */
async function write(servers: Endpoint[], writers: number, ms: number) {
  const end = performance.now() + ms;
  let [commits, longest] = [0, 0];
  async function keepWriting(_: unknown, writer: number): Promise<void> {
    using connection = new Connection(servers[writer % servers.length]!);
    for (; performance.now() < end; commits++) {
      const waited = await ask(connection, smallWrite());
      longest = Math.max(longest, waited);
    }
  }
  const taken = await time(() => Promise.all(Array.from({ length: writers }, keepWriting)));
  return { perSecond: (1000 * commits) / taken, longest };
}

export const twoServers: Subject = {
  title: 'Two servers on PostgreSQL',
  columns: ['Detail', 'Result', 'Target'],
  labels: [RATE, KILL],
  async run({ wants, row }) {
    await using stack = new AsyncDisposableStack();
    const { url } = stack.adopt(await startCluster(), (cluster) => cluster.close());
    await load(url);
    const start = async () => stack.adopt(await startVarve(url), (server) => server.stop());
    const survivor = varveApi(await start());

    if (wants(RATE)) {
      const other = await start();
      const samples = [[survivor], [survivor, varveApi(other)]].map(
        (servers) => async () => (await write(servers, CONNECTIONS, RUN_MS)).perSecond,
      );
      const [one, two] = await alternate(samples, ROUNDS, 1);
      row(RATE, `${count(two!)} against ${count(one!)}`, ...atLeast(two! / one!, 1));
      await other.stop();
    }

    if (!wants(KILL)) return;
    const waits = [];
    while (waits.length < KILLS) {
      const victim = await start();
      await write([varveApi(victim)], 1, 100);
      const [{ longest }] = await Promise.all([
        write([survivor], CONNECTIONS / 2, RUN_MS),
        write([varveApi(victim)], CONNECTIONS / 2, RUN_MS).catch((error: unknown) => {
          if (!/closed|ECONNRESET|EPIPE/.test(String(error))) throw error;
        }),
        sleep(RUN_MS / 2).then(() => victim.stop('SIGKILL')),
      ]);
      waits.push(longest);
    }
    row(KILL, '', ...under(Math.max(...waits), MOST_WAIT_MS));
  },
};
