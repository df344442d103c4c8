import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { open } from '../../../src/index.ts';
import { keyed } from '../../graphql/fixtures.ts';
import { temporaryFolder } from '../../support/folder.ts';
import { startPgBouncer, USES_PGBOUNCER } from '../../support/pgbouncer.ts';
import { PASSWORD, startCluster } from '../../support/postgres.ts';
import { startServerProcess } from '../../support/process.ts';
import { postGraphQL } from '../../support/server.ts';
import { subscribe } from './fixtures.ts';

const NAMES = ['ada', 'bob', 'cy', 'dee', 'eve'];
const START = 1000;
const WRITERS_EACH = 6;
const TRANSFERS_EACH_PHASE = 40;
const PATIENT = { timeout: 90_000, interval: 20 };

/** The commit's message is its number. Nothing but the store keeps it from being made twice. */
function transfer(serial) {
  const from = serial % NAMES.length;
  const to = (from + 1 + (serial % 4)) % NAMES.length;
  return { from: NAMES[from], to: NAMES[to], amount: 1 + (serial % 97) };
}

function mutationFor(serial) {
  const { from, to, amount } = transfer(serial);
  return `mutation { _commit(message: "${serial}") { identifier }
    from: updateAccount(id: "Account/${from}", increment: {balance: ${-amount}}) { balance }
    to: updateAccount(id: "Account/${to}", increment: {balance: ${amount}}) { balance } }`;
}

test.each(['directly', ...(USES_PGBOUNCER ? ['through PgBouncer'] : [])])(
  'two servers, connected %s, keep every transfer exact, though one is killed and PostgreSQL stops and crashes',
  async (how) => {
    const cluster = await startCluster();
    onTestFinished(cluster.close);
    const pooler = how === 'directly' ? undefined : await startPgBouncer(cluster.url);
    onTestFinished(() => pooler?.close());
    const store = `${(pooler ?? cluster).url}?reconnect_timeout=90000`;
    const start = () => startServerProcess(temporaryFolder(), ['--store', store]);
    const servers = await Promise.all([start(), start()]);
    const ask = (side, query) => postGraphQL(`${servers[side].url}/api/graphql/admin/bank`, query);
    {
      await using varve = await open({ store });
      await varve.createDatabase('bank', {
        classes: [keyed('Account', { name: 'xsd:string', balance: 'xsd:integer' })],
        documents: NAMES.map((name) => ({ '@type': 'Account', name, balance: START })),
      });
    }
    const first = (await ask(0, '{ _head { id: identifier } }')).data._head.id;
    const follow = (side, after) =>
      subscribe(
        servers[side],
        `subscription { _commitAdded(after: "${after}") { id: identifier message } }`,
      );
    const commitsOf = (...subscriptions) =>
      subscriptions.flatMap(({ results }) => results.map((one) => one.data?._commitAdded ?? one));
    const [steady, cutOff] = [follow(0, first), follow(1, first)];

    const [acknowledged, totals, errors] = [[[], []], new Set(), []];
    /** Only the server that is killed may leave a request without an answer. */
    let isKilled = false;
    let [serials, isDone] = [0, false];
    async function repeat(side, makeQuery, onData) {
      while (!isDone) {
        const [server, serial] = [servers[side], serials++];
        try {
          const answer = await ask(side, makeQuery(serial));
          if (answer.errors) errors.push(answer.errors);
          else onData(answer.data, serial);
        } catch (error) {
          if (!isKilled || server !== victim) errors.push(error);
          await sleep(50);
        }
      }
    }
    const victim = servers[1];
    onTestFinished(() => void (isDone = true));
    const clients = [0, 1].flatMap((side) => [
      ...Array.from({ length: WRITERS_EACH }, () =>
        repeat(side, mutationFor, (_, serial) => acknowledged[side].push(serial)),
      ),
      repeat(
        side,
        () => '{ Account { balance } }',
        ({ Account }) => totals.add(Account.reduce((sum, { balance }) => sum + balance, 0)),
      ),
    ]);
    async function untilBothHaveWritten() {
      const goals = acknowledged.map(({ length }) => length + TRANSFERS_EACH_PHASE);
      await vi.waitUntil(
        () => errors.length > 0 || goals.every((goal, side) => acknowledged[side].length >= goal),
        PATIENT,
      );
      expect(errors).toEqual([]);
    }

    await untilBothHaveWritten();
    isKilled = true;
    await victim.stop('SIGKILL');
    await cutOff.ended;
    servers[1] = await start();
    const resumed = follow(1, commitsOf(cutOff).at(-1)?.id ?? first);
    await untilBothHaveWritten();
    for (const signal of ['SIGINT', 'SIGQUIT']) {
      await cluster.stop(signal);
      await cluster.start();
      await untilBothHaveWritten();
    }
    isDone = true;
    await Promise.all(clients);

    expect([errors, [...totals]]).toEqual([[], [START * NAMES.length]]);
    const log = (await ask(0, '{ _log { id: identifier message } }')).data._log.reverse().slice(2);
    const made = log.map(({ message }) => Number(message));
    expect(new Set(made).size).toBe(made.length);
    expect(made).toEqual(expect.arrayContaining(acknowledged.flat()));
    expect(made.length - acknowledged.flat().length).toBeLessThanOrEqual(WRITERS_EACH);

    const balances = Object.fromEntries(NAMES.map((name) => [name, START]));
    for (const { from, to, amount } of made.map(transfer)) {
      balances[from] -= amount;
      balances[to] += amount;
    }
    for (const side of [0, 1]) {
      const { Account } = (await ask(side, '{ Account { name balance } }')).data;
      expect(Object.fromEntries(Account.map(Object.values))).toEqual(balances);
    }
    await vi.waitFor(() => {
      expect(commitsOf(steady)).toEqual(log);
      expect(commitsOf(cutOff, resumed)).toEqual(log);
    }, PATIENT);

    await using varve = await open({ store });
    expect((await varve.verify()).faults).toEqual([]);
    for (const server of servers) {
      const { code, stdout, stderr } = await server.stop();
      expect([code, stdout + stderr]).toEqual([0, expect.not.stringContaining(PASSWORD)]);
    }
  },
);
