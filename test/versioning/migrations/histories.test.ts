/** Migrations in histories that are more than two branches from one base. */
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Staging } from '../../../src/versioning/write/staging.ts';
import { keyed, lake, optional } from '../fixtures.ts';
import {
  boat,
  castField,
  changeKey,
  CLASSES,
  contentsOf,
  createField,
  deleteClass,
  deleteField,
  makeAbstract,
  moveClass,
  moveField,
  replaceContext,
  useStore,
} from './fixtures.ts';
import { A, B, documents, insert, remove, set, steps, SWAP, X } from './rules.ts';

const store = useStore();

afterEach(() => vi.restoreAllMocks());

const CLEAN = { conflicts: [], violations: [] };
const TO_WATER = [moveClass('Lake', 'Water'), moveField('Water', 'note', 'remark')];
const WATER_A = { ...A, note: undefined, remark: 'cold' };

async function expectBothWays(database, expected, options?) {
  for (const [into, from] of [
    ['main', 'side'],
    ['side', 'main'],
  ]) {
    const target = await database.createBranch('target', { from: into });
    expect(await target.merge(from, options)).toMatchObject(CLEAN);
    expect(await contentsOf(target)).toEqual(expected);
    await database.deleteBranch('target');
  }
}

/** Until the mocks are restored, commits lack their operations, as older squashes and merges do. */
function stopRecording() {
  const { addCommit } = Staging.prototype;
  vi.spyOn(Staging.prototype, 'addCommit').mockImplementation(function (content) {
    return addCommit.call(this, { ...content, migration: undefined });
  });
}

