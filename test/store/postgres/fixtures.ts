import { on, once } from 'node:events';
import { connect, createServer } from 'node:net';
import pg from 'pg';
import { onTestFinished } from 'vitest';
import { openStore } from '../../../src/store/open-store.ts';

/** PostgreSQL's message ReadyForQuery, outside a transaction. */
const READY_AND_IDLE = 'Z\0\0\0\x05I';

export async function openAt(url, activity?) {
  const store = await openStore(url, activity);
  onTestFinished(() => store.close());
  return store;
}

/** An open transaction of somebody else's. Resolves to the function that commits it. */
export async function holdTransaction(url, statement) {
  const client = new pg.Client(url.split('?')[0]);
  await client.connect();
  onTestFinished(() => client.end());
  const schema = new URL(url).searchParams.get('schema');
  await client.query(`BEGIN; SET LOCAL search_path = ${schema}; ${statement}`);
  return () => client.query('COMMIT');
}

/** A network between a store and the test's PostgreSQL, which can fail. `url` leads through it. */
export async function startNetwork(direct) {
  const target = new URL(direct);
  const links = new Set();
  let trap;
  let isDown = false;

  const server = createServer({ noDelay: true }, (near) => {
    if (isDown) return near.destroy();
    const far = connect({ host: target.hostname, port: Number(target.port), noDelay: true });
    const link = { near, far, isFrozen: false };
    links.add(link);
    for (const socket of [near, far]) socket.on('error', () => {});
    near.on('close', () => link.isFrozen || far.destroy());
    far.on('close', () => link.isFrozen || near.end());
    far.on('data', (bytes) => link.isFrozen || near.write(bytes));
    near.on('data', (bytes) => {
      if (link.isFrozen) return;
      if (!trap || !bytes.includes(trap.marker)) return far.write(bytes);
      const { resolve } = trap;
      trap = undefined;
      link.isFrozen = true;
      resolve({
        cut: () => near.destroy(),
        send: () => far.write(bytes),
        /** Resolves once its transaction has ended. A pooler would drop it if the socket closed first. */
        async deliver() {
          const answers = on(far, 'data', { close: ['close'] });
          far.write(bytes);
          for await (const [answer] of answers) if (answer.includes(READY_AND_IDLE)) break;
        },
      });
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const cutAll = () => {
    for (const { near, far } of links) for (const socket of [near, far]) socket.destroy();
    links.clear();
  };
  onTestFinished(() => {
    server.close();
    cutAll();
  });
  const url = new URL(direct);
  url.port = String(server.address().port);
  return {
    url: url.href,
    /** Holds back the next statement that has this text in it, and every answer on its connection. */
    catchNext: (marker) => new Promise((resolve) => (trap = { marker, resolve })),
    /** The connections that there are stay open, and carry nothing more. */
    freeze: () => links.forEach((link) => (link.isFrozen = true)),
    goDown: () => ((isDown = true), cutAll()),
    comeBack: () => (isDown = false),
  };
}
