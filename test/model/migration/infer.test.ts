import { expect, test } from 'vitest';
import { inferMigration } from '../../../src/model/migration/infer.ts';
import {
  ABSTRACT,
  array,
  context,
  DECIMAL,
  enumeration,
  INTEGER,
  lexical,
  list,
  optional,
  schemaOf,
  set,
  STRING,
  type,
} from '../fixtures.ts';
import { migrate } from './migrate.ts';

const box = (parts = {}) => type('Box', { size: INTEGER, ...parts });

test.each([
  [[], [box()], [box()]],
  [['CreateClass', 'CreateClass'], [], [box({ lid: 'Lid' }), type('Lid')]],
  [['CreateClass'], [], [box({ lid: optional('Lid') }), type('Lid', { box: 'Box' })]],
  [['ExpandEnum'], [enumeration('E', 'b')], [enumeration('E', 'b', 'a')]],
  [
    ['CreateClassProperty', 'CreateClassProperty'],
    [box()],
    [box({ tags: set(STRING), grid: array(STRING) })],
  ],
  [['UpcastClassProperty'], [box()], [box({ size: set(DECIMAL, { '@max_cardinality': 2 }) })]],
  [['NotAbstract', 'Unfoldable'], [box(ABSTRACT)], [box({ '@unfoldable': [] })]],
  [
    ['ReplaceClassMetadata', 'ReplaceClassDocumentation'],
    [box()],
    [box({ '@metadata': 'x', '@documentation': { '@comment': 'y' } })],
  ],
])('a weakening is spelt as %j, which give the new schema', (kinds, before, after) => {
  const [from, to] = [schemaOf(...before), schemaOf(...after)];
  const operations = inferMigration(from, to);
  expect(operations.map((operation) => operation['@type'])).toEqual(kinds);
  expect(migrate(from, [], operations).schema.definitions).toEqual(to.definitions);
});

test.each([
  [[]],
  [[type('Box')]],
  [[box({ size: 'xsd:int' })]],
  [[box({ label: STRING })]],
  [[box({ steps: list(STRING) })]],
  [[box({ tags: set(STRING, { '@min_cardinality': 1 }) })]],
  [[box(lexical('size'))]],
  [[box(ABSTRACT)]],
  [[box({ '@metadata': { unique: [['size']] } })]],
  [[box({ '@inherits': 'Thing' }), type('Thing')]],
  [[box(), context({ ex: 'https://ex.test/' })]],
])('%j is no weakening', (after) => {
  expect(inferMigration(schemaOf(box()), schemaOf(...after))).toBeUndefined();
});
