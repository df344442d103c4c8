import { createClient as createSseClient } from 'graphql-sse';
import { createClient } from 'graphql-ws';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { ADMIN, basic, startTestServer } from '../support/server.ts';
import { endpoint, ORCHARD, useServer } from './fixtures.ts';

const open = useServer({ limits: { subscriptions: 2 } });

/** Resolves once the server is listening for commits. `next` gives one frame; undefined at the end. */
async function stream(db, query, Accept = 'text/event-stream') {
  const response = await fetch(db.url, {
    method: 'POST',
    headers: { Authorization: ADMIN, 'Content-Type': 'application/json', Accept },
    body: JSON.stringify({ query }),
  });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  onTestFinished(() => reader.cancel());
  const separator = Accept === 'text/event-stream' ? '\n\n' : '\n';
  let buffered = '';
  async function next() {
    while (!buffered.includes(separator)) {
      const { done, value } = await reader.read();
      if (done) return undefined;
      buffered += value;
    }
    const frame = buffered.slice(0, buffered.indexOf(separator));
    buffered = buffered.slice(frame.length + separator.length);
    return frame === ':' ? next() : frame;
  }
  const result = async () => JSON.parse((await next()).replace('event: next\ndata: ', ''));
  return { connected: await next(), next, result };
}

function socketTo(db, connectionParams: object = { Authorization: ADMIN }) {
  const client = createClient({
    url: db.url.replace('http', 'ws'),
    webSocketImpl: WebSocket,
    retryAttempts: 0,
    connectionParams,
  });
  onTestFinished(() => Promise.resolve(client.dispose()).catch(() => {}));
  return client;
}

const write = async (db, fields) => (await db.post(`mutation { ${fields} }`)).extensions.commit;
const plant = (db, name, age = 1) =>
  write(db, `createTree(input: {name: "${name}", age: ${age}}) { name }`);

test('a socket with very long connectionParams is closed', async () => {
  const client = socketTo(await open(), { Authorization: ADMIN, note: 'x'.repeat(70_000) });
  await expect(client.iterate({ query: '{ __typename }' }).next()).rejects.toMatchObject({
    code: 1009,
  });
});