describe('revert', () => {
  test('of a migration carries later edits back', async () => {
    const database = await store.create();
    const { commit } = await database.migrate(TO_WATER);
    await steps(
      remove('Water/a'),
      set('Water/b', { remark: 'new' }),
      insert({ '@type': 'Water', name: 'c', code: 'C', feeds: 'Water/b' }),
    )(database);
    expect(await database.revert(commit.id)).toMatchObject(CLEAN);
    expect(await contentsOf(database)).toEqual({
      'Lake/b': { ...B, note: 'new' },
      'Lake/c': { name: 'c', code: 'C', feeds: 'Lake/b' },
      'Boat/x': X,
    });
  });

  const OPERATIONS = [
    ['a swap', SWAP],
    ['renames', TO_WATER],
    ['a cast', [castField('Lake', 'price', optional('xsd:integer'))]],
    ['a new key', [changeKey('Lake', 'Lexical', ['code'])]],
    ['a hashed key', [changeKey('Lake', 'ValueHash')]],
    ['a random key', [changeKey('Lake', 'Random')]],
    ['a new context', [replaceContext('https://example.com/data/', 'https://example.com/schema#')]],
    ['a new property', [createField('Lake', 'depth', 'xsd:integer', { default: 5 })]],
    ['a deleted property', [deleteField('Lake', 'note')]],
    ['a deleted class', [deleteClass('Boat')]],
    ['an abstract class', [makeAbstract('Boat')]],
  ];
  const EDITS = steps(
    set('Lake/a', { note: 'warm', price: '2' }),
    remove('Lake/b'),
    set('Boat/x', { home: 'Lake/a' }),
  );
  const EDITED = {
    'Lake/a': { ...A, note: 'warm', price: '2' },
    'Boat/x': { ...X, home: 'Lake/a' },
  };

  test.each(OPERATIONS)(
    'of %s leaves nothing for an older branch to go through',
    async (_, operations) => {
      const database = await store.create();
      await EDITS(await database.createBranch('side'));
      const { commit } = await database.migrate(operations);
      expect(await database.revert(commit.id)).toMatchObject(CLEAN);
      expect(await contentsOf(database)).toEqual(documents());
      await expectBothWays(database, EDITED);
    },
  );

  test('of a migration travels to a branch that began after it, and so does its revert', async () => {
    const database = await store.create();
    const { commit } = await database.migrate(TO_WATER);
    const side = await database.createBranch('side');
    await steps(remove('Water/a'), set('Water/b', { remark: 'new' }))(side);
    const { commit: undone } = await database.revert(commit.id);
    await expectBothWays(database, { 'Lake/b': { ...B, note: 'new' }, 'Boat/x': X });
    await database.revert(undone.id);
    await expectBothWays(database, { 'Water/b': { ...B, remark: 'new' }, 'Boat/x': X });
  });

  test('of a cast carries a later value back', async () => {
    const database = await store.create();
    const { commit } = await database.migrate([
      castField('Lake', 'price', optional('xsd:integer')),
    ]);
    await set('Lake/b', { price: 7 })(database);
    expect(await database.revert(commit.id)).toMatchObject(CLEAN);
    expect(await contentsOf(database)).toEqual(documents({ 'Lake/b': { ...B, price: '7' } }));
  });

  test('of a new key gives later documents the old kind of id', async () => {
    const database = await store.create();
    const { commit } = await database.migrate([changeKey('Lake', 'Lexical', ['code'])]);
    await steps(remove('Lake/A'), insert(lake('c', { code: 'C', feeds: 'Lake/B' })))(database);
    expect(await database.revert(commit.id)).toMatchObject(CLEAN);
    expect(await contentsOf(database)).toEqual(
      documents({ 'Lake/a': undefined, 'Lake/c': { name: 'c', code: 'C', feeds: 'Lake/b' } }),
    );
  });

  test('of a new property conflicts with a value that was set since', async () => {
    const database = await store.create();
    const { commit } = await database.migrate([
      createField('Lake', 'depth', 'xsd:integer', { default: 5 }),
    ]);
    await set('Lake/b', { depth: 7 })(database);
    expect((await database.revert(commit.id)).conflicts).toMatchObject([
      { path: ['depth'], base: 5, ours: 7, theirs: undefined },
    ]);
  });

  test('of an edit from before a migration finds the document under its new names', async () => {
    const database = await store.create();
    const { commit } = await database.transaction(
      steps(set('Lake/a', { note: 'warm' }), remove('Lake/b'), insert(lake('c', { code: 'C' }))),
    );
    await database.migrate(TO_WATER);
    expect(await database.revert(commit.id)).toMatchObject(CLEAN);
    expect(await contentsOf(database)).toEqual({ 'Water/a': WATER_A, 'Water/b': B, 'Boat/x': X });
  });
});

test('a cherry-pick from after a migration lands on a branch that has not run it', async () => {
  const database = await store.create();
  const side = await database.createBranch('side');
  await database.migrate([...SWAP, moveClass('Lake', 'Water')]);
  await database.transaction(steps(set('Water/a', { price: 'warm' }), remove('Water/b')));
  expect(await side.cherryPick('main')).toMatchObject(CLEAN);
  expect(await contentsOf(side)).toEqual({ 'Lake/a': { ...A, note: 'warm' }, 'Boat/x': X });
});

