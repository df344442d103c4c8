import * as fc from 'fast-check';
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
  [{ splice: { tags: [{ at: 0 }] } }, 'bad_field_value at tags'],
  [{ splice: { stops: [{ at: 4 }, { at: 9 }] } }, 'bad_field_value at stops.0.at'],
  [{ splice: { stops: [{ at: -1 }] } }, 'bad_field_value at stops.0.at'],
  [{ splice: { stops: [{ at: 0.5 }] } }, 'bad_field_value at stops.0.at'],
  [{ splice: { stops: [{ remove: 1 }] } }, 'bad_field_value at stops.0.at'],
  [{ splice: { stops: [{ at: 2, remove: 2 }] } }, 'bad_field_value at stops.0.remove'],
  [{ splice: { stops: [{ at: 0, delete: 1 }] } }, 'bad_field_value at stops.0'],
  [
    { splice: { stops: [{ at: 0, insert: [{}] }] } },
    'could_not_interpret_as_type at stops.0.insert.0',
  ],
  [{ edit: { stops: [{ id: 'mill' }] } }, 'bad_field_value at stops.0.id'],
  [{ edit: { notes: [{ id: printed.sign['@id'] }] } }, 'bad_field_value at notes.0.id'],
  [
    { edit: { notes: [{ id: printed.notes[0]['@id'], moveTo: 3 }] } },
    'bad_field_value at notes.0.moveTo',
  ],
  [
    { edit: { notes: [{ id: printed.notes[0]['@id'], set: { text: null } }] } },
    'required_field_does_not_exist_in_document at notes.0.set.text',
  ],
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

test('splices, edits and removals in one update give what they give on a plain array', async () => {
  const texts = fc.array(fc.constantFrom('a', 'b', 'c'), { maxLength: 5 });
  const splices = fc.array(fc.tuple(fc.nat(), fc.nat(), texts), { maxLength: 3 });
  const edits = fc.array(fc.tuple(fc.nat(), fc.option(fc.string()), fc.option(fc.nat())));
  const removals = fc.array(fc.nat(), { maxLength: 2 });
  const check = (start, splices, edits, removals) => {
    const document = stored(schema, {
      ...CONTENT,
      stops: start,
      notes: start.map((text) => ({ text })),
    });
    const notes = printDocument(schema, document).notes.map(({ '@id': id, text }) => ({
      id,
      text,
    }));
    const stops = [...start];
    const update = { splice: { stops: [], notes: [] }, edit: { notes: [] }, remove: { notes: [] } };
    for (const [place, count, insert] of splices) {
      const at = place % (stops.length + 1);
      const remove = count % (stops.length - at + 1);
      const added = insert.map((text) => ({ text }));
      stops.splice(at, remove, ...insert);
      notes.splice(at, remove, ...added);
      update.splice.stops.push({ at, remove, insert });
      update.splice.notes.push({ at, remove, insert: added });
    }
    const old = notes.filter(({ id }) => id);
    for (const [which, text, place] of old.length > 0 ? edits : []) {
      const note = old[which % old.length];
      const moveTo = place === null ? null : place % notes.length;
      note.text = text ?? note.text;
      if (moveTo !== null) notes.splice(moveTo, 0, ...notes.splice(notes.indexOf(note), 1));
      update.edit.notes.push({ id: note.id, set: text === null ? null : { text }, moveTo });
    }
    update.remove.notes = removals.flatMap((which) => old[which % old.length]?.id ?? []);
    const kept = notes.filter(({ id }) => !update.remove.notes.includes(id));

    const { body, violations } = updateDocument(schema, document, update);
    expect([violations, validateDocument(schema, { ...document, body })]).toEqual([[], []]);
    const after = printDocument(schema, { ...document, body });
    expect(after.stops).toEqual(stops);
    // A subdocument keeps the random end of its id, by which a merge follows it.
    expect(after.notes.map((note) => [note.text, note['@id'].slice(-16)])).toEqual(
      kept.map(({ id, text }) => [text, id?.slice(-16) ?? expect.any(String)]),
    );
  };
  await fc.assert(fc.property(texts, splices, edits, removals, check), { numRuns: 300 });
});
