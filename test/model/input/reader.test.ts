import { describe, expect, test } from 'vitest';
import { putDefinitions } from '../../../src/model/definitions/edit.ts';
import { InputReader } from '../../../src/model/input/reader.ts';
import { subdocumentsOf } from '../../../src/model/members.ts';
import { printDocument } from '../../../src/model/print.ts';
import { addMember } from '../../../src/model/update.ts';
import {
  contentOf,
  context,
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
} from '../fixtures.ts';

const schema = schemaOf(
  type('Person', {
    ...lexical('name'),
    name: STRING,
    age: optional(INTEGER),
    friends: set('Person', { '@max_cardinality': 2 }),
    notes: list('Note'),
    home: optional('Address'),
  }),
  type('Note', {
    ...SUBDOCUMENT,
    ...RANDOM,
    text: STRING,
    about: optional('Person'),
    replies: set('Note'),
  }),
  type('Address', { ...SUBDOCUMENT, ...lexical('street'), street: STRING }),
  type('Badge', { ...lexical('after'), after: optional('Badge') }),
  type('Step', { ...hashed('next'), next: optional('Step') }),
  type('Tag', { ...VALUE_HASH, label: STRING }),
  type('Event', { when: STRING }),
);
const person = (name, parts = {}) => ({ '@type': 'Person', name, notes: [], ...parts });

describe('nested documents', () => {
  test('are documents of their own, and each input has one id', () => {
    const { documents, ids } = readAll(schema, [
      person('a', { friends: [person('b')] }),
      { label: 'x' },
    ]);
    expect(documents.map(({ id, valueHash }) => [id.slice(0, 8), valueHash])).toEqual([
      ['Person/b', false],
      ['Person/a', false],
      [ids[1].slice(0, 8), true],
    ]);
    expect(documents[1].body['>friends']).toEqual(['Person/b']);
    expect(ids).toHaveLength(2);
  });

  test('carry their own violations, unless they have no id', () => {
    const friends = [person('b', { age: 'old' }), person(true)];
    expect(readAll(schema, [person('a', { friends })]).violations).toMatchObject([
      { documentId: 'terminusdb:///data/Person/b', path: ['age'] },
      { documentId: 'terminusdb:///data/Person/a', path: ['friends', '1', 'name'] },
    ]);
  });
});

test('an input without an id is named by its position', () => {
  const { violations, ids } = readAll(schema, [person('a'), 7, person(null)]);
  expect(ids).toEqual(['Person/a', undefined, undefined]);
  expect(
    violations.map(({ message, documentId }) => [message.split(/[,:]/)[0], documentId]),
  ).toEqual([
    ['Input 2', undefined],
    ['Input 3 (Person)', undefined],
  ]);
});

describe('submitted ids', () => {
  test.each([
    [person('a', { '@id': 'terminusdb:///data/Person/a' }), undefined],
    [person('a', { '@id': 'Person/b' }), 'submitted_id_does_not_match_generated_id'],
    [{ '@id': 'Event/a/b', when: 'now' }, undefined],
    [{ '@id': 'Other/1', when: 'now' }, 'submitted_document_id_does_not_have_expected_prefix'],
  ])('%j has the id violation %s', (input, code) => {
    const { documents, violations } = readAll(schema, [input]);
    expect(violations).toEqual([]);
    expect(documents[0].id).toBe(schema.context.expandId(input['@id']));
    expect(documents[0].idViolation?.code).toBe(code);
  });

  const PREFIX = 'submitted_document_id_does_not_have_expected_prefix at notes.0.@id';
  const MISMATCH = 'submitted_id_does_not_match_generated_id at home.@id';
  test.each([
    [{ notes: [{ '@id': 'Person/a/notes/5/Note/x', text: '' }] }, []],
    [{ notes: [{ '@id': 'Note/x', text: '' }] }, [PREFIX]],
    [{ notes: [{ '@id': 'Person/b/notes/0/Note/x', text: '' }] }, [PREFIX]],
    [{ notes: [{ '@id': 'Person/a/home/Note/x', text: '' }] }, [PREFIX]],
    [{ home: { '@id': 'Person/a/home/Address/Quay', street: 'Quay' } }, []],
    [{ home: { '@id': 'Person/a/home/Address/Mill', street: 'Quay' } }, [MISMATCH]],
  ])("a subdocument's in %j gives %j", (parts, problems) => {
    expect(readAll(schema, [person('a', parts)]).problems).toEqual(problems);
  });

  const notes = [{ text: 'one', replies: [{ text: 'inner' }] }, { text: 'two' }];
  const original = stored(schema, person('a', { notes, home: { street: 'Quay' } }));

  test('printed list members can be reordered, and keep their random ids', () => {
    const printed = printDocument(schema, original);
    const { body } = stored(schema, { ...printed, notes: printed.notes.toReversed() });
    expect(body['>notes']).toEqual(original.body['>notes'].toReversed());
  });

  test('a printed document reads back after @base changed', () => {
    const moved = putDefinitions(
      schema,
      [context({ '@base': 'https://new.test/' })],
      'replace',
    ).schema;
    const { documents, violations } = readAll(moved, [printDocument(moved, original)]);
    expect(violations).toEqual([]);
    expect(documents).toMatchObject([{ ...original, idViolation: { path: ['@id'] } }]);
  });
});

