import { join } from 'node:path';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { open, restore } from '../../../src/index.ts';
import { keyed, ORCHARD, TREES } from '../../graphql/fixtures.ts';
import { editors, newsroom } from '../../rules/newsroom.ts';
import { DATABASE } from '../../support/engine.ts';
import { temporaryFolder } from '../../support/folder.ts';

afterEach(() => vi.restoreAllMocks());

async function create(classes = ORCHARD, documents = TREES, data = temporaryFolder()) {
  const varve = await open({ data, indexes: { minDocuments: 0 } });
  onTestFinished(() => varve.close());
  return { varve, database: await varve.createDatabase('db', { classes, documents }) };
}

async function ask(state, query, options?) {
  const { data, errors } = await state.graphql(query, {}, options);
  expect(errors).toBeUndefined();
  return data;
}

const headTime = async (state) => (await ask(state, '{ _head { time } }'))._head.time;
const named = (...names) => names.map((name) => ({ name }));
const NEWEST = { sort: [{ _updatedAt: 'desc' }], limit: 2 };

test("a mutation's answer has them, and a subdocument has its owner's", async () => {
  const { database } = await create();
  const loaded = await headTime(database);
  const { updateTree } = await ask(
    database,
    `mutation { updateTree(id: "Tree/cedar", set: {age: 4}) {
      _createdAt _createdBy _updatedAt _updatedBy grafts(limit: 1) { _updatedAt } }
      _commit(author: "ada") { identifier } }`,
  );
  const now = await headTime(database);
  expect(updateTree).toEqual({
    ...{ _createdAt: loaded, _createdBy: 'admin', _updatedAt: now, _updatedBy: 'ada' },
    grafts: [{ _updatedAt: now }],
  });
  const grafts = `{ Graft(filter: {_updatedAt: {eq: "${now}"}}, sort: [{_createdAt: ASC}]) { year } }`;
  expect((await ask(database, grafts, { lean: true })).Graft).toHaveLength(2);
});

test('filters and orders reach them through links, and beside other keys', async () => {
  const { database } = await create();
  const since = `{_updatedAt: {gt: "${await headTime(database)}"}}`;
  await database.update('Plot/north', { set: { neighbour: null } });
  await database.update('Tree/cedar', { set: { age: 4 } });
  expect(
    await ask(
      database,
      `{ linked: Tree(filter: {plot: ${since}}) { name }
        linking: Plot(filter: {_plot_of_Tree: {someHave: ${since}}}) { name }
        either: Tree(filter: {_or: [${since}, {age: {eq: 40}}]}, sort: [{_updatedAt: DESC}]) { name }
        neither: Tree(filter: {_not: ${since}, _createdAt: {isNull: false}}, limit: 1) { name }
        byPlot: Tree(sort: [{plot: {_updatedAt: DESC}}]) { name }
        twoKeys: Tree(sort: [{_updatedAt: DESC}, {age: DESC}]) { name } }`,
    ),
  ).toEqual({
    linked: named('birch', 'cedar'),
    linking: named('north'),
    either: named('cedar', 'damson'),
    neither: named('alder'),
    byPlot: named('birch', 'cedar', 'alder', 'damson'),
    twoKeys: named('cedar', 'damson', 'birch', 'alder'),
  });
  const changed = `{ _ChangeSet { Tree_updated(filter: ${since}) { name } } }`;
  expect(await ask(database, changed)).toEqual({ _ChangeSet: { Tree_updated: named('cedar') } });
});

test('a past version has the stamps that it had then, also under a later name', async () => {
  const { database } = await create();
  const loaded = await headTime(database);
  await database.migrate([{ '@type': 'MoveClass', from: 'Plot', to: 'Field' }]);
  const { Field_by_id } = await ask(
    database,
    `{ Field_by_id(id: "Field/north") { _history { document {
      _createdAt _updatedAt _plot_of_Tree(sort: [{_createdAt: DESC}]) { name } } } } }`,
  );
  const rest = { _createdAt: loaded, _plot_of_Tree: named('birch', 'cedar') };
  expect(Field_by_id._history.map(({ document }) => document)).toEqual([
    { ...rest, _updatedAt: await headTime(database) },
    { ...rest, _updatedAt: loaded },
  ]);
});

