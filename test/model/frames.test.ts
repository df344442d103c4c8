import { expect, test } from 'vitest';
import { allFrames, requireFrame } from '../../src/model/frames.ts';
import {
  ABSTRACT,
  array,
  context,
  enumeration,
  lexical,
  list,
  optional,
  RANDOM,
  schemaOf,
  set,
  STRING,
  SUBDOCUMENT,
  type,
  withCode,
} from './fixtures.ts';

const schema = schemaOf(
  context({ ex: 'https://ex.test/' }),
  enumeration('Light', 'sun', 'shade'),
  { '@type': 'Foreign', '@id': 'Nursery' },
  type('Pot', { ...SUBDOCUMENT, ...RANDOM }),
  { '@type': 'TaggedUnion', '@id': 'Origin', ...ABSTRACT, wild: 'sys:Unit', bought: 'Nursery' },
  type('Plant', {
    ...ABSTRACT,
    '@inherits': 'Origin',
    '@unfoldable': [],
    '@metadata': 'not inherited',
    '@documentation': { '@comment': 'Any plant', '@properties': { name: 'Latin name' } },
    name: STRING,
  }),
  type('Moss', { '@inherits': 'Plant' }),
  type('Fern', {
    ...lexical('name'),
    '@inherits': 'Plant',
    '@base': 'fern_',
    '@documentation': { '@comment': 'A fern', '@properties': { light: 'Where it thrives' } },
    light: 'Light',
    pot: optional('Pot'),
    near: set('Plant', { '@min_cardinality': 1, '@unfold': true }),
    notes: list('sys:JSON'),
    'ex:bed': array('Moss', { '@dimensions': 2 }),
  }),
);

test('a frame holds what the class inherits, and spells out each range', () => {
  expect(requireFrame(schema, 'Fern')).toEqual({
    '@type': 'Class',
    '@inherits': ['Origin', 'Plant'],
    ...lexical('name'),
    '@unfoldable': [],
    '@documentation': {
      '@comment': 'A fern',
      '@properties': { name: 'Latin name', light: 'Where it thrives' },
    },
    '@oneOf': [{ wild: 'sys:Unit', bought: { '@type': 'Foreign', '@class': 'Nursery' } }],
    name: STRING,
    light: { '@type': 'Enum', '@id': 'Light', '@values': ['sun', 'shade'] },
    pot: optional({ '@class': 'Pot', '@subdocument': [] }),
    near: set(['Fern', 'Moss'], { '@min': 1, '@max': 'inf' }),
    notes: list('sys:JSON'),
    'ex:bed': array('Moss', { '@dimensions': 2 }),
  });
});

test('names can stay full, and abstract ranges folded', () => {
  const frame = requireFrame(schema, '@schema:Fern', { compress: false, expandAbstract: false });
  expect(frame['terminusdb:///schema#near']['@class']).toBe('terminusdb:///schema#Plant');
  expect(frame['terminusdb:///schema#name']).toBe('http://www.w3.org/2001/XMLSchema#string');
  expect(frame['@key']['@fields']).toEqual(['terminusdb:///schema#name']);
});

test('all frames come with the context; a foreign type has none', () => {
  const frames = allFrames(schema);
  expect(Object.keys(frames)).toEqual([
    '@context',
    'Fern',
    'Light',
    'Moss',
    'Origin',
    'Plant',
    'Pot',
  ]);
  expect(frames['@context']).toEqual(context({ '@type': 'Context', ex: 'https://ex.test/' }));
  expect(frames.Light).toEqual({ '@type': 'Enum', '@values': ['sun', 'shade'] });
  expect(frames.Origin).toMatchObject({ '@type': 'Class', '@abstract': [] });
  expect(() => requireFrame(schema, 'Nursery')).toThrow(withCode('NOT_FOUND'));
});
