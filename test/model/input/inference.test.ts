import { expect, test } from 'vitest';
import {
  ABSTRACT,
  INTEGER,
  optional,
  RANDOM,
  readAll,
  schemaOf,
  stored,
  STRING,
  SUBDOCUMENT,
  type,
} from '../fixtures.ts';

const schema = schemaOf(
  type('Shape', { ...ABSTRACT, label: optional(STRING) }),
  type('Circle', { '@inherits': 'Shape', size: INTEGER }),
  type('Blob', { '@inherits': 'Shape', size: 'xsd:boolean' }),
  type('Ring', { '@inherits': 'Circle', hole: optional(INTEGER) }),
  type('Frame', { shape: 'Shape' }),
  type('Knob', { ...SUBDOCUMENT, ...RANDOM, hole: INTEGER, size: INTEGER }),
);

test.each([
  [{ size: true }, 'Blob'],
  [{ size: 2, hole: 1 }, 'Ring'],
  [{ 'terminusdb:///schema#size': true, label: 'x' }, 'Blob'],
])('%j is a %s, at the top and nested', (input, name) => {
  expect(stored(schema, input).body['@type']).toBe(name);
  expect(stored(schema, { shape: input }).body['>shape']).toMatch(new RegExp(`^${name}/`));
});

test.each([
  [{ size: 2 }, /each of Circle, Ring fits/],
  [{ size: 'big' }, /none of Blob, Circle, Ring fits/],
  [{ colour: 1 }, /no class has all the properties/],
])('%j has no one type', (input, reason) => {
  expect(readAll(schema, [input]).violations).toMatchObject([
    { code: 'no_unique_type_for_document', message: expect.stringMatching(reason) },
  ]);
});

test('when one class has the properties, its violations are the answer', () => {
  expect(readAll(schema, [{ size: 2, hole: 'x' }]).problems).toEqual([
    'could_not_interpret_as_type at hole',
  ]);
});

test('an abstract class has no instances', () => {
  expect(readAll(schema, [{ '@type': 'Shape' }]).problems).toEqual([
    'reifying_abstract_class at @type',
  ]);
});

// Trying both classes afresh at each level would take 2^100 steps.
test('deep nesting does not multiply the work', () => {
  const trees = schemaOf(
    type('Tree', { ...ABSTRACT, ...SUBDOCUMENT, child: optional('Tree') }),
    type('Oak', { '@inherits': 'Tree', mark: INTEGER }),
    type('Elm', { '@inherits': 'Tree', mark: 'xsd:boolean' }),
    type('Wood', { child: 'Tree' }),
  );
  const nest = (leaf) => Array.from({ length: 100 }).reduce((child) => ({ mark: 2, child }), leaf);
  const { body } = stored(trees, { child: nest({ mark: true }) });
  expect(JSON.stringify(body).match(/Oak|Elm/g)).toEqual(['Elm', ...Array(100).fill('Oak')]);
  expect(readAll(trees, [{ child: nest({ mark: 'x' }) }]).problems).toEqual([
    'no_unique_type_for_document at child',
  ]);
});
