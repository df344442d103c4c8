import { describe, expect, test } from 'vitest';
import { printJson } from '../../src/json/print.ts';
import { readRecords } from '../formats/fixtures.ts';
import {
  DECIMAL,
  INTEGER,
  lexical,
  list,
  optional,
  RANDOM,
  schemaOf,
  STRING,
  SUBDOCUMENT,
  type,
} from '../model/fixtures.ts';
import { imported, openImporter } from './fixtures.ts';

const BIRDS = [
  {
    id: 1,
    name: 'Ada',
    'Mass (g)': 3.5,
    seen: '2024-05-13',
    nest: { tree: 'oak', eggs: [{ size: 2 }] },
    tags: ['a', 'a'],
  },
  { id: 2, name: 'Bo', 'Mass (g)': 4, seen: null, at: '2024-05-13T08:00:00Z' },
];
const YAML = `- id: 1
  name: Ada
  Mass (g): 3.5
  seen: 2024-05-13
  nest: { tree: oak, eggs: [{ size: 2 }] }
  tags: [&tag a, *tag]
- { id: 2, name: Bo, Mass (g): 4, seen: ~, at: 2024-05-13T08:00:00Z }
`;

test.each([
  ['birds.json', JSON.stringify(BIRDS, null, 2)],
  ['birds.jsonl', BIRDS.map((bird) => JSON.stringify(bird)).join('\n')],
  ['data.json', JSON.stringify({ data: BIRDS })],
  ['api.json', JSON.stringify({ links: ['x'], response: { docs: BIRDS }, total: 2 })],
  ['birds.yaml', YAML],
  ['list.yml', `sightings:\n${YAML}`],
])('classes are inferred from %s, which can then be imported again', async (name, text) => {
  const { bring, rows } = await openImporter();
  expect((await bring(name, text, { type: 'Bird' })).classes).toEqual([
    type('Bird', {
      ...{ ...lexical('id'), id: INTEGER, name: STRING, Mass_g: DECIMAL, tags: list(STRING) },
      ...{ seen: optional('xsd:date'), at: optional('xsd:dateTime'), nest: optional('BirdNest') },
    }),
    type('BirdNest', { ...SUBDOCUMENT, ...RANDOM, tree: STRING, eggs: list('BirdNestEggs') }),
    type('BirdNestEggs', { ...SUBDOCUMENT, ...RANDOM, size: INTEGER }),
  ]);
  expect(await rows('Bird')).toEqual([
    { id: 1, name: 'Ada', Mass_g: 3.5, seen: '2024-05-13', nest: BIRDS[0].nest, tags: ['a', 'a'] },
    { id: 2, name: 'Bo', Mass_g: 4, at: '2024-05-13T08:00:00Z', tags: [] },
  ]);
  expect(await bring(name, text, { sync: true })).toMatchObject({
    documents: 2,
    commit: undefined,
  });
});

test.each([
  [[1, 2, 'n/a'], /"n\/a" at line 3/],
  [[[1, null], [2]]],
  [[[[1, 2]], [[3]]]],
  [[{ 2023: 1 }, { 2024: 2 }]],
  [[{ '@type': 'x' }]],
  [[{ a: 1, A: 2 }]],
  [[{}]],
  [[[]]],
])('the values %j have no one shape, and are kept as they are', async (values, note?) => {
  const { bring, database } = await openImporter();
  const text = values.map((v, id) => JSON.stringify({ id, v })).join('\n');
  const { inferred, notes } = await bring('a.jsonl', text);
  expect(inferred.v).toBe('sys:JSON');
  expect((await database.list('A')).map(({ v }) => v)).toEqual(values);
  expect(notes).toEqual(note ? [expect.stringMatching(note)] : []);
});

test('YAML keeps every digit, codes and "no", and names the line of a fault', async () => {
  const { bring, database } = await openImporter();
  await bring('a.yaml', 'id: 1\nn: 0.10000000000000000001\nzip: 01234\nland: no\n');
  expect(printJson(await database.get('A/1'))).toContain(
    '"land":"no","n":0.10000000000000000001,"zip":"01234"',
  );
  await expect(bring('a.yaml', '- a: 1\n b: [')).rejects.toThrow(/at line 2/);
  await expect(bring('a.yaml', '\n- { id: x, n: 1, zip: a, land: b }')).rejects.toThrow(
    /^line 2: .*field id/,
  );
});

