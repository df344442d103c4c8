/** Free-standing `rdf:List` cells in a database with classes, through the client's list functions. */
import { beforeEach, expect, test } from 'vitest';
import { COMMIT_INFO, keyed, useApi } from '../http/api/fixtures.ts';
import { clientAt, errorOf, rowsOf, WOQL } from './client.ts';

const api = useApi();
const lib = () => WOQL.lib();
const { string } = WOQL;

const QUEUE = {
  ...{ '@type': 'Class', '@id': 'Queue', ...keyed('name'), name: 'xsd:string' },
  items: { '@type': 'List', '@class': 'xsd:string' },
};
const cell = (id, value, rest) =>
  WOQL.add_triple(id, 'rdf:type', 'rdf:List')
    .add_triple(id, 'rdf:first', string(value))
    .add_triple(id, 'rdf:rest', rest);

let path, client;
beforeEach(async () => {
  path = await api.database([{ '@type': 'Queue', name: 'q', items: ['x', 'y'] }], [QUEUE]);
  client = clientAt(api, path);
  const cells = [cell('head', 'a', 'two'), cell('two', 'b', 'end'), cell('end', 'c', 'rdf:nil')];
  expect(await client.query(WOQL.and(...cells))).toMatchObject({ inserts: 9, deletes: 0 });
});

const valuesOf = async (query) => (await rowsOf(client, WOQL.select('v:V').and(query))).flat();
const members = () => valuesOf(lib().rdflist_member('head', 'v:V'));
const countCells = async () => (await api.ids(path, 'type=sys:JSONDocument')).length;

const READS = [
  ['list', ['head', 'v:V'], [['a', 'b', 'c']]],
  ['peek', ['head', 'v:V'], ['a']],
  ['last', ['head', 'v:V'], ['c']],
  ['nth0', ['head', 1, 'v:V'], ['b']],
  ['nth0', ['head', 'v:V', string('c')], [2]],
  ['nth1', ['head', 3, 'v:V'], ['c']],
  ['member', ['head', 'v:V'], ['a', 'b', 'c']],
  ['length', ['head', 'v:V'], [3]],
  ['slice', ['head', 1, 3, 'v:V'], [['b', 'c']]],
  ['empty', ['v:V'], ['rdf:nil']],
  ['is_empty', ['head'], []],
];
const WRITES = [
  ['pop', ['head', 'v:V'], 'bc'],
  ['push', ['head', string('z')], 'zabc'],
  ['append', ['head', string('z')], 'abcz'],
  ['insert', ['head', 0, string('z')], 'zabc'],
  ['insert', ['head', 2, string('z')], 'abzc'],
  ['drop', ['head', 0], 'bc'],
  ['drop', ['head', 1], 'ac'],
  ['swap', ['head', 0, 2], 'cba'],
  ['reverse', ['head'], 'cba'],
  ['clear', ['head', 'v:V'], ''],
];

test('the tables cover each list function of the client', () => {
  const names = Object.keys(Object.getPrototypeOf(lib())).filter((one) => /^rdflist_/.test(one));
  expect(new Set([...READS, ...WRITES].map(([name]) => `rdflist_${name}`))).toEqual(new Set(names));
});

test.each(READS)('rdflist_%s reads', async (name, given, values) => {
  expect(await valuesOf(lib()[`rdflist_${name}`](...given))).toEqual(values);
});

test.each(WRITES)('rdflist_%s writes, and leaves no stray cell', async (name, given, letters) => {
  await client.query(lib()[`rdflist_${name}`](...given));
  expect([await members(), await countCells()]).toEqual([[...letters], letters.length]);
});

test('the functions also edit the List of a document', async () => {
  const items = async () => (await client.getDocument({ id: 'Queue/q' })).items;
  const edit = (query) => client.query(WOQL.and(WOQL.triple('Queue/q', 'items', 'v:L'), query));
  await edit(lib().rdflist_push('v:L', string('w')));
  await edit(lib().rdflist_append('v:L', string('z')));
  await edit(lib().rdflist_drop('v:L', 1));
  expect([await items(), await countCells()]).toEqual([['w', 'y', 'z'], 3]);
});

test('a List field takes in the cells that it is pointed at, and drops its old ones', async () => {
  await client.query(WOQL.update_triple('Queue/q', 'items', 'head'));
  const { items } = await client.getDocument({ id: 'Queue/q' });
  expect([items, await countCells()]).toEqual([['a', 'b', 'c'], 0]);
});

test.each([
  ['a second value', WOQL.add_triple('two', 'rdf:first', string('z'))],
  ['no successor', WOQL.delete_triple('two', 'rdf:rest', 'end')],
  ['another predicate', WOQL.add_triple('two', 'name', string('z'))],
  ['no type', WOQL.add_triple('new', 'rdf:first', string('z'))],
])('a cell with %s is refused', async (_, query) => {
  expect((await errorOf(client.query(query)))['@type']).toBe('api:WOQLSchemaCheckFailure');
  expect(await members()).toEqual(['a', 'b', 'c']);
});

test('edits of different cells merge, and two of one cell conflict', async () => {
  const [left, right] = [await api.branch(path, 'left'), await api.branch(path, 'right')];
  const write = (branch, query) =>
    api.call(`POST woql/${branch}`, { query: query.json(), ...COMMIT_INFO });
  const merge = (from) =>
    api.send(`POST apply/${path}`, { before_commit: 'main', after_commit: from, ...COMMIT_INFO });
  await write(path, lib().rdflist_push('head', string('z')));
  await write(left, lib().rdflist_append('head', string('l')));
  await write(right, lib().rdflist_append('head', string('r')));
  expect([(await merge('left')).status, (await merge('right')).status]).toEqual([200, 409]);
  expect(await members()).toEqual([...'zabcl']);
});
