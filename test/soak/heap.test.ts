/** A real server with a heap of 512 MB. `npm run soak` also sends the requests that take long to refuse. */
import { once } from 'node:events';
import { request } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { open } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { startServerProcess } from '../support/process.ts';
import { ADMIN, postGraphQL } from '../support/server.ts';
import { MB, range } from './hostile/bodies.ts';
import { REFUSAL, REQUESTS } from './hostile/requests.ts';
import { send } from './hostile/send.ts';
import { createTangle } from './hostile/tangle.ts';
import { IS_FULL } from './workload.ts';

const SLOW =
  /(quotes|directives|marks) without end|say nothing|heap has room|context for each|lead nowhere|ordinary|single link|product|letters|^bundle: (?!a manifest)|^WebSocket: (?!a body|millions of empty|deep|links that|a long text under)/;
const AT_ONCE = /^(POST: (links that|millions of empty|a long text under)|WOQL: many long texts)/;
const PATIENT = { timeout: 900_000 };

async function startSmallServer() {
  const data = temporaryFolder();
  const varve = await open(data);
  const head = await createTangle(varve).finally(() => varve.close());
  const env = { NODE_OPTIONS: '--max-old-space-size=512' };
  // So that none of those sent at once is turned away unread.
  const { url, output } = await startServerProcess(data, ['--max-transfers', '64'], { env });
  const endpoint = `${url}/api/graphql/admin/tangle`;
  async function expectUnharmed() {
    const small =
      '{ _head { identifier } stop: Stop_by_id(id: "Stop/0") { next(limit: 1) { n } } }';
    expect(await postGraphQL(endpoint, small)).toEqual({
      data: { _head: { identifier: head.id }, stop: { next: [{ n: 0 }] } },
    });
    expect(output.stderr).not.toMatch(/"level":[56]0/);
  }
  async function expectRefused(name) {
    const answer = await REQUESTS[name](url, head);
    expect.soft(answer.slice(0, 2000), name).toMatch(REFUSAL);
  }
  return { url, endpoint, expectUnharmed, expectRefused };
}

test(
  'each front door refuses what is too large, deep or explosive, also many at once',
  PATIENT,
  async () => {
    const { expectRefused, expectUnharmed } = await startSmallServer();
    const names = Object.keys(REQUESTS).filter((name) => IS_FULL || !SLOW.test(name));
    for (const name of names) {
      await expectRefused(name);
      await expectUnharmed();
    }
    const together = IS_FULL ? names : names.filter((name) => AT_ONCE.test(name));
    const copies = Array(IS_FULL ? 1 : 3)
      .fill(together)
      .flat();
    await Promise.all([...copies.map(expectRefused), expectUnharmed()]);
    await expectUnharmed();
  },
);

test(
  'the GraphQL APIs of large schemas take turns in memory, and too large a one is refused',
  PATIENT,
  async () => {
    const { url, expectUnharmed } = await startSmallServer();
    async function ask(name, count) {
      const classes = range(count, (at) => ({
        '@type': 'Class',
        '@id': `${name}${at}`,
        n: 'xsd:int',
      }));
      await postGraphQL(
        `${url}/api/graphql/_system`,
        `mutation { _createDatabase(name: "${name}") { name } }`,
      );
      const endpoint = `${url}/api/graphql/admin/${name}`;
      await postGraphQL(
        endpoint,
        'mutation ($classes: JSON!) { _insertDocuments(json: $classes, graph_type: SchemaGraph) }',
        { classes },
      );
      const { data, errors } = await postGraphQL(endpoint, `{ ${name}0 { n } }`);
      return data ?? errors[0].message;
    }
    for (const name of ['A', 'B', 'C']) expect(await ask(name, 800)).toEqual({ [`${name}0`]: [] });
    expect(await ask('D', 3000)).toMatch(/needs a heap of \d+ MB/);
    await expectUnharmed();
  },
);

test(
  'a document with more triples than fit is refused as triples, and read as JSON',
  PATIENT,
  async () => {
    const { url, expectUnharmed } = await startSmallServer();
    const list = JSON.stringify({
      '@id': 'JSONDocument/long',
      digits: range(1_000_000, (at) => at % 10),
    });
    await send(url, 'db/admin/long', '{"label":"Long"}');
    const documents = 'document/admin/long';
    expect(await send(url, `${documents}?raw_json=true&author=me&message=Long`, list)).toMatch(
      /^200/,
    );
    for (const format of ['turtle', 'jsonld', 'rdfxml']) {
      const path = `${documents}?id=JSONDocument/long&format=${format}`;
      expect(await send(url, path, '', {}, 'GET')).toMatch(/too little memory/);
    }
    const count = {
      '@type': 'TripleCount',
      resource: 'admin/long',
      count: { '@type': 'Value', variable: 'n' },
    };
    expect(await send(url, 'woql/admin/long', JSON.stringify({ query: count }))).toMatch(
      /too little memory/,
    );
    expect(await send(url, `${documents}?id=JSONDocument/long`, '', {}, 'GET')).toMatch(/^200/);
    await expectUnharmed();
  },
);

