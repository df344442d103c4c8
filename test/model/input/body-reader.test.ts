import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { printCanonical } from '../../../src/json/print.ts';
import { isJsonObject } from '../../../src/json/value.ts';
import { validateDocument } from '../../../src/model/conform.ts';
import { getClassNamed, getField } from '../../../src/model/layout.ts';
import { printDocument } from '../../../src/model/print.ts';
import { arbitraryDatabase } from '../../support/arbitrary-schema.ts';
import {
  array,
  DECIMAL,
  enumeration,
  INTEGER,
  lexical,
  list,
  optional,
  readAll,
  schemaOf,
  set,
  stored,
  STRING,
  SUBDOCUMENT,
  type,
} from '../fixtures.ts';

const withField = (range) =>
  schemaOf(
    type('A', { f: range }),
    type('B', { n: INTEGER }),
    type('Part', { ...SUBDOCUMENT, ...lexical('k'), k: STRING, n: optional(INTEGER) }),
    enumeration('Day', 'mon', 'fri', 'day off'),
    { '@type': 'Foreign', '@id': 'Far' },
  );
const GRID = array(INTEGER, { '@dimensions': 2 });
const PAIR = set(INTEGER, { '@cardinality': 2 });

test.each([
  [DECIMAL, '12.50', { '.f': 12.5 }],
  [optional(STRING), null, {}],
  [optional('xsd:boolean'), false, { '.f': false }],
  ['Day', 'day off', { '.f': 'day off' }],
  ['Day', 'terminusdb:///schema#Day/day%20off', { '.f': 'day off' }],
  [set('Day'), ['mon', 'fri'], { '.f': ['fri', 'mon'] }],
  ['sys:Unit', [], { '.f': true }],
  [set('sys:Unit'), [[]], { '.f': [true] }],
  ['Far', 'terminusdb:///data/x', { '.f': 'x' }],
  ['B', 'terminusdb:///data/B/1', { '>f': 'B/1' }],
  ['B', { '@id': 'B/1', '@type': '@id' }, { '>f': 'B/1' }],
  ['B', { '@id': 'B/1' }, { '>f': 'B/1' }],
  ['Part', { k: 'x' }, { '>f': { '.k': 'x', '@type': 'Part' } }],
  [set('Part'), [{ k: 'x' }, { k: 'x' }], { '>f': [{ '.k': 'x', '@type': 'Part' }] }],
  ['sys:JSON', { '@id': [null] }, { '=f': { '@id': [null] } }],
  [set('sys:JSON'), [{}, 'a', 10, 9, true, null, []], { '=f': [null, true, 9, 10, 'a', [], {}] }],
  [set(INTEGER), 5, { '.f': [5] }],
  [set(INTEGER), [], {}],
  [PAIR, [10, '10', 9], { '.f': [9, 10] }],
  [list(INTEGER), [2, 1, 2], { '.f': [2, 1, 2] }],
  [list(INTEGER), [], { '.f': [] }],
  [GRID, [[null, 1, null], null, [2], [null]], { '.f': [[null, 1], null, [2]] }],
  [GRID, [[null]], {}],
])('a %j field given %j is stored as %j', (range, value, fields) => {
  expect(stored(withField(range), { '@type': 'A', f: value }).body).toEqual({
    '@type': 'A',
    ...fields,
  });
});

test.each([
  [STRING, null, 'required_field_does_not_exist_in_document at f'],
  [list(STRING), null, 'required_field_does_not_exist_in_document at f'],
  [INTEGER, 1.5, 'could_not_interpret_as_type at f'],
  [STRING, ['a'], 'unexpected_list at f'],
  ['Day', 'sun', 'not_a_valid_enum at f'],
  ['sys:Unit', true, 'not_a_sys_unit at f'],
  ['Far', 1, 'foreign_type_not_id at f'],
  ['B', 1, 'not_an_object_identifier at f'],
  ['B', 'urn:x', 'unknown_prefix_error at f'],
  ['B', { '@type': 'A' }, 'ascribed_type_not_subsumed at f.@type'],
  ['B', { '@type': 'C' }, 'ascribed_type_does_not_exist at f.@type'],
  ['Part', 'A/1/f/Part/x', 'not_an_object_identifier at f'],
  ['Part', { k: 'x', size: 1 }, 'unknown_property_for_type at f.size'],
  ['Part', { k: 'x', '@schema:k': 'y' }, 'duplicate_property at f.k'],
  [set('Part'), [{ k: 'x' }, { k: 'x', n: 1 }], 'duplicate_subdocument_id at f'],
  [PAIR, [1, 1], 'field_has_wrong_cardinality at f'],
  [PAIR, 1, 'field_has_wrong_cardinality at f'],
  [PAIR, [], 'field_has_wrong_cardinality at f'],
  [PAIR, [1, 2, 3], 'field_has_wrong_cardinality at f'],
  [list(INTEGER), 1, 'not_a_list at f'],
  [list(INTEGER), [1, null], 'could_not_interpret_as_type at f.1'],
  [GRID, [1], 'invalid_array_dimensions at f.0'],
  [GRID, [[[1]]], 'invalid_array_dimensions at f.0.0'],
])('a %j field given %j is %s', (range, value, problem) => {
  expect(readAll(withField(range), [{ '@type': 'A', f: value }]).problems).toEqual([problem]);
});