describe('a swap is applied once', () => {
  const SWAPPED = documents({ 'Lake/a': { ...A, note: '1', price: 'warm' } });

  async function swapAndEdit() {
    const database = await store.create();
    const side = await database.createBranch('side');
    await database.migrate(SWAP);
    await set('Lake/a', { note: 'warm' })(side);
    return { database, side };
  }

  test.each(['MERGE', 'REPLAY'])('when the editing branch comes twice, by %s', async (strategy) => {
    const { database, side } = await swapAndEdit();
    await database.merge('side', { strategy });
    await set('Lake/b', { note: 'new' })(side);
    await expectBothWays(database, { ...SWAPPED, 'Lake/b': { ...B, price: 'new' } }, { strategy });
  });

  test.each([
    ['a merge', (side) => side.merge('main')],
    ['a replay', (side) => side.merge('main', { strategy: 'REPLAY' })],
    ['a rebase', (side) => side.rebase('main')],
    ['a cherry-pick', (side) => side.cherryPick('main')],
    ['a migration to the target', (side) => side.migrate(SWAP)],
  ])('when the branch has it already by %s', async (_, bring) => {
    const { database, side } = await swapAndEdit();
    await bring(side);
    await set('Lake/b', { note: '2' })(database);
    await set('Lake/b', { price: 'new' })(side);
    await expectBothWays(database, { ...SWAPPED, 'Lake/b': { ...B, note: '2', price: 'new' } });
  });

  test('when each side has merged the other, so that there are two bases', async () => {
    const { database, side } = await swapAndEdit();
    const { id } = await database.head();
    await database.merge('side');
    await side.merge(id);
    await set('Lake/b', { note: '2' })(database);
    await set('Lake/a', { price: 'hot' })(side);
    await database.migrate([moveClass('Lake', 'Water')]);
    await expectBothWays(database, {
      'Water/a': { ...A, note: '1', price: 'hot' },
      'Water/b': { ...B, note: '2' },
      'Boat/x': X,
    });
  });
});

test.each([
  ['merge', (database) => database.merge('third')],
  ['squash', (database) => database.reset('third').then(() => database.squash({ since: 'side' }))],
])('an older %s records no operations, but the commit that it names has them', async (_, bring) => {
  const database = await store.create();
  await steps(
    set('Lake/a', { note: 'warm' }),
    remove('Lake/b'),
  )(await database.createBranch('side'));
  await (await database.createBranch('third')).migrate(TO_WATER);
  stopRecording();
  await bring(database);
  vi.restoreAllMocks();
  await expectBothWays(database, { 'Water/a': { ...WATER_A, remark: 'warm' }, 'Boat/x': X });
});

test('a squash keeps its operations for a clone that never sees the commits', async () => {
  const origin = await store.create();
  const mine = await store.clone(origin);
  await origin.createTag('before');
  for (const operation of TO_WATER) await origin.migrate([operation]);
  await origin.squash({ since: 'before', forget: true });
  await remove('Lake/b')(mine);
  expect(await mine.pull({ strategy: 'MERGE' })).toMatchObject(CLEAN);
  expect(await contentsOf(mine)).toEqual({ 'Water/a': WATER_A, 'Boat/x': X });
});

