import * as fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { Budget } from '../../src/common/budget.ts';
import { DEFAULT_LIMITS } from '../../src/common/limits.ts';
import { findDocuments } from '../../src/query/find.ts';
import { followPath } from '../../src/query/path/follow-path.ts';
import { parsePath } from '../../src/query/path/parse-path.ts';
import { listSource } from '../../src/service/system-graphs/documents.ts';
import { JsonTree } from '../../src/tree/json-tree.ts';
import * as model from '../model/fixtures.ts';
import { array, context, lexical, list, optional, set, STRING, type } from '../model/fixtures.ts';
import { snapshotOf } from '../support/stored.ts';
import { createDatabase, idsOf, INDEXED, openService, SCANNED, sourceOf } from './open.ts';

const CLASSES = [
  context({ ex: 'https://ex.test/' }),
  type('Sign', { ...model.SUBDOCUMENT, ...lexical('text'), text: STRING, to: optional('Town') }),
  type('Flag', { ...model.SUBDOCUMENT, ...model.VALUE_HASH, colour: STRING }),
  type('Town', {
    ...lexical('name'),
    name: STRING,
    road: set('Town'),
    'ex:by-rail': set('Town'),
    tour: list('Town'),
    grid: array('Town'),
    sign: optional('Sign'),
    flag: optional('Flag'),
  }),
];
const links = (names) => [...names].map((name) => `Town/${name}`);
const town = (name, parts = {}) => ({ '@type': 'Town', name, tour: [], ...parts });
const TOWNS = [
  town('a', { road: links('b'), tour: links('dbd'), grid: links('ce'), flag: { colour: 'red' } }),
  town('b', { road: links('c'), 'ex:by-rail': links('e') }),
  town('c', { road: links('ad'), sign: { text: 'east', to: 'Town/e' } }),
  town('d'),
  town('e', { flag: { colour: 'red' } }),
];

async function reach(source, from, path, budget?) {
  const [start] = await findDocuments(source, [`Town/${from}`]);
  const ends = await followPath(source, start, path, budget);
  return idsOf(ends).map((id) => id.replace('Town/', ''));
}

const ROUTES = [
  ['a', 'road', 'b'],
  ['a', ' road> , ( road ) ', 'c'],
  ['a', 'road+', 'b c d'],
  ['a', 'road*', 'a b c d'],
  ['a', 'road{1,3}', 'b c'],
  ['a', 'road{2,4}', 'c d'],
  ['a', 'road{1,1}', ''],
  ['a', 'road{3,0}', 'a'],
  ['a', 'road,road|ex:by-rail', 'c e'],
  ['a', 'road,https://ex.test/by-rail', 'e'],
  ['a', 'road|road', 'b'],
  ['a', 'road{0,2},road+', 'b c d a'],
  ['a', 'unknown', ''],
  ['a', 'name', ''],
  ['b', '.', 'e c'],
  ['d', '<road', 'c'],
  ['d', '<road+', 'c b a'],
  ['e', '<.', 'a b c/sign/Sign/east'],
  ['c', 'sign,to', 'e'],
  ['e', '<to,<sign', 'c'],
  ['c/sign/Sign/east', '<sign', 'c'],
  ['a', 'flag,<flag', 'a e'],
  ['a', 'tour', 'd b'],
  ['a', 'tour,rdf:rest*,rdf:first', 'd b'],
  ['a', 'tour,rdf:rest,rdf:first', 'b'],
  ['b', '<rdf:first,<rdf:rest*,<tour', 'a'],
  ['a', 'grid,sys:value', 'c e'],
  ['e', '<sys:value,<grid', 'a'],
];

describe.each([
  ['with indexes', () => sourceOf(CLASSES, TOWNS, INDEXED)],
  ['by scanning', () => sourceOf(CLASSES, TOWNS, SCANNED)],
  [
    'in a source that is no layer',
    () => {
      const schema = model.schemaOf(...CLASSES);
      return listSource(schema, model.readAll(schema, TOWNS).documents);
    },
  ],
])('%s', (_, open) => {
  test('paths reach each document once', async () => {
    const source = await open();
    for (const [from, path, ends] of ROUTES) {
      expect((await reach(source, from, path)).join(' '), `${path} from ${from}`).toBe(ends);
    }
  });
});

test.each([
  ['', 'a property name or "." at character 1, but it ends'],
  ['a,', 'at character 3, but it ends'],
  ['a b', 'at character 3, but found "b"'],
  ['(a', 'expected ")"'],
  ['a{1}', 'expected ","'],
  ['a{1,x}', 'a whole number'],
  ['<a>', 'found ">"'],
  ['a++', 'found "+"'],
  [`${'('.repeat(17)}a${')'.repeat(17)}`, '16 levels of nesting'],
  ['a'.repeat(2001), '2000 characters in a path'],
])('the path %.20s is refused', (path, message) => {
  expect(() => parsePath(path)).toThrow(message);
});

test('an unknown prefix and a passed deadline are errors', async () => {
  const source = await sourceOf(CLASSES, TOWNS);
  await expect(reach(source, 'a', 'no:road')).rejects.toThrow('has no prefix "no"');
  await expect(
    reach(source, 'a', 'road*', new Budget({ ...DEFAULT_LIMITS, timeMs: -1 })),
  ).rejects.toThrow('longer than');
});

test('a frontier is read at once, and backward steps use the link index', async () => {
  const service = await openService();
  const leaves = Array.from({ length: 100 }, (_, at) => town(`leaf${at}`, { road: links('z') }));
  const hub = town('a', { road: leaves.map(({ name }) => `Town/${name}`) });
  const database = await createDatabase(service, CLASSES, [hub, town('z'), ...leaves]);
  const { source } = await snapshotOf(database, 'main');
  const reads = vi.spyOn(source, 'getDocuments');
  expect(await reach(source, 'a', 'road+')).toHaveLength(101);
  expect(reads.mock.calls.map(([ids]) => ids.length)).toEqual([1, 100, 1]);

  await reach(source, 'z', '<road');
  await service.indexesIdle();
  using scans = vi.spyOn(JsonTree.prototype, 'scan');
  expect(await reach(source, 'z', '<road,<road')).toEqual(['a']);
  expect(scans).not.toHaveBeenCalled();
});

test('repetition finds the nodes at those shortest distances, on any graph', async () => {
  const schema = model.schemaOf(...CLASSES);
  const graphs = fc.array(fc.uniqueArray(fc.nat(7), { maxLength: 3 }), {
    minLength: 8,
    maxLength: 8,
  });
  await fc.assert(
    fc.asyncProperty(graphs, fc.nat(3), fc.nat(4), fc.boolean(), async (roads, min, max, back) => {
      const distances = roads.map((_, at) => (at === 0 ? 0 : Infinity));
      for (let round = 0; round < roads.length; round++) {
        for (const [from, to] of roads.flatMap((ends, at) => ends.map((end) => [at, end]))) {
          const [near, far] = back ? [to, from] : [from, to];
          distances[far] = Math.min(distances[far], distances[near] + 1);
        }
      }
      const towns = roads.map((ends, at) => town(`${at}`, { road: links(ends) }));
      const source = listSource(schema, model.readAll(schema, towns).documents);
      const ends = await reach(source, 0, `${back ? '<' : ''}road{${min},${max + 1}}`);
      const expected = distances.flatMap((one, at) => (one >= min && one <= max ? `${at}` : []));
      expect(ends.sort()).toEqual(expected);
    }),
  );
});