test.each([
  [{ cash: [] }, []],
  [{ cash: [], card: null, vouchers: [] }, []],
  [{}, ['no_choice_is_cardinality_one']],
  [{ cash: [], card: 1 }, ['choice_has_too_many_answers']],
  [{ card: 'x' }, ['could_not_interpret_as_type at card']],
])('the choices %j give %j', (input, problems) => {
  const schema = schemaOf({
    '@type': 'TaggedUnion',
    '@id': 'Payment',
    cash: 'sys:Unit',
    card: INTEGER,
    vouchers: set(STRING),
  });
  expect(readAll(schema, [{ '@type': 'Payment', ...input }]).problems).toEqual(problems);
});

test('reports every violation, and returns what was valid', () => {
  const schema = schemaOf(
    type('Line', { ...SUBDOCUMENT, ...lexical('k'), k: STRING, n: INTEGER }),
    type('Order', {
      ...lexical('no'),
      no: INTEGER,
      total: DECIMAL,
      lines: list('Line'),
      after: 'Order',
    }),
  );
  const { documents, violations, problems } = readAll(schema, [
    {
      '@type': 'Order',
      no: 7,
      total: 'x'.repeat(999),
      lines: [{ k: 'a', n: 1 }, { k: 'b' }],
      after: 'Order/6',
      colour: 1,
    },
  ]);
  expect(problems).toEqual([
    'unknown_property_for_type at colour',
    'could_not_interpret_as_type at total',
    'required_field_does_not_exist_in_document at lines.1.n',
  ]);
  expect(violations[1].documentId).toBe('terminusdb:///data/Order/7');
  expect(violations[1].message).toMatch(
    /^Order\/7, field total: expected .*xsd:decimal.*, got "x{119}…$/,
  );
  expect(documents).toMatchObject([{ id: 'Order/7', body: { '>after': 'Order/6' } }]);
});

test('a printed document reads back as the same body, short or in full', async () => {
  await fc.assert(
    fc.property(arbitraryDatabase, fc.boolean(), ({ definitions, documents }, compress) => {
      const schema = schemaOf(...definitions);
      for (const input of documents) {
        const document = stored(schema, input);
        const again = stored(schema, printDocument(schema, document, { compress }));
        expect([again.id, printCanonical(again.body)]).toEqual([
          document.id,
          printCanonical(document.body),
        ]);
        expect(validateDocument(schema, document)).toEqual([]);
      }
    }),
    { numRuns: 300 },
  );
});

test("the order of keys and of a Set's members never changes the body", async () => {
  const reverse = (schema, node) => {
    const definition = getClassNamed(schema, node['@type']);
    const entries = Object.entries(node).map(([name, value]) => {
      const field = getField(schema, definition, name);
      const inside = (part) => {
        if (Array.isArray(part)) return part.map(inside);
        return isJsonObject(part) ? reverse(schema, part) : part;
      };
      const turned = field?.range.kind === 'class' ? inside(value) : value;
      return [name, field?.family.kind === 'set' ? [...turned, ...turned].reverse() : turned];
    });
    return Object.fromEntries(entries.reverse());
  };
  await fc.assert(
    fc.property(arbitraryDatabase, ({ definitions, documents }) => {
      const schema = schemaOf(...definitions);
      for (const input of documents) {
        const document = stored(schema, input);
        const turned = stored(schema, reverse(schema, printDocument(schema, document)));
        expect(printCanonical(turned.body)).toBe(printCanonical(document.body));
      }
    }),
  );
});
