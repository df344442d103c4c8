import { expect, test } from 'vitest';
import { readSdl } from '../../../src/formats/sdl/read.ts';
import { parseNumber } from '../../../src/json/number.ts';
import { EMPTY_SCHEMA } from '../../../src/model/definitions/compile.ts';
import { printDefinitions } from '../../../src/model/definitions/print.ts';

function read(sdl) {
  const [, ...definitions] = printDefinitions(readSdl(sdl, EMPTY_SCHEMA).schema);
  return Object.fromEntries(definitions.map(({ '@id': name, ...rest }) => [name, rest]));
}

function faultsIn(sdl) {
  try {
    readSdl(sdl, EMPTY_SCHEMA);
  } catch (error) {
    return error.violations.map(({ message }) => message);
  }
  return [];
}

const family = (type, range, more?) => ({ '@type': type, '@class': range, ...more });

test.each([
  ['String!', 'xsd:string'],
  ['ID!', 'xsd:string'],
  ['Int', family('Optional', 'xsd:int')],
  ['[Decimal!]!', family('List', 'xsd:decimal')],
  ['[Float!]', family('List', 'xsd:double')],
  ['[BigInt!] @set', family('Set', 'xsd:integer')],
  [
    '[Date!]! @set(min: 1, max: 3)',
    family('Set', 'xsd:date', { '@min_cardinality': 1, '@max_cardinality': 3 }),
  ],
  ['[JSON]', family('Array', 'sys:JSON', { '@dimensions': 1 })],
  ['[[Long!]!]!', family('Array', 'xsd:long', { '@dimensions': 2 })],
  ['A @unfold', family('Optional', 'A', { '@unfold': true })],
])('%s is a range', (type, range) => {
  expect(read(`type A { x: ${type} }`).A.x).toEqual(range);
});

test('constraints are stored as the settings of their fields', () => {
  const { A } = read(`
    type A @unique(fields: ["s", "n"]) {
      s: String! @pattern(regex: """^\\d+$""") @length(min: 1, max: 5) @unique @merge(by: COMBINE)
      n: Decimal! @default(value: 0.123456789012345678901) @range(min: 0, max: 1)
      e: E! @default(value: low)
      at: DateTime! @default(now: true)
      code: String! @default(uuid: true)
      list: [Int!]
      parent: A @backlink(name: "children") @onDelete(do: CASCADE)
    }
    enum E { low high }`);
  expect(A['@metadata']).toEqual({
    unique: [['s'], ['s', 'n']],
    varve: {
      fields: {
        s: { pattern: '^\\d+$', minLength: 1, maxLength: 5, merge: 'combine' },
        n: { default: parseNumber('0.123456789012345678901'), min: 0, max: 1 },
        e: { default: 'low' },
        at: { default: { $now: true } },
        code: { default: { $uuid: true } },
        list: { default: [] },
        parent: { backlink: 'children', onDelete: 'cascade' },
      },
    },
  });
});

test('interfaces and unions are abstract parents, whether or not their fields are repeated', () => {
  const common =
    'interface N { tags: [String!] @set } interface P implements N { x: Int } union U = A';
  const short = read(`${common} type A implements P`);
  expect(short.A).toEqual({ '@type': 'Class', '@inherits': ['P', 'U'] });
  expect(short.U).toEqual({ '@type': 'Class', '@abstract': [] });
  expect(read(`${common} type A implements P & N { x: Int, tags: [String!] }`)).toEqual(short);
  expect(read(`${common} type A implements P { x: Int! }`).A.x).toBe('xsd:int');
});

test('a type takes the place of the scalar with its name', () => {
  expect(read('scalar Date type Language { since: Date! } type A { x: Language! }')).toMatchObject({
    A: { x: 'Language' },
    Language: { since: 'xsd:date' },
  });
});

test('every fault is reported, in the order of the text, with its line and column', () => {
  expect(
    faultsIn(`type A @key(fields: ["slugg"]) {
  slug: Strng!
  n: Int @lenght(max: 3)
  m: Int @range(least: 1)
  t: String @merge(by: SUM)
  u: [Int!] @unique
  v: Int @unique
  w(first: Int): Int @embedded
  n: Int
}
enum E { a a }
scalar Money
input I { x: Int }
type B implements Crowd @class(json: "{") { x: Int! @default(value: "many") }
type D { y: Int @length(max: -1) }
type F {
  x: Int! @default(value: "many")
}`),
  ).toEqual([
    expect.stringMatching(/^1:8: A, field @key: .*"slugg"/),
    '2:9: There is no type Strng; did you mean String?',
    '3:10: There is no directive @lenght; did you mean length?',
    '4:17: @range has no argument least; it takes min, max',
    expect.stringMatching(/^5:13: A, .*"sum" is for a property that holds one number/),
    expect.stringMatching(/^6:13: A, .*"u"$/),
    '8:5: A field of a class takes no arguments',
    '8:22: @embedded belongs on a type or an interface, not on a field',
    '9:3: A has the field n twice',
    '11:12: E has the value a twice',
    expect.stringMatching(/^12:8: Money is not a datatype; .*@foreign/),
    expect.stringMatching(/^13:1: Expected type, .*Varve generates the inputs/),
    '14:19: There is no type Crowd',
    expect.stringMatching(/^14:25: In the argument json/),
    '15:30: Expected a whole number, 0 or more for max, got -1',
    expect.stringMatching(/^17:11: F, .*got "many"/),
  ]);
});

test.each(['\n', '\r\n', '\r'])(
  'each definition with a syntax error is reported, with line ends %j',
  (end) => {
    const lines = [
      'type A {',
      '  x Int',
      '}',
      'type B { y: Int }',
      '“Text”',
      'type C {',
      '  z: Int;',
      '}',
      'type D {',
    ];
    expect(faultsIn(lines.join(end))).toEqual([
      expect.stringMatching(/^2:5: Syntax Error: Expected ":"/),
      expect.stringMatching(/^5:1: .*straight double quotes/),
      expect.stringMatching(/^7:9: .*between fields/),
      expect.stringMatching(/^9:9: .*<EOF>/),
    ]);
  },
);

test('a circle of parents, a text that nests too deeply, and one too long are refused', () => {
  expect(faultsIn('interface A implements B\ninterface B implements A')).toEqual([
    expect.stringMatching(/^1:11: .*inherits from itself/),
    expect.stringMatching(/^2:11: .*inherits from itself/),
  ]);
  expect(() => read(`type A { x: ${'['.repeat(100_000)} }`)).toThrow(/nests too deeply|Syntax/);
  expect(() => read(' '.repeat(5_000_000))).toThrow(/characters in classes/);
});
