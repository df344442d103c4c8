import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { VarveError } from '../../../src/common/errors.ts';
import { printDefinitions } from '../../../src/model/definitions/print.ts';
import { printDocument } from '../../../src/model/print.ts';
import { arbitraryDatabase } from '../../support/arbitrary-schema.ts';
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
  schemaOf,
  set,
  storedAll,
  STRING,
  SUBDOCUMENT,
  type,
} from '../fixtures.ts';
import { migrate } from './migrate.ts';

const GARDEN = [
  enumeration('Light', 'sun', 'shade'),
  type('Pot', { ...SUBDOCUMENT, ...lexical('size'), size: INTEGER }),
  type('Plant', {
    ...ABSTRACT,
    '@documentation': { '@properties': { height: 'Full grown' } },
    '@metadata': { unique: [['height']] },
    name: STRING,
    height: INTEGER,
  }),
  type('Fern', { '@inherits': 'Plant', ...lexical('name'), light: 'Light', pot: optional('Pot') }),
  type('Label', { ...lexical('plant'), plant: 'Plant' }),
  type('Potted', { ...ABSTRACT, soil: STRING, watered: list(STRING) }),
];
const FERN = {
  '@id': 'Fern/royal',
  '@type': 'Fern',
  name: 'royal',
  height: 120,
  light: 'shade',
  pot: { '@id': 'Fern/royal/pot/Pot/3', '@type': 'Pot', size: 3 },
};
const label = (plant, base = 'terminusdb:///data/') => ({
  '@id': `Label/${encodeURIComponent(base + plant)}`,
  '@type': 'Label',
  plant,
});
const LABEL = label('Fern/royal');

function run(operations, definitions = GARDEN, inputs = [FERN, LABEL]) {
  const before = schemaOf(...definitions);
  const { schema, documents } = migrate(before, storedAll(before, inputs), [operations].flat());
  return {
    documents: documents.map((document) => printDocument(schema, document)),
    types: Object.fromEntries(printDefinitions(schema).map((it) => [it['@id'] ?? '@context', it])),
  };
}
const op = (name, parts) => ({ '@type': name, ...parts });
const less = (object, ...keys) =>
  Object.fromEntries(Object.entries(object).filter(([key]) => !keys.includes(key)));

describe('operations on the schema alone', () => {
  test.each([
    [op('CreateClass', { class_document: type('Bed') }), 'Bed', '@type', 'Class'],
    [
      op('ReplaceClassMetadata', { class: 'Fern', metadata: { a: 1 } }),
      'Fern',
      '@metadata',
      { a: 1 },
    ],
    [
      op('ReplaceClassMetadata', { class: 'Plant', metadata: null }),
      'Plant',
      '@metadata',
      undefined,
    ],
    [
      op('ReplaceClassDocumentation', { class: 'Light', documentation: { '@comment': 'x' } }),
      'Light',
      '@documentation',
      { '@comment': 'x' },
    ],
    [op('NotAbstract', { class: 'Plant' }), 'Plant', '@abstract', undefined],
    [op('Unfoldable', { class: 'Fern' }), 'Fern', '@unfoldable', []],
    [
      [op('Unfoldable', { class: 'Fern' }), op('NotUnfoldable', { class: 'Fern' })],
      'Fern',
      '@unfoldable',
      undefined,
    ],
    [
      op('ExpandEnum', { enum: 'Light', values: ['dim', 'sun'] }),
      'Light',
      '@value',
      ['sun', 'shade', 'dim'],
    ],
    [
      op('UpcastClassProperty', { class: 'Plant', property: 'height', type: optional(DECIMAL) }),
      'Plant',
      'height',
      optional(DECIMAL),
    ],
    [op('ChangeKey', { class: 'Fern', key: 'Lexical' }), 'Fern', '@key', lexical('name')['@key']],
  ])('%j', (operation, name, part, expected) => {
    const { types, documents } = run(operation);
    expect(types[name][part]).toEqual(expected);
    expect(documents).toEqual([FERN, LABEL]);
  });
});

