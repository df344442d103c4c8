/** Where two documents trade the values that a key reads, an edit must not land on the other one. */
import { describe, expect, test } from 'vitest';
import { lake } from '../fixtures.ts';
import { boat, changeKey, CLASSES, contentsOf, useStore } from './fixtures.ts';
import { insert, migrate, remove, set, steps } from './rules.ts';

const store = useStore();
/** Neither lake has a note, so a note that lands on the wrong one meets no conflict. */
const create = () =>
  store.create(CLASSES, [
    lake('a', { code: 'A', price: '1' }),
    lake('b', { code: 'B' }),
    boat('x'),
  ]);

const BY_CODE = migrate(changeKey('Lake', 'Lexical', ['code']));
const SWAP_CODES = steps(set('Lake/a', { code: 'B' }), set('Lake/b', { code: 'A' }));
/** Only possible once the key reads the code. */
const SWAP_NAMES = steps(set('Lake/A', { name: 'b' }), set('Lake/B', { name: 'a' }));
const CLEAN = { status: 'MERGED', conflicts: [] };

const atOnce = (work) => (branch) => branch.transaction(work);
/** An edit of the lake that was first called `a`, and a new link to it. */
const edit = (id) => atOnce(steps(set(id, { note: 'warm' }), set('Boat/x', { home: id })));

async function branches(ofMain, ofSide) {
  const main = await create();
  const side = await main.createBranch('side');
  await ofMain(main);
  await ofSide(side);
  return { main, side };
}

/** Only the first lake has a price, whatever its name and code have become. */
async function expectEdited(branch, id) {
  const contents = await contentsOf(branch);
  expect(contents[id]).toMatchObject({ price: '1', note: 'warm' });
  expect(contents['Boat/x'].home).toBe(id);
  expect(Object.values(contents).filter(({ note }) => note === 'warm')).toHaveLength(1);
}

async function expectConflict(branch, run) {
  const { id } = await branch.head();
  expect(await run()).toMatchObject({ status: 'CONFLICT' });
  expect((await branch.head()).id).toBe(id);
}

describe('a cherry-pick', () => {
  test.each([
    ['only the target has the new key', steps(SWAP_CODES, BY_CODE), edit('Lake/a'), 'Lake/B'],
    ['only the source has it', steps(), steps(BY_CODE, SWAP_NAMES, edit('Lake/A')), 'Lake/a'],
    [
      'both have it, and the target swapped',
      steps(SWAP_CODES, BY_CODE),
      steps(BY_CODE, edit('Lake/A')),
      'Lake/B',
    ],
    [
      'both have it, and the source swapped',
      BY_CODE,
      steps(SWAP_CODES, BY_CODE, edit('Lake/B')),
      'Lake/A',
    ],
  ])('follows the document where %s', async (_, ofMain, ofSide, id) => {
    const { main } = await branches(ofMain, ofSide);
    expect(await main.cherryPick('side')).toMatchObject(CLEAN);
    await expectEdited(main, id);
  });

  test('deletes the document that was meant', async () => {
    const { main } = await branches(steps(), steps(BY_CODE, SWAP_NAMES, remove('Lake/A')));
    // The name that the deleted document had is a change that the target lacks.
    const { conflicts } = await main.cherryPick('side');
    expect(conflicts).toMatchObject([{ documentId: expect.stringMatching(/Lake\/a$/) }]);
    await main.cherryPick('side', { prefer: 'THEIRS' });
    expect(Object.keys(await contentsOf(main))).toEqual(['Boat/x', 'Lake/b']);
  });

  test.each([
    [
      'the commit that changed the key also swapped',
      steps(),
      steps(atOnce(steps(BY_CODE, SWAP_NAMES)), edit('Lake/A')),
    ],
    [
      'the target deleted the document and passed its value on',
      steps(remove('Lake/a'), set('Lake/b', { code: 'A' }), BY_CODE),
      steps(insert(lake('c', { code: 'C' })), set('Lake/a', { note: 'warm' })),
    ],
  ])('conflicts where %s', async (_, ofMain, ofSide) => {
    const { main } = await branches(ofMain, ofSide);
    await expectConflict(main, () => main.cherryPick('side'));
  });
});

describe('a revert', () => {
  const unedit = (id) => atOnce(steps(set(id, { note: null }), set('Boat/x', { home: null })));

  test('of an edit from before the swap follows the document', async () => {
    const main = await create();
    await steps(edit('Lake/a'), unedit('Lake/a'))(main);
    const { id } = await main.head();
    await steps(SWAP_CODES, BY_CODE)(main);
    expect(await main.revert(id)).toMatchObject(CLEAN);
    await expectEdited(main, 'Lake/B');
  });

  test('of the change of key keeps later edits with their documents', async () => {
    const main = await create();
    await BY_CODE(main);
    const { id } = await main.head();
    await steps(SWAP_NAMES, edit('Lake/A'))(main);
    expect(await main.revert(id)).toMatchObject(CLEAN);
    await expectEdited(main, 'Lake/b');
  });

  test('of an edit follows the document after the change of key was reverted', async () => {
    const main = await create();
    await BY_CODE(main);
    const { id: rekeyed } = await main.head();
    await steps(edit('Lake/A'), unedit('Lake/A'))(main);
    const { id } = await main.head();
    await SWAP_NAMES(main);
    await main.revert(rekeyed);
    expect(await main.revert(id)).toMatchObject(CLEAN);
    await expectEdited(main, 'Lake/b');
  });

  test('of a commit that changed the key and swapped conflicts with a later edit', async () => {
    const main = await create();
    await atOnce(steps(BY_CODE, SWAP_NAMES))(main);
    const { id } = await main.head();
    await edit('Lake/A')(main);
    await expectConflict(main, () => main.revert(id));
  });
});

describe('an edit from after the change of key', () => {
  test('follows the document in a rebase onto a swap', async () => {
    const { side } = await branches(SWAP_CODES, steps(BY_CODE, edit('Lake/A')));
    expect(await side.rebase('main')).toMatchObject(CLEAN);
    await expectEdited(side, 'Lake/B');
  });

  test.each([
    ['target', SWAP_CODES, BY_CODE, 'Lake/A'],
    ['source', set('Lake/b', { note: 'deep' }), steps(SWAP_CODES, BY_CODE), 'Lake/B'],
  ])(
    'follows it in a second merge, either way, where the %s swapped',
    async (_, ofMain, ofSide, id) => {
      const { main, side } = await branches(ofMain, ofSide);
      expect(await main.merge('side')).toMatchObject(CLEAN);
      await edit(id)(side);
      const copy = await main.createBranch('copy', { from: 'side' });
      expect(await copy.merge('main')).toMatchObject(CLEAN);
      await expectEdited(copy, 'Lake/B');
      expect(await main.merge('side')).toMatchObject(CLEAN);
      await expectEdited(main, 'Lake/B');
    },
  );
});
