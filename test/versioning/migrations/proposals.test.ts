/** A proposal for one document goes through its target's migrations like a branch with that edit. */
import { describe, expect, test } from 'vitest';
import { editors, newsroom } from '../../rules/newsroom.ts';
import { lake, optional } from '../fixtures.ts';
import {
  boat,
  castField,
  changeKey,
  CLASSES,
  contentsOf,
  createField,
  deleteClass,
  deleteField,
  moveClass,
  moveField,
  replaceContext,
  useStore,
} from './fixtures.ts';
import { A, B, documents, insert, migrate, remove, set, steps, SWAP, X } from './rules.ts';

const store = useStore();

const TO_WATER = migrate(moveClass('Lake', 'Water'));
const BY_CODE = migrate(changeKey('Lake', 'Lexical', ['code']));
const TO_INTEGER = (rest) => migrate(castField('Lake', 'price', optional('xsd:integer'), rest));

const MIGRATIONS = {
  'a new name for the class': TO_WATER,
  'a new name for a field': migrate(moveField('Lake', 'note', 'remark')),
  'a swap of two fields': migrate(...SWAP),
  'a reused name': migrate(deleteField('Lake', 'note'), moveField('Lake', 'price', 'note')),
  'a field with a default': migrate(createField('Lake', 'depth', 'xsd:integer', { default: 3 })),
  'a cast': TO_INTEGER(),
  'a cast with a default': TO_INTEGER({ default: { '@type': 'Default', value: 0 } }),
  'a wider type': migrate({
    '@type': 'UpcastClassProperty',
    class: 'Lake',
    property: 'note',
    type: { '@type': 'Set', '@class': 'xsd:string' },
  }),
  'a new key': BY_CODE,
  'a new context': migrate(replaceContext('https://example.com/data/')),
  'a deleted class': migrate(deleteClass('Boat')),
  'several commits': steps(BY_CODE, insert(boat('z')), TO_WATER),
};

const SUBMISSIONS = [
  ['Lake/a', 1, lake('a', { ...A, note: 'warm', price: '12' })],
  ['Lake/a', 1, lake('a', { code: 'Z', price: 'many' })],
  ['Lake/b', 1, null],
  ['Lake/c', 0, lake('c', { code: 'C', note: 'new', feeds: 'Lake/a' })],
  ['Boat/x', 1, boat('x', { home: 'Lake/b' })],
];

test.each(Object.entries(MIGRATIONS))('after %s, it gives what a merge does', async (_, work) => {
  const database = await store.create();
  const proposals = [];
  for (const [at, [id, version, value]] of SUBMISSIONS.entries()) {
    const branch = await database.createBranch(`edit${at}`);
    await (!value ? branch.delete(id) : version ? branch.replace(value) : branch.insert(value));
    await database.createBranch(`target${at}`);
    proposals.push(await database.proposals.submit(id, version, value, { into: `target${at}` }));
  }
  await work(database);
  const { id: migrated } = await database.head();

  for (const [at, { id }] of proposals.entries()) {
    const target = database.branch(`target${at}`);
    await target.reset(migrated);
    const merged = await database.createBranch(`merged${at}`);
    const { conflicts } = await merged.merge(`edit${at}`, { dryRun: true });
    const places = conflicts.map(({ documentId, path }) => ({ documentId, path }));
    const { data } = await database.graphql(
      `{ _proposal(id: "${id}") { status conflicts { documentId path } } }`,
    );
    expect(data._proposal).toEqual({ status: 'PENDING', conflicts: places });

    const resolutions = places.map((place) => ({ ...place, take: 'OURS' }));
    await merged.merge(`edit${at}`, { resolutions });
    await database.proposals.commit(id, { resolutions });
    expect(await contentsOf(target)).toEqual(await contentsOf(merged));
  }
});

async function submitted(submission, work) {
  const database = await store.create();
  const { id, ref } = await database.proposals.submit(...submission);
  await work(database);
  return { database, id, ref };
}

const NOTE = ['Lake/b', 1, { ...B, note: 'new' }];
const NEW = ['Lake/c', 0, lake('c', { code: 'C' })];

test('the staged state and the commit have the new names, and the submitter as author', async () => {
  const { database, id, ref } = await submitted(NOTE, steps(migrate(...SWAP), TO_WATER));
  expect(await (await database.at(ref)).get('Water/b')).toMatchObject({ price: 'new' });
  const { id: parent } = await database.head();
  expect(await database.proposals.commit(id)).toMatchObject({ status: 'COMMITTED', version: 2 });
  expect((await contentsOf(database))['Water/b']).toEqual({ ...B, price: 'new' });
  expect(await database.head()).toMatchObject({ message: 'Update Lake/b', parents: [parent] });
});

test('a new value for the new key moves the document', async () => {
  const { database, id } = await submitted(['Lake/b', 1, { ...B, code: 'Z' }], BY_CODE);
  expect(await database.proposals.commit(id)).toMatchObject({ version: 1 });
  expect(await contentsOf(database)).toEqual({
    'Lake/A': A,
    'Lake/Z': { ...B, code: 'Z' },
    'Boat/x': X,
  });
});

