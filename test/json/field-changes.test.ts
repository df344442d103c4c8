import { expect, test } from 'vitest';
import { fieldChanges } from '../../src/json/field-changes.ts';

const change = (path, before, after) => ({ path, before, after });

test('changed leaves are listed in order of path', () => {
  const before = { tags: [1, 2], home: { city: 'Ely', zip: 1 }, note: null, same: [{}] };
  const after = { tags: [1, 3], home: { city: 'Rye', zip: 1 }, constructor: { a: 1 }, same: [{}] };
  expect(fieldChanges(before, after)).toStrictEqual([
    change(['constructor'], undefined, { a: 1 }),
    change(['home', 'city'], 'Ely', 'Rye'),
    change(['note'], null, undefined),
    change(['tags'], [1, 2], [1, 3]),
  ]);
});

test('a created or deleted object has one change for each top-level key', () => {
  const object = { b: { c: 1 }, a: 1 };
  expect(fieldChanges(undefined, object)).toStrictEqual([
    change(['a'], undefined, 1),
    change(['b'], undefined, { c: 1 }),
  ]);
  expect(fieldChanges(object, undefined)).toStrictEqual([
    change(['a'], 1, undefined),
    change(['b'], { c: 1 }, undefined),
  ]);
});

test('other values are compared whole', () => {
  expect(fieldChanges(undefined, undefined)).toEqual([]);
  expect(fieldChanges([1], { a: 1 })).toStrictEqual([change([], [1], { a: 1 })]);
});
