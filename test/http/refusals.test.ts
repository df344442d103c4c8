/** What a refusal tells its client, by every front door. */
import { createClient } from 'graphql-ws';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { CLASSES } from '../access/fixtures.ts';
import { runVarve } from '../support/process.ts';
import { ADMIN, basic, startTestServer } from '../support/server.ts';
import { send } from './raw.ts';

const ENDPOINT = '/api/graphql/admin/notes?query={__typename}';
const PATHS = [ENDPOINT, '/api/info', '/api/metrics'];

let server;
let notes;
beforeAll(async () => {
  server = await startTestServer();
  notes = await server.createDatabase('notes', CLASSES, [
    { '@type': 'Note', '@id': 'Note/a', text: 'a' },
  ]);
});
afterAll(() => server.close());

const socketAs = (Authorization) =>
  createClient({
    url: `${server.url.replace('http', 'ws')}/api/graphql/admin/notes`,
    webSocketImpl: WebSocket,
    retryAttempts: 0,
    connectionParams: { Authorization },
  });

test.each(PATHS)(
  'a 401 from %s has a challenge, but none that a browser would prompt for',
  async (path) => {
    const challenge = async (headers) => {
      const answer = await send(server.url + path, {
        headers: { Authorization: basic('ann', 'wrong'), ...headers },
      });
      expect(answer.status).toBe(401);
      return answer.headers['www-authenticate'];
    };

    expect(await challenge({})).toBe('Basic realm="Varve", charset="UTF-8"');
    expect(await challenge({ Authorization: 'Bearer x' })).toBe(
      'Bearer realm="Varve", error="invalid_token"',
    );
    for (const fromPage of [
      { Origin: server.url },
      { Referer: server.url },
      { 'Sec-Fetch-Dest': 'empty' },
    ]) {
      expect(await challenge(fromPage)).toBe('Bearer realm="Varve"');
    }
  },
);

test('too many failed logins say when to try again', async () => {
  const guess = (path, number) =>
    send(server.url + path, { headers: { Authorization: basic('eve', number) } });
  for (let number = 0; number < 10; number++) await guess(ENDPOINT, number);

  for (const path of PATHS) {
    const { status, headers } = await guess(path, 10);
    expect([status, headers['retry-after']], path).toEqual([429, expect.stringMatching(/^\d+$/)]);
  }
  await expect(
    socketAs(basic('eve', 10)).iterate({ query: '{ __typename }' }).next(),
  ).rejects.toMatchObject({ code: 1013 });
});

test.each([
  ['text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8', 'text/html'],
  ['application/json;q=0.5, TEXT/HTML;q=0.9', 'text/html'],
  ['application/json, text/html;q=0.1', 'application/json'],
  ['application/json, text/html', 'application/json'],
  ['text/html;q=0.1, */*', 'application/json'],
  ['text/html;q=0.1', 'application/json'],
  ['text/html;q=0', 'application/json'],
  ['text/event-stream;q=0', 'application/json'],
  ['application/graphql-response+json;q=0.5, application/json', 'application/json'],
  [
    'application/json;q=0.5, application/graphql-response+json',
    'application/graphql-response+json',
  ],
])('an endpoint answers Accept: %s with %s', async (Accept, type) => {
  const { headers } = await send(server.url + ENDPOINT, {
    headers: { Authorization: ADMIN, Accept },
  });
  expect(headers['content-type']).toBe(`${type}; charset=utf-8`);
});

const LONG = 'x'.repeat(1_000_000);
const MANY = Array.from({ length: 200_000 }, (_, at) => at);
const SHORT = 20_000;

