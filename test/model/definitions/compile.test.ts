import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { toJson } from '../../../src/json/value.ts';
import { compileSchema } from '../../../src/model/definitions/compile.ts';
import {
  ABSTRACT,
  array,
  context,
  DECIMAL,
  enumeration,
  INTEGER,
  lexical,
  list,
  optional,
  RANDOM,
  schemaOf,
  set,
  STRING,
  SUBDOCUMENT,
  summarise,
  type,
  violationsThrownBy,
} from '../fixtures.ts';

const problemsOf = (...definitions) =>
  summarise(violationsThrownBy(() => schemaOf(...definitions)));
const unique = (...constraints) => ({ '@metadata': { unique: constraints } });
const PART = type('Part', { ...SUBDOCUMENT, ...RANDOM });

describe('a compiled class', () => {
  const schema = schemaOf(
    type('Fern', {
      '@inherits': 'Plant',
      ...lexical('name'),
      height: INTEGER,
      '@documentation': [
        { '@language': 'de', '@comment': 'Farn' },
        { '@language': 'en', '@comment': 'A fern', '@properties': { height: 'In cm' } },
      ],
    }),
    type('Plant', {
      ...ABSTRACT,
      '@unfoldable': [],
      ...unique(['name']),
      name: STRING,
      height: optional(DECIMAL),
      near: set('Plant', { '@unfold': true, '@max_cardinality': 3 }),
      '@oneOf': { pot: STRING, bed: 'sys:Unit' },
      '@documentation': { '@properties': { name: { '@label': 'Name' } } },
    }),
  );
  const [fern, plant] = [...schema.classes.values()];

  test('inherits fields, choices and @unfoldable, but not @abstract or constraints', () => {
    expect([...fern.fields.values()].map(({ key }) => key)).toEqual([
      '.bed',
      '.height',
      '.name',
      '>near',
      '.pot',
    ]);
    expect(fern.choices.map((group) => group.map(({ name }) => name))).toEqual([['bed', 'pot']]);
    expect(fern).toMatchObject({ abstract: false, unfoldable: true, stem: 'Fern/', unique: [] });
    expect(plant.unique).toEqual([[plant.fields.get('name')]]);
    expect([...fern.ancestors]).toEqual([plant]);
    expect([...plant.descendants]).toEqual([fern]);
    expect(fern.fields.get('near')).toMatchObject({
      unfold: true,
      family: { kind: 'set', min: 0, max: 3 },
    });
  });

  test('takes the narrower range', () => {
    expect(fern.fields.get('height')).toMatchObject({
      family: { kind: 'required' },
      range: { datatype: { name: INTEGER } },
    });
  });

  test('takes English descriptions, and inherits those of properties', () => {
    expect(fern.description).toBe('A fern');
    expect(fern.fields.get('height').description).toBe('In cm');
    expect(fern.fields.get('name').description).toBe('Name');
  });
});

