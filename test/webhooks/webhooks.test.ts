import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { open, restore } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { startTestServer } from '../support/server.ts';
import { eventually, failWith, SECRET, startReceiver } from './receiver.ts';

const CLASSES = `
  type Tea @key(fields: ["name"]) { name: String! price: Decimal }
  type Shop @key(fields: ["name"]) { name: String! }`;
const tea = (name, price?) => ({ '@type': 'Tea', name, price });

async function openAt(data, options = {}) {
  const faults = [];
  const varve = await open({ data, onError: (error) => faults.push(error), ...options });
  onTestFinished(async () => {
    await varve.close();
    expect(faults).toEqual([]);
  });
  return varve;
}

async function setUp({ webhook, ...options } = {}) {
  const [receiver, data] = [await startReceiver(), temporaryFolder()];
  const varve = await openAt(data, options);
  const db = await varve.createDatabase('teas', { classes: CLASSES });
  const { id } = await db.webhooks.create({ url: receiver.url, secret: SECRET, ...webhook });
  return { receiver, data, varve, db, id };
}

const statusOf = async (db) => (await db.webhooks.list())[0];
const caughtUp = (db) => eventually(async () => expect((await statusOf(db)).lag).toBe(0));
const hasFailed = (db, message, attempts = 1) =>
  eventually(async () => {
    const { lastFailure } = await statusOf(db);
    expect(lastFailure.message).toMatch(message);
    expect(lastFailure.attempts).toBeGreaterThanOrEqual(attempts);
  });

const SIGNS = { CREATED: '+', UPDATED: '~', DELETED: '-' };
const summary = ({ taken }) =>
  taken.map(({ type, data }) =>
    [
      type,
      ...data.changes.map(({ change, before, after }) => SIGNS[change] + (after ?? before)['@id']),
    ].join(' '),
  );

test('a commit is posted with its changes, signed, and with exact numbers', async () => {
  const { receiver, db } = await setUp();
  const previous = (await db.head()).id;
  const price = 12345678901234567890123n;
  const { commit } = await db.insert(tea('assam', price), {
    author: 'ada',
    message: 'Add',
    metadata: { a: 1 },
  });
  await caughtUp(db);
  const [{ type, timestamp, data, body }] = receiver.taken;
  expect([type, new Date(timestamp)]).toEqual(['commit', commit.time]);
  expect(body).toContain(`"price":${price}`);
  expect(data).toEqual({
    ...{ database: 'admin/teas', branch: 'main', user: 'admin', previous, part: 1, last: true },
    commit: {
      id: commit.id,
      parents: [previous],
      author: 'ada',
      message: 'Add',
      time: timestamp,
      metadata: { a: 1 },
    },
    changes: [
      {
        ...{ documentId: 'terminusdb:///data/Tea/assam', graph: 'INSTANCE', type: 'Tea' },
        ...{ change: 'CREATED', before: null, after: expect.objectContaining({ name: 'assam' }) },
      },
    ],
  });
  expect(await statusOf(db)).toMatchObject({ cursor: commit.id, deliveredAt: expect.any(Date) });
});

test('only its classes and its branch are posted', async () => {
  const { receiver, db } = await setUp({ webhook: { classes: ['Tea'] } });
  await (await db.createBranch('other')).insert(tea('other'));
  await db.insert({ '@type': 'Shop', name: 'north' });
  await db.insert([tea('assam'), { '@type': 'Shop', name: 'south' }]);
  await db.applyClasses(`${CLASSES} type Pot { size: Int }`);
  await caughtUp(db);
  expect(summary(receiver)).toEqual(['commit +Tea/assam']);
});

test('each move of the branch is posted as such, after commits that it undid and that a collection kept', async () => {
  const { receiver, data, varve, db } = await setUp({ deliverWebhooks: false });
  const work = await db.createBranch('work');
  await db.webhooks.delete((await statusOf(db)).id);
  await db.webhooks.create({ url: receiver.url, secret: SECRET, branch: 'work' });
  await work.insert(tea('a'));
  await work.insert(tea('b'));
  await work.reset('work~1');
  await db.insert(tea('c'));
  await work.rebase('main');
  const ahead = await db.createBranch('ahead', { from: 'work' });
  for (const name of ['d', 'e']) await ahead.insert(tea(name));
  await work.merge('ahead', { strategy: 'FAST_FORWARD_ONLY' });
  await work.squash({ since: 'main' });
  await db.deleteBranch('work');
  await db.createBranch('work');
  await work.delete('Tea/c');
  await varve.collectGarbage({ graceDays: 0 });
  expect((await statusOf(db)).lag).toBe(10);

  await openAt(data);
  await caughtUp(db);
  expect(summary(receiver)).toEqual([
    ...['commit +Tea/a', 'commit +Tea/b', 'reset -Tea/b', 'rebase +Tea/c'],
    ...[
      'commit +Tea/d',
      'commit +Tea/e',
      'squash',
      'delete',
      'create -Tea/a -Tea/d -Tea/e',
      'commit -Tea/c',
    ],
  ]);
  const [{ removedCommits }] = await varve.collectGarbage({ database: 'teas', graceDays: 0 });
  expect(removedCommits).toBeGreaterThan(0);
});

