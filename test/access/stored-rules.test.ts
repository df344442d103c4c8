/** Rules belong to a database: who may set them, where they hold, and where they never go. */
import { join } from 'node:path';
import { createClient } from 'graphql-ws';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { open, restore } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { basic, startTestServer } from '../support/server.ts';
import {
  APP_JWT,
  appToken,
  CLASSES,
  MEMBERS,
  note,
  NOTES,
  reading,
  startNotes,
  textsAt,
  VISITORS,
} from './app-users.ts';
import { FORBIDDEN } from './fixtures.ts';

const IDA = await appToken({ sub: 'ida', tenant: 'acme' });
const SET = 'mutation ($policies: [JSONValue!]!) { _setRules(policies: $policies) { policies } }';

const setRules = (server, policies, headers?) =>
  server.graphql('admin/notes', SET, { policies }, headers);

async function addUser(server, name, actions) {
  const { errors } = await server.graphql(
    '_system',
    `mutation {
      _createUser(name: "${name}", password: "p") { name }
      _createRole(name: "${name}s", actions: [${actions}]) { name }
      _grant(user: "${name}", scope: "admin/notes", roles: ["${name}s"])
    }`,
  );
  expect(errors).toBeUndefined();
  return { Authorization: basic(name, 'p') };
}

test('a change holds on a second server from its next request, and for its subscriptions', async () => {
  const { server, notes } = await startNotes();
  const second = await startTestServer({ data: server.data, appJwt: APP_JWT });
  onTestFinished(() => second.close());
  const events = createClient({
    url: `${second.url.replace('http', 'ws')}/api/graphql/admin/notes`,
    webSocketImpl: WebSocket,
    connectionParams: { Authorization: IDA },
    retryAttempts: 0,
  }).iterate({ query: 'subscription { Note_added(after: "main~1") { text } }' });
  onTestFinished(() => events.return());
  const next = async () => (await events.next()).value;
  expect((await next()).data.Note_added.text).toBe('a');
  expect(await textsAt(second, IDA)).toBe('a');

  await setRules(server, [VISITORS]);
  expect(await textsAt(second, IDA)).toBe('c');
  await notes.insert([note('acme', 'd'), note('all', 'e')]);
  expect((await next()).data.Note_added.text).toBe('e');

  await setRules(server, []);
  expect(await textsAt(second, IDA)).toBe('403 FORBIDDEN');
  await notes.insert(note('all', 'f'));
  expect(await next()).toMatchObject({ errors: [{ extensions: FORBIDDEN }] });
  expect((await events.next()).done).toBe(true);
});

test('they are kept as written, with their history, through a collection and a restart', async () => {
  const { server } = await startNotes();
  const olga = await addUser(
    server,
    'olga',
    'manage_capabilities, instance_read_access, schema_read_access',
  );
  expect((await setRules(server, [VISITORS], olga)).text).toContain(JSON.stringify([VISITORS]));
  await setRules(server, [VISITORS]);
  await server.varve.collectGarbage({ graceDays: 0 });
  await server.restart();

  const { data, text } = await server.graphql(
    'admin/notes',
    '{ _rules { policies problems history { version user policies } last: history(limit: 1) { time } } }',
  );
  expect(text).toContain(JSON.stringify([VISITORS]));
  expect(data._rules).toEqual({
    policies: [VISITORS],
    problems: [],
    history: [
      { version: 2, user: 'olga', policies: [VISITORS] },
      { version: 1, user: 'admin', policies: [MEMBERS] },
    ],
    last: [{ time: expect.stringMatching(/^\d{4}-.*Z$/) }],
  });
});

test('they survive backup and restore', async () => {
  const { server, notes } = await startNotes();
  await notes.rules.set([MEMBERS, VISITORS]);
  const [file, data] = [join(temporaryFolder(), 'backup'), temporaryFolder()];
  await server.varve.backup(file);
  await restore(file, { data });

  await using restored = await open(data);
  const copy = await restored.database('notes');
  expect(await copy.rules.history()).toEqual(await notes.rules.history());
  expect(await copy.as({ name: 'ida', claims: { tenant: 'acme' } }).list('Note')).toEqual([
    NOTES[0],
    NOTES[2],
  ]);
  expect((await restored.verify()).faults).toEqual([]);
});

