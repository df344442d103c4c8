import { expect, test } from 'vitest';
import { sameKey } from '../../src/model/ids.ts';
import { subdocumentsOf } from '../../src/model/members.ts';
import { idIri } from '../../src/model/stored-iri.ts';
import { valueText } from '../../src/model/value-text.ts';
import {
  array,
  context,
  DECIMAL,
  enumeration,
  hashed,
  INTEGER,
  lexical,
  list,
  optional,
  RANDOM,
  readAll,
  schemaOf,
  set,
  stored,
  STRING,
  SUBDOCUMENT,
  type,
  VALUE_HASH,
} from './fixtures.ts';

const idOf = (parts, input, ...others) =>
  stored(schemaOf(type('A', parts), ...others), { '@type': 'A', ...input }).id;

test('golden ids', () => {
  const names = { first: STRING, last: STRING };
  const ada = { first: 'Ada', last: 'Lovelace' };
  expect(idOf({ ...lexical('first', 'last'), ...names }, ada)).toBe('A/Ada+Lovelace');
  expect(idOf({ ...hashed('first', 'last'), ...names }, ada)).toBe(
    'A/6e60e87f71de9d1b5f741c9210eafbdcc71d9fd3f0b022d9de2ff7889713eb76',
  );
  const tags = schemaOf(type('Tag', { ...VALUE_HASH, label: STRING }));
  expect(stored(tags, { label: 'red' }).id).toBe(
    'Tag/4f0d882fda6539a3566e446cfe41916a41cabba58c07b3ca1b8997866f31d22d',
  );
});

test.each([
  [STRING, 'a@b.org R&D', 'a@b.org%20R&D'],
  [STRING, "~!$'()*,;=", "~!$'()*,;="],
  [STRING, '+/:%ö😀', '%2B%2F%3A%25%C3%B6%F0%9F%98%80'],
  [STRING, '\ud800', '%ED%A0%80'],
  [DECIMAL, '2.50', '2.5'],
  ['xsd:double', 3, '3.0'],
  ['xsd:double', 0.5, '0.5'],
  ['xsd:boolean', '1', 'true'],
  ['xsd:dateTime', '2024-05-01T10:00:00+02:00', '2024-05-01T08%3A00%3A00Z'],
  ['Size', 'big', 'terminusdb%3A%2F%2F%2Fschema%23Size%2Fbig'],
  ['B', 'B/1', 'terminusdb%3A%2F%2F%2Fdata%2FB%2F1'],
  ['B', { '@id': 'B/1', n: 1 }, 'terminusdb%3A%2F%2F%2Fdata%2FB%2F1'],
  [optional(STRING), null, '+none+'],
  [list(STRING), [], '+none+'],
  [set(INTEGER), [10, 9, 10], '9++10'],
  [set(STRING), ['😀', '\uffff'], '%EF%BF%BF++%F0%9F%98%80'],
  [list(STRING), ['b', 'a', 'b'], 'b++a++b'],
])('a %j key field holding %j gives %s', (range, value, fragment) => {
  const others = [enumeration('Size', 'big'), type('B', { n: INTEGER })];
  expect(idOf({ ...lexical('k'), k: range }, { k: value }, ...others)).toBe(`A/${fragment}`);
});

test('a stem is the class name or its @base, expanded in its own namespace', () => {
  const key = { ...lexical('k'), k: STRING };
  const schema = schemaOf(
    context({ ex: 'https://ex.test/' }),
    type('ex:Tool', key),
    type('Short', { ...key, '@base': 'S_' }),
    type('Bare', { ...key, '@base': '@base:' }),
  );
  const iriOf = (name, k) => idIri(stored(schema, { '@type': name, k }).id);
  expect(iriOf('ex:Tool', 'x')).toBe('https://ex.test/Tool/x');
  expect(iriOf('Short', 'x')).toBe('terminusdb:///data/S_x');
  expect(stored(schema, { '@type': 'Bare', k: '@x' }).id).toBe('terminusdb:///data/@x');
});