test('a failure is shown and repeated under the same id, and holds later commits back', async () => {
  const { receiver, db } = await setUp();
  receiver.respond = failWith(500);
  for (const name of ['a', 'b']) await db.insert(tea(name));
  await hasFailed(db, /^The receiver answered with status 500$/, 2);
  expect(await statusOf(db)).toMatchObject({ lag: 2, retryAt: expect.any(Date) });
  expect(new Set(receiver.attempts.map(({ id }) => id)).size).toBe(1);

  receiver.respond = undefined;
  await caughtUp(db);
  expect(summary(receiver)).toEqual(['commit +Tea/a', 'commit +Tea/b']);
  expect(await statusOf(db)).toMatchObject({ retryAt: undefined, lastFailure: expect.anything() });
});

test.each([
  ['a redirect', failWith(307, { Location: '/elsewhere' }), /status 307/],
  ['silence', () => true, /was silent for 0.2 s/],
  ['a cut connection', (response) => response.destroy(), /cannot be reached/],
])('%s is a failure', async (_, respond, message) => {
  const { receiver, db } = await setUp({ remoteTimeoutMs: 200 });
  receiver.respond = respond;
  await db.insert(tea('a'));
  await hasFailed(db, message);
  expect(receiver.attempts.filter(({ path }) => path !== '/hook')).toEqual([]);
});

test('Retry-After puts the next attempt off', async () => {
  const { receiver, db } = await setUp();
  receiver.respond = failWith(429, { 'Retry-After': '120' });
  await db.insert(tea('a'));
  await hasFailed(db, /429/);
  const { retryAt, lastFailure } = await statusOf(db);
  expect(retryAt - lastFailure.time).toBe(120_000);
});

test('a large commit comes in parts, and goes on at the part that failed', async () => {
  const { receiver, db } = await setUp();
  receiver.respond = (response) => receiver.attempts.length === 2 && failWith(503)(response);
  const { ids } = await db.insert(Array.from({ length: 900 }, (_, at) => tea(`t${at}`)));
  await caughtUp(db);
  expect(receiver.attempts.map(({ data }) => [data.part, data.last])).toEqual([
    [1, false],
    [2, false],
    [2, false],
    [3, true],
  ]);
  const told = receiver.taken.flatMap(({ data }) => data.changes.map(({ after }) => after['@id']));
  expect(told).toEqual(ids.toSorted());
});

test('of several processes, one delivers each commit', async () => {
  const { receiver, data, db } = await setUp();
  const others = [
    await (await openAt(data)).database('teas'),
    await (await openAt(data)).database('teas'),
  ];
  receiver.respond = () => sleep(10);
  for (let at = 0; at < 30; at++) await [db, ...others][at % 3].insert(tea(`t${at}`));
  await caughtUp(db);
  const log = (await db.log({ limit: 30 })).map(({ id }) => id).reverse();
  expect(receiver.attempts.map(({ data: { commit } }) => commit.id)).toEqual(log);
});

test('a restored backup goes on where the webhook stood', async () => {
  const { receiver, varve, db } = await setUp();
  await db.insert(tea('a'));
  await db.reset('main~1');
  await caughtUp(db);
  receiver.respond = failWith(500);
  await db.insert(tea('b'));
  const [file, copy] = [join(temporaryFolder(), 'all.varve'), temporaryFolder()];
  await varve.backup(file);
  await varve.deleteDatabase('teas');
  receiver.respond = undefined;
  await restore(file, copy);
  await caughtUp(await (await openAt(copy)).database('teas'));
  expect(summary(receiver)).toEqual(['commit +Tea/a', 'reset -Tea/a', 'commit +Tea/b']);
});

