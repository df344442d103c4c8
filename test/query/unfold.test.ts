import { expect, test } from 'vitest';
import { unfoldDocument } from '../../src/query/unfold.ts';
import {
  array,
  lexical,
  schemaOf,
  set,
  stored,
  STRING,
  type,
  withCode,
} from '../model/fixtures.ts';

const schema = schemaOf(
  type('Item', {
    ...lexical('k'),
    k: STRING,
    plain: set('Item'),
    open: array('Item', { '@unfold': true }),
  }),
  type('Label', { '@inherits': 'Item', ...lexical('k'), '@unfoldable': [] }),
);

function unfold(...inputs) {
  const documents = inputs.map((input) => stored(schema, { '@type': 'Item', ...input }));
  const byId = new Map(documents.map((document) => [document.id, document]));
  const batches = [];
  const load = async (ids) => (batches.push(ids), ids.map((id) => byId.get(id)));
  return unfoldDocument(schema, documents[0], load).then((printed) => ({ printed, batches }));
}

test('inlines unfoldable targets and @unfold fields, a level at a time', async () => {
  const { printed, batches } = await unfold(
    { k: 'a', plain: ['Item/b', 'Label/l'], open: ['Item/c', 'Item/c', 'Item/missing'] },
    { k: 'b', open: ['Item/never'] },
    { k: 'c', open: ['Item/a', 'Item/d'] },
    { k: 'd' },
    { '@type': 'Label', k: 'l' },
  );
  const c = { k: 'c', open: ['Item/a', { k: 'd' }] };
  expect(printed).toMatchObject({
    plain: ['Item/b', { '@id': 'Label/l', k: 'l' }],
    open: [c, c, 'Item/missing'],
  });
  expect(batches).toEqual([['Item/c', 'Item/missing', 'Item/b', 'Label/l'], ['Item/d']]);
});

test.each([
  ['too many steps', 30, 2],
  ['too great a depth', 600, 1],
])('refuses %s', async (_, length, fanOut) => {
  const chain = Array.from({ length }, (_, at) => ({
    k: `${at}`,
    open: Array(fanOut).fill(`Item/${at + 1}`),
  }));
  await expect(unfold(...chain)).rejects.toThrow(withCode('LIMIT_EXCEEDED'));
});