test('random ids have 16 characters and do not repeat', () => {
  const { ids } = readAll(schemaOf(type('A')), Array(2000).fill({}));
  expect(new Set(ids).size).toBe(2000);
  expect(ids.filter((id) => !/^A\/[\w-]{16}$/.test(id))).toEqual([]);
});

test('an id that is too long is refused', () => {
  const schema = schemaOf(type('A', { ...lexical('k'), k: STRING }));
  expect(readAll(schema, [{ k: 'x'.repeat(2047) }])).toMatchObject({
    documents: [],
    problems: ['id_too_long at @id'],
  });
});

test("a subdocument's id has its parent's id, the property and its positions", () => {
  const schema = schemaOf(
    type('Line', { ...SUBDOCUMENT, ...lexical('k'), k: STRING, inner: optional('Line') }),
    type('Order', {
      lines: list('Line'),
      spare: set('Line'),
      grid: array('Line', { '@dimensions': 2 }),
      'https://ex.test/p': 'Line',
    }),
  );
  const order = stored(schema, {
    '@id': 'Order/7',
    lines: [{ k: 'bolt', inner: { k: 'nut' } }],
    spare: [{ k: 'a' }],
    grid: [[], [null, null, { k: 'b' }]],
    'https://ex.test/p': { k: 'c' },
  });
  const parts = subdocumentsOf(schema, order);
  expect(parts.map(({ id }) => id)).toEqual([
    'Order/7/grid/1/2/Line/b',
    'Order/7/https%3A%2F%2Fex.test%2Fp/Line/c',
    'Order/7/lines/0/Line/bolt',
    'Order/7/lines/0/Line/bolt/inner/Line/nut',
    'Order/7/spare/Line/a',
  ]);
  expect(parts.every(({ owner }) => owner === order)).toBe(true);
});

const HASHED = schemaOf(
  type('Part', { ...SUBDOCUMENT, ...RANDOM, n: INTEGER }),
  type('A', {
    ...VALUE_HASH,
    parts: set('Part'),
    grid: array(INTEGER, { '@dimensions': 2 }),
    text: optional(STRING),
    '@oneOf': { left: list(STRING), right: list(STRING), none: 'sys:Unit' },
  }),
);

test('the text of a ValueHash key', () => {
  const { body } = stored(HASHED, { none: [], parts: [{ n: 42 }], text: 'a"\\' });
  const [ours, xsd] = ['terminusdb:///schema#', 'http://www.w3.org/2001/XMLSchema#'];
  expect(valueText(HASHED, body)).toBe(
    `[['@type']-'${ours}A',['${ours}none']-[],['${ours}parts',0,'@type']-'${ours}Part',` +
      `['${ours}parts',0,'${ours}n']-(42^^'${xsd}integer'),` +
      `['${ours}text']-("a\\"\\\\"^^'${xsd}string')]`,
  );
});

test('a ValueHash id ignores random ids and the order of a Set', () => {
  const parts = [1, 2, 3, 4].map((n) => ({ n }));
  const [a, b] = [parts, parts.toReversed()].map((given) =>
    stored(HASHED, { none: [], parts: given }),
  );
  expect(a.id).toBe(b.id);
  expect(sameKey(HASHED, a.body, b.body)).toBe(true);
});

test.each([
  [{ left: [] }, { right: [] }],
  [
    { none: [], grid: [[1], [2]] },
    { none: [], grid: [[1, 2]] },
  ],
  [
    { none: [], text: '\ud800' },
    { none: [], text: '\ud801' },
  ],
])('different content gives a different ValueHash id (%#)', (a, b) => {
  expect(stored(HASHED, a).id).not.toBe(stored(HASHED, b).id);
  expect(sameKey(HASHED, stored(HASHED, a).body, stored(HASHED, b).body)).toBe(false);
});