describe('@capture and @ref', () => {
  const ref = (name) => ({ '@ref': name });

  test('only a document with a forward @ref is held back', () => {
    const reader = new InputReader(schema);
    const idsFrom = (input) => reader.read(input).map(({ id }) => id);
    expect(idsFrom(person('a', { '@capture': 'a', friends: [ref('z'), person('b')] }))).toEqual([
      'Person/b',
    ]);
    expect(idsFrom(person('c', { friends: [ref('a')] }))).toEqual(['Person/c']);
    const last = reader.read(person('A', { '@capture': 'z', friends: [ref('a'), ref('z')] }));
    expect(Object.fromEntries(last.map(({ id, body }) => [id, body['>friends']]))).toEqual({
      'Person/a': ['Person/A', 'Person/b'],
      'Person/A': ['Person/A', 'Person/a'],
    });
    expect([reader.finish(), reader.violations]).toEqual([[], []]);
    expect(reader.ids).toEqual(['Person/a', 'Person/c', 'Person/A']);
  });

  test('a key may wait for a @ref, also through a nested document', () => {
    const first = { '@type': 'Badge', '@capture': 'first' };
    const later = { '@type': 'Badge', after: { after: ref('first') } };
    const [forward, backward] = [
      [later, first],
      [first, later],
    ].map((inputs) => readAll(schema, inputs));
    expect(forward.violations).toEqual([]);
    expect(forward.ids).toEqual(backward.ids.toReversed());
    expect(new Set(forward.documents)).toEqual(new Set(backward.documents));
  });

  test('a long chain of keys settles', () => {
    const steps = Array.from({ length: 20_000 }, (_, at) => ({
      '@type': 'Step',
      '@capture': `${at}`,
      next: ref(`${at + 1}`),
    }));
    const { documents, problems } = readAll(schema, [
      ...steps,
      { '@type': 'Step', '@capture': '20000' },
    ]);
    expect([documents.length, problems]).toEqual([20_001, []]);
  });

  test('a Set is counted once its references are known', () => {
    const inputs = (...friends) => [person('a', { friends }), person('b', { '@capture': 'b' })];
    expect(readAll(schema, inputs(ref('b'), 'Person/b', 'Person/c')).problems).toEqual([]);
    expect(readAll(schema, inputs(ref('b'), 'Person/d', 'Person/c')).problems).toEqual([
      'field_has_wrong_cardinality at friends',
    ]);
  });

  test.each([
    [
      [person('a', { notes: [{ text: '', about: ref('x') }] })],
      'not_all_captures_found at notes.0.about',
    ],
    [[{ '@type': 'Badge', after: ref('x') }], 'not_all_captures_found at after'],
    [
      [person('a', { '@capture': 'x' }), person('b', { '@capture': 'x' })],
      'capture_id_already_bound at @capture',
    ],
    [[{ '@type': 'Badge', '@capture': 'x', after: ref('x') }], 'cyclic_key_reference at after'],
    [
      [person('a', { friends: ref('x'), home: { '@capture': 'x', street: '' } })],
      'not_an_object_identifier at friends.0',
    ],
    [
      [person('a', { friends: ref('x') }), person(true, { '@capture': 'x' })],
      'could_not_interpret_as_type at name',
    ],
  ])('reports exactly one problem (%#)', (inputs, problem) => {
    const { documents, problems } = readAll(schema, inputs);
    expect(problems).toEqual([problem]);
    expect(JSON.stringify(documents.map(({ id, body }) => [id, body]))).not.toContain('@ref');
  });
});

