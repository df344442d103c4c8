import { once } from 'node:events';
import { request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Budget } from '../../src/common/budget.ts';
import { ENDPOINTS } from '../../src/http/api/endpoints.ts';
import { CommitTarget } from '../../src/versioning/times/commit-target.ts';
import { Draft } from '../../src/versioning/write/draft.ts';
import { ADMIN, startTestServer } from '../support/server.ts';

const NOTE = { '@type': 'Class', '@id': 'Note', n: 'xsd:int' };
const HEADERS = { Authorization: ADMIN, 'Content-Type': 'application/json' };
const WRITE = 'document/admin/notes?author=me&message=Notes';
const notesFrom = (first, length) =>
  Array.from({ length }, (_, n) => ({ '@type': 'Note', n: first + n }));

async function startNotes(limits = {}) {
  const server = await startTestServer({ limits });
  onTestFinished(() => server.close());
  const notes = await server.createDatabase('notes', [NOTE], notesFrom(0, 600));
  const send = async (path, init = {}) =>
    (await fetch(`${server.url}/api/${path}`, { headers: HEADERS, ...init })).text();
  return { server, notes, send };
}

test('every route of the HTTP API works under a budget with a time limit', async () => {
  const { send } = await startNotes();
  using ended = vi.spyOn(Budget.prototype, Symbol.dispose);
  for (const { method, path } of ENDPOINTS) {
    ended.mockClear();
    await send(path.slice('/api/'.length).replace(/:\w+|\*/g, 'none'), { method });
    await vi.waitFor(() => expect(ended, path).toHaveBeenCalled());
    expect(ended.mock.contexts[0].limits.timeMs, path).toBeLessThan(Infinity);
  }
});

test('a search over HTTP stops at its time limit, which spares writes and exports', async () => {
  const { notes, send } = await startNotes({ apiTimeMs: 0 });
  const query = encodeURIComponent('{"@type":"Note","n":{"@gt":5}}');
  expect(await send(`document/admin/notes?query=${query}`)).toContain('its limit of 0 ms');
  await send(WRITE, { method: 'POST', body: JSON.stringify(notesFrom(600, 600)) });
  expect(await notes.count('Note')).toBe(1200);
  const file = await send('export/admin/notes?format=jsonl');
  expect(file.match(/"n":/g)).toHaveLength(1200);
});

/** Makes each call of a method seem to take a minute. */
function slowDown(prototype, name) {
  const [now, original] = [performance.now.bind(performance), prototype[name]];
  let skipped = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => now() + skipped);
  vi.spyOn(prototype, name).mockImplementation(async function (...args) {
    await sleep(1);
    skipped += 60_000;
    return original.apply(this, args);
  });
  onTestFinished(() => vi.restoreAllMocks());
}

test('a query outlasts its time limit while it waits for an index', async () => {
  const { server } = await startNotes();
  slowDown(CommitTarget.prototype, 'getStart');
  const query = '{ Note(sort: [{ _updatedAt: DESC }], filter: { n: { eq: 7 } }) { n _updatedBy } }';
  const { data, errors } = await server.graphql('admin/notes', query);
  expect({ data, errors }).toEqual({ data: { Note: [{ n: 7, _updatedBy: 'admin' }] } });
});

test.each([
  [
    '_migrate(operations: $json) { instanceOperations }',
    [{ '@type': 'UpcastClassProperty', class: 'Note', property: 'n', type: 'xsd:long' }],
  ],
  ['_setSchema(classes: $json)', [{ ...NOTE, n: 'xsd:short' }]],
])('%s outlasts the time limit of its request', async (field, json) => {
  const { server, notes } = await startNotes();
  slowDown(Draft.prototype, 'source');
  const mutation = `mutation ($json: [JSONValue!]!) { ${field} _commit { identifier } }`;
  expect((await server.graphql('admin/notes', mutation, { json })).errors).toBeUndefined();
  expect((await notes.classes()).at(-1).n).not.toBe(NOTE.n);
});

test('a wait for an index ends at the limit on bulk work', async () => {
  const { server } = await startNotes({ bulkTimeMs: 0 });
  const build = Promise.withResolvers();
  using _ = vi.spyOn(CommitTarget.prototype, 'getStart').mockReturnValue(build.promise);
  const { errors } = await server.graphql(
    'admin/notes',
    '{ Note(sort: [{ _updatedAt: DESC }]) { n } }',
  );
  build.resolve(undefined);
  expect(errors[0].message).toContain('its limit of 0 ms');
});

test('writes, merges and transfers stop at the limit on bulk work, and store nothing', async () => {
  const { server, notes, send } = await startNotes({ bulkTimeMs: 0 });
  await (await notes.createBranch('more')).insert(notesFrom(600, 10));
  const body = JSON.stringify(notesFrom(700, 10));
  expect(await send(WRITE, { method: 'POST', body })).toContain('its limit of 0 ms');
  const merged = await server.graphql(
    'admin/notes',
    'mutation { _merge(from: "more") { status } }',
  );
  expect(merged.errors[0].message).toContain('its limit of 0 ms');
  expect(await notes.count('Note')).toBe(600);

  const clone = { method: 'POST', body: '{"remote_url":"admin/notes","label":"Copy"}' };
  expect(await send('clone/admin/copy', clone)).toContain('its limit of 0 ms');
  expect((await server.varve.databases()).map(({ name }) => name)).toEqual(['admin/notes']);
});

test('a write stops halfway when its client goes, and stores nothing', async () => {
  const { server, notes } = await startNotes();
  const sending = request(`${server.url}/api/${WRITE}`, { method: 'POST', headers: HEADERS });
  const { settle } = Draft.prototype;
  using batches = vi.spyOn(Draft.prototype, 'settle').mockImplementationOnce(async function () {
    sending.destroy();
    await vi.waitFor(() => expect(() => this.budget.checkBulk()).toThrow('The client has gone'));
    return settle.call(this);
  });
  await once(sending.end(JSON.stringify(notesFrom(600, 2000))), 'error');
  await vi.waitFor(() => expect(batches.mock.settledResults[0].type).toBe('rejected'));
  await notes.insert(notesFrom(9000, 1));
  expect(await notes.count('Note')).toBe(601);
});

test("a mutation's wait for its branch does not count against its time", async () => {
  const { server, notes } = await startNotes({ timeMs: 1000 });
  const create = 'mutation { createNote(input: { n: -1 }) { n } }';
  await server.graphql('admin/notes', '{ __typename }');
  let waiting;
  await notes.transaction(
    async () => {
      waiting ??= server.graphql('admin/notes', create);
      await sleep(1200);
    },
    { idleTimeoutMs: 60_000 },
  );
  expect((await waiting).data).toEqual({ createNote: { n: -1 } });
});
