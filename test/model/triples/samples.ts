/** Data with everything that is hard to carry through triples and files. */
import { parseNumber } from '../../../src/json/number.ts';
import { asRawJson } from '../../../src/model/input/schemaless.ts';
import { EVERY_LITERAL } from '../../support/arbitrary-schema.ts';
import {
  ABSTRACT,
  array,
  context,
  lexical,
  list,
  optional,
  RANDOM,
  set,
  STRING,
  SUBDOCUMENT,
  type,
  VALUE_HASH,
} from '../fixtures.ts';

const AWKWARD_JSON = {
  '': [[], {}, null, 'null', [[true]]],
  '@value': { '@@x': 1, '@id': 'y' },
  'a+b c%20\ud800': parseNumber('0.123456789012345678901234567891'),
  _x0020_: 1.5,
  ['__proto__']: false,
};
const propertyFor = (datatype) => datatype.replace(':', '_');
const literals = Object.entries(EVERY_LITERAL);

export const DEFINITIONS = [
  context({
    ex: 'https://ex.test/',
    '@documentation': { '@title': 'Survey', '@description': 'Lakes', '@authors': ['Bo', 'Al'] },
    '@metadata': { tags: ['a', null] },
    '@context': 'https://ex.test/context',
  }),
  {
    '@type': 'Enum',
    '@id': 'Tint',
    '@value': ['pale green', '', 'a/b'],
    '@documentation': { '@values': { 'a/b': { '@label': 'Mixed' }, 'pale green': 'Algae' } },
  },
  { '@type': 'Foreign', '@id': 'Agency' },
  type('Note', { ...SUBDOCUMENT, ...RANDOM, text: STRING }),
  type('Stamp', { ...SUBDOCUMENT, ...VALUE_HASH, note: optional('Note'), marks: list(STRING) }),
  type('Site', { ...ABSTRACT, '@unfoldable': [], name: STRING }),
  type('Lake', {
    ...lexical('name'),
    '@inherits': 'Site',
    '@base': 'lake_',
    '@metadata': { unique: [['name', 'ex:1']], note: AWKWARD_JSON },
    '@documentation': [
      { '@language': 'sv', '@comment': 'Sjö', '@properties': { name: { '@label': 'Namn' } } },
      { '@language': 'de', '@comment': 'See', '@properties': { name: 'Name' } },
    ],
    '@oneOf': [{ dry: 'sys:Unit', depths: list('xsd:decimal') }],
    'ex:1': optional('Agency'),
    'feeds into': set('Site', { '@max_cardinality': 3, '@unfold': true }),
    grid: array('Tint', { '@dimensions': 3 }),
    stamps: list('Stamp'),
    extra: list('sys:JSON'),
  }),
  type('Sampler', Object.fromEntries(literals.map(([name]) => [propertyFor(name), list(name)]))),
];

const stamp = { marks: ['x'], note: { text: 'same content, another random id' } };

export const INPUTS = [
  {
    '@type': 'Lake',
    name: 'Long Water',
    dry: [],
    'ex:1': 'https://far.test/a b',
    'feeds into': ['lake_Tarn', 'lake_Long%20Water'],
    grid: [[], null, [[], [null, 'pale green', ''], null, ['a/b']]],
    stamps: [stamp, stamp, { marks: ['y'] }, { marks: ['y'] }],
    extra: [AWKWARD_JSON, null, [], {}, 'text', [AWKWARD_JSON]],
  },
  { '@type': 'Lake', name: 'Tarn', depths: [], stamps: [stamp, { marks: ['y'] }], extra: [] },
  {
    '@type': 'Sampler',
    '@id': 'Sampler/a b<c>/../_x0020_%zz#é#',
    ...Object.fromEntries(literals.map(([name, values]) => [propertyFor(name), values])),
  },
  { '@type': 'sys:JSONDocument', '@id': 'loose/1', ...AWKWARD_JSON },
  { '@type': 'sys:JSONDocument', '@id': 'loose/empty' },
  asRawJson({ '@id': 'loose/typed', '@type': 'Lake', '@content': 1 }),
];