describe('@linked-by', () => {
  const by = (property, id = 'Person/a') => ({
    '@linked-by': { '@property': property, '@id': id },
  });

  test('links a parent, named by id or by a later capture, to the document', () => {
    const parents = [by('friends')['@linked-by'], { '@property': 'friends', '@ref': 'c' }];
    const inputs = [person('b', { '@linked-by': parents }), person('c', { '@capture': 'c' })];
    expect(readAll(schema, inputs).links).toEqual([
      { parent: 'Person/a', property: 'friends', member: 'Person/b' },
      { parent: 'Person/c', property: 'friends', member: 'Person/b' },
    ]);
  });

  test('inserts a subdocument, which gets the id that was returned', () => {
    const { documents, ids, links } = readAll(schema, [
      { street: 'Quay', ...by('home', { '@ref': 'a' }) },
      { text: 'Hi', about: person('b'), ...by('notes') },
      person('a', { '@capture': 'a' }),
    ]);
    expect(documents.map(({ id }) => id)).toEqual(['Person/b', 'Person/a']);
    const parent = links.reduce(
      (document, link) => ({ ...document, ...addMember(schema, document, link) }),
      documents[1],
    );
    expect(contentOf(schema, parent)).toEqual({
      name: 'a',
      home: { street: 'Quay' },
      notes: [{ text: 'Hi', about: 'Person/b' }],
    });
    expect(subdocumentsOf(schema, parent).map(({ id }) => id)).toEqual([
      ids[0],
      ids[1].replace('notes/', 'notes/0/'),
    ]);
  });

  test.each([
    [{ '@type': 'Address', street: '' }, 'inserted_subdocument_as_document'],
    [{ street: '', '@linked-by': [] }, 'not_one_parent_for_subdocument at @linked-by'],
    [
      person('a', { home: { street: '', ...by('home') } }),
      'embedded_subdocument_has_linked_by at home.@linked-by',
    ],
    [person('a', { '@linked-by': { '@id': 'Person/b' } }), 'no_property_specified at @linked-by'],
    [
      person('a', { '@linked-by': { '@property': 'friends' } }),
      'no_ref_or_id_specified at @linked-by',
    ],
    [person('a', by('friends', {})), 'no_ref_specified at @linked-by'],
    [person('a', by('friends', 1)), 'link_id_not_valid at @linked-by'],
  ])('refuses %j', (input, problem) => {
    expect(readAll(schema, [input])).toMatchObject({ problems: [problem], links: [] });
  });
});

describe('schemaless documents', () => {
  test('raw JSON keeps every key but @id as data', () => {
    const input = JSON.parse('{"@id":"x/1","@type":"Person","__proto__":{"@id":null}}');
    const [document] = readAll(schema, [input], { rawJson: true }).documents;
    expect(JSON.stringify(document.body)).toBe(
      '{"=":{"@type":"Person","__proto__":{"@id":null}},"@type":"@json"}',
    );
    expect(JSON.stringify(printDocument(schema, document))).toBe(JSON.stringify(input));
  });

  test('the type sys:JSONDocument marks one, and is not kept', () => {
    expect(printDocument(schema, stored(schema, { '@type': 'sys:JSONDocument', a: 1 }))).toEqual({
      '@id': expect.stringMatching(/^JSONDocument\/[\w-]{16}$/),
      a: 1,
    });
  });

  test('the id must be a string', () => {
    expect(readAll(schema, [{ '@id': 1 }], { rawJson: true }).problems).toEqual([
      'bad_field_value at @id',
    ]);
  });
});
