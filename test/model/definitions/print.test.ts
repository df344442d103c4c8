import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { printDefinitions } from '../../../src/model/definitions/print.ts';
import { arbitraryDefinitions } from '../../support/arbitrary-schema.ts';
import { array, context, lexical, schemaOf, set, STRING, type } from '../fixtures.ts';

const XSD_STRING = 'http://www.w3.org/2001/XMLSchema#string';

test('the stored form needs no context', () => {
  const { definitions } = schemaOf(
    context({ ex: 'https://ex.test/' }),
    type('A'),
    type('ex:B', {
      '@inherits': 'A',
      ...lexical('ex:code'),
      '@metadata': { unique: [['ex:code']], note: 'ex:code' },
      '@documentation': { '@properties': { 'ex:code': 'A code' } },
      'ex:code': STRING,
      tags: { '@type': 'Cardinality', '@class': STRING, '@min_cardinality': 0, '@unfold': false },
    }),
  );
  expect(definitions.get('https://ex.test/B')).toEqual({
    '@type': 'Class',
    '@inherits': ['A'],
    '@key': { '@type': 'Lexical', '@fields': ['https://ex.test/code'] },
    '@metadata': { unique: [['https://ex.test/code']], note: 'ex:code' },
    '@documentation': [{ '@properties': { 'https://ex.test/code': 'A code' } }],
    'https://ex.test/code': XSD_STRING,
    tags: set(XSD_STRING),
  });
});

test.each([
  [{ '@inherits': ['B'] }, { '@inherits': 'B' }],
  [{ '@inherits': ['C', 'B', 'C'] }, { '@inherits': ['B', 'C'] }],
  [{ '@oneOf': [{ a: XSD_STRING }] }, { '@oneOf': { a: STRING } }],
  [{ '@documentation': [{ '@comment': 'Hi' }] }, { '@documentation': { '@comment': 'Hi' } }],
  [{ a: array(STRING) }, { a: array(STRING, { '@dimensions': 1 }) }],
  [{ a: { '@type': 'Table', '@class': STRING } }, { a: array(STRING, { '@dimensions': 2 }) }],
  [
    { a: set(STRING, { '@cardinality': 2 }) },
    { a: set(STRING, { '@min_cardinality': 2, '@max_cardinality': 2 }) },
  ],
  [
    { a: set(STRING, { '@min_cardinality': 1 }) },
    { a: set(STRING, { '@min_cardinality': 1, '@max_cardinality': 'inf' }) },
  ],
  [{ '@metadata': { '@min_cardinality': 1 } }, { '@metadata': { '@min_cardinality': 1 } }],
])('%j reads back as %j', (written, printed) => {
  const schema = schemaOf(type('C'), type('B'), type('A', written));
  expect(printDefinitions(schema)).toEqual([context(), type('A', printed), type('B'), type('C')]);
  expect(schemaOf(...printDefinitions(schema)).definitions).toEqual(schema.definitions);
});

test('printed definitions read back equal, in any order', async () => {
  await fc.assert(
    fc.property(arbitraryDefinitions, (written) => {
      const schema = schemaOf(...written);
      expect(schemaOf(...printDefinitions(schema).reverse()).definitions).toEqual(
        schema.definitions,
      );
    }),
  );
});