test.each([
  ['a body that lacks a parameter', 'POST users', { note: LONG }],
  ['a long list in such a body', 'POST roles', { note: MANY }],
  ['a long key in such a body', 'POST roles', { [LONG]: 1 }],
  ['a parameter of the wrong type', 'POST users', { name: [LONG] }],
  ['a name', 'POST users', { name: LONG }],
  ['an action', 'POST roles', { name: 'r', action: [LONG] }],
  ['many actions', 'POST roles', { name: 'r', action: MANY.map(String) }],
  [
    'a user',
    'POST capabilities',
    { operation: 'grant', user: LONG, scope: 'Organization/admin', roles: ['r'] },
  ],
  ['an origin', 'POST branch/admin/notes/local/branch/b', { origin: LONG }],
  ['a commit', 'POST reset/admin/notes', { commit_descriptor: LONG }],
  ['a class', 'POST document/admin/notes?author=a&message=m', { '@type': LONG }],
  [
    'an id',
    'PUT document/admin/notes?author=a&message=m',
    { '@type': 'Note', '@id': LONG, text: 'a' },
  ],
  ['an id to delete', 'DELETE document/admin/notes?author=a&message=m', [LONG]],
  [
    'a field',
    'POST document/admin/notes?author=a&message=m',
    { '@type': 'Note', text: 'a', [LONG]: 1 },
  ],
  ['a WOQL query', 'POST woql/admin/notes', { query: { '@type': LONG } }],
  ['a WOQL argument', 'POST woql/admin/notes', { query: { '@type': 'Limit', limit: MANY } }],
  [
    'a stored patch',
    'POST patch/admin/notes',
    {
      author: 'a',
      message: 'm',
      patch: [{ '@id': 'Note/a', text: { '@op': 'SwapValue', '@before': LONG, '@after': 'b' } }],
    },
  ],
  ['a kept field', 'POST diff', { before: { a: LONG }, after: { a: 1 }, keep: { a: true } }],
])('the HTTP API does not echo %s at length', async (_, line, body) => {
  const [method, path] = line.split(' ');
  const headers = { Authorization: ADMIN, 'Content-Type': 'application/json' };
  const answer = await fetch(`${server.url}/api/${path}`, {
    method,
    headers,
    body: JSON.stringify(body),
  });

  expect(Math.floor(answer.status / 100)).toBe(4);
  expect((await answer.text()).length).toBeLessThan(SHORT);
});

test.each([
  ['a field', `{ ${LONG.slice(-SHORT)} }`],
  ['an alias', `{ ${LONG.slice(-SHORT)}: _at(ref: "none") { __typename } }`],
  ['a variable', 'query ($n: Int) { Note(limit: $n) { text } }', { n: LONG }],
  ['a ref', 'query ($ref: String!) { _at(ref: $ref) { __typename } }', { ref: LONG }],
  [
    'a patch',
    'mutation ($patch: JSONValue!) { _patch(patches: [$patch]) }',
    { patch: { '@id': 'Note/a', text: { '@op': 'SwapValue', '@before': LONG, '@after': 'b' } } },
  ],
])('GraphQL does not echo %s at length, by any transport', async (_, query, variables?) => {
  const overSocket = await socketAs(ADMIN)
    .iterate({ query, variables })
    .next()
    .then(
      ({ value }) => value.errors,
      (errors) => errors,
    );

  for (const errors of [
    (await server.graphql('admin/notes', query, variables)).errors,
    (await notes.graphql(query, variables)).errors,
    overSocket,
  ]) {
    expect(errors).toHaveLength(1);
    expect(JSON.stringify(errors).length).toBeLessThan(SHORT);
  }
});

test('a message that is cut keeps its cause', async () => {
  const query = 'query ($filter: Note_Filter) { Note(filter: $filter) { text } }';
  const { errors } = await server.graphql('admin/notes', query, { filter: { size: LONG } });
  // graphql 17 cuts the input itself, and gives the cause before it. 16 gives the cause after it.
  expect(errors[0].message).toMatch(/x…x|x\.\.\."/);
  expect(errors[0].message).toMatch(/Field "size" is not defined|unknown field "size"/);
});

test("the library's errors are short too", async () => {
  for (const failing of [
    () => notes.at(LONG),
    () => notes.list(LONG),
    () => notes.delete(LONG),
    () => notes.list('Note', { [LONG]: 1 }),
    () => notes.insert({ '@type': 'Note', '@id': LONG, text: 'a' }),
    () => server.varve.database(LONG),
  ]) {
    const { code, message, violations } = await failing().catch((error) => error);
    expect(code, String(failing)).toBeDefined();
    expect(JSON.stringify([message, violations]).length, String(failing)).toBeLessThan(SHORT);
  }
});

test("so are the command line's, in a folder and through a server", async () => {
  const query = `{ ${LONG.slice(-SHORT)} }`;

  for (const where of [
    ['--data', server.data],
    ['--url', server.url],
  ]) {
    const { code, stdout, stderr } = await runVarve(['query', 'notes', query, ...where]);
    expect(code).toBe(1);
    expect(stdout + stderr).toMatch(/Cannot query field \\"x+…x+\\" on type/);
  }
});
