import { expect, test } from 'vitest';
import {
  deleteDefinitions,
  putDefinitions,
  replaceDefinitions,
} from '../../../src/model/definitions/edit.ts';
import {
  context,
  schemaOf,
  STRING,
  summarise,
  type,
  violationsThrownBy,
  withCode,
} from '../fixtures.ts';

const CUSTOM = context({ '@schema': 'https://shop.test/#' });
const schema = schemaOf(type('Book', { author: 'Author' }), type('Author'));

test('a context applies in any position, and stays until another is given', () => {
  const custom = schemaOf(type('Book'), CUSTOM);
  expect([...custom.classes.keys()]).toEqual(['https://shop.test/#Book']);
  expect([...replaceDefinitions(custom, [type('Pen')]).definitions.keys()].sort()).toEqual([
    '@context',
    'https://shop.test/#Pen',
  ]);
});

test('the default context is never stored', () => {
  expect(replaceDefinitions(schemaOf(CUSTOM), [context()]).definitions.size).toBe(0);
  expect(putDefinitions(schemaOf(CUSTOM), [context()], 'replace').schema.definitions.size).toBe(0);
});

test('changing the context renames nothing', () => {
  const changed = putDefinitions(schema, [CUSTOM], 'replace');
  expect(changed.ids).toEqual(['@context']);
  expect(changed.schema.classes.get('Book').name).toBe('terminusdb:///schema#Book');
});

test('upserting adds and replaces, and leaves the rest', () => {
  const put = putDefinitions(schema, [type('Pen'), type('Author', { name: STRING })], 'upsert');
  expect(put.ids).toEqual(['Pen', 'Author']);
  expect([...put.schema.classes.values()].map(({ name, fields }) => [name, fields.size])).toEqual([
    ['Author', 1],
    ['Book', 1],
    ['Pen', 0],
  ]);
});

test('inserting needs a new name, and replacing or deleting a known one', () => {
  expect(() => putDefinitions(schema, [type('Book')], 'insert')).toThrow(
    withCode('ALREADY_EXISTS'),
  );
  expect(() => putDefinitions(schema, [type('Pen')], 'replace')).toThrow(withCode('NOT_FOUND'));
  expect(() => deleteDefinitions(schema, ['Pen'])).toThrow(withCode('NOT_FOUND'));
  expect(summarise(violationsThrownBy(() => putDefinitions(schema, [CUSTOM], 'insert')))).toEqual([
    'inserting_context',
  ]);
});

test('a definition can be deleted only with those that name it', () => {
  expect(summarise(violationsThrownBy(() => deleteDefinitions(schema, ['Author'])))).toEqual([
    'not_a_class_or_base_type at author',
  ]);
  expect(deleteDefinitions(schema, ['Author', 'Book']).classes.size).toBe(0);
});
