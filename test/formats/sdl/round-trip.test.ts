import * as fc from 'fast-check';
import { buildSchema } from 'graphql';
import { expect, test } from 'vitest';
import { printDirectives } from '../../../src/formats/sdl/directives.ts';
import { printSdl } from '../../../src/formats/sdl/print.ts';
import { readSdl } from '../../../src/formats/sdl/read.ts';
import { parseNumber } from '../../../src/json/number.ts';
import { EMPTY_SCHEMA } from '../../../src/model/definitions/compile.ts';
import { replaceDefinitions } from '../../../src/model/definitions/edit.ts';
import { printDefinitions } from '../../../src/model/definitions/print.ts';
import { arbitraryWideDefinitions } from '../../support/arbitrary-schema.ts';

const TEXTS = [
  'Plain',
  '',
  ' a\n  b\n',
  'one\n\n  two',
  'say """hi"""\nand \\',
  'a\r\nb',
  '\ud800',
  '😀\0',
];
const SETTINGS = [
  ...[
    {},
    { merge: 'combine' },
    { merge: 'sum' },
    { minLength: 1, maxLength: 9 },
    { pattern: '^\\d"' },
  ],
  ...[
    { min: 0 },
    { max: parseNumber('1e30') },
    { min: '2020-01-01' },
    { backlink: 'users', onDelete: 'cascade' },
  ],
  ...[
    [],
    'red',
    1,
    { $now: true },
    { $uuid: true },
    { '@lang': 'de', '@value': 'Haus' },
    { a: [null] },
  ].map((value) => ({ default: value })),
];

const withMetadata = (one, added) => ({ ...one, '@metadata': { ...one['@metadata'], ...added } });
const withTexts = (one, added) => ({
  ...one,
  '@documentation': { ...one['@documentation'], ...added },
});

/** What the drawn definitions lack. `field` is a property of any class, so it may be inherited. */
const ADDITIONS = [
  ...Array(12).fill((one, { field, pick }) =>
    withMetadata(one, {
      varve: { fields: { ...one['@metadata']?.varve?.fields, [field]: pick(SETTINGS) } },
    }),
  ),
  (one, { field }) => withMetadata(one, { unique: [...(one['@metadata']?.unique ?? []), [field]] }),
  (one) =>
    withMetadata(
      { ...one, found: 'xsd:string' },
      { varve: { fields: { ...one['@metadata']?.varve?.fields, found: { search: true } } } },
    ),
  (one, { field, other }) => withMetadata(one, { unique: [[field, other], [other]] }),
  (one, { field, other, pick }) =>
    withMetadata(one, {
      varve: {
        ...one['@metadata']?.varve,
        indexes: pick([[[field]], [[field, other], [other]], []]),
      },
    }),
  (one, { pick }) =>
    withMetadata(one, pick([{ unique: [] }, { varve: {} }, { 'my key': [1, null] }, {}])),
  (one, { pick }) => ({ ...one, '@metadata': pick(['text', [1]]) }),
  (one, { pick }) => withTexts(one, { [pick(['@comment', '@label', '@title'])]: pick(TEXTS) }),
  (one, { field, pick }) =>
    withTexts(one, { '@properties': { [field]: pick([...TEXTS, { '@label': 'x' }]) } }),
  (one, { pick }) => withTexts(one, { '@values': { [pick(one['@value'] ?? [''])]: pick(TEXTS) } }),
  (one) => ({
    ...one,
    '@documentation': ['de', 'en'].map((tag) => ({ '@language': tag, '@comment': tag })),
  }),
  (one, { pick }) => ({ ...one, '@value': [...(one['@value'] ?? []), pick(TEXTS)] }),
  (one, { pick }) => ({ ...one, [pick(['@shared', '@unfoldable'])]: [] }),
  (one) => ({ ...one, '@base': 'ex:things/' }),
  (one) => ({ ...one, '@key': null }),
  (one) => ({ ...one, 'my-prefix': 'https://mine.test/' }),
  (one, { field, range }) => ({ ...one, [field]: range }),
  (one, { field, range }) => ({ ...one, [field]: range['@class'] ?? range }),
  (one, { field, range }) => ({ ...one, [field]: { ...range, '@unfold': true } }),
  (one, { field, range }) => ({
    ...one,
    '@oneOf': [one['@oneOf'] ?? [], { [field]: range }].flat(),
  }),
  (one, { name }) => ({ ...one, '@inherits': [one['@inherits'] ?? [], name].flat() }),
];

/** Tries many additions, and keeps those that the model accepts. */
const arbitrarySchema = fc
  .tuple(
    arbitraryWideDefinitions,
    fc.noBias(fc.array(fc.nat(), { minLength: 400, maxLength: 400 })),
  )
  .map(([drawn, numbers]) => {
    let [definitions, schema, at] = [drawn, replaceDefinitions(EMPTY_SCHEMA, drawn), 0];
    const pick = (items) => items[numbers[at++ % numbers.length] % items.length];
    const propertiesOf = (one) => Object.entries(one).filter(([key]) => !key.startsWith('@'));
    for (let round = 0; round < 40; round++) {
      const one = pick(definitions);
      const source = pick([
        one,
        definitions.find((other) => other['@id'] === one['@inherits']) ?? one,
        pick(drawn),
      ]);
      const [[field, range] = ['x', 'xsd:int'], [other] = ['y']] = [0, 1].map(() =>
        pick(propertiesOf(source)),
      );
      const changed = pick(ADDITIONS)(one, {
        field,
        range,
        other,
        name: source['@id'] ?? 'x',
        pick,
      });
      const next = definitions.map((old) => (old === one ? changed : old));
      try {
        [schema, definitions] = [replaceDefinitions(EMPTY_SCHEMA, next), next];
      } catch (error) {
        if (error.code !== 'SCHEMA_VIOLATION') throw error;
      }
    }
    return schema;
  });

test('classes that are printed as SDL and read back are the same', async () => {
  const used = new Set();
  await fc.assert(
    fc.property(arbitrarySchema, (schema) => {
      const sdl = printSdl(schema);
      for (const [name] of sdl.matchAll(/ @\w+/g)) used.add(name.trim());
      const read = readSdl(sdl, EMPTY_SCHEMA).schema;
      expect(read.definitions, sdl).toEqual(schema.definitions);
    }),
    { numRuns: Number(process.env.SDL_CASES ?? 150) },
  );
  const all = printDirectives().match(/(?<=^directive )@\w+/gm);
  expect(all.filter((name) => !used.has(name))).toEqual(['@renamed']);
});

test('a schema without classes is its context', () => {
  expect(printDefinitions(readSdl(printSdl(EMPTY_SCHEMA), EMPTY_SCHEMA).schema)).toEqual(
    printDefinitions(EMPTY_SCHEMA),
  );
});

test('printed classes are valid GraphQL beside the directives, which may also be in the text', () => {
  const sdl = `interface Named {
  name: String! @unique
}

interface Page implements Named {
  name: String!
  tags: [String!] @set
}

type Post implements Page & Named @key(fields: ["name"], kind: HASH) {
  day: Date @default(now: true)
  "Short"
  name: String! @length(max: 9)
  notes: [String!]
  tags: [String!] @set
}
`;
  expect(printSdl(readSdl(printDirectives() + sdl, EMPTY_SCHEMA).schema)).toBe(sdl);
  expect(
    buildSchema(printDirectives() + sdl)
      .getType('Post')
      .getInterfaces(),
  ).toHaveLength(2);
});
