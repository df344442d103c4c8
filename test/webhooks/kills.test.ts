/**
 * Two servers share a store, and one is killed in the middle of each burst of writes. The client
 * repeats every write under its key, and the receiver fails at random. `KILLS=50` plays five stores.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { open } from '../../src/index.ts';
import { Dice } from '../rules/proof/dice.ts';
import { temporaryFolder } from '../support/folder.ts';
import { hasCluster, urlOfFolder } from '../support/postgres-store.ts';
import { startServerProcess } from '../support/process.ts';
import { ADMIN } from '../support/server.ts';
import { eventually, failWith, SECRET, startReceiver } from './receiver.ts';

const KILLS = Number(process.env.KILLS ?? 2);
const KILLS_PER_STORE = Math.min(KILLS, 10);
const CLASSES = `
  type Counter @key(fields: ["name"]) { name: String! count: Int! }
  type Note { text: String! }`;
const COUNT = 'mutation { updateCounter(id: "Counter/all", increment: { count: 1 }) { count } }';

const graphql = (query) => ({ path: 'graphql/admin/tally', body: { query } });
const note = (text) => ({
  path: 'document/admin/tally?author=a&message=m',
  body: { '@type': 'Note', text },
});

/** Undefined if the connection failed. */
async function send({ url }, { path, body, key }) {
  const headers = {
    Authorization: ADMIN,
    'Content-Type': 'application/json',
    'Idempotency-Key': key,
  };
  const answer = await fetch(`${url}/api/${path}`, {
    method: 'POST',
    headers,
    body: JSON.stringify(body),
  })
    .then(async (response) => ({ status: response.status, body: await response.json() }))
    .catch(() => undefined);
  if (answer)
    expect([answer.status, answer.body.errors], JSON.stringify(answer.body)).toEqual([
      200,
      undefined,
    ]);
  return answer?.body;
}

test.each(Array.from({ length: Math.ceil(KILLS / KILLS_PER_STORE) }, (_, at) => at + 1))(
  `in store %i, over ${KILLS_PER_STORE} kills, each write counts once and each commit is delivered in order`,
  { timeout: 600_000 },
  async (seed) => {
    const [data, receiver] = [temporaryFolder(), await startReceiver()];
    const [dice, receiverDice] = [new Dice(seed), new Dice(-seed)];
    const failures = [failWith(500), (response) => response.destroy()];
    receiver.respond = async (response) => {
      await sleep(receiverDice.pick([0, 5, 20]));
      return receiverDice.chance(0.15) && receiverDice.pick(failures)(response);
    };
    await using varve = await open({ data, deliverWebhooks: false });
    const documents = { '@type': 'Counter', name: 'all', count: 0 };
    const db = await varve.createDatabase('tally', { classes: CLASSES, documents });
    const start = await db.head();
    await db.webhooks.create({ url: receiver.url, secret: SECRET });

    const store = hasCluster() ? ['--store', urlOfFolder(data)] : [];
    const launch = (at) =>
      startServerProcess(data, [...store, ...(at + seed === 2 ? ['--workers', '2'] : [])], {
        detached: true,
      });
    const servers = await Promise.all([launch(0), launch(1)]);
    const [counts, tally] = [[], { writes: 0, unanswered: 0 }];
    const keyed = (write) => ({ ...write, key: `key ${tally.writes++}` });

    for (let round = 0; round < KILLS_PER_STORE; round++) {
      const at = dice.pick([0, 1]);
      const [victim, survivor] = [servers[at], servers[1 - at]];
      await (await db.createBranch(`b${round}`)).insert({ '@type': 'Note', text: 'merged' });
      // The victim has loaded its code by then, and a delivery is under way.
      const taken = receiver.taken.length;
      for (const write of [note('early'), graphql(COUNT)]) {
        const answer = await send(victim, keyed(write));
        if (answer.data) counts.push(answer.data.updateCounter.count);
      }
      await eventually(() => expect(receiver.taken.length).toBeGreaterThan(taken));

      const writes = [
        ...[graphql(COUNT), note('late'), graphql(COUNT), graphql(COUNT)],
        graphql(`mutation { _merge(from: "b${round}") { status commit { identifier } } }`),
        graphql(COUNT),
      ].map(keyed);
      const firsts = writes.map((write) =>
        sleep(dice.pick([0, 5, 15])).then(() => send(victim, write)),
      );
      const twins = writes.map((write) => (dice.chance(0.3) ? send(survivor, write) : undefined));
      await Promise.race(firsts);
      await sleep(dice.pick([0, 0, 2, 5, 10]));
      const { stderr } = await victim.stopGroup('SIGKILL');
      expect(stderr).not.toMatch(/"level":[56]0/);

      const [restarted, answers] = await Promise.all([
        launch(at),
        Promise.all(writes.map((write) => send(survivor, write))),
      ]);
      servers[at] = restarted;
      for (const [index, answer] of answers.entries()) {
        const copies = [
          await firsts[index],
          await twins[index],
          await send(restarted, writes[index]),
        ];
        for (const copy of copies) expect(copy ?? answer).toEqual(answer);
        if (!copies[0]) tally.unanswered++;
        if (answer.data?._merge) expect(answer.data._merge.status).toBe('MERGED');
        if (answer.data?.updateCounter) counts.push(answer.data.updateCounter.count);
      }
    }

    expect(counts.toSorted((a, b) => a - b)).toEqual(counts.map((_, at) => at + 1));
    expect((await db.get('Counter/all')).count).toBe(counts.length);
    expect(await db.count('Note')).toBe(3 * KILLS_PER_STORE);
    const log = (await db.log()).map(({ id }) => id).reverse();
    const commits = log.slice(log.indexOf(start.id) + 1);
    expect(commits).toHaveLength(tally.writes);

    await eventually(async () => expect(await db.webhooks.list()).toMatchObject([{ lag: 0 }]));
    const inRuns = (messages) =>
      messages.map(({ data: { commit } }) => commit.id).filter((id, at, ids) => id !== ids[at - 1]);
    expect(inRuns(receiver.taken)).toEqual(commits);
    expect(inRuns(receiver.attempts)).toEqual(commits);
    expect(receiver.forged).toBe(0);
    for (const server of servers) await server.stop();
    if (process.env.KILLS)
      console.log({ ...tally, attempts: receiver.attempts.length, taken: receiver.taken.length });
  },
);
