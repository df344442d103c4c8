/** The rate of commits while many subscribers wait for something else. */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { request, type IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Endpoint } from '../connection.ts';
import { alternate, count } from '../measure.ts';
import { askOnce, commitsPerSecond, copyOfShop, serve, setNote } from './client.ts';
import { ORDERS } from './data.ts';
import { atLeast, type Subject } from './subject.ts';

const SUBSCRIBERS = 1000;
const [ROUNDS, RUN_MS] = [3, 1500];
const LEAST = 0.8;
const EVENT_MS = 60_000;
const LABEL = `${count(SUBSCRIBERS)} whose filters match nothing`;

async function subscribe({ url, authorization }: Endpoint, note: string) {
  const headers = {
    Authorization: authorization,
    Accept: 'text/event-stream',
    'Content-Type': 'application/json',
  };
  const query =
    'subscription ($note: String) { Order_updated(filter: {note: {eq: $note}}) { note } }';
  const sent = request(url, { method: 'POST', headers, agent: false }).end(
    JSON.stringify({ query, variables: { note } }),
  );
  const [response] = (await once(sent, 'response')) as [IncomingMessage];
  assert.equal(response.statusCode, 200);
  let received = '';
  response.setEncoding('utf8').on('data', (more: string) => (received += more));
  async function until(text: string): Promise<void> {
    while (!received.includes(text))
      await once(response, 'data', { signal: AbortSignal.timeout(EVENT_MS) });
  }
  await until(': connected');
  return {
    note,
    until,
    isIdle: () => !received.includes('event:'),
    close: () => response.destroy(),
  };
}

export const subscribers: Subject = {
  title: 'Idle subscribers',
  columns: ['Commits a second', 'With none', 'Ratio', 'Target'],
  labels: [LABEL],
  async run({ row }) {
    await using shop = await serve(await copyOfShop());
    const alone = () => commitsPerSecond(shop.api, RUN_MS);
    let serial = 0;
    async function watched(): Promise<number> {
      const all = [];
      while (all.length < SUBSCRIBERS) all.push(await subscribe(shop.api, `awaited ${++serial}`));
      const rate = await alone();
      // One gets an event, which shows that they were listening and have kept up.
      const last = all.pop()!;
      await askOnce(shop.api, setNote('Order', ORDERS[0]!.number, last.note));
      await last.until(last.note);
      assert(all.every((one) => one.isIdle()));
      for (const one of [...all, last]) one.close();
      // Closing them must not fall into the next run.
      await sleep(500);
      return rate;
    }
    await commitsPerSecond(shop.api, 2 * RUN_MS);
    const [none, many] = await alternate([alone, watched], ROUNDS, 0);
    row(LABEL, count(many!), count(none!), ...atLeast(many! / none!, LEAST));
  },
};
