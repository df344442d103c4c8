import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { toJson } from '../../src/json/value.ts';
import { changedTypes } from '../../src/model/changed-types.ts';
import { conformDocument, validateDocument } from '../../src/model/conform.ts';
import { printDocument } from '../../src/model/print.ts';
import { arbitraryDatabase } from '../support/arbitrary-schema.ts';
import {
  ABSTRACT,
  array,
  contentOf,
  context,
  DECIMAL,
  enumeration,
  hashed,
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
} from './fixtures.ts';

const OTHERS = [type('B'), enumeration('Day', 'mon'), { '@type': 'Foreign', '@id': 'Far' }];
const withA = (parts, ...others) => schemaOf(...OTHERS, type('A', parts), ...others);
const part = (key) => type('Part', { ...SUBDOCUMENT, ...key, k: STRING });

function conform(from, to, input) {
  const document = stored(from, { '@type': 'A', ...input });
  const { body, violations } = conformDocument(from, to, document);
  return {
    before: document.body,
    after: { id: document.id, body },
    problems: summarise(violations),
  };
}

describe('conformDocument', () => {
  test.each([
    [optional(STRING), 'a', set(STRING), ['a']],
    [set(STRING), ['a'], STRING, 'a'],
    [set(STRING), ['b', 'a'], list(STRING), ['a', 'b']],
    [set(STRING), [], list(STRING), []],
    [list(STRING), ['a', 'b'], set(STRING), ['a', 'b']],
    [list(STRING), [], optional(STRING), undefined],
    [array(STRING), ['b', 'a'], list(STRING), ['b', 'a']],
    [INTEGER, 3, DECIMAL, 3],
    [DECIMAL, 3, INTEGER, 3],
    [STRING, 'mon', 'Day', 'mon'],
    ['Far', 'B/1', 'B', 'B/1'],
    ['sys:JSON', [1], set('sys:JSON'), [[1]]],
  ])('%j holding %j becomes %j holding %j', (old, value, range, converted) => {
    const to = withA({ f: range });
    const { after, problems } = conform(withA({ f: old }), to, { f: value });
    expect([problems, contentOf(to, after).f]).toEqual([[], converted]);
    expect(validateDocument(to, after)).toEqual([]);
  });

  test.each([
    [STRING, '5', INTEGER, 'could_not_interpret_as_type at f'],
    [INTEGER, 5, STRING, 'could_not_interpret_as_type at f'],
    [DECIMAL, 2.5, INTEGER, 'could_not_interpret_as_type at f'],
    [DECIMAL, 0.1, 'xsd:float', 'could_not_interpret_as_type at f'],
    ['sys:Unit', [], 'xsd:boolean', 'could_not_interpret_as_type at f'],
    [STRING, 'B/1', 'B', 'not_an_object_identifier at f'],
    [set(STRING), ['a', 'mon'], set('Day'), 'not_a_valid_enum at f.0'],
    [set(STRING), ['a', 'b'], STRING, 'instance_not_cardinality_one at f'],
    [
      set(STRING),
      ['a'],
      set(STRING, { '@min_cardinality': 2 }),
      'field_has_wrong_cardinality at f',
    ],
    [list(STRING), ['a', 'a'], set(STRING), 'instance_has_wrong_cardinality at f'],
    [list(STRING), ['b', 'a'], set(STRING), 'instance_has_wrong_cardinality at f'],
    [array(STRING), [null, 'a'], list(STRING), 'not_a_list at f'],
    [array(STRING), ['a'], array(STRING, { '@dimensions': 2 }), 'invalid_array_dimensions at f'],
    [optional(STRING), null, STRING, 'required_field_does_not_exist_in_document at f'],
  ])('%j holding %j does not become %j, and is kept', (old, value, range, problem) => {
    const { before, after, problems } = conform(withA({ f: old }), withA({ f: range }), {
      f: value,
    });
    expect(problems).toEqual([problem]);
    expect(after.body).toBe(before);
  });

  const keyed = { ...lexical('f'), f: INTEGER };
  test.each([
    [withA({}), ['unknown_property_for_type at f']],
    [schemaOf(), ['ascribed_type_does_not_exist at @type']],
    [withA({ ...keyed, ...ABSTRACT }), ['reifying_abstract_class at @type']],
    [withA({ ...keyed, ...SUBDOCUMENT }), ['inserted_subdocument_as_document']],
    [withA({ ...keyed, g: list(STRING) }), ['required_field_does_not_exist_in_document at g']],
    [withA({ ...keyed, ...hashed('f') }), ['key_change_invalid at @id']],
    [withA({ ...keyed, f: 'xsd:double' }), ['key_change_invalid at @id']],
    [withA({ ...keyed, ...RANDOM }), []],
    [withA(keyed, context({ '@base': 'https://new.test/' })), []],
  ])('checks the class and the id (%#)', (to, problems) => {
    const result = conform(withA(keyed), to, { f: 3 });
    expect(result.problems).toEqual(problems);
    expect(result.after.body).toBe(result.before);
  });

  test("a subdocument's id survives a change to a Random key", () => {
    const [from, to] = [lexical('k'), RANDOM].map((key) => withA({ f: 'Part' }, part(key)));
    const { after } = conform(from, to, { '@id': 'A/1', f: { k: 'x' } });
    expect(printDocument(to, after).f['@id']).toBe('A/1/f/Part/x');
  });

  test('members that a new key would fuse are reported and kept', () => {
    const [from, to] = [RANDOM, lexical('k')].map((key) => withA({ f: set('Part') }, part(key)));
    const { before, after, problems } = conform(from, to, { f: [{ k: 'x' }, { k: 'x' }] });
    expect([after.body, problems]).toEqual([before, ['duplicate_subdocument_id at f']]);
  });
});