test('a value that would be lost is a conflict, which either side can settle', async () => {
  const { database, id } = await submitted(NOTE, migrate(deleteField('Lake', 'note')));
  await expect(database.proposals.commit(id)).rejects.toMatchObject({
    code: 'VALIDATION_INCOMPLETE',
    message: expect.stringContaining('Lake/b.note'),
  });
  await database.proposals.commit(id, { resolutions: [{ documentId: 'Lake/b', take: 'THEIRS' }] });
  expect(await database.get('Lake/b')).toMatchObject({ note: 'new' });
});

test('a link follows a document whose value for the new key was edited first', async () => {
  const database = await store.create();
  await database.update('Boat/x', { set: { home: 'Lake/a' } });
  const { id } = await database.proposals.submit('Boat/x', 2, { name: 'x', home: 'Lake/b' });
  await steps(set('Lake/a', { code: 'B' }), set('Lake/b', { code: 'A' }), BY_CODE)(database);
  await database.proposals.commit(id);
  expect((await contentsOf(database))['Boat/x']).toEqual({ name: 'x', home: 'Lake/A' });
});

test('a link may go to a document that the target got later', async () => {
  const link = ['Boat/x', 1, { name: 'x', home: 'Lake/c' }];
  const { database, id } = await submitted(link, steps(insert(NEW[2]), TO_WATER));
  await database.proposals.commit(id);
  expect(await database.get('Boat/x')).toMatchObject({ home: 'Water/c' });
});

test('a deletion drops the optional links that the target got later', async () => {
  const work = steps(TO_WATER, set('Boat/x', { home: 'Water/b' }));
  const { database, id } = await submitted(['Lake/b', 1, null], work);
  await database.proposals.commit(id);
  expect(await contentsOf(database)).toEqual({ 'Water/a': A, 'Boat/x': X });
});

test('a deletion cascades', async () => {
  const cascading = { varve: { fields: { home: { onDelete: 'cascade' } } } };
  const classes = [CLASSES[0], { ...CLASSES[1], '@metadata': cascading }];
  const database = await store.create(classes);
  const { id } = await database.proposals.submit('Lake/b', 1, null);
  await steps(TO_WATER, set('Boat/x', { home: 'Water/b' }))(database);
  await database.proposals.commit(id);
  expect(await contentsOf(database)).toEqual({ 'Water/a': A });
});

test('it is carried back when the target is reset to before a migration', async () => {
  const database = await store.create();
  const { id: start } = await database.head();
  await migrate(...SWAP)(database);
  const { id } = await database.proposals.submit(...NOTE);
  await database.reset(start);
  await database.proposals.commit(id);
  expect(await contentsOf(database)).toEqual(documents({ 'Lake/b': { ...B, price: 'new' } }));
});

test('a reviewer under rules finds it under its new id, before and after the commit', async () => {
  const { admin, ann, as } = await newsroom([editors(['read', 'propose', 'approve'])]);
  const reviewer = as('cat', 'home');
  const { id } = await ann.proposals.submit('Story/2', 1, {
    ...(await ann.get('Story/2')),
    title: 'sent',
  });
  await admin.migrate([changeKey('Story', 'Lexical', ['desk', 'n'])]);
  const shown = async () =>
    (await reviewer.graphql(`{ _proposal(id: "${id}") { newValue } }`)).data._proposal;
  const expected = { newValue: { '@id': 'Story/home+2', title: 'sent' } };
  expect(await shown()).toMatchObject(expected);
  await reviewer.proposals.commit(id);
  expect(await shown()).toMatchObject(expected);
  expect(await admin.get('Story/home+2')).toMatchObject({ title: 'sent', memo: 'memo 2' });
});

describe('it goes stale', () => {
  const [priced, unpriced] = [set('Lake/b', { price: '2' }), set('Lake/b', { price: null })];
  const atOnce = (database) =>
    database.transaction((transaction) => steps(priced, TO_WATER)(transaction));
  test.each([
    ['after an edit before the migration', NOTE, steps(priced, TO_WATER)],
    ['after an edit that was taken back', NOTE, steps(priced, unpriced, TO_WATER)],
    ['after an edit in the commit of the migration', NOTE, atOnce],
    ['after an edit under the new id', NOTE, steps(TO_WATER, set('Water/b', { price: '2' }))],
    ['after a deletion under the new id', NOTE, steps(BY_CODE, remove('Lake/B'))],
    ['if a migration has made its deletion', ['Boat/x', 1, null], migrate(deleteClass('Boat'))],
    ['when its new id is taken', NEW, steps(BY_CODE, insert(lake('d', { code: 'C' })))],
    ['if its value never fitted the classes', ['Lake/b', 1, { ...B, remark: 'new' }], TO_WATER],
  ])('%s', async (_, submission, work) => {
    const { database, id } = await submitted(submission, work);
    await expect(database.proposals.commit(id)).rejects.toMatchObject({ code: 'VERSION_CONFLICT' });
    expect((await database.proposals.get(id)).status).toBe('STALE');
  });
});