describe('operations on classes', () => {
  test.each(['DeleteClass', 'Abstract'])('%s deletes the instances', (name) => {
    expect(run(op(name, { class: 'Label' })).documents).toEqual([FERN]);
  });

  test('Abstract takes subdocuments out of their owners', () => {
    expect(run(op('Abstract', { class: 'Pot' })).documents[0]).toEqual(less(FERN, 'pot'));
  });

  test('MoveClass moves ids, the links to them, and the ids made of those links', () => {
    expect(run(op('MoveClass', { from: 'Fern', to: 'Frond' })).documents).toEqual([
      {
        ...FERN,
        '@id': 'Frond/royal',
        '@type': 'Frond',
        pot: { ...FERN.pot, '@id': 'Frond/royal/pot/Pot/3' },
      },
      label('Frond/royal'),
    ]);
  });

  test('MoveClass renames parents and ranges', () => {
    const { types } = run(op('MoveClass', { from: 'Plant', to: 'Flora' }));
    expect([types.Fern['@inherits'], types.Label.plant, types.Plant]).toEqual([
      'Flora',
      'Flora',
      undefined,
    ]);
  });

  test('ChangeKey gives new ids, to subdocuments too', () => {
    const { documents } = run([
      op('ChangeKey', { class: 'Fern', key: 'Lexical', fields: ['height', 'name'] }),
      op('ChangeKey', { class: 'Pot', key: 'Hash' }),
    ]);
    expect(documents[0].pot['@id']).toMatch(/^Fern\/120\+royal\/pot\/Pot\/[\da-f]{64}$/);
    expect(documents[1]).toEqual(label('Fern/120+royal'));
  });

  test('ChangeParents fills gained properties and drops lost ones', () => {
    const gain = op('ChangeParents', {
      class: 'Fern',
      parents: ['Plant', 'Potted'],
      properties: [{ property: 'soil', default: 'peat' }],
    });
    expect(run(gain).documents[0]).toEqual({ ...FERN, soil: 'peat', watered: [] });
    const lose = op('ChangeParents', { class: 'Fern', parents: ['Plant'] });
    expect(run([gain, lose]).documents[0]).toEqual(FERN);
  });

  test('ReplaceContext moves every IRI', () => {
    const moved = context({ '@base': 'https://g.test/', '@schema': 'https://g.test/terms#' });
    const loose = { '@id': 'loose', '@type': 'sys:JSONDocument' };
    const { documents, types } = run(op('ReplaceContext', { context: moved }), GARDEN, [
      FERN,
      LABEL,
      loose,
    ]);
    expect(documents).toEqual([FERN, label('Fern/royal', 'https://g.test/'), { '@id': 'loose' }]);
    expect(types).toEqual({ ...run([]).types, '@context': moved });
  });
});

describe('operations on properties', () => {
  test('renaming a property of an abstract class moves the values of its subclasses', () => {
    const { documents, types } = run(
      op('MoveClassProperty', { class: 'Plant', from: 'height', to: 'heightCm' }),
    );
    expect(documents[0]).toEqual({ ...less(FERN, 'height'), heightCm: 120 });
    expect(types.Plant['@metadata'].unique).toEqual([['heightCm']]);
    expect(types.Plant['@documentation']['@properties']).toEqual({ heightCm: 'Full grown' });
  });

  test('renaming a key field keeps the ids', () => {
    const { documents, types } = run(
      op('MoveClassProperty', { class: 'Plant', from: 'name', to: 'title' }),
    );
    expect([documents[0]['@id'], types.Fern['@key']['@fields']]).toEqual(['Fern/royal', ['title']]);
  });

  test.each([
    [{ type: STRING, default: 'x' }, 'x'],
    [{ type: STRING, default: { '@type': 'Default', value: 'x' } }, 'x'],
    [{ type: list(STRING) }, []],
    [{ type: set(STRING) }, undefined],
  ])('CreateClassProperty with %j', (parts, expected) => {
    const { documents } = run(
      op('CreateClassProperty', { class: 'Plant', property: 'soil', ...parts }),
    );
    expect(documents[0].soil).toEqual(expected);
  });

  test('DeleteClassProperty drops values, subdocuments, and what was said of it', () => {
    const { documents, types } = run([
      op('DeleteClassProperty', { class: 'Plant', property: 'height' }),
      op('DeleteClassProperty', { class: 'Fern', property: 'pot' }),
    ]);
    expect(documents[0]).toEqual(less(FERN, 'height', 'pot'));
    expect(JSON.stringify(types.Plant)).not.toContain('height');
  });

  const cast = (from, value, to, fallback?) => {
    const parts = {
      class: 'Box',
      property: 'v',
      type: to,
      default: fallback ?? { '@type': 'Error' },
    };
    const definitions = [enumeration('Size', '1', 'big'), type('Box', { v: from })];
    return run(op('CastClassProperty', parts), definitions, [{ '@type': 'Box', v: value }])
      .documents[0].v;
  };
  const orElse = (value) => ({ '@type': 'Default', value });

  test.each([
    [STRING, '012', INTEGER, undefined, 12],
    [STRING, 'many', INTEGER, orElse(0), 0],
    [STRING, 'many', optional(INTEGER), orElse(null), undefined],
    [DECIMAL, 1.5, STRING, undefined, '1.5'],
    ['xsd:double', 3, INTEGER, undefined, 3],
    [INTEGER, 1, 'Size', undefined, '1'],
    ['Size', 'big', STRING, undefined, 'big'],
    [STRING, 'x', list(STRING), undefined, ['x']],
    [list(STRING), ['2', '1', '02'], set(INTEGER), undefined, [1, 2]],
    [set(INTEGER), [4], INTEGER, undefined, 4],
    [optional(INTEGER), null, INTEGER, orElse(7), 7],
    [array(STRING), [null, '1'], array(INTEGER), undefined, [null, 1]],
    [INTEGER, 5, 'sys:JSON', undefined, 5],
  ])('CastClassProperty from %j %j to %j', (from, value, to, fallback, expected) => {
    expect(cast(from, value, to, fallback)).toEqual(expected);
  });

  test.each([
    [STRING, 'many', INTEGER, /field v: cannot cast "many"/],
    [DECIMAL, 1.5, INTEGER, /cannot cast 1.5/],
    [set(INTEGER), [1, 2], INTEGER, /to one value/],
    [array(INTEGER), [null, 1], list(INTEGER), /a gap/],
    [optional(INTEGER), null, INTEGER, /field v/],
  ])('CastClassProperty from %j %j to %j fails', (from, value, to, message) => {
    expect(() => cast(from, value, to)).toThrow(message);
  });
});

