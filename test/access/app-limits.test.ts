/** Those who come in through rules have smaller limits. */
import { expect, onTestFinished, test, vi } from 'vitest';
import { ADMIN, basic } from '../support/server.ts';
import { appToken, MEMBERS, note, startNotes, VISITORS } from './app-users.ts';

const IDA = await appToken({ sub: 'ida', tenant: 'acme' });
const makePublic = (server) =>
  server.graphql('_system', 'mutation { _updateDatabase(name: "notes", public: true) { name } }');

test.each([{ appRows: 2 }, { appTimeMs: 0 }])(
  '%o holds for them, and for nobody else',
  async (limits) => {
    const { server, notes, texts } = await startNotes({ limits }, [VISITORS]);
    await notes.insert([note('all', 'd'), note('all', 'e')]);
    await server.graphql(
      '_system',
      'mutation { _createUser(name: "ann", password: "p") { name } }',
    );

    for (const user of [IDA, undefined]) expect(await texts(user)).toMatch('LIMIT_EXCEEDED');
    expect(await texts(basic('ann', 'p'))).toBe('cde');
    expect(await texts(ADMIN)).toBe('abcde');
    await makePublic(server);
    for (const user of [IDA, undefined]) expect(await texts(user)).toBe('abcde');
  },
);

test('each app user and each anonymous address has its own operations a second', async () => {
  const options = {
    limits: { appRequestsPerSecond: 2 },
    adminPassword: 'secret',
    trustProxy: ['loopback'],
  };
  const { server, notes, texts } = await startNotes(options, [MEMBERS, VISITORS]);
  const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now());
  onTestFinished(() => clock.mockRestore());
  const thrice = async (...who) => [await texts(...who), await texts(...who), await texts(...who)];
  const REFUSED = '429 OVERLOADED';

  expect(await thrice(IDA)).toEqual(['ac', 'ac', REFUSED]);
  expect(await thrice(await appToken({ sub: 'jo' }))).toEqual(['c', 'c', REFUSED]);
  for (const address of ['192.0.2.1', '192.0.2.2'])
    expect(await thrice(undefined, { 'X-Forwarded-For': address })).toEqual(['c', 'c', REFUSED]);
  const { headers } = await server.graphql(
    'admin/notes',
    '{ __typename }',
    {},
    { Authorization: IDA },
  );
  expect(headers.get('retry-after')).toBe('1');
  expect(await notes.as({ name: 'ida' }).graphql('{ Note { text } }')).not.toHaveProperty('errors');

  clock.mockReturnValue(performance.now() + 1000);
  expect(await thrice(IDA)).toEqual(['ac', 'ac', REFUSED]);
  await makePublic(server);
  expect(await thrice(IDA)).toEqual(['abc', 'abc', 'abc']);
});

test('the writes that rules open on a public database count, though its reads do not', async () => {
  const writers = { ...VISITORS, branches: { main: ['write'] }, classes: { Note: { create: {} } } };
  const { server, texts } = await startNotes({ limits: { appRequestsPerSecond: 1 } }, [writers]);
  await makePublic(server);
  const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now());
  onTestFinished(() => clock.mockRestore());
  const query = 'mutation { createNote(input: { tenant: "all", text: "d" }) { text } }';
  const write = () => server.graphql('admin/notes', query, {}, { Authorization: IDA });

  expect((await write()).data).toEqual({ createNote: { text: 'd' } });
  expect((await write()).status).toBe(429);
  expect(await texts(IDA)).toHaveLength(4);
});