test('a long text that is all escapes is exported and sorted', PATIENT, async () => {
  const { url } = await startSmallServer();
  for (const [text, format, escaped] of [
    ['"'.repeat(8_000_000), 'csv', '""'],
    ['<'.repeat(16_000_000), 'rdfxml', '&lt;'],
  ]) {
    const scroll = JSON.stringify({ '@type': 'Scroll', n: 1, text });
    const put = 'document/admin/tangle?create=true&author=me&message=Long';
    expect(await send(url, put, scroll, {}, 'PUT')).toMatch(/^200/);
    const file = await send(url, `export/admin/tangle?type=Scroll&format=${format}`, '', {}, 'GET');
    expect(file.includes(escaped.repeat(text.length)), format).toBe(true);
  }
  const sorted = '{ Scroll(orderBy: { text: DESC }) { n } }';
  expect(await postGraphQL(`${url}/api/graphql/admin/tangle`, sorted)).toEqual({
    data: { Scroll: [{ n: 0 }, { n: 1 }] },
  });
});

test('a merge of Sets that would not fit is refused', PATIENT, async () => {
  const { url, expectUnharmed } = await startSmallServer();
  const signed = 'author=me&message=Tags';
  await send(url, 'db/admin/tags', '{"label":"Tags"}');
  const bag = { '@type': 'Class', '@id': 'Bag', tags: { '@type': 'Set', '@class': 'xsd:string' } };
  await send(url, `document/admin/tags?graph_type=schema&${signed}`, JSON.stringify(bag));
  async function fill(branch, mark) {
    const tags = range(700_000, (at) => `${mark}${1e6 + at}`);
    const path = `document/admin/tags/local/branch/${branch}?create=true&${signed}`;
    const body = JSON.stringify({ '@type': 'Bag', '@id': 'Bag/1', tags });
    expect(await send(url, path, body, {}, 'PUT')).toMatch(/^200/);
  }
  const ask = (query) => postGraphQL(`${url}/api/graphql/admin/tags`, query);
  await fill('main', 'a');
  await ask('mutation { _createBranch(name: "other") { name } }');
  await fill('main', 'b');
  await fill('other', 'c');
  const { errors } = await ask('mutation { _merge(from: "other") { status } }');
  expect(errors[0].message).toMatch(/too little memory/);
  await expectUnharmed();
});

test('clients that neither finish sending nor read cannot fill the memory', PATIENT, async () => {
  const { url, endpoint, expectUnharmed } = await startSmallServer();
  const headers = { Authorization: ADMIN, 'Content-Type': 'application/json' };
  const clients = [];
  const begin = () => {
    const client = request(endpoint, { method: 'POST', headers, agent: false }).on(
      'error',
      () => {},
    );
    clients.push(client.setHeader('Connection', 'keep-alive'));
    return client;
  };
  const leave = () => clients.forEach((client) => client.destroy());
  onTestFinished(leave);

  const blanks = Buffer.alloc(30 * MB, ' ');
  const answers = Array.from({ length: 20 }, () => {
    const client = begin();
    client.write(blanks);
    return once(client, 'response').catch(() => new Promise(() => {}));
  });
  expect((await Promise.race(answers))[0].statusCode).toBe(503);
  await expectUnharmed();
  leave();
  // The senders hold their memory until the server has noticed that they are gone.
  const metrics = () => send(url, 'metrics', '', {}, 'GET');
  await expect.poll(metrics, { timeout: 60_000 }).toContain('\nvarve_requests_in_flight 0\n');

  const query = `{ Scroll { ${Array.from({ length: 20 }, (_, at) => `a${at}: text`).join(' ')} } }`;
  const isAnswered = async () => {
    const [response] = await once(begin().end(JSON.stringify({ query })), 'response');
    return Number(response.on('error', () => {}).headers['content-length']) > 40 * MB;
  };
  let held = 0;
  while (held < 20 && (await isAnswered())) held++;
  expect(held).toSatisfy((count) => count > 2 && count < 20);
  await expectUnharmed();
  leave();
  await vi.waitUntil(isAnswered, { timeout: 60_000, interval: 200 });
});
