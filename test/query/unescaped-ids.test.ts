/** The key `Malmö` gives the id `Part/Malm%C3%B6`, and every route also takes `Part/Malmö`. */
import TerminusClient from 'terminusdb';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { lexical, optional, set, STRING, type } from '../model/fixtures.ts';
import { ADMIN, startTestServer } from '../support/server.ts';

const { WOQL } = TerminusClient;

const CLASSES = [
  type('Part', { ...lexical('name'), name: STRING, note: optional(STRING) }),
  type('Kit', { main: optional('Part'), spares: set('Part') }),
];

let server;
let count = 0;
beforeAll(async () => void (server = await startTestServer()));
afterAll(() => server.close());

async function openParts(classes, documents) {
  const name = `parts${count++}`;
  const database = await server.createDatabase(name, classes, documents);
  return {
    database,
    async ask(query, variables?) {
      const { data, errors } = await server.graphql(`admin/${name}`, query, variables);
      expect(errors?.[0].message, query).toBeUndefined();
      return Object.values(data)[0];
    },
    async send(method, route, query, body?) {
      const search = new URLSearchParams({ author: 'ida', message: 'Test', ...query });
      const response = await fetch(`${server.url}/api/${route}/admin/${name}?${search}`, {
        method,
        headers: { Authorization: ADMIN, 'Content-Type': 'application/json' },
        body: JSON.stringify(body),
      });
      const text = await response.text();
      expect(response.ok, text).toBe(true);
      return text && JSON.parse(text);
    },
  };
}

