/** A proposal for one document is not carried through migrations, so it must notice them. */
import { expect, test } from 'vitest';
import { lake } from '../fixtures.ts';
import { boat, changeKey, deleteField, moveClass, moveField, useStore } from './fixtures.ts';
import { B, SWAP } from './rules.ts';

const store = useStore();

const NOTE = ['Lake/b', 1, { ...B, note: 'new' }];
const LINK = ['Boat/y', 0, boat('y', { home: 'Lake/a' })];

test.each([
  ['a swap of a field that it first sets', NOTE, SWAP],
  ['a swap in a new document', ['Lake/c', 0, lake('c', { code: 'C', note: 'new' })], SWAP],
  ['a rename', NOTE, [moveField('Lake', 'note', 'remark')]],
  ['a reused name', NOTE, [deleteField('Lake', 'note'), moveField('Lake', 'price', 'note')]],
  ['a new name for its class', LINK, [moveClass('Boat', 'Ship')]],
  ['a new key for what it links to', LINK, [changeKey('Lake', 'Lexical', ['code'])]],
])('a proposal goes stale after %s', async (_, submission, operations) => {
  const database = await store.create();
  const { id } = await database.proposals.submit(...submission);
  await database.migrate(operations);
  await expect(database.proposals.commit(id)).rejects.toMatchObject({
    code: 'VERSION_CONFLICT',
    message: expect.stringContaining('before a migration'),
  });
  expect((await database.proposals.get(id)).status).toBe('STALE');
});

test('a proposal outlives migrations that would leave its value as it is', async () => {
  const database = await store.create();
  const { id } = await database.proposals.submit(...NOTE);
  await database.migrate([moveClass('Boat', 'Ship'), moveField('Lake', 'price', 'fee')]);
  await database.proposals.commit(id);
  expect(await database.get('Lake/b')).toMatchObject({ note: 'new' });
});