describe('validateDocument', () => {
  const schema = withA(
    {
      ...lexical('k'),
      k: STRING,
      n: optional(DECIMAL),
      tags: set(STRING),
      to: optional('B'),
      part: optional('Part'),
      grid: array(INTEGER),
    },
    part(RANDOM),
  );

  test.each([
    [{}, []],
    [{ '.k': 'b' }, ['key_change_invalid at @id']],
    [{ '@id': 'a' }, ['not_canonical at @id']],
    [{ '.tags': ['b', 'a'] }, ['not_canonical at tags']],
    [{ '.tags': [] }, ['not_canonical at tags']],
    [{ '.grid': [1, null] }, ['not_canonical at grid']],
    [{ '.tags': 'a' }, ['not_a_list at tags']],
    [{ '.n': '1' }, ['could_not_interpret_as_type at n']],
    [{ '.n': null }, ['could_not_interpret_as_type at n']],
    [{ '>n': 1 }, ['could_not_interpret_as_type at n']],
    [{ n: 1 }, ['unknown_property_for_type at n']],
    [{ '>to': 'terminusdb:///data/B/1' }, ['not_an_object_identifier at to']],
    [{ '>to': { '@type': 'B' } }, ['instance_not_of_class at to']],
    [{ '>part': { '@type': 'Part', '.k': '' } }, ['not_canonical at part.@id']],
  ])('%j gives %j', (fields, problems) => {
    const body = { '@type': 'A', '.k': 'a', ...fields };
    expect(summarise(validateDocument(schema, { id: 'A/a', body }))).toEqual(problems);
  });

  test.each([[null], [[]], [{ '@type': '@json' }], [{ '@type': '@json', '=': { '@id': 'x' } }]])(
    'refuses the body %j',
    (body) => {
      expect(summarise(validateDocument(schema, { id: 'x', body }))).toEqual(['not_canonical']);
    },
  );

  test('whatever it accepts reads back unchanged', async () => {
    const junk = fc.oneof(
      fc.jsonValue({ maxDepth: 2 }).map((value) => toJson(value)),
      fc.constantFrom([], [null], [[]], true, 'a'),
    );
    await fc.assert(
      fc.property(arbitraryDatabase, fc.nat(), junk, ({ definitions, documents }, at, value) => {
        const own = schemaOf(...definitions);
        for (const input of documents) {
          const { id, body } = stored(own, input);
          const keys = Object.keys(body);
          const damaged = { id, body: { ...body, [keys[at % keys.length]]: value } };
          if (validateDocument(own, damaged).length > 0) continue;
          expect(stored(own, printDocument(own, damaged))).toEqual(damaged);
        }
      }),
    );
  });
});

describe('changedTypes', () => {
  const A = {
    k: STRING,
    n: optional(INTEGER),
    day: set('Day'),
    to: optional('B'),
    '@oneOf': { x: STRING, y: STRING },
  };
  const build = ({ a = {}, days = ['mon', 'fri'], child = { '@inherits': 'B' }, others = [] }) =>
    schemaOf(
      type('A', { ...A, ...a }),
      type('Sub', { '@inherits': 'A' }),
      type('B'),
      type('Child', child),
      enumeration('Day', ...days),
      ...others,
    );

  test.each([
    [{ a: { extra: optional(STRING), more: array(STRING), k: optional(STRING) } }, []],
    [{ a: { '@documentation': { '@comment': 'Hi' }, '@unfoldable': [] } }, []],
    [{ a: { '@oneOf': { ...A['@oneOf'], z: STRING } } }, []],
    [{ days: ['fri', 'sun', 'mon'], others: [type('New', { '@inherits': 'B' })] }, []],
    [{ a: lexical('k') }, ['A']],
    [{ a: ABSTRACT }, ['A']],
    [{ a: { extra: STRING } }, ['A', 'Sub']],
    [{ a: { n: set(INTEGER) } }, ['A', 'Sub']],
    [{ a: { n: INTEGER } }, ['A', 'Sub']],
    [{ a: { n: optional(DECIMAL) } }, ['A', 'Sub']],
    [{ a: { '@oneOf': [{ x: STRING }, { y: STRING }] } }, ['A', 'Sub']],
    [{ a: { '@metadata': { unique: [['k']] } } }, ['A', 'Sub']],
    [{ days: ['mon'] }, ['A', 'Sub']],
    [{ child: {} }, ['A', 'Sub']],
  ])('%j changes %j', (change, types) => {
    expect([...changedTypes(build({}), build(change))]).toEqual(types);
  });
});
