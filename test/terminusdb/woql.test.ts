/** WOQL's operators, as TerminusDB's client builds them and its programs rely on them. */
import { beforeAll, expect, test } from 'vitest';
import { lake, useApi } from '../http/api/fixtures.ts';
import { clientAt, errorOf, rowsOf, WOQL } from './client.ts';

const api = useApi();
let client;
beforeAll(async () => {
  const documents = [
    { '@type': 'Region', name: 'north' },
    lake('a', 1, { region: 'Region/north' }),
  ];
  client = clientAt(api, await api.database(documents));
});

const rows = (query) => rowsOf(client, query);
const day = (number) => WOQL.literal(`2031-05-0${number}`, 'xsd:date');

test.each([
  ['equals', [1, 5, 1, 5], [0, 1, 2, 3]],
  ['meets', [1, 3, 3, 5], [1, 2]],
  ['met_by', [3, 5, 1, 3], [0, 3]],
  ['starts', [1, 3, 1, 5], [0, 2]],
  ['started_by', [1, 5, 1, 3], [0, 2]],
  ['finishes', [3, 5, 1, 5], [1, 3]],
  ['finished_by', [1, 5, 3, 5], [1, 3]],
  ['before', [1, 2, 4, 5], []],
])('IntervalRelation deduces the ends that %s fixes, and no other', async (name, days, fixed) => {
  for (const [at, number] of days.entries()) {
    const query = WOQL.interval_relation(WOQL.string(name), ...days.map(day).with(at, 'v:End'));
    if (fixed.includes(at)) expect(await rows(query)).toEqual([[`2031-05-0${number}`]]);
    else expect((await errorOf(client.query(query)))['@type']).toBe('api:WOQLModeError');
  }
});

test('a deduced end gives no row if the other ends do not fit the relation', async () => {
  const query = WOQL.interval_relation(WOQL.string('starts'), 'v:End', day(5), day(1), day(3));
  expect(await rows(query)).toEqual([]);
});

const SUBJECT = 'http://terminusdb.com/schema/woql#subject';

test.each(['subject', 'woql:subject', SUBJECT])('Dot on an edge takes %s', async (name) => {
  const edge = WOQL.path('Lake/a', 'region', 'v:To', 'v:Path').member('v:Edge', 'v:Path');
  const query = WOQL.select('v:From').and(edge, WOQL.dot('v:Edge', name, 'v:From'));
  expect(await rows(query)).toEqual([['Lake/a']]);
  const asNode = JSON.stringify(query.json()).replace(
    /"field":\{.*?\}\}/,
    JSON.stringify({ field: { node: name } }).slice(1, -1),
  );
  expect(asNode).toContain(`"field":{"node":"${name}"}`);
  expect(await rows(WOQL.json(JSON.parse(asNode)))).toEqual([['Lake/a']]);
});

test('no difference between two dates is P0D, which equals any duration of zero', async () => {
  const zero = WOQL.literal('PT0S', 'xsd:duration');
  const query = WOQL.and(WOQL.date_duration(day(1), day(1), 'v:D'), WOQL.eq('v:D', zero));
  expect(await rows(query)).toEqual([['P0D']]);
});

test('arithmetic on floats starts from their decimal text', async () => {
  const [a, b] = ['0.1', '0.2'].map((text) => WOQL.literal(text, 'xsd:float'));
  expect(await rows(WOQL.eval(WOQL.plus(a, b), 'v:Sum'))).toEqual([[0.30000000000000004]]);
  expect(await rows(WOQL.sum([a, b], 'v:Sum'))).toEqual([[0.30000000000000004]]);
});