test('a long history gives its latest creation, and that of its own branch', async () => {
  const { database } = await create();
  const side = await database.createBranch('side');
  await database.delete('Tree/damson');
  await database.insert(TREES.at(-1), { author: 'again' });
  for (const branch of [database, side])
    for (let age = 0; age < 17; age++) await branch.update('Tree/damson', { set: { age } });
  expect((await database.stamps('Tree/damson'))._createdBy).toBe('again');
  expect((await side.stamps('Tree/damson'))._createdBy).toBe('admin');
  await database.migrate([{ '@type': 'MoveClass', from: 'Tree', to: 'Plant' }]);
  for (let age = 0; age < 17; age++) await database.update('Plant/damson', { set: { age } });
  expect((await database.stamps('Plant/damson'))._createdBy).toBe('again');
});

test('a property of the same name keeps it', async () => {
  const classes = [keyed('Note', { _updatedAt: 'xsd:string' })];
  const { database } = await create(classes, [{ '@type': 'Note', _updatedAt: 'never' }]);
  const query =
    '{ Note(filter: {_updatedAt: {eq: "never"}}, sort: [{_updatedAt_: ASC}]) { _updatedAt _updatedAt_ } }';
  expect((await ask(database, query)).Note).toEqual([
    { _updatedAt: 'never', _updatedAt_: await headTime(database) },
  ]);
  expect(await database.count('Note', { where: { _updatedAt: 'never' } })).toBe(1);
});

test('the library takes a Date, and refuses what is no time or has no history', async () => {
  const { database } = await create();
  const count = (_createdAt) => database.count('Tree', { where: { _createdAt } });
  expect([await count({ gt: new Date(0) }), await count(null)]).toEqual([4, 0]);
  await expect(count({ gt: 'yesterday' })).rejects.toThrow(/_createdAt has "yesterday"/);
  await expect(database.stamps('Tree/elm')).rejects.toMatchObject({ code: 'NOT_FOUND' });
  await expect(database.transaction((one) => one.list('Tree', NEWEST))).rejects.toThrow(
    /only a commit/,
  );
});

test('a first load of many runs is indexed whole, with mixed classes and large bodies', async () => {
  const classes = ['Bee', 'Ant'].map((name) => ({
    '@type': 'Class',
    '@id': name,
    '@base': 'x/',
    a: 'xsd:string',
    b: 'xsd:string',
  }));
  const documents = Array.from({ length: 9000 }, (_, n) => {
    const text = 'ü'.repeat(n % 1000 === 0 ? 400 : 1);
    return { '@type': n % 3 ? 'Ant' : 'Bee', '@id': `x/é${n}`, a: text, b: text };
  });
  const { database } = await create(classes, documents);
  const loaded = await headTime(database);
  await database.update('x/é3000', { set: { a: 'new' } });
  const idsOf = async (options) => (await database.list('Bee', options)).map((one) => one['@id']);
  expect(await idsOf({ where: { _updatedAt: { gt: loaded } } })).toEqual(['x/é3000']);
  expect(await idsOf({ sort: [{ _createdAt: 'asc' }] })).toEqual(await idsOf({}));
  expect(await database.count('Ant', { where: { _updatedAt: loaded } })).toBe(6000);
});

test('a restored store has them too', async () => {
  const { varve, database } = await create();
  await database.update('Tree/cedar', { set: { age: 4 } }, { author: 'ada' });
  const [file, data] = [join(temporaryFolder(), 'backup'), temporaryFolder()];
  await varve.backup(file);
  await restore(file, data);
  await using copy = await open({ data, indexes: { minDocuments: 0 } });
  const restored = await copy.database('db');
  expect(await restored.stamps('Tree/cedar')).toEqual(await database.stamps('Tree/cedar'));
  expect(await restored.list('Tree', NEWEST)).toMatchObject(named('cedar', 'alder'));
});

