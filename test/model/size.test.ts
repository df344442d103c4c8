import { expect, test } from 'vitest';
import { nameEnumValues } from '../../src/graphql/classes/names.ts';
import { getDatatype } from '../../src/model/datatypes/catalog.ts';
import { compileSchema } from '../../src/model/definitions/compile.ts';
import { escapeFragment } from '../../src/model/escape.ts';
import { toViolation } from '../../src/model/report.ts';
import { enumeration, schemaOf, STRING, type } from './fixtures.ts';

const range = (length, make) => Array.from({ length }, (_, at) => make(at));
const read = (name, text) => getDatatype(`http://terminusdb.com/schema/xdd#${name}`).read(text);

test.each([
  ['ASCII', String.fromCharCode(...range(128, (at) => at))],
  ['pairs of surrogates', 'é😀 %2F'],
  ['lone surrogates', 'a\ud800 😀'],
])('a long key is escaped as its parts are: %s', (_, part) => {
  expect(escapeFragment(part.repeat(5000))).toBe(escapeFragment(part).repeat(5000));
});

test('a key is escaped alike with and without a lone surrogate beside it', () => {
  const key = `${String.fromCharCode(...range(128, (at) => at))}é😀`;
  expect(escapeFragment(`${key}\ud800`)).toBe(`${escapeFragment(key)}%ED%A0%80`);
});

test('a URL may be long, but not its host', () => {
  const long = 'é'.repeat(5000);
  for (const url of [`https://example.com/${long}`, `data:,${long}`])
    expect(read('url', url)).toBe(url);
  expect(read('url', `https://${long}/`)).toBeUndefined();
});

test('an enum value has a bounded length', () => {
  const define = (length) => schemaOf(enumeration('Kind', 'a'.repeat(length)));
  expect(define(2048).definitions.has('Kind')).toBe(true);
  expect(() => define(2049)).toThrow('2048 characters in an enum value');
});

test('a polygon has a bounded number of points', () => {
  const polygon = (count) => `[${range(count, () => '[-1.5, 2]')}]`;
  expect(read('coordinatePolygon', polygon(1000))).toBeDefined();
  expect(() => read('coordinatePolygon', polygon(1_000_001))).toThrow('1000000 points');
});

test('a stored schema is read even if it is too large to be written', () => {
  const { definitions } = schemaOf(type('Lake', { name: STRING }));
  const many = new Map([
    ...definitions,
    ...range(10_001, (at) => [`C${at}`, { '@type': 'Class' }]),
  ]);
  expect(() => compileSchema(many)).toThrow('10000 definitions');
  expect(compileSchema(many, { isStored: true }).classes.size).toBe(10_002);
});

test('names that GraphQL spells alike gain a bounded number of underscores', () => {
  const names = (count) =>
    nameEnumValues(range(count, (at) => `a${String.fromCodePoint(0x4e00 + at)}`));
  expect([...names(1000).values()]).toEqual(range(1000, (at) => `a_${'_'.repeat(at)}`));
  expect(() => names(5000)).toThrow('more than 1000 names');
});

test('a violation does not repeat a step that is too long to be a name', () => {
  const path = ['a'.repeat(2048), 'b'.repeat(1_000_000)];
  expect(toViolation({ code: 'bad', path, text: '' }, 'Lake').path).toEqual([
    path[0],
    `${'b'.repeat(120)}…`,
  ]);
});

test.each([
  ['@inherits', (names) => ({ '@inherits': names })],
  ['@oneOf', (names) => ({ '@oneOf': names.map((name) => ({ [name]: STRING })) })],
  ['@fields', (names) => ({ '@key': { '@type': 'Hash', '@fields': names } })],
  ['unique', (names) => ({ '@metadata': { unique: names.map((name) => [name]) } })],
])('the list %s of a class is bounded', (list, parts) => {
  const names = range(1001, (at) => `a${at}`);
  expect(() => schemaOf(type('Lake', parts(names)))).toThrow(`the list ${list} of a definition`);
});
