import { expect, test } from 'vitest';
import { mergeDefinitions } from '../../../src/model/merge/definitions.ts';
import {
  context,
  DECIMAL,
  enumeration,
  INTEGER,
  lexical,
  optional,
  schemaOf,
  STRING,
  type,
  withCode,
} from '../fixtures.ts';

const crate = (parts) => [type('Crate', { label: STRING, ...parts })];
const definitionsOf = (inputs) => schemaOf(...inputs).definitions;
const merge = (sides, choice?) => mergeDefinitions(...sides.map(definitionsOf), () => choice);
const texts = (...entries) => ({
  '@documentation': entries.map(([language, comment]) => ({
    '@language': language,
    '@comment': comment,
  })),
});

test.each([
  [
    'properties',
    crate({ size: INTEGER }),
    crate({}),
    crate({ size: INTEGER, kg: DECIMAL }),
    crate({ kg: DECIMAL }),
  ],
  ['definitions', crate({}), [], [...crate({}), type('Box')], [type('Box')]],
  [
    'enum values',
    [enumeration('E', 'a', 'b')],
    [enumeration('E', 'b', 'c')],
    [enumeration('E', 'a', 'b', 'd')],
    [enumeration('E', 'b', 'c', 'd')],
  ],
  [
    'prefixes',
    [],
    [context({ a: 'https://a.test/' })],
    [context({ b: 'https://b.test/' })],
    [context({ a: 'https://a.test/', b: 'https://b.test/' })],
  ],
  [
    'metadata',
    crate({}),
    crate({ '@metadata': { unique: [['label']] } }),
    crate({ '@metadata': { by: 'Bo' } }),
    crate({ '@metadata': { unique: [['label']], by: 'Bo' } }),
  ],
  [
    'documentation',
    crate(texts(['en', 'Box'])),
    crate(texts(['en', 'Crate'])),
    crate(texts(['en', 'Box'], ['de', 'Kiste'])),
    crate(texts(['en', 'Crate'], ['de', 'Kiste'])),
  ],
  [
    'choices',
    crate({ '@oneOf': { a: STRING } }),
    crate({ '@oneOf': { a: STRING, b: STRING } }),
    crate({ '@oneOf': { a: STRING, c: STRING } }),
    crate({ '@oneOf': { a: STRING, b: STRING, c: STRING } }),
  ],
  [
    'parents',
    [type('A'), type('B'), ...crate({})],
    [type('A'), type('B'), ...crate({ '@inherits': 'A' })],
    [type('A'), type('B'), ...crate({ '@inherits': 'B' })],
    [type('A'), type('B'), ...crate({ '@inherits': ['A', 'B'] })],
  ],
])('%s merge one by one', (_name, base, ours, theirs, expected) => {
  expect(merge([base, ours, theirs])).toEqual({
    definitions: definitionsOf(expected),
    conflicts: [],
  });
});

const DROP_AGAINST_RETYPE = [crate({ size: INTEGER }), crate({ size: DECIMAL }), crate({})];

test('dropping a property conflicts with changing its type', () => {
  expect(merge(DROP_AGAINST_RETYPE)).toEqual({
    definitions: definitionsOf(crate({ size: DECIMAL })),
    conflicts: [
      {
        key: 'Crate',
        path: ['size'],
        kind: 'DELETED_BY_THEIRS',
        base: INTEGER,
        ours: DECIMAL,
        theirs: undefined,
      },
    ],
  });
});

test.each([
  [{ take: 'OURS' }, { size: DECIMAL }],
  [{ take: 'THEIRS' }, {}],
  [{ value: optional(DECIMAL) }, { size: optional(DECIMAL) }],
  [{ value: null }, {}],
])('that conflict resolves by %j', (choice, parts) => {
  expect(merge(DROP_AGAINST_RETYPE, choice)).toEqual({
    definitions: definitionsOf(crate(parts)),
    conflicts: [],
  });
});

test('a malformed resolution is refused', () => {
  expect(() => merge(DROP_AGAINST_RETYPE, { value: 7 })).toThrow(withCode('SCHEMA_VIOLATION'));
  const sides = [crate({}), [], crate({ size: INTEGER })];
  expect(() => merge(sides, { value: type('Other') })).toThrow(withCode('BAD_INPUT'));
});

test.each([
  [[], crate({}), [], crate({ size: INTEGER })],
  [[], [], crate({}), [enumeration('Crate', 'a')]],
  [
    ['@key'],
    crate({ a: STRING }),
    crate({ a: STRING, ...lexical('a') }),
    crate({ a: STRING, ...lexical('label') }),
  ],
  [
    ['@base'],
    [],
    [context({ '@base': 'https://a.test/' })],
    [context({ '@base': 'https://b.test/' })],
  ],
])('a conflict at %j', (path, ...sides) => {
  expect(merge(sides).conflicts).toMatchObject([{ path }]);
  expect(merge(sides, { take: 'THEIRS' }).definitions).toEqual(definitionsOf(sides[2]));
});
