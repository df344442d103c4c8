import { expect, test } from 'vitest';
import { openBank } from '../review/bank.ts';
import { W } from '../woql/shop.ts';
import { useServer } from './fixtures.ts';

const open = useServer({ limits: { timeMs: 2000 } });
const READ = 'query ($query: JSONValue!) { _woql(query: $query) { variables bindings } }';
const of = (query) => ({ query: query.json() });
const addPlot = (name) => W.insert_document(W.doc({ '@type': 'Plot', name }));

test('a query reads the endpoint, and cannot write', async () => {
  const db = await open();
  expect((await db.data(READ, of(W.triple('v:Tree', 'plot', 'Plot/south'))))._woql).toEqual({
    variables: ['Tree'],
    bindings: [{ Tree: 'Tree/alder' }],
  });
  expect(
    (await db.at('local/_commits').data(READ, of(W.isa('v:Branch', 'Branch'))))._woql.bindings,
  ).toHaveLength(1);
  expect((await db.error(READ, of(addPlot('east')))).code).toBe('READ_ONLY');
});

test('in a mutation it shares one commit with the other writes, or fails with them', async () => {
  const db = await open();
  const write = (tree, plot) =>
    db.post(
      `mutation ($query: JSONValue!) { _woql(query: $query) { inserts } createTree(input: {name: "${tree}", age: 1, plot: "Plot/${plot}"}) { name } }`,
      of(addPlot(plot)),
    );
  expect((await write('alder', 'west')).errors[0].extensions.code).toBe('ALREADY_EXISTS');
  expect((await write('elm', 'east')).data._woql.inserts).toBe(2);
  const { _head, Plot } = await db.data('{ _head { changes { type } } Plot { name } }');
  expect([_head.changes, Plot.map(({ name }) => name)]).toEqual([
    [{ type: 'Plot' }, { type: 'Tree' }],
    ['east', 'north', 'south'],
  ]);
});

test("a runaway query ends at the operation's time limit", async () => {
  const db = await open();
  const everything = Array.from({ length: 8 }, (_, at) =>
    W.triple(`v:S${at}`, `v:P${at}`, `v:O${at}`),
  );
  // Work inside a limit is not certain, so the query is not refused beforehand.
  const runaway = W.count('v:Rows', W.limit(1e15, W.and(...everything)));
  expect(await db.error(READ, of(runaway))).toMatchObject({
    code: 'LIMIT_EXCEEDED',
    message: expect.stringContaining('2000 ms'),
  });
});

test('a validator runs one on the staged state', async () => {
  const { admin, pia } = await openBank();
  const broke = W.triple('v:Account', 'balance', 'v:Balance').less('v:Balance', 0).json();
  const query = `{ _woql(query: ${JSON.stringify(JSON.stringify(broke))}) { bindings } }`;
  await admin.protect({ name: 'solvent', kind: 'QUERY', query });
  const verdict = async (balance) => (await pia.submit('ada', 1, { balance })).validations[1];
  expect(await verdict(5)).toMatchObject({ status: 'SUCCEEDED' });
  expect(await verdict(-5)).toMatchObject({
    status: 'FAILED',
    detail: expect.stringContaining('Account/ada'),
  });
});
