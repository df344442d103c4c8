import { expect, test } from 'vitest';
import { nodesOf, valuesOf } from '../../src/model/members.ts';
import {
  array,
  INTEGER,
  lexical,
  optional,
  schemaOf,
  set,
  stored,
  STRING,
  SUBDOCUMENT,
  type,
} from './fixtures.ts';

const schema = schemaOf(
  type('Thing', {
    tags: set(STRING),
    grid: array(INTEGER, { '@dimensions': 2 }),
    specs: optional('sys:JSON'),
    log: array('sys:JSON'),
    items: set('Thing'),
  }),
  type('Single', { '@inherits': 'Thing', tags: STRING }),
  type('Inner', { '@inherits': 'Thing', ...SUBDOCUMENT, ...lexical('tags') }),
);
const { fields } = schema.classes.get('Thing');

test.each([
  ['tags', {}, []],
  ['tags', { '@type': 'Single', tags: 'a' }, ['a']],
  ['grid', { grid: [[null, 1], null, [2]] }, [1, 2]],
  ['specs', { specs: [1, 2] }, [[1, 2]]],
  ['log', { log: [[1], null, 2] }, [[1], 2]],
])('the values of %s in %j', (name, input, values) => {
  expect(valuesOf(stored(schema, { '@type': 'Thing', ...input }).body, fields.get(name))).toEqual(
    values,
  );
});

test('one field can hold links and subdocuments', () => {
  const items = [{ '@type': 'Inner', tags: 'x' }, 'Thing/2'];
  const owner = stored(schema, { '@id': 'Thing/1', '@type': 'Thing', items });
  expect(nodesOf(schema, owner, fields.get('items'))).toEqual([
    'Thing/2',
    { id: 'Thing/1/items/Inner/x', body: { '@type': 'Inner', '.tags': ['x'] }, owner },
  ]);
});