describe('server-sent events', () => {
  test('an update that crosses the filter is an event, and no other change is', async () => {
    const db = await open();
    const young = (field) =>
      stream(
        db,
        `subscription { it: ${field}(filter: {age: {lt: 5}}) { name age _CommitMetadata { _change_type } } }`,
      );
    const [left, entered] = [await young('Tree_left'), await young('Tree_entered')];
    const age = (name, to) =>
      write(db, `updateTree(id: "Tree/${name}", set: {age: ${to}}) { name }`);
    await plant(db, 'elm');
    await plant(db, 'fir');
    await plant(db, 'yew', 90);
    await age('elm', 2);
    await age('yew', 91);
    await write(db, 'deleteTree(id: "Tree/fir")');
    await age('elm', 6);
    await age('yew', 3);
    await age('yew', 7);
    const next = async (events) => (await events.result()).data.it;
    const event = (name, years) => ({
      name,
      age: years,
      _CommitMetadata: { _change_type: 'updated' },
    });
    expect([await next(left), await next(left)]).toEqual([event('elm', 6), event('yew', 7)]);
    expect(await next(entered)).toEqual(event('yew', 3));
  });

  test('one event for each added document that passes the filter', async () => {
    const db = await open();
    const events = await stream(
      db,
      'subscription { Tree_added(filter: {age: {lt: 5}}) { id name _CommitMetadata { _id _change_type } } }',
    );
    expect(events.connected).toBe(': connected');
    await plant(db, 'old', 90);
    const commit = await write(
      db,
      'createManyTree(input: [{name: "elm", age: 1}, {name: "fir", age: 2}]) { name }',
    );
    const { Tree_by_id } = await db.data('{ Tree_by_id(id: "Tree/elm") { id name } }');
    expect(await events.result()).toEqual({
      data: {
        Tree_added: { ...Tree_by_id, _CommitMetadata: { _id: commit, _change_type: 'added' } },
      },
      extensions: { commit },
    });
    expect((await events.result()).data.Tree_added.name).toBe('fir');
  });

  test('a deleted document is read as it was, under the id that it had', async () => {
    const db = await open();
    const { was } = await db.data('{ was: Tree_by_id(id: "Tree/alder") { id plot { id } } }');
    const events = await stream(db, 'subscription { Tree_deleted { id plot { id name } } }');
    await write(db, '_deleteDocuments(ids: ["Tree/alder", "Plot/south"])');
    const { id, plot } = (await events.result()).data.Tree_deleted;
    expect([id, plot.name, plot.id === was.plot.id]).toEqual([was.id, 'south', false]);
  });

  test('a change set has one commit whole, and is on Query too', async () => {
    const db = await open();
    const fields =
      '_ChangeSet { Tree_added { name } Tree_changed { age } Tree_deleted { name } _CommitMetadata { _change_type } }';
    const events = await stream(db, `subscription { ${fields} }`);
    await write(
      db,
      'createTree(input: {name: "elm", age: 1}) { name } updateTree(id: "Tree/birch", set: {age: 13}) { age } deleteTree(id: "Tree/alder")',
    );
    const _ChangeSet = {
      Tree_added: [{ name: 'elm' }],
      Tree_changed: [{ age: 13 }],
      Tree_deleted: [{ name: 'alder' }],
      _CommitMetadata: { _change_type: 'commit' },
    };
    expect((await events.result()).data).toEqual({ _ChangeSet });
    expect(await db.data(`{ ${fields} }`)).toEqual({ _ChangeSet });
  });

  test.each(['', 'local/_commits'])('_commitAdded at "%s" resumes after a commit', async (path) => {
    const db = await open();
    const [seen, missed] = [await plant(db, 'elm'), await plant(db, 'fir')];
    const events = await stream(
      db.at(path),
      `subscription { _commitAdded(after: "${seen}") { identifier } }`,
    );
    for (const identifier of [missed, await plant(db, 'gum')]) {
      expect((await events.result()).data).toEqual({ _commitAdded: { identifier } });
    }
  });

  test.each([
    'subscription { Shrub_added }',
    'subscription { _commitAdded(after: "none") { author } }',
    '{ _count(Tree: {}) }',
  ])('%s gives one result and completes', async (query) => {
    const events = await stream(await open(), query);
    expect(Object.keys(await events.result())).toEqual([query.startsWith('{') ? 'data' : 'errors']);
    expect([await events.next(), await events.next()]).toEqual([
      'event: complete\ndata:',
      undefined,
    ]);
  });

  test('a deleted branch ends its subscriptions with an error', async () => {
    const db = await open();
    await write(db, '_createBranch(name: "side") { name }');
    const events = await stream(
      db.at('local/branch/side'),
      'subscription { Tree_updated { name } }',
    );
    await write(db, '_deleteBranch(name: "side")');
    expect((await events.result()).errors[0].extensions.code).toBe('NOT_FOUND');
  });

  test('_system tells of databases that come and go', async () => {
    const system = endpoint((await open()).server, '_system');
    const follow = (change) =>
      stream(
        system,
        `subscription { row: UserDatabase_${change}(filter: {name: {eq: "brief"}}) { name } }`,
      );
    const added = await follow('added');
    await system.data('mutation { _createDatabase(name: "brief") { name } }');
    expect(await added.result()).toEqual({ data: { row: { name: 'brief' } } });
    const deleted = await follow('deleted');
    await system.data('mutation { _deleteDatabase(name: "brief") }');
    expect(await deleted.result()).toEqual({ data: { row: { name: 'brief' } } });
    const stranger = { Authorization: undefined, Accept: 'text/event-stream' };
    expect((await system.post('subscription { User_added { name } }', {}, stranger)).status).toBe(
      403,
    );
  });

  test('the standard client can read them', async () => {
    const db = await open();
    const client = createSseClient({
      url: db.url,
      headers: { Authorization: ADMIN },
      retryAttempts: 0,
    });
    await plant(db, 'elm');
    const events = client.iterate({
      query: 'subscription { Tree_added(after: "main~1") { name } }',
    });
    expect((await events.next()).value.data).toEqual({ Tree_added: { name: 'elm' } });
    await events.return();
  });

  test('a client that accepts no stream is told so', async () => {
    expect((await (await open()).post('subscription { Tree_added { name } }')).status).toBe(406);
  });
});

test('lines of JSON start with null, and end with an empty line when the server stops', async () => {
  const server = await startTestServer();
  await server.createDatabase('admin/trees', ORCHARD);
  const db = endpoint(server, 'admin/trees');
  const lines = await stream(db, 'subscription { Tree_added { name } }', 'application/x-ndjson');
  await plant(db, 'elm');
  expect([lines.connected, (await lines.result()).data]).toEqual([
    'null',
    { Tree_added: { name: 'elm' } },
  ]);
  await server.close();
  expect([await lines.next(), await lines.next()]).toEqual(['', undefined]);
});