describe('one object with a list in it', () => {
  const ORDER = JSON.stringify({ buyer: 'Ada', lines: [{ n: 1 }, { n: 2 }] });

  test('is one document, unless the list is named', async () => {
    const whole = await imported('a.json', ORDER);
    expect([whole.documents, whole.notes]).toEqual([
      1,
      [expect.stringMatching(/"lines", give --under/)],
    ]);
    expect((await imported('a.json', ORDER, { under: 'lines' })).documents).toBe(2);
    await expect(imported('a.json', ORDER, { under: 'rows' })).rejects.toThrow(
      /no list under the key "rows"/,
    );
  });

  test('gives a note on what lies beside the list', async () => {
    const text = '{"next": null, "items": [{"n": 1}]}';
    expect((await imported('a.json', text)).notes).toEqual([
      expect.stringMatching(/skipped: "next"/),
    ]);
    expect((await imported('a.json', text, { under: '' })).rows).toEqual([{ items: [{ n: 1 }] }]);
  });

  test('is a document if a class fits it, if more follow, or if it is schemaless', async () => {
    const text = '{"items": [{"n": 1}, {"n": 2}, {"n": 3}]}';
    const { bring } = await openImporter([type('Box', { items: 'sys:JSON' })]);
    expect((await bring('a.json', text)).documents).toBe(1);
    expect((await bring('a.json', text, { schemaless: true })).documents).toBe(1);
    expect((await imported('a.json', `${text}\n${text}`)).documents).toBe(2);
  });

  test('keeps its lines, however it is cut into chunks', async () => {
    const text = '{"a]": "[\\"",\n"x": [[1], "]"],\n"b": {"c": [\n{"d": "]"},\n{}]}\n}';
    const options = { schema: schemaOf(), under: 'b.c' };
    expect(await readRecords('json', ' '.repeat(300) + text, options, 1)).toEqual([
      { input: { d: ']' }, place: 'line 4' },
      { input: {}, place: 'line 5' },
    ]);
    await expect(readRecords('json', text.slice(0, -1), options)).rejects.toThrow(/JSON|end/);
  });
});

test.each(['wells.geojson', 'wells.json'])('%s gives a document for each feature', async (name) => {
  const geometry = { type: 'Point', coordinates: [13.4, 52.5] };
  const features = [
    { type: 'Feature', id: 7, geometry, properties: { name: 'Deep', type: 'dug' } },
    { type: 'Feature', id: 8, geometry: null, properties: { name: 'Lost', type: 'bored' } },
  ];
  const { inferred, rows } = await imported(
    name,
    JSON.stringify({ features, type: 'FeatureCollection' }),
  );
  expect(inferred).toMatchObject({
    '@id': 'Wells',
    ...lexical('id'),
    geometry: optional('sys:JSON'),
  });
  expect(rows).toEqual([
    { id: 7, name: 'Deep', type: 'dug', geometry },
    { id: 8, name: 'Lost', type: 'bored' },
  ]);
});

test('dates may be spelt as in a table, but are not guessed', async () => {
  const { bring, rows } = await openImporter();
  await bring('a.jsonl', '{"id": 1, "on": "2024-05-01", "at": "2024-05-13T08:00:00+0200"}');
  const dated = (id, on) => JSON.stringify({ id, on, at: '2024-05-13T08:00:00Z' });
  await bring('a.jsonl', dated(2, '13 May 2024') + dated(3, '5/13/2024'));
  await expect(bring('a.jsonl', dated(4, '01/02/2024'))).rejects.toThrow(/line 1.*01\/02\/2024/);
  await bring('a.jsonl', dated(4, '01/02/2024'), { dateOrder: 'dmy' });
  const all = await rows('A');
  expect(all.map(({ on }) => on)).toEqual(['2024-05-01', '2024-05-13', '2024-05-13', '2024-02-01']);
  expect(all[0].at).toBe('2024-05-13T06:00:00Z');
});

test('two keys for one field are refused, and neither is dropped', async () => {
  const { bring } = await openImporter([type('Bird', { name: STRING })]);
  await expect(bring('a.json', '{"Name": "a", "name": "b"}', { type: 'Bird' })).rejects.toThrow(
    /line 1.*Name/,
  );
});
