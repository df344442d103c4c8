/** A subscription lasts no longer than the credentials that began it. */
import { createClient as createSseClient } from 'graphql-sse';
import { createClient as createSocketClient } from 'graphql-ws';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { basic, startTestServer } from '../support/server.ts';
import { CLASSES } from './fixtures.ts';
import { bearer, jwks, secondsFromNow } from './provider.ts';

const CLIENTS = {
  'graphql-sse': (url, headers) => createSseClient({ url, headers, retryAttempts: 0 }),
  'graphql-ws': (url, connectionParams) =>
    createSocketClient({
      url: url.replace('http', 'ws'),
      webSocketImpl: WebSocket,
      connectionParams,
      retryAttempts: 0,
    }),
};
const NOTES = 'subscription { Note_added(after: "main~1") { text } }';
const LAPSED = { errors: [{ extensions: { code: 'UNAUTHENTICATED' } }] };

describe.each(Object.entries(CLIENTS))('through %s', (_, connect) => {
  /** Resolves once the first event has come. */
  async function subscribe(credentials, query = NOTES) {
    const server = await startTestServer({ jwt: { jwks } });
    onTestFinished(() => server.close());
    const notes = await server.createDatabase('notes', CLASSES, [{ '@type': 'Note', text: 'a' }]);
    const change = (fields) => server.graphql('_system', `mutation { ${fields} }`);
    await change(
      '_createUser(name: "ann", password: "secret") { name } _grant(user: "ann", scope: "admin", roles: ["Consumer Role"])',
    );
    const client = connect(`${server.url}/api/graphql/admin/notes`, {
      Authorization: await credentials(),
    });
    const events = client.iterate({ query });
    onTestFinished(() => events.return());
    expect((await events.next()).value).toHaveProperty('data');
    return { events, change, write: () => notes.insert({ '@type': 'Note', text: 'b' }) };
  }

  test.each([NOTES, 'subscription { _refsChanged }'])(
    '%s ends when its token expires, with no event to prompt it',
    async (query) => {
      // The clock stands still just before the token's end, however slow the machine.
      vi.useFakeTimers({ toFake: ['Date'] });
      onTestFinished(() => void vi.useRealTimers());
      const { events } = await subscribe(() => bearer({ exp: secondsFromNow(-29) }), query);

      vi.advanceTimersByTime(1000);

      expect((await events.next()).value).toMatchObject(LAPSED);
      expect((await events.next()).done).toBe(true);
    },
  );

  test('a token that lasts for years is not taken for one that has expired', async () => {
    const { events, write } = await subscribe(() => bearer({ exp: secondsFromNow(1e9) }));
    await write();
    expect((await events.next()).value.data).toEqual({ Note_added: { text: 'b' } });
  });

  test.each([
    [
      'its password changes',
      () => basic('ann', 'secret'),
      '_setPassword(name: "ann", password: "new")',
    ],
    [
      'its user is bound to another',
      bearer,
      '_bindUser(name: "ann", issuer: "provider", subject: "9")',
    ],
  ])('it gets no further event once %s', async (_, credentials, fields) => {
    const { events, change, write } = await subscribe(credentials);

    await change(fields);
    await write();

    expect((await events.next()).value).toMatchObject(LAPSED);
    expect((await events.next()).done).toBe(true);
  });
});