describe.each([
  [
    'an older squash that forgot its commits',
    async (database, operations) => {
      await database.migrate(operations);
      stopRecording();
      await database.squash({ since: 'side', forget: true });
      vi.restoreAllMocks();
    },
  ],
  [
    'a schema that was replaced whole',
    async (database, operations) => {
      const model = await database.createBranch('model');
      await model.migrate(operations);
      const [classes, contents] = [await model.classes(), await contentsOf(model)];
      await database.transaction(async (transaction) => {
        await transaction.delete(Object.keys(documents()));
        await transaction.setSchema(classes);
        await transaction.insert(
          Object.entries(contents).map(([id, fields]) => ({
            '@type': id.split('/')[0],
            ...fields,
          })),
        );
      });
    },
  ],
])('after %s', (_, changeUnrecorded) => {
  const [RENAME, MOVE] = [moveField('Lake', 'note', 'remark'), moveClass('Boat', 'Ship')];
  const REKEY = changeKey('Boat', 'Lexical', ['note']);
  const REBASE = replaceContext('https://example.com/data/');

  test.each([
    ['an edit of a renamed field', RENAME, set('Lake/a', { note: 'warm' }), 'Lake/a', ['note']],
    ['a first value', RENAME, set('Lake/b', { note: 'new' }), 'Lake/b', ['note']],
    ['a cleared value', RENAME, set('Lake/a', { note: null }), 'Lake/a', ['note']],
    ['a new value', RENAME, insert(lake('c', { code: 'C', note: 'new' })), 'Lake/c', ['note']],
    ['an edit in a renamed class', MOVE, set('Boat/x', { note: 'new' }), 'Boat/x', []],
    ['a deletion from it', MOVE, remove('Boat/x'), 'Boat/x', []],
    ['a new document of it', MOVE, insert(boat('y')), 'Boat/y', []],
    ['an edit under an old key', REKEY, set('Boat/x', { home: 'Lake/a' }), 'Boat/x', []],
    ['a deletion under an old key', REKEY, remove('Boat/x'), 'Boat/x', []],
    ['a deletion under an old @base', REBASE, remove('Boat/x'), 'Boat/x', []],
  ])('%s is a conflict', async (name, operation, edit, id, path) => {
    const database = await store.create();
    const side = await database.createBranch('side');
    await changeUnrecorded(database, [operation]);
    await edit(side);
    for (const [target, from] of [
      [database, 'side'],
      [side, 'main'],
    ]) {
      const head = await target.head();
      const { conflicts } = await target.merge(from);
      expect(conflicts).toMatchObject([{ documentId: `terminusdb:///data/${id}`, path }]);
      expect(await target.head()).toEqual(head);
      const settle = async (prefer) => (await target.merge(from, { prefer, dryRun: true })).status;
      const [ofMain, ofSide] = from === 'side' ? ['OURS', 'THEIRS'] : ['THEIRS', 'OURS'];
      expect(await settle(ofMain)).toBe(/first|new/.test(name) ? 'INVALID' : 'MERGED');
      const resolutions = [{ documentId: conflicts[0].documentId, take: ofMain }];
      expect(await target.merge(from, { resolutions, dryRun: true })).toMatchObject(CLEAN);
      // A document cannot stay under an id that its key no longer gives.
      expect(await settle(ofSide)).toBe(name === 'an edit under an old key' ? 'INVALID' : 'MERGED');
    }
  });

  test('edits of what both sides still have merge cleanly, and a value can be kept', async () => {
    const database = await store.create();
    const side = await database.createBranch('side');
    await changeUnrecorded(database, [RENAME, MOVE]);
    await steps(set('Lake/a', { price: '2' }), remove('Lake/b'))(side);
    const merged = { 'Lake/a': { ...WATER_A, price: '2' }, 'Ship/x': X };
    await expectBothWays(database, merged);

    await set('Lake/a', { note: 'warm' })(side);
    await database.merge('side', { prefer: 'THEIRS' });
    expect(await contentsOf(database)).toEqual({
      ...merged,
      'Lake/a': { ...merged['Lake/a'], note: 'warm' },
    });
  });
});

test('a new document of a class that the other side removed from the schema is a conflict', async () => {
  const database = await store.create(CLASSES, []);
  await insert(boat('y'))(await database.createBranch('side'));
  await database.setSchema(CLASSES.slice(0, 1));
  expect((await database.merge('side')).conflicts).toMatchObject([
    { kind: 'DELETED_BY_OURS', path: [], theirs: { name: 'y' } },
  ]);
  await database.merge('side', { prefer: 'THEIRS' });
  expect(await contentsOf(database)).toEqual({ 'Boat/y': { name: 'y' } });
});

test('reverting the creation of a class drops its documents by resolution, never by prefer', async () => {
  const database = await store.create();
  await database.setSchema([...CLASSES, keyed('Pier', 'name', {})]);
  const { id } = await database.head();
  await database.insert({ '@type': 'Pier', name: 'p' });
  expect(await database.revert(id, { prefer: 'THEIRS' })).toMatchObject({
    status: 'INVALID',
    violations: [{ documentId: 'terminusdb:///data/Pier/p' }],
  });
  expect(await contentsOf(database)).toEqual(documents({ 'Pier/p': { name: 'p' } }));
  await database.revert(id, { resolutions: [{ documentId: 'Pier/p', take: 'THEIRS' }] });
  expect(await contentsOf(database)).toEqual(documents());
});