test.each([
  [op('Shuffle'), /one of CreateClass/],
  [op('DeleteClass'), /"class" is missing/],
  [op('DeleteClass', { class: 'Label', force: true }), /not "force"/],
  [op('DeleteClass', { class: 'Tree' }), /does not define "Tree"/],
  [op('DeleteClass', { class: 'Pot' }), /Fern, field pot/],
  [op('CreateClass', { class_document: type('Pot') }), /already defines Pot/],
  [op('MoveClass', { from: 'Fern', to: 'Pot' }), /already defines Pot/],
  [op('ExpandEnum', { enum: 'Fern', values: [] }), /not an enum/],
  [
    op('CreateClassProperty', { class: 'Plant', property: 'soil', type: STRING }),
    /needs a default/,
  ],
  [
    op('CreateClassProperty', { class: 'Plant', property: 'n', type: INTEGER, default: 'x' }),
    /The default for Fern/,
  ],
  [op('DeleteClassProperty', { class: 'Fern', property: 'height' }), /change it in Plant/],
  [op('DeleteClassProperty', { class: 'Plant', property: 'name' }), /@key/],
  [
    op('MoveClassProperty', { class: 'Plant', from: 'name', to: 'light' }),
    /Fern already has "light"/,
  ],
  [
    op('UpcastClassProperty', { class: 'Plant', property: 'height', type: STRING }),
    /use CastClassProperty/,
  ],
  [op('ChangeParents', { class: 'Fern', parents: ['Plant', 'Potted'] }), /soil is required/],
  [op('ReplaceContext', { context: { '@base': 'here' } }), /absolute IRI/],
])('%j is refused', (operation, message) => {
  expect(() => run(operation)).toThrow(message);
});

describe('on generated data', () => {
  const cases = fc
    .tuple(arbitraryDatabase, fc.nat(), fc.nat())
    .map(([{ definitions, documents }, a, b]) => {
      const schema = schemaOf(...definitions);
      const chosen = definitions[1 + (a % (definitions.length - 1))];
      const properties = Object.keys(chosen).filter((key) => key[0] !== '@');
      const property = properties[b % properties.length] ?? 'none';
      return { schema, documents: storedAll(schema, documents), name: chosen['@id'], property };
    });

  test('a rename and its reverse change nothing', async () => {
    await fc.assert(
      fc.property(cases, ({ schema, documents, name, property }) => {
        const moves = [
          [name, 'Moved'],
          ['Moved', name],
        ].map(([from, to]) => op('MoveClass', { from, to }));
        const renames = [
          [property, 'moved'],
          ['moved', property],
        ].map(([from, to]) => op('MoveClassProperty', { class: name, from, to }));
        const contexts = [
          context({
            '@base': 'https://far.off/',
            '@schema': 'https://far.off/t#',
            ex: 'https://ex.test/',
          }),
          schema.context.definition,
        ];
        const pairs = [
          moves,
          contexts.map((context) => op('ReplaceContext', { context })),
          ...(property === 'none' ? [] : [renames]),
        ];
        for (const pair of pairs) {
          const after = migrate(schema, documents, pair);
          expect(after.schema.definitions).toEqual(schema.definitions);
          expect(after.documents).toEqual(documents);
        }
      }),
      { numRuns: 40 },
    );
  });

  test('any operation is refused with a reason, or leaves valid documents', async () => {
    const ranges = fc.constantFrom(
      STRING,
      optional(DECIMAL),
      set(STRING),
      list('sys:JSON'),
      array(STRING),
    );
    const keys = fc.constantFrom('Random', 'ValueHash', 'Hash', 'Lexical');
    let applied = 0;
    await fc.assert(
      fc.property(cases, ranges, keys, ({ schema, documents, name, property }, type, key) => {
        for (const [kind, parts] of Object.entries({
          Abstract: {},
          DeleteClass: {},
          ChangeKey: { key },
          ChangeParents: { parents: [] },
          DeleteClassProperty: { property },
          CreateClassProperty: { property: 'added', type, default: ['1'] },
          UpcastClassProperty: { property, type },
          CastClassProperty: { property, type, default: '1' },
        })) {
          try {
            migrate(schema, documents, [op(kind, { class: name, ...parts })]);
            applied++;
          } catch (error) {
            if (!(error instanceof VarveError)) throw error;
          }
        }
      }),
      { numRuns: 40 },
    );
    expect(applied).toBeGreaterThan(80);
  });
});
