import TerminusClient from 'terminusdb';
import { expect, test } from 'vitest';
import { COMMIT_INFO, lake, useApi } from './fixtures.ts';

const { WOQL } = TerminusClient;
const api = useApi();
const hasty = useApi({ api: { woqlTimeMs: 1 } });

const names = () => WOQL.triple('v:Lake', 'name', 'v:Name');
const linesOf = ({ text }) =>
  text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

test('rows are streamed between a preface and a postscript', async () => {
  const db = await api.database(Array.from({ length: 2000 }, (_, at) => lake(`L${at}`)));
  const lines = linesOf(
    await api.send(`POST woql/${db}`, { query: names().json(), streaming: true }),
  );
  expect(lines).toHaveLength(2002);
  expect([lines[0], lines[1], lines.at(-1)]).toMatchObject([
    { '@type': 'PrefaceRecord', names: ['Lake', 'Name'] },
    { '@type': 'Binding', Lake: 'Lake/L0' },
    {
      '@type': 'PostscriptRecord',
      status: 'success',
      inserts: 0,
      version: `branch:${await api.head(db)}`,
    },
  ]);
  const refused = await api.send(`POST woql/${db}`, {
    query: { '@type': 'Guess' },
    streaming: true,
  });
  expect([refused.status, linesOf(refused)]).toMatchObject([
    200,
    [{ '@type': 'api:WoqlErrorResponse' }],
  ]);
});

test('without a path, a query names its own', async () => {
  const db = await api.database([lake('Van')]);
  const { bindings } = await api.call('POST woql', { query: WOQL.using(db, names()).json() });
  expect(bindings).toMatchObject([{ Lake: 'Lake/Van' }]);
});

test.each([
  ['', {}, '400 MissingParameter'],
  ['', { query: names().json(), streaming: 'soon' }, '400 BadParameterType'],
  ['', { query: { '@type': 'Guess' } }, '400 vio:WOQLSyntaxError'],
  ['/local/branch/none', { query: names().json() }, '404 UnresolvableAbsoluteDescriptor'],
  ['-none', { query: names().json() }, '404 UnresolvableAbsoluteDescriptor'],
  ['/local/branch', { query: names().json() }, '400 BadDescriptorPath'],
  ['', { query: WOQL.delete_document('Lake/Van').json() }, '400 MissingParameter'],
  [
    '',
    { query: WOQL.add_triple('Lake/Van', 'name', 'v:Free').json(), ...COMMIT_INFO },
    '400 WOQLModeError',
  ],
  [
    '',
    { query: WOQL.add_triple('Lake/Van', 'name', WOQL.string('B')).json(), ...COMMIT_INFO },
    '400 WOQLSchemaCheckFailure',
  ],
  ['', { query: WOQL.get(WOQL.as('a', 'v:A')).post('a.csv').json() }, '400 MissingFile'],
])('%s %j is refused', async (path, body, expected) => {
  const db = await api.database([lake('Van')]);
  const head = await api.head(db);
  expect(await api.refusal(`POST woql/${db}${path}`, body)).toBe(
    expected.replace(' ', ' WoqlErrorResponse '),
  );
  expect(await api.head(db)).toBe(head);
});

test('the time that a query may take can be set', async () => {
  const db = await hasty.database(Array.from({ length: 2000 }, (_, at) => lake(`L${at}`)));
  const query = WOQL.and(names(), WOQL.triple('v:Other', 'name', 'v:Else')).json();
  expect((await hasty.send(`POST woql/${db}`, { query })).text).toContain('limit of 1 ms');
});
