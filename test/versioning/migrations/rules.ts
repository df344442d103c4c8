/**
 * What a merge gives when one side has migrated. `one` and `other` are the work of the two sides.
 * A rule has either the merged documents, or conflicts and the documents for each side taken.
 */
import { lake, optional } from '../fixtures.ts';
import {
  boat,
  castField,
  changeKey,
  createField,
  deleteClass,
  deleteField,
  makeAbstract,
  moveClass,
  moveField,
  replaceContext,
} from './fixtures.ts';

export const steps =
  (...works) =>
  async (branch) => {
    for (const work of works) await work(branch);
  };
export const migrate =
  (...operations) =>
  (branch) =>
    branch.migrate(operations);
export const set = (id, fields) => (branch) => branch.update(id, { set: fields });
export const insert = (document) => (branch) => branch.insert(document);
export const remove = (id) => (branch) => branch.delete(id);

export const A = { name: 'a', code: 'A', note: 'cold', price: '1' };
export const B = { name: 'b', code: 'B' };
export const X = { name: 'x', note: 'old' };
const C = { name: 'c', code: 'C' };
const UNNOTED = { name: 'a', code: 'A', price: '1' };

/** The first documents, with these changes. */
export const documents = (changes = {}) => ({ 'Lake/a': A, 'Lake/b': B, 'Boat/x': X, ...changes });

export const SWAP = [
  moveField('Lake', 'note', 'spare'),
  moveField('Lake', 'price', 'note'),
  moveField('Lake', 'spare', 'price'),
];
const TO_REMARK = migrate(moveField('Lake', 'note', 'remark'));
const TO_INTEGER = castField('Lake', 'price', optional('xsd:integer'));
const DROP_NOTE = migrate(deleteField('Lake', 'note'));

const removalsOfBoat = [deleteClass('Boat'), makeAbstract('Boat')].flatMap((operation) => [
  {
    name: `${operation['@type']}, and an edit of its document`,
    one: migrate(operation),
    other: set('Boat/x', { note: 'new' }),
    conflicts: [{ id: 'Boat/x', path: [], base: X, other: { ...X, note: 'new' } }],
    ifOne: documents({ 'Boat/x': undefined }),
    ifOther: documents({ 'Boat/x': { ...X, note: 'new' } }),
  },
  {
    name: `${operation['@type']}, and a new document of that class`,
    one: migrate(operation),
    other: insert(boat('y')),
    conflicts: [{ id: 'Boat/y', path: [], other: { name: 'y' } }],
    ifOne: documents({ 'Boat/x': undefined }),
    ifOther: documents({ 'Boat/x': undefined, 'Boat/y': { name: 'y' } }),
  },
  {
    name: `${operation['@type']}, and edits of other classes`,
    one: migrate(operation),
    other: set('Lake/b', { note: 'new' }),
    merged: documents({ 'Boat/x': undefined, 'Lake/b': { ...B, note: 'new' } }),
  },
]);

const EDITS_OF_IDS = steps(
  remove('Lake/a'),
  set('Lake/b', { note: 'new' }),
  insert(lake('c', { code: 'C', feeds: 'Lake/b' })),
  set('Boat/x', { home: 'Lake/c' }),
);
const movedTo = (b, c) => ({
  [b]: { ...B, note: 'new' },
  [c]: { ...C, feeds: b },
  'Boat/x': { ...X, home: c },
});

