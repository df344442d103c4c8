import { afterEach, expect, test, vi } from 'vitest';
import { open } from '../../src/index.ts';
import { Connection } from '../../src/store/sqlite/connection.ts';
import { manyLakes, noise } from '../maintenance/fixtures.ts';
import { temporaryFolder } from '../support/folder.ts';
import { startServerProcess } from '../support/process.ts';
import { postGraphQL, startTestServer } from '../support/server.ts';
import { LAKE } from '../versioning/fixtures.ts';

afterEach(() => vi.restoreAllMocks());

const INSERT =
  'mutation ($name: String!, $fish: [String!]) { createLake(input: { name: $name, fish: $fish }) { name } }';
const NAMES = '{ Lake(filter: { name: { startsWith: "big" } }) { name } }';

function clientOf(url) {
  const ask = (query, variables?) =>
    postGraphQL(`${url}/api/graphql/admin/lakes`, query, variables);
  const insert = (name) => ask(INSERT, { name, fish: [noise(name, 100_000)] });
  return {
    insert,
    names: async () => (await ask(NAMES)).data.Lake.map(({ name }) => name),
    /** Writes until one is refused. */
    async fill() {
      for (const stored = []; stored.length < 200;) {
        const name = `big${100 + stored.length}`;
        const { errors } = await insert(name);
        if (errors) return { stored, error: errors[0] };
        stored.push(name);
      }
      throw new Error('The disk never filled');
    },
  };
}

test('a full disk refuses writes with a clear error, and the same server goes on once there is room', async () => {
  await using server = await startTestServer();
  const write = vi.spyOn(Connection.prototype, 'write');
  await server.createDatabase('lakes', [LAKE], manyLakes(20));
  // SQLite treats this limit exactly as it does a disk with no room.
  const limitTo = (pages) =>
    write.mock.contexts[0].write(({ database }) => database.pragma(`max_page_count = ${pages}`));
  const client = clientOf(server.url);

  await limitTo(80);
  const { stored, error } = await client.fill();
  expect(error).toMatchObject({
    message: 'The store failed: the disk is full. Make room, and try again',
    extensions: { code: 'STORAGE_FAILURE' },
  });
  expect([stored.length > 0, await client.names()]).toEqual([true, stored]);

  await limitTo(1_000_000);
  expect((await client.insert('big999')).errors).toBeUndefined();
  expect(await client.names()).toEqual([...stored, 'big999']);
  expect((await server.varve.verify()).faults).toEqual([]);
});

test('a server whose files the system lets grow no further keeps answering, and loses nothing', async () => {
  const data = temporaryFolder();
  await using varve = await open(data);
  const lakes = await varve.createDatabase('lakes', { classes: [LAKE] });
  const launcher = ['sh', '-c', 'ulimit -f 4096 && exec "$@"', 'sh'];
  const client = clientOf((await startServerProcess(data, [], { launcher })).url);

  const { stored, error } = await client.fill();
  expect(error.message).toMatch(/The disk may be full .* file size limit/);
  expect([stored.length > 0, await client.names()]).toEqual([true, stored]);

  // This process has no limit, so it can empty the log that has met it.
  await varve.collectGarbage();
  expect((await client.insert('big999')).errors).toBeUndefined();
  expect((await lakes.list('Lake')).map(({ name }) => name)).toEqual([...stored, 'big999']);
  expect((await varve.verify()).faults).toEqual([]);
});
