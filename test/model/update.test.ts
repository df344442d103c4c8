import { expect, test } from 'vitest';
import { parseNumber } from '../../src/json/number.ts';
import { validateDocument } from '../../src/model/conform.ts';
import { printDocument } from '../../src/model/print.ts';
import { addMember, updateDocument } from '../../src/model/update.ts';
import {
  contentOf,
  DECIMAL,
  INTEGER,
  lexical,
  list,
  optional,
  RANDOM,
  schemaOf,
  set,
  stored,
  STRING,
  SUBDOCUMENT,
  summarise,
  type,
  VALUE_HASH,
} from './fixtures.ts';

const schema = schemaOf(
  type('Line', { ...SUBDOCUMENT, ...lexical('k'), k: STRING, n: optional(INTEGER) }),
  type('Note', { ...SUBDOCUMENT, ...RANDOM, text: STRING, inner: optional('Note') }),
  type('Tag', { ...VALUE_HASH, label: STRING }),
  type('Shop', {
    ...lexical('name'),
    name: STRING,
    price: DECIMAL,
    stock: optional('xsd:byte'),
    tags: set(STRING, { '@min_cardinality': 1, '@max_cardinality': 3 }),
    stops: list(STRING),
    lines: set('Line'),
    notes: list('Note'),
    sign: optional('Note'),
    near: set('Shop'),
    owner: optional('Shop'),
    '@oneOf': { cash: 'sys:Unit', card: INTEGER },
  }),
);
const CONTENT = {
  name: 'a',
  price: 0.1,
  tags: ['b', 'd'],
  stops: ['mill', 'quay', 'mill'],
  lines: [{ k: 'x' }, { k: 'y' }],
  notes: [{ text: 'one' }, { text: 'one' }, { text: 'two' }],
  sign: { text: 'open', inner: { text: 'late' } },
  near: ['Shop/b'],
  cash: [],
};
const shop = stored(schema, CONTENT);
const printed = printDocument(schema, shop);

test.each([
  [{ set: { price: '2.50', sign: null } }, { price: 2.5, sign: undefined }],
  [{ set: { card: 7 } }, { card: 7, cash: undefined }],
  [{ increment: { price: 0.2, stock: -3 } }, { price: 0.3, stock: -3 }],
  [{ increment: { price: '1e30' } }, { price: parseNumber(`1${'0'.repeat(30)}.1`) }],
  [{ set: { price: 1 }, increment: { price: 1 } }, { price: 2 }],
  [
    { add: { tags: ['c', 'b'], stops: 'mill' } },
    { tags: ['b', 'c', 'd'], stops: [...CONTENT.stops, 'mill'] },
  ],
  [{ remove: { tags: ['b', 'd'] }, add: { tags: ['a'] } }, { tags: ['a'] }],
  [{ remove: { stops: ['mill', 'quay', 'farm'] } }, { stops: [] }],
  [{ remove: { near: ['terminusdb:///data/Shop/b'] } }, { near: undefined }],
  [
    { add: { lines: [{ k: 'a' }] }, remove: { lines: ['Shop/a/lines/Line/x'] } },
    { lines: [{ k: 'a' }, { k: 'y' }] },
  ],
  [{ remove: { lines: [{ k: 'x' }, { k: 'y', n: 1 }] } }, { lines: [{ k: 'y' }] }],
  [{ remove: { notes: [{ text: 'one' }] } }, { notes: [{ text: 'two' }] }],
  [{ remove: { notes: [printed.notes[1]] } }, { notes: [{ text: 'one' }, { text: 'two' }] }],
  [{ remove: { notes: [printed.notes[2]['@id']] } }, { notes: [{ text: 'one' }, { text: 'one' }] }],
])('applies an update (%#)', (update, changes) => {
  const { body, violations } = updateDocument(schema, shop, update);
  expect(violations).toEqual([]);
  expect(contentOf(schema, { ...shop, body })).toEqual({ ...CONTENT, ...changes });
  expect(validateDocument(schema, { ...shop, body })).toEqual([]);
});

test.each([
  [{ set: { name: 'a', price: '0.10' } }],
  [{ set: { sign: CONTENT.sign } }],
  [
    {
      add: { lines: [{ k: 'x' }], tags: null },
      increment: { price: 0 },
      remove: { near: 'Shop/z' },
    },
  ],
])('%j changes nothing', (update) => {
  const { body, violations } = updateDocument(schema, shop, update);
  expect(violations).toEqual([]);
  expect(body).toBe(shop.body);
});

test.each([
  [{ set: { name: 'b' } }, 'lexical_key_changed at name'],
  [{ set: { colour: 1 } }, 'unknown_property_for_type at colour'],
  [{ set: { price: null } }, 'required_field_does_not_exist_in_document at price'],
  [{ set: { cash: null } }, 'no_choice_is_cardinality_one'],
  [{ set: { cash: [], card: 1 } }, 'choice_has_too_many_answers'],
  [{ set: { card: 'x' } }, 'could_not_interpret_as_type at card'],
  [{ set: { owner: CONTENT } }, 'not_an_object_identifier at owner'],
  [{ set: { owner: { '@ref': 'x' } } }, 'not_an_object_identifier at owner'],
  [{ increment: { card: 1 } }, 'choice_has_too_many_answers'],
  [{ increment: { stock: 128 } }, 'could_not_interpret_as_type at stock'],
  [{ increment: { stock: 0.5 } }, 'could_not_interpret_as_type at stock'],
  [{ increment: { price: 'x' } }, 'could_not_interpret_as_type at price'],
  [{ increment: { name: 1 } }, 'bad_field_value at name'],
  [{ add: { price: [1] } }, 'bad_field_value at price'],
  [{ add: { tags: ['x', 'y'] } }, 'field_has_wrong_cardinality at tags'],
  [{ remove: { tags: ['b', 'd'] } }, 'field_has_wrong_cardinality at tags'],
  [{ add: { lines: [{ k: 'x', n: 1 }] } }, 'duplicate_subdocument_id at lines'],
  [{ add: { notes: [{}] } }, 'required_field_does_not_exist_in_document at notes.0.text'],
])('%j is %s', (update, problem) => {
  expect(summarise(updateDocument(schema, shop, update).violations)).toEqual([problem]);
});

test('under ValueHash no field can change', () => {
  expect(
    updateDocument(schema, stored(schema, { label: 'a' }), { set: { label: 'b' } }).violations,
  ).toMatchObject([
    {
      code: 'value_key_changed',
      message: expect.stringContaining('delete the document and insert'),
    },
  ]);
});

test.each([
  ['near', 'Shop/a', []],
  ['owner', 'Shop/a', []],
  ['sign', { text: 'second' }, ['instance_not_cardinality_one at sign']],
  ['price', 'Shop/a', ['could_not_interpret_as_type at price']],
  ['lines', 'Shop/a', ['not_an_object_identifier at lines']],
])('adding a member to %s', (property, member, problems) => {
  const { body, violations } = addMember(schema, shop, { parent: shop.id, property, member });
  expect(summarise(violations)).toEqual(problems);
  expect([body[`>${property}`]].flat().includes(member)).toBe(problems.length === 0);
});