export const RULES = [
  {
    name: 'MoveClass, and a deletion, an edit and new links',
    one: migrate(moveClass('Lake', 'Water')),
    other: EDITS_OF_IDS,
    merged: movedTo('Water/b', 'Water/c'),
  },
  {
    name: 'MoveClassProperty, and an edit and a first value',
    one: TO_REMARK,
    other: steps(set('Lake/a', { note: 'warm' }), set('Lake/b', { note: 'first' })),
    merged: documents({
      'Lake/a': { ...UNNOTED, remark: 'warm' },
      'Lake/b': { ...B, remark: 'first' },
    }),
  },
  {
    name: 'MoveClassProperty, and a cleared value',
    one: TO_REMARK,
    other: set('Lake/a', { note: null }),
    merged: documents({ 'Lake/a': UNNOTED }),
  },
  {
    name: 'MoveClassProperty, and an edit on each side',
    one: steps(TO_REMARK, set('Lake/a', { remark: 'icy' })),
    other: set('Lake/a', { note: 'warm' }),
    conflicts: [{ id: 'Lake/a', path: ['remark'], base: 'cold', one: 'icy', other: 'warm' }],
    ifOne: documents({ 'Lake/a': { ...UNNOTED, remark: 'icy' } }),
    ifOther: documents({ 'Lake/a': { ...UNNOTED, remark: 'warm' } }),
  },
  {
    name: 'two fields that swap names, and edits of both',
    one: migrate(...SWAP),
    other: steps(set('Lake/a', { note: 'warm' }), set('Lake/b', { price: '2' })),
    merged: documents({
      'Lake/a': { ...A, note: '1', price: 'warm' },
      'Lake/b': { ...B, note: '2' },
    }),
  },
  {
    name: 'a required property with a default, and a new document',
    one: migrate(createField('Lake', 'depth', 'xsd:integer', { default: 5 })),
    other: insert(lake('c', C)),
    merged: documents({
      'Lake/a': { ...A, depth: 5 },
      'Lake/b': { ...B, depth: 5 },
      'Lake/c': { ...C, depth: 5 },
    }),
  },
  {
    name: 'a cast, and a value that converts',
    one: migrate(TO_INTEGER),
    other: set('Lake/a', { price: '12' }),
    merged: documents({ 'Lake/a': { ...A, price: 12 } }),
  },
  {
    name: 'a cast with a default, and a value that does not convert',
    one: migrate({ ...TO_INTEGER, default: 0 }),
    other: set('Lake/a', { price: 'many' }),
    merged: documents({ 'Lake/a': { ...A, price: 0 } }),
  },
  {
    name: 'a cast without a default, and a value that does not convert',
    one: migrate(TO_INTEGER),
    other: set('Lake/a', { price: 'many' }),
    conflicts: [{ id: 'Lake/a', path: ['price'], base: 1, one: 1, other: 'many' }],
    ifOne: documents({ 'Lake/a': { ...A, price: 1 } }),
    // The other side's value does not fit, so taking it is invalid.
    ifOther: undefined,
  },
  {
    name: 'ChangeKey, and a deletion, an edit and new links',
    one: migrate(changeKey('Lake', 'Lexical', ['code'])),
    other: EDITS_OF_IDS,
    merged: movedTo('Lake/B', 'Lake/C'),
  },
  {
    name: 'ChangeKey, and an edit of the new key',
    one: steps(set('Boat/x', { home: 'Lake/a' }), migrate(changeKey('Lake', 'Lexical', ['code']))),
    other: set('Lake/a', { code: 'Z' }),
    merged: { 'Lake/Z': { ...A, code: 'Z' }, 'Lake/B': B, 'Boat/x': { ...X, home: 'Lake/Z' } },
  },
  {
    name: 'ChangeKey after an edit of the new key, and a deletion',
    one: steps(set('Lake/a', { code: 'Z' }), migrate(changeKey('Lake', 'Lexical', ['code']))),
    other: steps(set('Lake/a', { note: 'warm' }), remove('Lake/b')),
    merged: { 'Lake/Z': { ...A, code: 'Z', note: 'warm' }, 'Boat/x': X },
    needsEachCommit: true,
  },
  {
    name: 'ReplaceContext, and a deletion, an edit and new links',
    one: migrate(replaceContext('https://example.com/data/', 'https://example.com/schema#')),
    other: EDITS_OF_IDS,
    merged: movedTo('Lake/b', 'Lake/c'),
  },
  {
    name: 'DeleteClassProperty, and an edit of it',
    one: DROP_NOTE,
    other: set('Lake/a', { note: 'warm' }),
    conflicts: [{ id: 'Lake/a', path: ['note'], base: 'cold', other: 'warm' }],
    ifOne: documents({ 'Lake/a': UNNOTED }),
    ifOther: documents({ 'Lake/a': { ...A, note: 'warm' } }),
  },
  {
    name: 'DeleteClassProperty, and a new document that has it',
    one: DROP_NOTE,
    other: insert(lake('c', { ...C, note: 'new' })),
    conflicts: [{ id: 'Lake/c', path: ['note'], other: 'new' }],
    ifOne: documents({ 'Lake/a': UNNOTED, 'Lake/c': C }),
    ifOther: documents({ 'Lake/a': UNNOTED, 'Lake/c': { ...C, note: 'new' } }),
  },
  {
    name: 'DeleteClassProperty, and an edit of another field',
    one: DROP_NOTE,
    other: set('Lake/a', { price: '2' }),
    merged: documents({ 'Lake/a': { ...UNNOTED, price: '2' } }),
  },
  ...removalsOfBoat,
  {
    name: 'a new field under the old name of another, and an edit of the old one',
    one: migrate(
      moveField('Lake', 'price', 'oldPrice'),
      createField('Lake', 'price', optional('xsd:string')),
    ),
    other: set('Lake/a', { price: '2' }),
    merged: documents({ 'Lake/a': { ...A, price: undefined, oldPrice: '2' } }),
  },
  ...[
    [moveClass('Boat', 'Ship'), { 'Boat/x': undefined, 'Ship/x': X }],
    [moveField('Boat', 'note', 'remark'), { 'Boat/x': { name: 'x', remark: 'old' } }],
    [createField('Boat', 'crew', 'xsd:integer', { default: 2 }), { 'Boat/x': { ...X, crew: 2 } }],
    [castField('Boat', 'note', 'xsd:integer', { default: 0 }), { 'Boat/x': { ...X, note: 0 } }],
    [changeKey('Boat', 'Lexical', ['note']), { 'Boat/x': undefined, 'Boat/old': X }],
    [deleteField('Boat', 'note'), { 'Boat/x': { name: 'x' } }],
    [deleteClass('Boat'), { 'Boat/x': undefined }],
    [makeAbstract('Boat'), { 'Boat/x': undefined }],
    [replaceContext('https://example.com/data/'), {}],
  ].map(([operation, changes]) => ({
    name: `the same ${operation['@type']} on both sides`,
    one: steps(migrate(operation), remove('Lake/a')),
    other: steps(set('Lake/b', { note: 'new' }), migrate(operation)),
    merged: documents({ ...changes, 'Lake/a': undefined, 'Lake/b': { ...B, note: 'new' } }),
  })),
  {
    name: 'migrations of different classes and fields',
    one: steps(migrate(moveClass('Lake', 'Water')), set('Water/a', { note: 'warm' })),
    other: steps(
      set('Boat/x', { home: 'Lake/b' }),
      migrate(moveField('Lake', 'note', 'remark'), moveClass('Boat', 'Ship')),
    ),
    merged: {
      'Water/a': { ...UNNOTED, remark: 'warm' },
      'Water/b': B,
      'Ship/x': { ...X, home: 'Water/b' },
    },
  },
  {
    name: 'two new names for one field',
    one: steps(set('Lake/b', { note: 'new' }), TO_REMARK),
    other: steps(set('Lake/a', { note: 'warm' }), migrate(moveField('Lake', 'note', 'comment'))),
    conflicts: [{ id: 'Lake', path: ['note'], base: 'note', one: 'remark', other: 'comment' }],
    ifOne: documents({
      'Lake/a': { ...UNNOTED, remark: 'warm' },
      'Lake/b': { ...B, remark: 'new' },
    }),
    ifOther: documents({
      'Lake/a': { ...UNNOTED, comment: 'warm' },
      'Lake/b': { ...B, comment: 'new' },
    }),
  },
  {
    name: 'two new names for one class',
    one: steps(remove('Lake/a'), migrate(moveClass('Lake', 'Water'))),
    other: steps(set('Boat/x', { home: 'Lake/b' }), migrate(moveClass('Lake', 'Pond'))),
    // The definition goes by the name that ours has for it.
    conflicts: [{ id: 'Water|Pond', path: ['@id'], base: 'Lake', one: 'Water', other: 'Pond' }],
    ifOne: { 'Water/b': B, 'Boat/x': { ...X, home: 'Water/b' } },
    ifOther: { 'Pond/b': B, 'Boat/x': { ...X, home: 'Pond/b' } },
  },
];