test.each([
  ['context_missing_system_prefix at @schema', { '@type': '@context', '@base': 'a://b' }],
  ['context_system_prefix_is_not_a_uri at @base', context({ '@base': 'data/' })],
  ['prefix_does_not_resolve_error at ex', context({ ex: 'nowhere' })],
  ['bad_field_value at 1st', context({ '1st': 'a://b' })],
  ['bad_field_value', 'Book'],
  ['missing_field at @id', { '@type': 'Class' }],
  ['missing_field at @type', { '@id': 'A' }],
  ['bad_field_value at @id', type(7)],
  ['empty_key at @id', type('')],
  ['unknown_prefix_error at @id', type('ex:A')],
  ['unknown_schema_type at @type', { '@type': 'Thing', '@id': 'A' }],
  ['document_insertion_reserved_name at @id', type('sys:JSONDocument')],
  ['document_insertion_reserved_name at @id', type(STRING)],
  ['invalid_enum_values at @value', enumeration('E', 'a', 'a')],
  ['invalid_enum_values at @value', enumeration('E', 1)],
  ['invalid_enum_values at @value', enumeration('E')],
  ['reserved_keyword_used at size', { ...enumeration('E', 'a'), size: STRING }],
  ['at_prefixed_properties_not_supported at @size', type('A', { '@size': STRING })],
  ['duplicate_property at @schema:a', type('A', { a: STRING, '@schema:a': STRING })],
  ['document_key_not_object at @key', type('A', { '@key': 'Random' })],
  ['document_key_type_missing at @key', type('A', { '@key': {} })],
  ['document_key_type_unknown at @key', type('A', { '@key': { '@type': 'Serial' } })],
  ['key_missing_fields at @key', type('A', { '@key': { '@type': 'Hash' } })],
  ['key_fields_not_an_array at @key', type('A', { '@key': { '@type': 'Hash', '@fields': 'a' } })],
  ['key_fields_is_empty at @key', type('A', lexical())],
  ['key_field_does_not_exist at @key', type('A', lexical('a'))],
  ['key_field_is_a_subdocument at @key', type('A', { ...lexical('a'), a: 'Part' })],
  ['subdocument_key_missing at @key', type('A', SUBDOCUMENT)],
  ['unknown_prefix_error at @base', type('A', { '@base': 'ex:A_' })],
  ['not_a_class_or_base_type at a', type('A', { a: set('string') })],
  ['not_a_class_or_base_type at a', { '@type': 'TaggedUnion', '@id': 'A', a: 'B' }],
  ['json_document_invalid_range_error at a', type('A', { a: 'sys:JSONDocument' })],
  ['bad_field_value at a.@class', type('A', { a: set(list(STRING)) })],
  [
    'bad_field_value at a',
    type('A', { a: set(STRING, { '@cardinality': 1, '@min_cardinality': 2 }) }),
  ],
  ['bad_field_value at a.@dimensions', type('A', { a: array(STRING, { '@dimensions': 0 }) })],
  [
    'reserved_keyword_used at a.@cardinality',
    type('A', { a: list(STRING, { '@cardinality': 1 }) }),
  ],
  ['bad_field_value at @oneOf', type('A', { '@oneOf': {} })],
  ['inherits_from_non_existent_class at @inherits', type('A', { '@inherits': 'B' })],
  ['inherits_from_invalid_super_class at @inherits', type('A', { '@inherits': 'Size' })],
  ['cycle_in_class at @inherits', type('A', { '@inherits': 'A' })],
  ['violation_of_diamond_property at a', type('A', { a: STRING, '@oneOf': { a: STRING } })],
  ['bad_abstract_value at @abstract', type('A', { '@abstract': true })],
  ['incompatible_class_annotations', type('A', { '@inherits': 'Part', '@shared': [] })],
  [
    'invalid_property_in_property_documentation_object at @documentation.@properties',
    type('A', { '@documentation': { '@properties': { a: 'Gone' } } }),
  ],
  [
    'invalid_enum_in_documentation_object at @documentation.@values',
    { ...enumeration('E', 'a'), '@documentation': { '@values': { b: 'Gone' } } },
  ],
  [
    'unknown_language_tag at @documentation.@language',
    type('A', { '@documentation': { '@language': 'not a tag' } }),
  ],
  [
    'no_language_tag_for_multilingual at @documentation',
    type('A', { '@documentation': [{ '@language': 'en' }, {}] }),
  ],
  [
    'language_tags_repeated at @documentation',
    type('A', { '@documentation': [{ '@language': 'en' }, { '@language': 'en' }] }),
  ],
  ['same_document_ids_mutated_in_one_transaction', PART],
])('reports %s (%#)', (problem, definition) => {
  expect(problemsOf(PART, enumeration('Size', 'big'), definition)).toEqual([problem]);
});

test.each([
  ['a bare name', { ...unique('a'), a: STRING }],
  ['no fields', unique([])],
  ['an unknown field', unique(['a'])],
  ['a collection', { ...unique(['a']), a: set(STRING) }],
  ['untyped JSON', { ...unique(['a']), a: 'sys:JSON' }],
  ['a subdocument field', { ...unique(['a']), a: 'Part' }],
  ['a subdocument class', { ...unique(['a']), '@inherits': 'Part', a: STRING }],
])('a unique constraint cannot be on %s', (_, parts) => {
  expect(problemsOf(PART, type('A', parts))).toEqual([
    'invalid_unique_constraint at @metadata.unique',
  ]);
});

