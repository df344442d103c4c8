/** These hashes are the stored format. If one changes, existing stores and remotes no longer agree. */
import { expect, test } from 'vitest';
import { parseJson } from '../../src/json/parse.ts';
import { ROOT_COMMIT, sealCommit } from '../../src/versioning/commit.ts';
import { hashRefs } from '../../src/versioning/refs.ts';
import { keyed, listOf, openDatabase, optional, setOf } from './fixtures.ts';

const CLASSES = [
  { '@type': '@context', '@base': 'https://example.org/data/', '@schema': 'terminusdb:///schema#' },
  { '@type': 'Enum', '@id': 'Water', '@value': ['fresh', 'salt'] },
  keyed('Layer', 'year', { '@subdocument': [], thickness: 'xsd:decimal' }),
  keyed('Lake', 'name', {
    water: optional('Water'),
    feeds: optional('Lake'),
    fish: setOf('xsd:string'),
    layers: listOf('Layer'),
    surveyed: optional('xsd:dateTime'),
    notes: optional('sys:JSON'),
  }),
];

const lakes = Array.from({ length: 3000 }, (_, index) => ({
  '@type': 'Lake',
  name: `Größe ${index}`,
  water: index % 2 ? 'fresh' : 'salt',
  feeds: index > 0 ? 'Lake/Gr%C3%B6%C3%9Fe%200' : null,
  fish: ['pike', 'eel'],
  layers: [
    { '@type': 'Layer', year: '1912', thickness: parseJson('0.123456789012345678901234567890') },
  ],
  surveyed: '2001-02-03T04:05:06.70+02:00',
  notes: { z: index, a: 'long '.repeat(index % 300) },
}));

test('the layers of a fixed database', async () => {
  const lab = await openDatabase(CLASSES, lakes);
  const { schema, instance } = await lab.database.resolve('main');
  expect({ schema, instance }).toMatchInlineSnapshot(`
    {
      "instance": "9ddd2522588b75e68d9cd82b90cf9ae336140579",
      "schema": "8e9ceed4ff7de7d98667dfaa436b54fd89b58714",
    }
  `);
});

test('the root commit, the record of a commit, and the head of a repository', () => {
  const content = {
    schema: 'a'.repeat(40),
    instance: 'b'.repeat(40),
    parents: [ROOT_COMMIT.id, 'c'.repeat(40)],
    mergedFrom: ['d'.repeat(40)],
    author: 'Åsa',
    user: 'asa',
    message: 'Two\nlines',
    time: 1_700_000_000_000_001,
    migration: [{ '@type': 'DeleteClass', class: 'Pond' }],
    metadata: { z: 1, a: 2 },
  };
  const { id, record } = sealCommit(content, ROOT_COMMIT);
  const head = hashRefs([{ name: 'branch/main', commit: id }]);
  expect({ root: ROOT_COMMIT.id, record, id, head }).toMatchInlineSnapshot(`
    {
      "head": "5f1ede8b141d5bdaee18ec59f34cb5a2d3d488f3",
      "id": "de27a496210bc18dff2a1e6fac89af34d4c19d79",
      "record": "{"author":"Åsa","instance":"bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb","mergedFrom":["dddddddddddddddddddddddddddddddddddddddd"],"message":"Two\\nlines","metadata":{"a":2,"z":1},"migration":[{"@type":"DeleteClass","class":"Pond"}],"parents":["e588c36ca26b3e2a53e32655630dd7316f07a559","cccccccccccccccccccccccccccccccccccccccc"],"schema":"aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa","time":1700000000000001,"user":"asa","version":1}",
      "root": "e588c36ca26b3e2a53e32655630dd7316f07a559",
    }
  `);
});