test('a page reads few nodes after a write, a collection and a restart, and on an older branch', async () => {
  const data = temporaryFolder();
  const notes = Array.from({ length: 4000 }, (_, at) => ({
    '@type': 'Note',
    name: `${at}`,
    text: 'x'.repeat(200),
  }));
  {
    const { varve, database } = await create(
      [keyed('Note', { name: 'xsd:string', text: 'xsd:string' })],
      notes,
      data,
    );
    await database.createBranch('old');
    await database.update('Note/77', { set: { text: 'new' } });
    await database.list('Note', NEWEST);
    await database.count('Note');
    await database.update('Note/3000', { set: { text: 'new' } });
    await varve.collectGarbage();
    await varve.close();
  }
  await using varve = await open({ data });
  const database = await varve.database('db');
  const spy = vi.spyOn(DATABASE, 'readNodes');
  expect(await database.list('Note', NEWEST)).toMatchObject(named('3000', '77'));
  expect(await database.branch('old').list('Note', NEWEST)).toMatchObject(named('0', '1'));
  const { _createdAt: loaded } = await database.stamps('Note/0');
  expect(await database.list('Note', { where: { _updatedAt: { gt: loaded } } })).toMatchObject(
    named('3000', '77'),
  );
  // The documents fill over 200 leaves.
  const read = spy.mock.calls.flatMap(([hashes]) => hashes).length;
  expect(read).toBeGreaterThan(0);
  expect(read).toBeLessThan(40);
});

describe('under rules', () => {
  const options = { indexes: { minDocuments: 0 } };

  test('a change that is hidden is no update, and a document is created when it comes into view', async () => {
    const { admin, ann } = await newsroom([editors(['read', 'history'])], options);
    const loaded = await headTime(admin);
    await admin.update('Story/9', { set: { title: 'moving' } }, { author: 'secret' });
    await admin.update('Story/4', { set: { title: 'seen' } }, { author: 'ada' });
    const seen = await headTime(admin);
    await admin.update('Story/2', { set: { memo: 'hidden' } }, { author: 'secret' });
    expect(await ann.stamps('Story/2')).toMatchObject({ _updatedAt: loaded, _updatedBy: 'admin' });
    const query = `{ Story(filter: {_updatedAt: {gt: "${loaded}"}}) { n _updatedAt _updatedBy } }`;
    expect((await ask(ann, query)).Story).toEqual([{ n: 4, _updatedAt: seen, _updatedBy: 'ada' }]);
    expect(await ann.list('Story', NEWEST)).toMatchObject([{ n: 4 }, { n: 1 }]);
    expect(await admin.list('Story', NEWEST)).toMatchObject([{ n: 2 }, { n: 4 }]);

    await admin.update('Story/9', { set: { desk: 'home' } }, { author: 'mover' });
    const moved = await headTime(admin);
    expect(await ann.stamps('Story/9')).toMatchObject({ _createdAt: moved, _createdBy: 'mover' });
    // Its links to the story that came into view show from then on.
    expect(await ann.stamps('Story/1')).toMatchObject({ _createdAt: loaded, _updatedAt: moved });
  });

  test('without history the times show, and no author', async () => {
    const { admin, ann } = await newsroom([editors(['read'])], options);
    const loaded = await headTime(admin);
    expect(await ann.stamps('Story/2')).toEqual({ _createdAt: loaded, _updatedAt: loaded });
    expect((await ann.graphql('{ Story(limit: 1) { _createdBy } }')).errors).toMatchObject([
      { extensions: { code: 'FORBIDDEN' } },
    ]);
    // No branch gives history now, so the authors leave the schema.
    await admin.rules.set([{ ...editors(), branches: { main: ['read'] } }]);
    for (const lean of [false, true]) {
      const query = '{ Story(sort: [{_updatedAt: DESC}], limit: 1) { _updatedAt } }';
      expect(await ask(ann, query, { lean })).toEqual({ Story: [{ _updatedAt: loaded }] });
      const { errors } = await ann.graphql('{ Story { _updatedBy } }', {}, { lean });
      expect(errors[0].message).toMatch(/Cannot query field "_updatedBy"/);
    }
  });
});