test.each([
  [DECIMAL, INTEGER, true],
  [INTEGER, DECIMAL, false],
  [optional(STRING), STRING, true],
  [STRING, optional(STRING), false],
  [set('Parent'), optional('Child'), true],
  ['Child', 'Parent', false],
  [set(STRING), set(STRING, { '@min_cardinality': 2 }), true],
  [set(STRING, { '@min_cardinality': 2 }), STRING, false],
  [set(STRING), list(STRING), false],
  [set('sys:JSON'), 'sys:JSON', false],
])('redeclaring %j as %j is allowed: %s', (inherited, own, allowed) => {
  const child = type('Child', { '@inherits': 'Parent', a: own });
  expect(problemsOf(type('Parent', { a: inherited }), child)).toEqual(
    allowed ? [] : ['violation_of_diamond_property at a'],
  );
});

test('of two inherited ranges, one must narrow the other', () => {
  const both = [type('C', { '@inherits': ['A', 'B'] }), type('A', { a: DECIMAL })];
  expect(problemsOf(...both, type('B', { a: INTEGER }))).toEqual([]);
  expect(problemsOf(...both, type('B', { a: STRING }))).toEqual([
    'violation_of_diamond_property at a',
  ]);
});

test('a required property cannot become a choice in a subclass', () => {
  const child = type('B', { '@inherits': 'A', '@oneOf': { a: STRING, b: STRING } });
  expect(problemsOf(type('A', { a: STRING }), child)).toEqual([
    'violation_of_diamond_property at a',
  ]);
});

test('reports malformed and inconsistent definitions together, by IRI', () => {
  const violations = violationsThrownBy(() =>
    schemaOf(type('A', { '@abstract': 1 }), type('B', { size: 'Size' })),
  );
  expect(violations.map(({ documentId }) => documentId)).toEqual([
    'terminusdb:///schema#A',
    'terminusdb:///schema#B',
  ]);
  expect(violations[1].message).toMatch(/^B, field size: expected a datatype.* got "Size"$/);
});

test('refuses a hierarchy that is too deep', () => {
  const chain = Array.from({ length: 300 }, (_, at) =>
    type(`C${at}`, { '@inherits': `C${at + 1}` }),
  );
  expect(problemsOf(...chain, type('C300'))).toEqual(['too_many_ancestors at @inherits']);
});

test.each([
  ['A', { '@type': 'Class', '@id': 'A' }],
  ['A', { '@type': 'Class', '@inherits': [] }],
  ['A', { '@type': 'Class', 'terminusdb:///schema#a': 'A' }],
  ['terminusdb:///schema#A', { '@type': 'Class' }],
  ['@context', context()],
])('refuses a second spelling in a stored layer (%#)', (key, definition) => {
  const violations = violationsThrownBy(() => compileSchema(new Map([[key, definition]])));
  expect(violations.map(({ code }) => code)).toEqual(['not_canonical']);
});

test('any JSON gives a schema or violations, never another error', async () => {
  const words = fc.constantFrom(
    ...['@type', '@id', '@key', '@fields', '@class', '@inherits', '@oneOf', '@value', '@values'],
    ...['@documentation', '@properties', '@language', '@metadata', 'unique', '@base', '@context'],
    ...['Class', 'Enum', 'Set', 'Lexical', 'A', 'B', '__proto__', '', '@json'],
  );
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(words, fc.constantFrom(null, 1, true)),
      fc.array(tie('value'), { maxLength: 2 }),
      fc.dictionary(words, tie('value'), { maxKeys: 3 }),
    ),
  }));
  const typed = fc
    .tuple(fc.constantFrom('Class', 'TaggedUnion', 'Enum', '@context'), fc.dictionary(words, value))
    .map(([kind, parts]) => ({ ...parts, '@type': kind }));
  await fc.assert(
    fc.property(fc.array(fc.tuple(words, fc.oneof(value, typed))), (entries) => {
      const stored = new Map(toJson(entries));
      const written = [...stored].map(([name, parts]) => ({ '@id': name, ...parts }));
      for (const action of [() => compileSchema(stored), () => schemaOf(...written)]) {
        for (const { message } of violationsThrownBy(action)) expect(message).toContain(': ');
      }
    }),
    { numRuns: 500 },
  );
});