describe('resuming', () => {
  const TREES_ADDED = 'subscription { Tree_added { name } }';

  /** Resolves once the subscription has begun. */
  async function resumeAt(db, resume, query = TREES_ADDED) {
    const events = socketTo(db).iterate({ query, extensions: { resume } });
    onTestFinished(() => events.return());
    const next = async () => (await events.next()).value;
    return { start: await next(), next };
  }

  test('every cursor leads to the next event, also in the middle of a commit', async () => {
    const db = await open();
    const { start, next } = await resumeAt(db, true);
    await write(
      db,
      'createManyTree(input: [{name: "fir", age: 1}, {name: "elm", age: 2}]) { name }',
    );
    await write(db, 'deleteTree(id: "Tree/alder")');
    await plant(db, 'gum');
    const results = [start, await next(), await next(), await next()];

    expect(results.map(({ data }) => data?.Tree_added.name)).toEqual([
      undefined,
      'elm',
      'fir',
      'gum',
    ]);
    for (const at of [0, 1, 2]) {
      const { cursor } = results[at].extensions;
      const again = await resumeAt(db, cursor);
      expect([again.start, await again.next()]).toEqual([
        { extensions: { cursor } },
        results[at + 1],
      ]);
    }
  });

  test.each(['_commitAdded { identifier }', '_ChangeSet { Tree_added { name } }'])(
    '%s goes on after its cursor',
    async (field) => {
      const db = await open();
      const query = `subscription { ${field} }`;
      const { next } = await resumeAt(db, true, query);
      await plant(db, 'elm');
      await plant(db, 'fir');
      const [first, second] = [await next(), await next()];

      expect(await (await resumeAt(db, first.extensions.cursor, query)).next()).toEqual(second);
    },
  );

  test('after a reset, no event of the commit that took the place is skipped', async () => {
    const db = await open();
    const { next } = await resumeAt(db, true);
    await plant(db, 'elm');
    const { cursor } = (await next()).extensions;
    await write(db, '_reset(to: "main~1") { __typename }');
    await plant(db, 'fir');

    expect((await (await resumeAt(db, cursor)).next()).data).toEqual({
      Tree_added: { name: 'fir' },
    });
  });

  test.each([
    ['main', 'BAD_INPUT'],
    ['f'.repeat(40), 'NOT_FOUND'],
  ])('the cursor %s is refused', async (cursor, code) => {
    await expect(resumeAt(await open(), cursor)).rejects.toMatchObject([{ extensions: { code } }]);
  });
});

describe('graphql-ws', () => {
  test('subscribes, resumes and mutates', async () => {
    const db = await open();
    const client = socketTo(db, { headers: { authorization: ADMIN, 'Varve-Numbers': 'string' } });
    const events = client.iterate({
      query: `subscription { Tree_updated(after: "${await plant(db, 'elm')}") { yield } }`,
    });
    const query =
      'mutation { updateTree(id: "Tree/elm", set: {yield: 0.12345678901234567890123}) { name } }';
    expect((await client.iterate({ query }).next()).value.data).toEqual({
      updateTree: { name: 'elm' },
    });
    expect((await events.next()).value.data).toEqual({
      Tree_updated: { yield: '0.12345678901234567890123' },
    });
    await events.return();
  });

  test('keeps numbers exact in both directions', async () => {
    const db = await open();
    const socket = new WebSocket(db.url.replace('http', 'ws'), 'graphql-transport-ws', {
      headers: { Authorization: ADMIN },
    });
    onTestFinished(() => socket.close());
    const ask = (text) =>
      new Promise((resolve) => socket.once('message', (data) => resolve(String(data))).send(text));
    await new Promise((resolve) => socket.once('open', resolve));
    await ask('{"type": "connection_init"}');
    const query = JSON.stringify(
      'mutation ($y: BigFloat) { updateTree(id: "Tree/alder", set: {yield: $y}) { yield } }',
    );
    const digits = '1.00000000000000000000000000001';
    expect(
      await ask(
        `{"type": "subscribe", "id": "1", "payload": {"query": ${query}, "variables": {"y": ${digits}}}}`,
      ),
    ).toContain(`"yield":${digits}}`);
  });

  test('refuses bad credentials, strangers, bad queries and too many operations', async () => {
    const db = await open();
    const query = 'subscription { Tree_added { name } }';
    const first = (client, text = query) => client.iterate({ query: text }).next();
    const coded = (code) => [{ extensions: { code } }];
    await expect(
      first(socketTo(db, { Authorization: basic('admin', 'guess') })),
    ).rejects.toMatchObject({ code: 4403 });
    await expect(first(socketTo(db, {}))).rejects.toMatchObject(coded('FORBIDDEN'));
    await expect(first(socketTo(db), '{ Shrub }')).rejects.toMatchObject(coded('BAD_INPUT'));
    const client = socketTo(db);
    const running = [client.iterate({ query }), client.iterate({ query })];
    await expect(first(client)).rejects.toMatchObject(coded('LIMIT_EXCEEDED'));
    for (const one of running) await one.return();
  });
});