describe.each(['Malmö', 'Long Water', 'AC/DC'])('with the key %s', (name) => {
  const [id, escaped] = [`Part/${name}`, `Part/${encodeURIComponent(name)}`];
  const part = { '@id': escaped, '@type': 'Part', name };
  const open = () =>
    openParts(CLASSES, [
      part,
      { '@id': 'Kit/a', '@type': 'Kit', main: escaped },
      { '@id': 'Kit/b', '@type': 'Kit' },
    ]);

  test('GraphQL reads the document', async () => {
    const { ask } = await open();
    for (const [field, expected] of [
      [`Part(id: "${id}") { name }`, [{ name }]],
      [`Part(ids: ["${id}"]) { name }`, [{ name }]],
      [`Part(filter: {_id: "${id}"}) { name }`, [{ name }]],
      [`Part_by_id(id: "${id}") { name }`, { name }],
      [`Part_by_id(id: "${id}", version: 1) { name }`, { name }],
      [`Part_connection(filter: {_id: "${id}"}) { totalCount }`, { totalCount: 1 }],
      [`Kit(filter: {main: {_ids: ["${id}"]}}) { main { name } }`, [{ main: { name } }]],
      [`_document(id: "${id}")`, expect.objectContaining({ name })],
      [`node(id: "${id}") { __typename }`, { __typename: 'Part' }],
      [`_history(id: "${id}") { version }`, [{ version: 1 }]],
      [
        `_diff(from: "main~1", to: "main", documentId: "${id}") { change }`,
        [{ change: 'CREATED' }],
      ],
    ]) {
      expect.soft(await ask(`{ ${field} }`), field).toEqual(expected);
    }
  });

  test('the library reads it', async () => {
    const { database } = await open();
    expect(await database.get(id)).toEqual(part);
    expect(await database.getMany([id])).toEqual([part]);
    expect(await database.count('Kit', { where: { main: id } })).toBe(1);
    expect.soft(await database.version(id)).toBe(1);
    expect.soft(await database.history(id)).toMatchObject([{ document: part }]);
    expect(await database.blame(id)).toEqual(await database.blame(escaped));
  });

  test('the HTTP API and WOQL read it', async () => {
    const { send } = await open();
    expect(await send('GET', 'document', { id })).toEqual(part);
    expect.soft(await send('GET', 'history', { id })).toHaveLength(1);
    for (const main of [id, { '@eq': id }]) {
      const query = JSON.stringify({ '@type': 'Kit', main });
      expect.soft(await send('GET', 'document', { query, as_list: true }), query).toHaveLength(1);
    }
    const query = WOQL.and(WOQL.triple(id, 'name', 'v:name'), WOQL.triple('v:kit', 'main', id));
    const { bindings } = await send('POST', 'woql', {}, { query: query.json() });
    expect(bindings).toMatchObject([{ kit: 'Kit/a', name: { '@value': name } }]);
  });

  const SIGNED = { author: 'ida', message: 'Test' };
  const woql = (send, query) =>
    send('POST', 'woql', {}, { query: query.json(), commit_info: SIGNED });
  const noted = { '@id': id, '@type': 'Part', name, note: 'worn' };
  const swap = { '@id': id, note: { '@op': 'SwapValue', '@before': null, '@after': 'worn' } };

  test.each([
    [
      'GraphQL',
      ({ ask }) =>
        ask(`mutation { updatePart(id: "${id}", ifVersion: 1, set: {note: "worn"}) { name } }`),
    ],
    [
      'an update',
      ({ database }) => database.update(id, { set: { note: 'worn' } }, { ifVersion: 1 }),
    ],
    ['a replacement', ({ database }) => database.replace(noted)],
    ['a patch', ({ database }) => database.patch([swap])],
    [
      'a proposal',
      async ({ database: { proposals } }) =>
        proposals.commit((await proposals.submit(id, 1, noted)).id),
    ],
    ['HTTP', ({ send }) => send('PUT', 'document', {}, noted)],
    ['WOQL', ({ send }) => woql(send, WOQL.add_triple(id, 'note', WOQL.string('worn')))],
  ])('%s changes it', async (_, change) => {
    const parts = await open();
    await change(parts);
    expect(await parts.database.list('Part')).toEqual([{ ...part, note: 'worn' }]);
  });

  test.each([
    [
      'GraphQL',
      ({ ask }) => ask(`mutation { updateKit(id: "Kit/b", set: {main: "${id}"}) { _id } }`),
    ],
    ['an update', ({ database }) => database.update('Kit/b', { set: { main: id } })],
    [
      'HTTP',
      ({ send }) => send('PUT', 'document', {}, { '@id': 'Kit/b', '@type': 'Kit', main: id }),
    ],
    ['WOQL', ({ send }) => woql(send, WOQL.add_triple('Kit/b', 'main', id))],
  ])('%s links to it', async (_, link) => {
    const parts = await open();
    await link(parts);
    expect((await parts.database.get('Kit/b')).main).toBe(escaped);
  });

  test('a Set gains it once, and loses it', async () => {
    const { database } = await open();
    const sparesAfter = async (changes) => {
      await database.update('Kit/b', changes);
      return (await database.get('Kit/b')).spares;
    };
    expect(await sparesAfter({ add: { spares: [id, escaped] } })).toEqual([escaped]);
    expect(await sparesAfter({ remove: { spares: [id] } })).toBeUndefined();
  });

  test.each([
    ['GraphQL', ({ ask }) => ask(`mutation { deletePart(id: "${id}") }`)],
    ['the library', ({ database }) => database.delete(id)],
    ['HTTP', ({ send }) => send('DELETE', 'document', { id })],
    ['WOQL', ({ send }) => woql(send, WOQL.delete_document(id))],
  ])('%s deletes it, and its history is still found', async (_, remove) => {
    const parts = await open();
    await remove(parts);
    expect(await parts.database.count('Part')).toBe(0);
    expect(await parts.ask(`{ _history(id: "${id}", limit: 1) { version } }`)).toEqual([
      { version: 2 },
    ]);
    expect(await parts.database.version(id)).toBe(2);
    expect(await parts.ask(`{ Part_by_id(id: "${id}", version: 1) { name } }`)).toEqual({ name });
  });
});

test('a document with exactly the id that was written comes first', async () => {
  const { database, ask } = await openParts(
    [type('Part', { name: STRING }), type('Kit', { main: 'Part' })],
    [
      { '@id': 'Part/Malmö', name: 'exact' },
      { '@id': 'Part/Malm%C3%B6', name: 'escaped' },
      { '@id': 'Kit/a', main: 'Part/Malmö' },
    ],
  );
  expect((await database.get('Part/Malmö')).name).toBe('exact');
  expect(await ask('{ Part(id: "Part/Malmö") { name } }')).toEqual([{ name: 'exact' }]);
  expect(await ask('{ Part_by_id(id: "Part/Malmö") { name } }')).toEqual({ name: 'exact' });
  expect(await ask('{ Kit { main { name } } }')).toEqual([{ main: { name: 'exact' } }]);
});
