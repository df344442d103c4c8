/** The manual's set-ups, while the server goes away and comes back at the same address. */
import { gql } from '@apollo/client';
import { createClient } from 'graphql-sse';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import WebSocket from 'ws';
import { open } from '../../src/index.ts';
import { freePort } from '../support/port.ts';
import { basic, startTestServer } from '../support/server.ts';
import * as apollo from './apollo.ts';
import { HEADERS } from './shop.ts';
import * as urql from './urql.ts';

const CLASSES = [{ '@type': 'Class', '@id': 'Note', text: 'xsd:string' }];
const notesOf = (...texts) =>
  texts.map((text) => ({ '@type': 'Note', '@id': `Note/${text}`, text }));
const eventually = (check) => vi.waitFor(check, 30_000);

async function startNotes() {
  const server = await startTestServer({ port: await freePort() });
  onTestFinished(() => server.close());
  await server.createDatabase('notes', CLASSES, notesOf('old'));
  const write = async (texts, varve = server.varve) =>
    (await varve.database('notes')).insert(notesOf(...texts));
  return {
    server,
    write,
    url: `${server.url}/api/graphql/admin/notes`,
    writeWhileDown: (texts) =>
      server.restart(async () => {
        await using varve = await open(server.data);
        await write(texts, varve);
      }),
  };
}

const CLIENTS = {
  'Apollo Client'(url, headers, query, hear) {
    vi.stubGlobal('WebSocket', WebSocket);
    onTestFinished(() => void vi.unstubAllGlobals());
    return apollo.connect(url, headers).subscribe({ query }).subscribe(hear);
  },
  urql: (url, headers, query, hear) =>
    urql.connect(url, headers).subscription(query, {}).subscribe(hear),
};

describe.each(Object.entries(CLIENTS))('%s', (_, subscribe) => {
  function listen(url, field, headers = HEADERS) {
    const heard = [];
    const query = gql(`subscription { ${field} { text } }`);
    const subscription = subscribe(url, headers, query, ({ data, error }) =>
      heard.push(error ?? data.Note_added.text),
    );
    onTestFinished(() => subscription.unsubscribe());
    return heard;
  }

  test('gets each event once across restarts', async () => {
    const { url, write, writeWhileDown } = await startNotes();
    const heard = listen(url, 'Note_added(after: "main~1")');
    await eventually(() => expect(heard).toEqual(['old']));

    await writeWhileDown(['a', 'b']);
    await write(['c']);
    await eventually(() => expect(heard).toContain('c'));
    await writeWhileDown(['d']);

    await eventually(() => expect(heard).toContain('d'));
    expect(heard).toEqual(['old', 'a', 'b', 'c', 'd']);
  });

  test('misses nothing in a restart that comes before its first event', async () => {
    const { server, url, writeWhileDown } = await startNotes();
    const heard = listen(url, 'Note_added');
    await eventually(async () => {
      const metrics = await fetch(`${server.url}/api/metrics`, { headers: HEADERS });
      expect(await metrics.text()).toMatch(/^varve_subscriptions\w* 1$/m);
    });

    await writeWhileDown(['a']);

    await eventually(() => expect(heard).toEqual(['a']));
  });

  test.each([
    ['wrong credentials', 'Note_added', { Authorization: basic('admin', 'wrong') }],
    ['a wrong query', 'Nothing_added', HEADERS],
  ])('reports %s in place of trying for ever', async (_, field, headers) => {
    const heard = listen((await startNotes()).url, field, headers);
    await eventually(() => expect(heard[0]).toBeInstanceOf(Error));
  });
});

test('graphql-sse as it comes connects again after a restart', async () => {
  const { server, url } = await startNotes();
  const client = createClient({
    url,
    headers: HEADERS,
    retryAttempts: Infinity,
    retry: () => new Promise((resolve) => setTimeout(resolve, 50)),
  });
  const events = client.iterate({ query: 'subscription { _refsChanged }' });
  onTestFinished(() => events.return());
  const first = await events.next();

  await server.restart();

  expect(await events.next()).toEqual(first);
});
