import { expect, test } from 'vitest';
import { printDocument } from '../../src/model/print.ts';
import { context, lexical, list, schemaOf, stored, STRING, SUBDOCUMENT, type } from './fixtures.ts';

const schema = schemaOf(
  context({ '@base': 'https://d.test/', '@schema': 'https://s.test/#' }),
  { '@type': 'Foreign', '@id': 'Far' },
  type('Part', { ...SUBDOCUMENT, ...lexical('k'), k: STRING }),
  type('A', { far: 'Far', next: 'A', on: 'sys:Unit', parts: list('Part') }),
);
const document = stored(schema, {
  '@id': 'A/1',
  far: 'x',
  next: 'A/2',
  on: [],
  parts: [{ k: 'p' }],
});

test('prints short ids and names, or full IRIs', () => {
  const expected = (data, names) => ({
    '@id': `${data}A/1`,
    '@type': `${names}A`,
    [`${names}far`]: `${data}x`,
    [`${names}next`]: `${data}A/2`,
    [`${names}on`]: [],
    [`${names}parts`]: [
      { '@id': `${data}A/1/parts/0/Part/p`, '@type': `${names}Part`, [`${names}k`]: 'p' },
    ],
  });
  expect(printDocument(schema, document)).toEqual(expected('', ''));
  expect(printDocument(schema, document, { compress: false })).toEqual(
    expected('https://d.test/', 'https://s.test/#'),
  );
});

test('prints a body that does not fit the schema', () => {
  const body = { '@type': 'Gone', '.a': [1], '>b': ['B/1', { '@type': 'Lost', '=c': null }] };
  expect(printDocument(schemaOf(), { id: 'Gone/1', body })).toEqual({
    '@id': 'Gone/1',
    '@type': 'Gone',
    a: [1],
    b: ['B/1', { '@type': 'Lost', c: null }],
  });
});

test.each([['xsd:double'], ['rdf:langString'], [STRING]])(
  'prints a misfit in a %s key',
  (range) => {
    const own = schemaOf(
      type('Part', { ...SUBDOCUMENT, ...lexical('k'), k: range }),
      type('A', { part: 'Part' }),
    );
    for (const k of [null, true, { toString: 1 }]) {
      const body = { '@type': 'A', '>part': { '@type': 'Part', '.k': k } };
      expect(printDocument(own, { id: 'A/1', body }).part.k).toBe(k);
    }
  },
);
