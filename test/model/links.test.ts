import { expect, test } from 'vitest';
import {
  linksOf,
  linkTargets,
  linkViolation,
  removeLinks,
  typesIn,
} from '../../src/model/links.ts';
import {
  array,
  contentOf,
  lexical,
  list,
  optional,
  RANDOM,
  schemaOf,
  set,
  stored,
  STRING,
  SUBDOCUMENT,
  type,
  VALUE_HASH,
} from './fixtures.ts';

const OTHERS = [
  type('B'),
  type('Child', { '@inherits': 'B' }),
  type('Part', { ...SUBDOCUMENT, ...RANDOM, to: optional('B') }),
];
const schema = schemaOf(
  ...OTHERS,
  type('A', { one: 'B', parts: list('Part'), more: list('B'), specs: 'sys:JSON', text: STRING }),
);
const document = stored(schema, {
  '@id': 'A/1',
  one: 'B/1',
  parts: [{}, { to: 'B/2' }],
  more: ['B/1'],
  specs: { '>x': 'B/3', '@type': 'Fake' },
  text: 'B/4',
});
const links = linksOf(schema, document);

test('finds links and types at all depths, and none in untyped JSON', () => {
  expect(linkTargets(document.body)).toEqual(['B/1', 'B/2']);
  expect(typesIn(document.body)).toEqual(['A', 'Part']);
  expect(links.map(({ target, range, path }) => [target, range.name, path.join('.')])).toEqual([
    ['B/1', 'B', 'more.0'],
    ['B/1', 'B', 'one'],
    ['B/2', 'B', 'parts.1.to'],
  ]);
});

test('a link needs a target within its range', () => {
  const check = (link, found, deleted?) => linkViolation(schema, document, link, found, deleted);
  expect(check(links[1], { '@type': 'Child' })).toBeUndefined();
  expect(check(links[0], undefined).code).toBe('references_untyped_list_range');
  expect(check(links[0], undefined, true).code).toBe('deleted_object_still_referenced');
  expect(check(links[1], undefined, true).code).toBe('instance_not_cardinality_one');
  expect(check(links[1], { '@type': '@json' }).code).toBe('referential_integrity_violation');
  expect(check(links[2], undefined)).toEqual({
    code: 'references_untyped_object',
    documentId: 'terminusdb:///data/A/1',
    path: ['parts', '1', 'to'],
    message:
      'A/1, field parts.1.to: expected a link to a document of class B, but "B/2" does not exist',
  });
});

test.each([
  ['an Optional', { f: optional('B') }, 'B/gone', undefined],
  ['a Set', { f: set('B') }, ['B/gone', 'B/kept'], ['B/kept']],
  ['a Set of one', { f: set('B') }, ['B/gone'], undefined],
  ["a List's subdocument", { f: list('Part') }, [{ to: 'B/gone' }], [{}]],
  ['a choice that keeps a member', { '@oneOf': { f: set('B') } }, ['B/gone', 'B/kept'], ['B/kept']],
])('a deleted target leaves %s', (_, parts, before, after) => {
  const own = schemaOf(...OTHERS, type('A', parts));
  const holder = stored(own, { '@type': 'A', f: before });
  const body = removeLinks(own, holder, new Set(['B/gone']));
  expect(contentOf(own, { ...holder, body })).toEqual({ f: after });
});

test.each([
  ['a required field', { f: 'B' }, 'B/gone'],
  ['a List', { f: list('B') }, ['B/gone', 'B/kept']],
  ['an Array', { f: array('B') }, ['B/gone', 'B/kept']],
  ["a Set's minimum", { f: set('B', { '@min_cardinality': 2 }) }, ['B/gone', 'B/kept']],
  ['a key', { ...lexical('f'), f: optional('B') }, 'B/gone'],
  ['a hashed value', { ...VALUE_HASH, f: 'Part' }, { to: 'B/gone' }],
  ['a sole choice', { '@oneOf': { f: optional('B'), g: STRING } }, 'B/gone'],
])('a deleted target stays in %s', (_, parts, value) => {
  const own = schemaOf(...OTHERS, type('A', parts));
  const holder = stored(own, { '@type': 'A', f: value });
  expect(removeLinks(own, holder, new Set(['B/gone']))).toBe(holder.body);
});