test('a webhook that is deleted during a delivery sends no more', async () => {
  const { receiver, db, id } = await setUp();
  const release = Promise.withResolvers();
  receiver.respond = () => release.promise;
  for (const name of ['a', 'b']) await db.insert(tea(name));
  await eventually(() => expect(receiver.attempts).toHaveLength(1));
  await db.webhooks.delete(id);
  await db.webhooks.create({ url: receiver.url, secret: SECRET });
  release.resolve();
  await db.insert(tea('c'));
  await caughtUp(db);
  expect(await db.webhooks.list()).toHaveLength(1);
  expect(summary(receiver)).toEqual(['commit +Tea/a', 'commit +Tea/c']);
});

test('deliveries that are pending lose what is erased, and the erasure is no reset', async () => {
  const { receiver, db } = await setUp();
  await db.insert([tea('a'), tea('secret', 1)]);
  await caughtUp(db);
  receiver.respond = failWith(500);
  await db.upsert([tea('b'), tea('secret', 2)]);
  await db.insert(tea('c'));
  await hasFailed(db, /500/);
  await db.erase(['Tea/secret'], { reason: 'Asked for' });
  receiver.respond = undefined;
  await caughtUp(db);
  expect(summary(receiver).slice(1)).toEqual(['commit +Tea/b', 'commit +Tea/c']);
});

test('the hosts that the operator allows hold when a webhook is made, and at each delivery', async () => {
  const { receiver, data, varve, db } = await setUp({ deliverWebhooks: false });
  await db.insert(tea('a'));
  await varve.close();

  const closed = await openAt(data, { remoteHosts: [] });
  const teas = await closed.database('teas');
  await expect(teas.webhooks.create({ url: receiver.url })).rejects.toMatchObject({
    code: 'FORBIDDEN',
  });
  await hasFailed(teas, /may not connect to 127.0.0.1/);
  await closed.close();
  expect(receiver.attempts).toEqual([]);

  await caughtUp(await (await openAt(data, { remoteHosts: [receiver.host] })).database('teas'));
  expect(summary(receiver)).toEqual(['commit +Tea/a']);
});

test('bad input is refused, and stores nothing', async () => {
  const { receiver, db, id } = await setUp({ deliverWebhooks: false });
  for (const [given, message] of [
    [{ url: 'hook' }, /must start with http/],
    [{ url: receiver.url.replace('http', 'ftp') }, /must start with http/],
    [{ url: receiver.url.replace('//', '//ada:pw@') }, /cannot hold a user name/],
    [{ secret: 'open sesame' }, /16 bytes in base64/],
    [{ branch: 'nowhere' }, /no branch "nowhere"/],
    [{ classes: ['Coffee'] }, /no class "Coffee"/],
    [{ classes: [] }, /at least one class/],
    [{ class: 'Tea' }, /not an option/],
  ]) {
    await expect(db.webhooks.create({ url: receiver.url, ...given })).rejects.toThrow(message);
  }
  await expect(db.webhooks.delete('none')).rejects.toMatchObject({ code: 'NOT_FOUND' });
  await expect(db.as({ name: 'ada' }).webhooks.list()).rejects.toMatchObject({ code: 'FORBIDDEN' });
  expect(await db.webhooks.list()).toMatchObject([{ id }]);
});

test('through GraphQL, a secret is made and shown once', async () => {
  await using server = await startTestServer();
  const [receiver, db] = [await startReceiver(), await server.createDatabase('teas', CLASSES)];
  const ask = async (...request) => (await server.graphql('admin/teas', ...request)).data;
  const create =
    'mutation ($url: String!) { it: _createWebhook(url: $url, classes: ["Tea"]) { id secret } }';
  const { it } = await ask(create, { url: receiver.url }, { 'Idempotency-Key': 'one' });
  expect(await ask(create, { url: receiver.url }, { 'Idempotency-Key': 'one' })).toEqual({ it });
  receiver.secret = it.secret;
  await db.insert(tea('a'));
  await caughtUp(db);
  expect([summary(receiver), receiver.forged]).toEqual([['commit +Tea/a'], 0]);
  expect(
    await ask('{ _webhooks { id branch classes secret lag lastFailure { message } } }'),
  ).toEqual({
    _webhooks: [
      { id: it.id, branch: 'main', classes: ['Tea'], secret: null, lag: 0, lastFailure: null },
    ],
  });
  expect(await ask(`mutation { _deleteWebhook(id: "${it.id}") }`)).toEqual({
    _deleteWebhook: true,
  });
  expect(await db.webhooks.list()).toEqual([]);
});