test('they are never cloned or pushed, and go with their database', async () => {
  const { server, notes, texts } = await startNotes();
  const copy = await server.varve.clone('copy', 'admin/notes');
  expect((await copy.rules.get()).policies).toEqual([]);
  await copy.rules.set([VISITORS]);
  await copy.insert(note('acme', 'd'));
  await copy.push();
  expect(await texts(IDA)).toBe('ad');

  const before = notes.as({ name: 'ida', claims: { tenant: 'acme' } });
  await server.varve.deleteDatabase('notes');
  expect((await notes.rules.get()).policies).toEqual([]);
  const again = await server.createDatabase('notes', CLASSES, NOTES);
  expect(await again.rules.history()).toEqual([]);
  expect(await texts(IDA)).toBe('403 FORBIDDEN');
  await expect(before.list('Note')).rejects.toThrow();
});

test('only manage_capabilities reads or sets them', async () => {
  const { server, notes } = await startNotes();
  const writer = await addUser(
    server,
    'walt',
    'instance_read_access, schema_read_access, instance_write_access, schema_write_access',
  );
  expect((await setRules(server, [], writer)).errors).toMatchObject([{ extensions: FORBIDDEN }]);
  expect(
    (await server.graphql('admin/notes', '{ _rules { policies } }', {}, writer)).errors,
  ).toMatchObject([{ extensions: FORBIDDEN }]);
  expect(await setRules(server, [], { Authorization: IDA })).not.toHaveProperty('data');
  expect((await notes.rules.get()).policies).toEqual([MEMBERS]);
});

test.each([
  [{ ...VISITORS, brnaches: {} }, 'In policy "visitors": unknown key "brnaches"'],
  [{ ...VISITORS, classes: { Notes: { read: {} } } }, 'unknown class "Notes"'],
  [{ ...VISITORS, classes: { Note: { read: { hide: ['txet'] } } } }, 'classes.Note.read.hide'],
  [
    { ...VISITORS, classes: { Note: { read: { where: { owner: { eq: 'a' } } } } } },
    'classes.Note.read.where',
  ],
])('bad rules are refused with their place, and the old ones stay: %#', async (policy, message) => {
  const { server, notes } = await startNotes();
  expect((await setRules(server, [policy])).errors).toMatchObject([
    { message: expect.stringContaining(message), extensions: { code: 'BAD_INPUT' } },
  ]);
  expect(await notes.rules.history()).toMatchObject([{ policies: [MEMBERS] }]);
});

test('a rule that a migration outdates is listed as a problem, and opens nothing', async () => {
  const { notes } = await startNotes();
  await notes.migrate([
    { '@type': 'MoveClassProperty', class: 'Note', from: 'tenant', to: 'owner' },
  ]);
  expect((await notes.rules.get()).problems).toEqual([
    expect.stringMatching(/"members".*"tenant"/),
  ]);
  const answer = await notes
    .as({ name: 'ida', claims: { tenant: 'acme' } })
    .graphql('{ Note { text } }');
  expect(answer.data).toBeUndefined();
});

test('a policy can be for stored users by name or role, and ends with the role', async () => {
  const { server, texts } = await startNotes({}, [
    reading('named', { users: ['rita', 'app:ida'] }, 'acme'),
    reading('role', { role: 'ritas' }, 'birch'),
  ]);
  const { Authorization } = await addUser(server, 'rita', '');
  expect(await texts(Authorization)).toBe('ab');
  expect(await texts(IDA)).toBe('a');
  await server.graphql('_system', 'mutation { _deleteRole(name: "ritas") }');
  expect(await texts(Authorization)).toBe('a');
});
